"""The ordered phase: the start that pieces give, and what a result says about its far entries."""

import numpy as np
import pytest

import cmrviz
from cmrviz.moments.solvers.order import Spectrum, order_patterns
from cmrviz.moments.solvers.pieces import guess_from_pieces
from cmrviz.numerics.stopping import never
from cmrviz.reference.ring import ring_optimum
from cmrviz.runs.result import outcome_of
from tests.oracles import projector_for
from tests.physics.dense import relabelled


def far_correlations(H, letter="Z"):
    """The guess at ⟨letter_i letter_j⟩ less the product of the means, and the guess itself."""
    layout = projector_for(H, 1).layout
    guess = guess_from_pieces(layout, never)
    rows = [layout.relaxation.labels.index(f"{letter}{site}") for site in range(H.n_sites)]
    patterns = np.reshape(guess.order, (-1, layout.relaxation.size))[:, rows]
    return patterns.T @ patterns, guess


def test_a_ferromagnet_shows_its_order_and_keeps_its_symmetry():
    H = cmrviz.ising(64, h=0.5)
    result, settled = cmrviz.solve(H), cmrviz.solve(H, tol=1e-6)
    assert settled.primal == pytest.approx(ring_optimum(64, 0.5), rel=1e-5)
    assert settled.moment("Z0 Z32") == pytest.approx(0.81, abs=0.01)
    assert result.moment("Z0 Z32") == pytest.approx(0.81, abs=0.03)
    assert result.moment("Z0") == 0
    assert not outcome_of(settled).state.caveats


def test_signs_agree_from_piece_to_piece_whatever_the_bonds_and_site_numbers():
    signs = np.random.default_rng(0).choice([-1, 1], 48)
    H = cmrviz.Hamiltonian.from_terms(
        [("ZZ", (k, (k + 1) % 48), -signs[k] * signs[(k + 1) % 48]) for k in range(48)]
        + [("X", (k,), -0.5) for k in range(48)]
    )
    correlations, guess = far_correlations(H)
    np.testing.assert_allclose(correlations, 0.8 * np.outer(signs, signs), atol=0.06)
    assert not guess.means[2::3].any()
    np.testing.assert_allclose(far_correlations(relabelled(cmrviz.ising(48, h=0.5), 1))[0], 0.8, atol=0.06)


def test_order_along_an_axis_that_no_pauli_symmetry_marks():
    """The Ising ring turned by 45 degrees about Y."""
    bonds = [(a + b, (k, (k + 1) % 48), -0.5) for k in range(48) for a in "XZ" for b in "XZ"]
    fields = [(letter, (k,), sign * 0.5**1.5) for k in range(48) for letter, sign in (("X", -1), ("Z", 1))]
    np.testing.assert_allclose(far_correlations(cmrviz.Hamiltonian.from_terms(bonds + fields))[0], 0.4, atol=0.06)


@pytest.mark.parametrize("H", [cmrviz.ising(48, h=1.5), cmrviz.ising(cmrviz.square(6, periodic=True), h=4)])
def test_a_disordered_phase_gets_no_order(H):
    assert not far_correlations(H)[1].order


def patterns_of(correlation, size):
    """The order that overlapping stretches of a ring show, given the correlation at each distance."""
    block = correlation(np.abs(np.subtract.outer(np.arange(24), np.arange(24))))
    is_core = (np.arange(24) >= 4) & (np.arange(24) < 20)
    pieces = [Spectrum.of((start + np.arange(24)) % size, is_core, block) for start in range(0, size, 16)]
    return order_patterns(pieces, size, never)


def test_a_spiral_has_two_components():
    patterns = patterns_of(lambda r: np.cos(np.pi / 4 * r), 160)
    np.testing.assert_allclose(patterns[:, 0] @ patterns, np.cos(np.pi / 4 * np.arange(160)), atol=0.05)


def test_order_that_fades_is_kept_in_a_short_ring_and_dropped_in_a_long_one():
    assert [len(patterns_of(lambda r: (1 + r) ** -0.5, size)) for size in (48, 4096)] == [1, 0]


def test_the_order_of_an_odd_antiferromagnetic_ring_turns_slowly():
    correlations = far_correlations(cmrviz.ising(81, h=0.5, J=-1))[0]
    distance = np.arange(81)
    np.testing.assert_allclose(
        correlations[8] * (-1.0) ** distance, 0.8 * np.cos(np.pi * (distance - 8) / 81), atol=0.3
    )


def test_a_start_from_the_disordered_phase_does_not_hide_the_order():
    result = cmrviz.solve(cmrviz.ising(48, h=0.5), start=cmrviz.solve(cmrviz.ising(48, h=1.5)))
    assert result.moment("Z0 Z24") > 0.75


@pytest.mark.slow
def test_a_result_says_when_its_far_entries_still_move_and_so_does_its_file(tmp_path):
    result = cmrviz.solve(cmrviz.ising(32, h=0.5), method="dual", preset="paper", max_iterations=25, inner_steps=30)
    assert result.moment("Z0 Z16") < 0.6  # the optimum has 0.83
    assert "still moving" in str(result)
    result.save(tmp_path / "result.npz")
    assert outcome_of(cmrviz.load_result(tmp_path / "result.npz")).state.caveats == outcome_of(result).state.caveats
    assert not outcome_of(cmrviz.solve(cmrviz.ising(48, h=1.5))).state.caveats
