from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cmrviz.numerics.rounding import rounded_down, rounded_up


@settings(max_examples=300)
@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from([".10g", ".3f", "+.2e", ",.1f", ".17g"]))
def test_printed_numbers_enclose_the_value_and_one_of_them_is_the_nearest(value, spec):
    low, high, nearest = (
        Fraction(text.replace(",", ""))
        for text in (rounded_down(value, spec), rounded_up(value, spec), format(value, spec))
    )
    assert low <= Fraction(value) <= high
    assert nearest in (low, high)


def test_known_texts():
    assert (rounded_down(-(2**0.5)), rounded_up(-(2**0.5))) == ("-1.414213563", "-1.414213562")
    assert (rounded_down(-7.0), rounded_up(-1e-9, ".2f"), rounded_down(float("nan"))) == ("-7", "0.00", "nan")
    with pytest.raises(ValueError, match="precision"):
        rounded_down(1.0, "d")
