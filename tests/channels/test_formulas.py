"""The fast kernels against the dense formulas."""

import numpy as np
import pytest
from scipy.linalg import expm

from cmrviz.channels import blocks, method
from cmrviz.channels.kernel import Batch, Lagrangian
from cmrviz.numerics.stopping import never
from tests.channels.driving import advanced, prepared, random_hamiltonian, string_matrix

CASES = [("chain", False, 3), ("ladder", True, 2)]


def kraus_operators(V, size):
    memory = len(V) // 2
    return [np.kron(K, np.eye(size // memory)) for K in (V[:memory], V[memory:])]


def dense_blocks(h, X, V):
    """X has one matrix more than V."""
    return np.array(
        [
            np.kron(np.eye(len(V[i]) // 2), h[i])
            + np.kron(X[i], np.eye(2))
            - sum(K.conj().T @ X[i + 1] @ K for K in kraus_operators(V[i], len(X[i])))
            for i in range(len(V))
        ]
    )


def some_iterate(shape, is_complex, memory, steps=5):
    iterate = advanced(prepared(random_hamiltonian(shape, 6, is_complex, 1), memory=memory), steps)
    variables = iterate.variables
    return iterate, iterate.decomposition.chains, np.concatenate([variables.X, variables.X[:1]]), variables.V


@pytest.mark.parametrize("case", CASES)
def test_the_blocks_and_the_channels_match_kronecker_products(case):
    iterate, chains, X, V = some_iterate(*case)
    np.testing.assert_allclose(blocks.form_blocks(chains.h, X[:-1], V, X[1:]), dense_blocks(chains.h, X, V), atol=1e-12)
    M = blocks.hermitian_part(iterate.variables.M.astype(V.dtype))
    pushed = [sum(K @ M[i] @ K.conj().T for K in kraus_operators(V[i], X.shape[1])) for i in range(len(V))]
    np.testing.assert_allclose(blocks.push_forward(V, M), pushed, atol=1e-12)


@pytest.mark.parametrize("case", CASES)
def test_the_windows_sum_to_the_hamiltonian(case):
    iterate, chains, _, _ = some_iterate(*case, steps=0)
    H, width = iterate.decomposition.H, chains.count + chains.reach - 1
    place = np.argsort(chains.sites)
    expected = sum(c * string_matrix(p, place[list(sites)], width) for p, sites, c in H.terms if sites)
    found = sum(np.kron(np.kron(np.eye(2**i), h), np.eye(2 ** (chains.count - 1 - i))) for i, h in enumerate(chains.h))
    np.testing.assert_allclose(found, expected.toarray(), atol=1e-12)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("steps", [1, 12])
def test_the_kernel_gives_the_loss_and_its_gradient(case, steps):
    iterate, chains, X, V = some_iterate(*case, steps)
    old, sigma = iterate.variables, iterate.progress.sigma
    batch = Batch(
        1,
        chains.h,
        X,
        V,
        ~chains.is_first,
        np.zeros((2, 0), int),
        chains.strength,
        old.M,
        old.multiplier,
        old.lowest,
        old.highest,
    )
    lagrangian = Lagrangian(batch, sigma)
    point, sigmas = lagrangian.at(X, V), sigma / chains.strength

    def exponents(X, V):
        B = dense_blocks(chains.h, X.astype(complex), blocks.nearest_isometry(V.astype(complex)))
        return sigmas[:, None, None] * (B - old.lowest[:, None, None] * np.eye(B.shape[1])) + old.multiplier

    def loss(X, V):
        return sum(np.log(np.trace(expm(-A)).real) / s for A, s in zip(exponents(X, V), sigmas, strict=True))

    assert point.loss[0] == pytest.approx(loss(X, V), abs=1 / sigma / 10)
    step = point.gradient * np.float32(0.02 / sigma / np.linalg.norm(point.gradient))
    difference = loss(*lagrangian.moved(point, step)) - loss(*lagrangian.moved(point, -step))
    assert difference == pytest.approx(2 * np.vdot(step, point.gradient), rel=0.03)


@pytest.mark.parametrize("case", CASES)
def test_doubling_the_memory_keeps_the_bound(case, monkeypatch):
    iterate, chains, _, _ = some_iterate(*case)
    monkeypatch.setattr(method, "_NOISE", 0.0)
    X, V = method.doubled(iterate.variables, 0, never)
    assert V.shape[2] == 2 * iterate.variables.V.shape[2]
    lowest = np.linalg.eigvalsh(dense_blocks(chains.h, np.concatenate([X, X[:1]]), V))[:, 0]
    np.testing.assert_allclose(lowest, iterate.variables.lowest, atol=1e-10)


@pytest.mark.parametrize("case", CASES)
def test_the_matrices_are_block_diagonal_and_give_the_measures(case):
    iterate, chains, X, V = some_iterate(*case)
    S, M, J = (matrix.to_dense() for matrix in (iterate.S, iterate.M, iterate.J))
    edges = iterate.S.block_edges(1)
    expected = np.zeros_like(S)
    for B, begin, end in zip(dense_blocks(chains.h, X, V), edges, edges[1:], strict=False):
        expected[begin:end, begin:end] = B - np.linalg.eigvalsh(B)[0] * np.eye(len(B))
    np.testing.assert_allclose(S, expected, atol=1e-10)
    rows, columns = np.random.default_rng(0).integers(len(S), size=(2, 40))
    np.testing.assert_allclose(iterate.S[rows, columns], S[np.ix_(rows, columns)], atol=1e-12)
    np.testing.assert_allclose(iterate.S @ M[:, :3], S @ M[:, :3], atol=1e-10)
    stack = np.array([M[:, :3], J[:, :3]])
    np.testing.assert_allclose(iterate.S._matmat(stack), S @ stack, atol=1e-10)  # as SciPy 1.18 calls it
    assert len(set(iterate.S.labels)) == len(S)
    assert np.trace(M).real == pytest.approx(chains.count)
    assert np.trace(J @ M).real + iterate.decomposition.H.constant == pytest.approx(iterate.measures.primal)
