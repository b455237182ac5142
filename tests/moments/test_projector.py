"""Every fast product, norm and gradient against the dense formula."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cmrviz
from cmrviz.hierarchy.norms import absolute_sum_above
from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.moments.certificate import certify
from cmrviz.moments.solvers.factored_moments import FactoredMoments
from cmrviz.moments.solvers.iterate import Guess
from cmrviz.moments.solvers.moments import FeasibleMoments
from cmrviz.moments.solvers.subproblem import gradient_in_factor
from cmrviz.numerics.arrays import single
from cmrviz.numerics.stopping import never
from cmrviz.physics.pauli import label
from tests import oracles
from tests.oracles import dense, dense_cost, level_products, padded, projector_for, random_chain, random_factored
from tests.physics.dense import hamiltonians

CASES = {
    "one site": (random_chain(1, 0, False), 1, "site"),
    "three sites": (random_chain(3, 0, False), 2, "site"),
    "three sites, complex": (random_chain(3, 0, True), 2, "site"),
    "37 sites": (random_chain(37, 0, False), 4, "site"),
    "37 sites, complex, deepest": (random_chain(37, 0, True), 6, "site"),
    "long terms": (random_chain(9, 0, False, long_terms=5), 3, "site"),
    "pairs": (random_chain(9, 1, True), 3, "pair"),
    "bonds": (random_chain(9, 2, False), 3, "bond"),
    "bonds, complex": (random_chain(7, 2, True), 3, "bond"),
    "bonds of a square lattice": (cmrviz.heisenberg(cmrviz.square(3)), 3, "bond"),
    "overlapping clusters": (random_chain(6, 3, False), 2, [[0, 1], [1, 2], [2, 4]]),
    "many sparse links": (cmrviz.ising(nx.random_regular_graph(3, 150, seed=0), h=0), 2, "site"),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    projector = projector_for(*CASES[request.param])
    return projector, oracles.pauli_projector(projector.layout.frame.labels), random_factored(projector, 1)


def test_the_residual_and_its_norms(case):
    projector, P, S = case
    expected, R = P(dense(projector, S) - dense_cost(projector)), projector.residual(S)
    weights = np.random.default_rng(0).random(len(expected))
    np.testing.assert_allclose(dense(projector, R), expected, atol=1e-12)
    assert R.norm() == pytest.approx(np.linalg.norm(expected), rel=1e-12)
    assert absolute_sum_above(R, projector.layout.padded(weights)) == pytest.approx(
        weights @ abs(expected) @ weights, rel=1e-12
    )
    assert projector.dual(S) == pytest.approx(-np.trace(dense(projector, S)).real)


@pytest.mark.slow
@pytest.mark.parametrize("holding", ["dense", "compressed", "factored"])
def test_the_gradient_and_the_loss(case, holding):
    projector, P, S = case
    X, sigma, J = random_factored(projector, 2, width=2), 3.0, dense_cost(projector)
    if holding == "factored":
        M = FactoredMoments(projector, X)
    else:
        M = FeasibleMoments.of(
            projector, projector.M0 + projector.projected_in_blocks(X), holding == "compressed", 1e-12
        )

    def shifted(S):
        return P(dense(projector, X) + sigma * (dense(projector, S) - J))

    def loss(Z):
        S_ = S.with_factor(Z)
        return np.trace(dense(projector, S_)).real + np.linalg.norm(shifted(S_)) ** 2 / (2 * sigma)

    fixed = M.feasible() + projector.minus_cost(sigma)
    gradient = gradient_in_factor(projector, fixed, sigma, S)
    expected = level_products(padded(projector, np.eye(len(J)) + shifted(S)), S)
    expected[1:, -1] = 0
    np.testing.assert_allclose(gradient, expected, atol=1e-9)
    direction = random_factored(projector, 3).Z
    slope = (loss(S.Z + 1e-5 * direction) - loss(S.Z - 1e-5 * direction)) / 2e-5
    assert 2 * np.vdot(gradient, direction).real == pytest.approx(slope, rel=1e-6)
    narrow = gradient_in_factor(projector, fixed.single(), sigma, S.with_factor(single(S.Z)))
    assert narrow.dtype == single(S.Z).dtype
    np.testing.assert_allclose(narrow, expected, atol=1e-5 * abs(expected).max())


def test_the_product_of_two_hierarchies(case):
    projector, _, S = case
    X = random_factored(projector, 2, width=2)
    for Y in (S, X):
        expected = level_products(padded(projector, -2 * dense(projector, X)), Y)
        np.testing.assert_allclose(SplitMatrix.of(X, projector.links, -2.0).apply(Y), expected, atol=1e-10)


def test_the_primal_residual_of_a_feasible_M(case):
    projector, P, X = case
    M = dense(projector, X)
    feasible = np.eye(len(M)) + P(M)
    held = FeasibleMoments.of(projector, projector.M0 + projector.projected_in_blocks(X), False, 0)
    values = np.linalg.eigvalsh(feasible)
    assert held.eta_primal(never) == pytest.approx(max(0, -values[0]) / (1 + values[-1]))
    assert projector.primal(held.listed_entries()) == pytest.approx(np.vdot(dense_cost(projector), feasible).real)


def test_hard_truncation_keeps_M_feasible_and_the_primal_value_exact(case):
    projector, P, X = case
    matrix = projector.M0 + projector.projected_in_blocks(X)
    M = dense(projector, FeasibleMoments.of(projector, matrix, True, 1e9).stored)
    np.testing.assert_allclose(M, np.eye(len(M)) + P(M), atol=1e-12)
    assert np.vdot(dense_cost(projector), M - dense(projector, matrix)) == pytest.approx(0, abs=1e-10)


def test_the_start_from_means_is_feasible_and_has_those_means(case):
    projector, P, X = case
    means = np.append(P(dense(projector, X))[:-1, -1], 1)
    M = dense(projector, projector.feasible_from(Guess(means).factor(projector.layout)))
    np.testing.assert_allclose(M, np.eye(len(M)) + P(M), atol=1e-12)
    np.testing.assert_allclose(M[:, -1], means, atol=1e-12)


def test_both_certificates(case):
    projector, P, S = case
    A = dense(projector, S)
    R, energy = P(A - dense_cost(projector)), projector.layout.energy
    by_entries = energy(-np.trace(A).real - abs(R).sum())
    by_eigenvalue = energy(-np.trace(A).real + len(A) * np.linalg.eigvalsh(A - R)[0])
    for dense_size, expected in ((0, by_entries), (1000, max(by_entries, by_eigenvalue))):
        bound = certify(projector, S, dense_size=dense_size).bound
        assert expected - 1e-9 * abs(expected) < bound < expected


@given(hamiltonians(max_sites=5), st.sampled_from(["site", "pair", "bond"]))
def test_P_and_J_for_any_hamiltonian(H, basis):
    projector = projector_for(H, 1, basis)
    labels, S, J = projector.layout.frame.labels, random_factored(projector, 0), dense_cost(projector)
    expected = oracles.pauli_projector(labels)(dense(projector, S) - J)
    np.testing.assert_allclose(dense(projector, projector.residual(S)), expected, atol=1e-12)
    terms = {}
    for a, b in zip(*J.nonzero(), strict=True):
        phase, name = oracles.multiply(labels[a], labels[b])
        terms[name] = terms.get(name, 0) + J[b, a] * phase * projector.layout.scale
    assert terms == pytest.approx({label(term[:2]): term[2] for term in H.terms if term[1]})
