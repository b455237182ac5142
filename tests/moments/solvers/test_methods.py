"""Every method against every known answer."""

import tracemalloc

import cvxpy as cp
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

import cmrviz
from cmrviz.moments.solvers.pieces import guess_from_pieces
from cmrviz.reference.ring import ring_optimum
from tests import oracles
from tests.oracles import ALM, METHODS, random_chain
from tests.physics.dense import dense_energy, hamiltonians, relabelled


def rebuilt(H, factor=1.0, constant=0.0):
    terms = [(letters, sites, factor * c) for letters, sites, c in H.terms]
    return cmrviz.Hamiltonian.from_terms([*terms, ("", (), constant)], H.n_sites)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("h", [0.5, 1.0, 1.5])
def test_the_ring_of_64(method, h):
    result, optimum = cmrviz.solve(cmrviz.ising(64, h=h), method=method), ring_optimum(64, h)
    assert result.converged
    assert result.primal == pytest.approx(optimum, rel=1e-3)
    assert 1.003 * optimum <= result.lower_bound <= optimum


@pytest.mark.parametrize(("n_sites", "h"), [(7, -1.3), (8, 0.5), (8, 1.0), (8, 1.5)])
def test_admm_reaches_the_closed_form(n_sites, h):
    result = cmrviz.solve(cmrviz.ising(n_sites, h=h), method="admm", tol=1e-9)
    assert (result.lower_bound, result.primal, result.dual) == pytest.approx((ring_optimum(n_sites, h),) * 3, abs=1e-6)


def test_admm_agrees_with_cvxpy_on_a_complex_hamiltonian():
    H = random_chain(4, 5, is_complex=True)
    J = np.zeros((13, 13))
    for letters, sites, c in H.terms:
        a, b = [*(3 * site + "XYZ".index(letter) for letter, site in zip(letters, sites, strict=True)), 12][:2]
        J[a, b] = J[b, a] = c / 2

    def constraints_of(M):
        for a in range(12):
            site, axis = divmod(a, 3)
            yield M[a, a] == 1
            yield cp.imag(M[a, 12]) == 0
            yield M[a, 3 * site + (axis + 1) % 3] == 1j * M[3 * site + (axis + 2) % 3, 12]
            yield from (cp.imag(M[a, b]) == 0 for b in range(3 * site + 3, 12))

    result = cmrviz.solve(H, method="admm", tol=1e-9)
    assert result.lower_bound == pytest.approx(oracles.minimum(J, constraints_of), abs=1e-6)


@pytest.mark.slow
@settings(max_examples=80)
@given(
    hamiltonians(max_sites=8),
    st.sampled_from(["auto", *METHODS]),
    st.sampled_from(["site", "site", "pair", "bond"]),
    st.integers(1, 6),
    st.integers(1, 40),
    st.data(),
)
def test_the_bracket_holds_wherever_a_run_stops(H, method, basis, iterations, inner_steps, data):
    shape = {}
    if method in ("dual", "primal-dual", "compressed"):
        clusters = H.n_sites if basis != "pair" else (H.n_sites + 1) // 2
        shape = {"levels": data.draw(st.integers(1, clusters.bit_length())), "rank": data.draw(st.integers(1, 6))}
    result = cmrviz.solve(H, method=method, basis=basis, max_iterations=iterations, inner_steps=inner_steps, **shape)
    exact = dense_energy(H)
    assert result.history.lower_bound.is_monotonic_increasing
    assert result.history.lower_bound.max() <= result.lower_bound <= exact + 1e-13
    assert result.upper_bound >= exact - 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_units_constants_and_site_numbers_do_not_matter(method):
    H, options = random_chain(9, 1, False), {"method": method, "tol": 1e-4}
    options |= {} if method in ("admm", "dense") else {"levels": 2, "rank": 8}
    plain = cmrviz.solve(H, **options)
    shifted = cmrviz.solve(rebuilt(H, constant=1e3), **options)
    assert shifted.history.eta.equals(plain.history.eta)
    assert shifted.lower_bound - 1e3 == pytest.approx(plain.lower_bound, abs=1e-11)
    for other, factor in ((rebuilt(H, 1e-6), 1e-6), (rebuilt(H, 1e6), 1e6), (relabelled(H, 0), 1)):
        result = cmrviz.solve(other, **options)
        assert result.lower_bound / factor == pytest.approx(plain.lower_bound, rel=2e-4)
        assert -np.trace(result.S.to_dense()).real == pytest.approx(result.dual)


