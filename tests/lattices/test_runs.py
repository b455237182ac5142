"""The lattice relaxation through the public calls, against closed forms, diagonalisation and another solver."""

from itertools import combinations

import numpy as np
import pytest

import cmrviz
from cmrviz.interface.settings import Settings
from cmrviz.lattices import method
from cmrviz.numerics import memory
from cmrviz.numerics.stopping import Stopped, after
from cmrviz.reference.ring import ring_optimum
from cmrviz.runs.result import outcome_of
from cmrviz.runs.run import Run
from tests.lattices.symmetric import on_torus
from tests.lattices.unreduced import unreduced_optimum
from tests.physics.dense import dense_energy, dense_matrix, relabelled

J1J2 = cmrviz.j1j2(cmrviz.square(3, 3, periodic=True), J2=0.3)


def solve(H, **settings):
    return cmrviz.solve(H, method="lattice", **settings)


def ground_mean(H, observable):
    values, vectors = np.linalg.eigh(dense_matrix(H))
    lowest = vectors[:, values < values[0] + 1e-9]
    return np.trace(lowest.conj().T @ dense_matrix(observable) @ lowest).real / lowest.shape[1]


@pytest.fixture(scope="module")
def torus():
    return solve(J1J2, tol=1e-4, max_iterations=7)


@pytest.mark.parametrize(("n_sites", "h"), [(7, -1.3), (8, 0.5), (64, 1.0)])
def test_single_sites_give_the_optimum_of_the_papers_relaxation(n_sites, h):
    result = solve(cmrviz.ising(n_sites, h=h), basis=[[0]], tol=1e-5)
    assert result.converged and result.shapes == ((0,),)
    assert 1.00005 * ring_optimum(n_sites, h) <= result.lower_bound <= ring_optimum(n_sites, h)


@pytest.mark.slow
@pytest.mark.parametrize("is_complex", [False, True])
def test_the_optimum_is_that_of_the_unreduced_relaxation(is_complex):
    pytest.importorskip("cvxpy")
    step, sites, bonds = [(0, 0), (0, 1)], [(i,) for i in range(5)], [(i, (i + 1) % 5) for i in range(5)]
    if is_complex:
        H = cmrviz.ising(5) + on_torus(1, 5, [("XY", step, 0.4), ("Z", step[:1], 0.3), ("Y", step[:1], 0.2)])
    else:
        H = cmrviz.heisenberg(5) + on_torus(1, 5, [(x + x, [(0, 0), (0, 2)], 0.2) for x in "XYZ"])
    optimum = unreduced_optimum(H, sites if is_complex else sites + bonds, 1e-6)
    assert optimum < dense_energy(H) - 1e-3
    assert solve(H, basis=[[0] if is_complex else [0, 1]], tol=1e-5).lower_bound == pytest.approx(optimum, rel=5e-5)


@pytest.mark.slow
def test_the_basis_grows_until_a_small_torus_is_nearly_exact(torus):
    assert 1.001 * dense_energy(J1J2) <= torus.lower_bound <= dense_energy(J1J2)
    assert "3 x 3 translations, a point group of order 8, SU(2) and time reversal" in str(torus)
    assert max(map(len, torus.shapes)) >= 3


@pytest.mark.slow
def test_any_two_sites_have_a_moment_and_the_structure_factor_is_their_sum(torus):
    for name in ("Z0 Z1", "X0 X4", "Y2 Y7"):
        letters, sites = name[0] * 2, (int(name[1]), int(name[4]))
        exact = ground_mean(J1J2, cmrviz.Hamiltonian.from_terms([(letters, sites, 1.0)], 9))
        assert torus.moment(name) == pytest.approx(exact, abs=0.01)
    assert torus.moment("X0 Z4") == torus.moment("Z3") == 0
    assert torus.moment(J1J2) == pytest.approx(torus.primal)
    iterate = outcome_of(torus).state.iterate
    expected = [torus.moment(cmrviz.structure_factor(J1J2.geometry, q)) for q in iterate.zone.momenta]
    np.testing.assert_allclose(iterate.structure_factor(iterate.zone.momenta), expected, atol=1e-9)
    with pytest.raises(ValueError, match="names site 9"):
        torus.moment("Z0 Z9")


def test_a_moment_that_the_basis_does_not_fix_is_refused():
    with pytest.raises(ValueError, match="its basis does not fix it"):
        solve(cmrviz.heisenberg(12), basis="bond", max_iterations=1).moment("Z0 Z3 Z6 Z8")


