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


def test_the_percentage_counts_the_constant_and_is_left_out_near_zero():
    H = cmrviz.heisenberg(4)  # the bracket is [−12, −8]
    shifted, near_zero = (repr(cmrviz.solve(H + constant, tol=1e-6)) for constant in (-12.5, 9))
    assert "(19.6% of the energy)" in shifted and "%" not in near_zero
    assert re.search(r"per site +-6.125\d* to -5.12(5|49+) +\(4 sites\)", shifted)


def test_the_energy_per_site_counts_sites_and_not_qubits():
    assert "(3 sites)" in repr(cmrviz.solve(cmrviz.hubbard(3, U=4), max_iterations=1))


def test_printing_says_if_the_exact_proof_would_be_too_large(monkeypatch, tmp_path):
    result = cmrviz.solve(cmrviz.ising(4))
    assert "proof" not in repr(result)
    monkeypatch.setattr("cmrviz.moments.squares.LARGEST_PROOF", 12)
    assert "exact proof would be too large" in repr(result)
    with pytest.raises(ValueError, match="this one has 13"):
        result.save_proof(tmp_path / "proof.json")
