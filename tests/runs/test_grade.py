from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cmrviz
from cmrviz.runs.grade import grade
from tests import examples

E0 = -14.6043736357  # of the Heisenberg ring of 8


@pytest.fixture(scope="module")
def result():
    return cmrviz.solve(cmrviz.heisenberg(8), method="channel", memory=4)


def test_the_true_error_lies_in_a_narrow_range(result):
    found = result.grade(np.float32(-14.0))
    assert found.is_possible and found.least_error - 1e-9 <= -14 - E0 <= found.most_error < found.least_error + 0.1
    assert "at least 0.604 and at most 0.6" in str(found) and "Times" not in str(found)


def test_an_energy_inside_the_bracket_may_be_exact(result):
    found = result.grade(result.lower_bound)
    assert (found.least_error, found.most_error, found.is_possible) == (0, 0, True)


def test_an_energy_below_the_bound_is_impossible_and_the_causes_are_named(result):
    found = result.grade(-15)
    assert (found.is_possible, found.least_error, found.most_error) == (False, None, None)
    assert all(cause in str(found) for cause in ("impossible", "S.S", "per site", "periodic"))


@pytest.mark.parametrize(
    ("factor", "hint"),
    [(4, "it in units of S.S"), (1 / 4, "of Pauli matrices, where"), (8, "per site?"), (32, "per site, in units")],
)
def test_other_units_are_recognised(result, factor, hint):
    sentence = str(result.grade(-14.5 / factor))
    assert hint in sentence and sentence.count("Times") == 1


@given(st.lists(st.floats(-1e15, 1e15), min_size=2, max_size=2).map(sorted), st.floats(0, 1e15))
def test_the_errors_are_rounded_outwards(ends, excess):
    found = grade(energy := ends[0] + excess, *ends, 4)
    most, least = (Fraction(energy) - Fraction(end) for end in ends)
    assert found.least_error <= max(least, 0) and most <= found.most_error
    assert (found.least_error, found.most_error) == pytest.approx((max(least, 0), most), rel=1e-15)


@pytest.mark.parametrize("energy", [float("nan"), float("inf"), 10**400, "-14", None, -14 + 1j, True, [-14]])
def test_what_is_no_energy_is_refused(result, energy):
    with pytest.raises(ValueError, match="one finite real number"):
        result.grade(energy)


def test_nothing_is_graded_without_a_bound():
    with pytest.raises(ValueError, match="without a lower bound"):
        cmrviz.solve(examples.relaxation(examples.double_wells([0.1, 0.2])), max_iterations=1).grade(0)