@pytest.mark.slow
def test_the_blocks_are_positive_and_give_the_primal_value(torus):
    S, M, J = (matrix.to_dense().real for matrix in (torus.S, torus.M, torus.J))
    assert min(np.linalg.eigvalsh(A)[0] / np.abs(A).max() for A in (S, M)) > -1e-4
    assert np.vdot(J, M) == pytest.approx(torus.primal, rel=1e-3)
    assert abs(np.vdot(S, M)) < 1e-3
    assert len(set(torus.S.labels)) == len(S) > torus.S.at_momentum(0).shape[0] > 0
    np.testing.assert_allclose(torus.S @ np.ones(len(S)), S.sum(1), atol=1e-6)


def test_a_block_of_single_sites_is_the_structure_factor():
    result = solve(cmrviz.heisenberg(8), basis="bond", tol=1e-5)
    iterate = outcome_of(result).state.iterate
    for index, value in enumerate(iterate.structure_factor(iterate.zone.momenta, "Z")):
        block = result.M.at_momentum(index)
        row = next(i for i, label in enumerate(block.labels) if label.endswith(" Z0"))
        assert block[row, row].real == pytest.approx(8 * value, abs=1e-3)


def test_shuffled_sites_and_other_units_give_the_same_bound():
    H = cmrviz.heisenberg(cmrviz.square(3, 4, periodic=True))
    bound = solve(H, basis="bond", tol=1e-5).lower_bound
    assert solve(relabelled(H, 1), basis="bond", tol=1e-5).lower_bound == pytest.approx(bound, rel=5e-5)
    for unit in (1e-200, 1e200):
        assert solve(unit * H, basis="bond", tol=1e-5).lower_bound / unit == pytest.approx(bound, rel=5e-5)


@pytest.mark.slow
def test_a_saved_run_is_proved_again_and_goes_on(torus, tmp_path):
    torus.save(tmp_path / "torus.npz")
    loaded = cmrviz.load_result(tmp_path / "torus.npz")
    assert loaded.lower_bound == pytest.approx(torus.lower_bound, rel=1e-12)
    assert loaded.description == torus.description
    assert loaded.moment("Z0 Z4") == pytest.approx(torus.moment("Z0 Z4"), abs=1e-5)
    further = solve(J1J2, start=tmp_path / "torus.npz", max_iterations=1)
    assert further.lower_bound >= loaded.lower_bound and set(further.shapes) >= set(torus.shapes)


@pytest.mark.slow
def test_a_start_with_more_symmetry_hands_over_its_basis_and_its_S(torus):
    rows = on_torus(3, 3, [(x + x, [(0, 0), (0, 1)], 0.02) for x in "XYZ"])
    result = solve(J1J2 + rows, start=torus, max_iterations=1, inner_steps=10)
    assert "point group of order 4" in result.description
    assert 1.01 * dense_energy(J1J2 + rows) <= result.lower_bound <= dense_energy(J1J2 + rows)


@pytest.mark.slow
def test_a_start_of_another_kind_begins_afresh(torus):
    H = cmrviz.ising(cmrviz.square(3, 3, periodic=True), h=2)
    fresh = solve(H, max_iterations=1).primal
    assert solve(H, start=torus, max_iterations=1).primal == fresh
    assert solve(H, start=cmrviz.solve(H, max_iterations=1), max_iterations=1).primal == fresh


def test_terms_beyond_the_basis_are_charged_and_named():
    H = cmrviz.ising(12) + cmrviz.Hamiltonian.from_terms([("X" * 12, range(12), -0.5), ("X" * 4, range(4), -0.25)])
    result = solve(H, basis=[[0]], tol=1e-4)
    assert result.lower_bound == pytest.approx(ring_optimum(12, 1.0) - 0.75, rel=5e-4)
    assert "took 0.75 off the lower bound" in str(result)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"rank": 3}, "rank does not apply"),
        ({"basis": "pair"}, "does not apply to method='lattice'"),
        ({"basis": [[0, 1, 2, 3, 4, 5]]}, "at most 5"),
        ({"basis": [[0, 9]]}, "names site 9"),
    ],
)
def test_a_setting_that_does_not_apply_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        solve(J1J2, **settings)


def test_a_basis_that_would_not_fit_is_refused_or_not_grown_to(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**8)
    with pytest.raises(ValueError, match=r"operators .* needs about .* Give fewer or smaller shapes"):
        solve(cmrviz.ising(16), basis=[[0, *rest] for rest in combinations(range(1, 8), 4)])
    monkeypatch.setattr(method, "MOST_BYTES", 1)
    result = solve(J1J2)
    assert result.converged and max(map(len, result.shapes)) == 2


def test_the_build_stops_when_asked():
    shapes = [[0, *rest] for rest in combinations(range(1, 9), 3)]
    run = Run(cmrviz.heisenberg(cmrviz.square(6, 6, periodic=True)), Settings(method="lattice", basis=shapes))
    with pytest.raises(Stopped):
        run.advance(after(0.2))
    assert run.state is None
