import pytest

from cmrviz.numerics.widths import is_wide, percentage


@pytest.mark.parametrize(
    ("lower", "upper", "text"),
    [
        (-11, -10, "10%"),
        (10, 11, "10%"),
        (-4, -3, "33.4%"),
        (-2, -2, "0%"),
        (-0.3, 0.1, None),
        (-3, -1, None),
        (0, 0, None),
    ],
)
def test_the_percentage_is_of_the_end_nearer_to_zero_and_is_rounded_up(lower, upper, text):
    assert percentage(lower, upper) == text


@pytest.mark.parametrize(
    ("lower", "upper", "constant", "expected"),
    [
        (-100.5, -100, 0, False),
        (-102, -100, 0, True),
        (-11, -10, 400, True),  # narrow only beside the constant
        (1e6 - 11, 1e6 - 10, 1e6, True),  # and here only because of it
        (-1e-6, 1e-6, 10, False),
        (-1, 1, 0, True),
        (0, 0, 0, False),
    ],
)
def test_a_constant_does_not_hide_a_wide_bracket(lower, upper, constant, expected):
    assert is_wide(lower, upper, constant) is expected
