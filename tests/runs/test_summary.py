import re
from fractions import Fraction

import numpy as np
import pytest

import cmrviz
from cmrviz.runs.result import outcome_of


def printed(result, name):
    return Fraction(re.search(rf"^{name} +(\S+)", repr(result), re.MULTILINE)[1])


@pytest.mark.parametrize("constant", [0, 1e12])
def test_printed_bounds_are_rounded_outwards(constant):
    result = cmrviz.solve(cmrviz.Hamiltonian.from_terms([("X", 0, -1), ("Z", 0, -1), ("", (), constant)]), tol=1e-12)
    low, high = (constant - printed(result, name) for name in ("lower bound", "upper bound"))
    assert high**2 < 2 < low**2
    assert low - high < (1e-3 if constant else 2e-9)


def test_a_wide_bracket_says_what_to_try_and_a_narrow_one_does_not():
    wide, narrow = (cmrviz.solve(cmrviz.heisenberg(n, periodic=False)) for n in (6, 2))
    assert printed(wide, "width") == pytest.approx(wide.upper_bound - wide.lower_bound, rel=1e-2)
    assert "bracket is wide" in repr(wide) and "cmrviz.bracket" in repr(wide)
    assert "is wide" not in repr(narrow)
    assert repr(wide).isascii()


def test_printing_a_large_result_starts_no_search():
    result = cmrviz.solve(cmrviz.ising(300), time_limit=1e-9)
    assert "unknown until result.upper_bound" in repr(result)
    assert outcome_of(result).upper_bound is None


@pytest.mark.parametrize("method", ["admm", "compressed"])
def test_the_cost_matrix_gives_the_primal_value(method):
    H = cmrviz.Hamiltonian.from_terms([("XY", (0, 1), 3), ("Y", 1, 0.4), ("ZZ", (1, 2), -0.7), ("", (), 5)])
    result = cmrviz.solve(H, method=method, max_iterations=2)
    assert np.trace(result.J.to_dense() @ result.M.to_dense()) + 5 == pytest.approx(result.primal)
    assert result.J[result.J.labels.index("X0"), result.J.labels.index("Y1")] == pytest.approx(1.5)