@pytest.mark.parametrize("method", [*METHODS, "low-rank"])
@pytest.mark.parametrize("constant", [0.0, -2.5])
def test_a_constant_hamiltonian(method, constant):
    result = cmrviz.solve(cmrviz.Hamiltonian.from_terms([("", (), constant)], n_sites=3), method=method)
    assert result.converged
    assert (result.lower_bound, result.primal, result.upper_bound) == (constant,) * 3


@pytest.mark.slow
@pytest.mark.parametrize("method", [*ALM, "low-rank"])
def test_one_seed_gives_one_history(method):
    H = cmrviz.ising(33, h=0 if method == "low-rank" else 1)
    first, again, other = (
        cmrviz.solve(H, method=method, seed=seed, max_iterations=3).history.drop(columns="seconds")
        for seed in (1, 1, 2)
    )
    pd.testing.assert_frame_equal(first, again, check_exact=True)
    assert not first.equals(other)


@pytest.mark.slow
def test_a_second_thread_changes_no_number():
    def history(threads):
        with threadpool_limits(threads):
            states = cmrviz.iterate(cmrviz.ising(520), max_iterations=2, inner_steps=10)
            return [(state.primal, state.eta, state.lower_bound) for state in states]

    assert history(1) == history(2)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["primal-dual", "compressed", "low-rank"])
def test_no_square_array_is_formed(method):
    H = cmrviz.ising(6144, h=0) if method == "low-rank" else cmrviz.ising(2048)
    tracemalloc.start()
    state = next(cmrviz.iterate(H, method=method, rank=2, inner_steps=2))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * state.S.shape[0] ** 2 / 2  # half of one float32 array


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("method", ["dense", "dual"])
def test_a_short_s_step_still_leaves_m_and_s_complementary(method, is_complex):
    options = {"levels": 2, "rank": 4} if method == "dual" else {}
    H = random_chain(9, 1, is_complex)
    *_, state = cmrviz.iterate(H, method=method, inner_steps=3, max_iterations=4, **options)
    assert abs(np.vdot(state.M.to_dense(), state.S.to_dense())) < 1e-10 * abs(state.dual)


@pytest.mark.slow
@pytest.mark.parametrize("sigma", [0.01, 100])
def test_sigma_recovers_from_a_poor_start(sigma):
    result = cmrviz.solve(cmrviz.ising(32), method="dual", sigma=sigma)
    assert result.history.sigma[0] == sigma
    assert result.converged


@pytest.mark.slow
def test_rank_grows_when_it_stalls_unless_the_user_set_it():
    H = cmrviz.ising(cmrviz.square(6, periodic=True), h=3)
    options = {"method": "compressed", "levels": 4, "max_iterations": 60, "tol": 1e-6, "inner_steps": 30}
    assert set(cmrviz.solve(H, rank=2, **options).history.max_rank) == {2}
    ranks = cmrviz.solve(H, **options).history.max_rank
    assert ranks.iloc[-1] > ranks.iloc[0]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["dual", "primal-dual"])
def test_the_papers_protocol(method):
    result = cmrviz.solve(cmrviz.ising(32), method=method, preset="paper")
    assert (result.settings.levels, result.settings.rank, result.settings.sigma) == (2, 20, 1)
    assert result.converged
    assert result.primal == pytest.approx(ring_optimum(32, 1), rel=2e-3)


def test_pieces_estimate_the_means_of_a_disordered_ring_and_break_no_symmetry():
    rng = np.random.default_rng(0)
    H = relabelled(cmrviz.ising(60, h=rng.uniform(1, 2, 60), J=rng.uniform(0.5, 1.5, 60)), 0)
    means = guess_from_pieces(oracles.projector_for(H, 3).layout, lambda: False).means
    np.testing.assert_allclose(means, cmrviz.solve(H, method="admm", tol=1e-5).M[:, -1], atol=0.05)
    assert np.abs(means[2::3]).max() < 1e-8


def test_low_rank_agrees_with_admm_and_finds_the_best_assignment():
    rng = np.random.default_rng(0)
    terms = [("ZZ", edge, rng.normal()) for edge in nx.random_regular_graph(4, 12, seed=0).edges]
    H = cmrviz.Hamiltonian.from_terms(terms + [("Z", (site,), rng.normal()) for site in range(12)])
    result, reference = cmrviz.solve(H), cmrviz.solve(H, method="admm", tol=1e-9)
    assert result.settings.method == "low-rank"
    assert reference.primal - 1e-4 < result.lower_bound <= reference.primal + 1e-7
    for found in (result, reference):
        energy = sum(c * found.assignment[list(sites)].prod() for _, sites, c in H.terms)
        assert (found.upper_bound, energy) == pytest.approx((cmrviz.exact_energy(H),) * 2)
