import dataclasses

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize

import cmrviz
from cmrviz.moments.certificate import certify
from cmrviz.moments.relaxation import Extent
from cmrviz.moments.solvers.subproblem import gradient_in_factor
from cmrviz.reference.ring import ring_optimum
from tests import examples, oracles
from tests.examples import relaxation
from tests.oracles import METHODS

TILTS = [0.3, -0.2, 0.1, 0.4, -0.5]
HOPPINGS = [1.0, 0.6, -0.8, 1.2, 0.5, 0.9, 1.1, -0.4, 0.7]
EXAMPLES = {
    "ising": (examples.appendix_ising(5, 0.8), {}),
    "wells": (examples.double_wells(TILTS), {"entry_bound": 4}),
    "majoranas": (examples.majoranas(HOPPINGS), {}),
    "lopsided": (examples.lopsided(5, 0), {}),
}


@pytest.fixture(scope="module", params=EXAMPLES)
def solved(request):
    example, options = EXAMPLES[request.param]
    clusters, size, J, relations = example
    optimum = oracles.minimum(J, oracles.relation_constraints(clusters, size, **relations))
    return relaxation(example, **options), optimum


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_every_method_agrees_with_cvxpy(solved, method):
    problem, optimum = solved
    shape = {} if method in ("admm", "dense") else {"levels": 3, "rank": 6}
    result = cmrviz.solve(problem, method=method, tol=1e-4, **shape)
    assert result.converged
    assert result.primal == pytest.approx(optimum, abs=5e-3)
    assert optimum - 5e-3 < result.lower_bound < optimum + 1e-7
    assert result.upper_bound is None


def test_the_appendix_gives_the_optimum_of_ising():
    result = cmrviz.solve(relaxation(examples.appendix_ising(8, 1.0)), tol=1e-8)
    assert result.lower_bound == pytest.approx(ring_optimum(8, 1.0), abs=1e-6)


def test_double_wells_lie_at_or_below_their_minimum():
    def energy(x):
        return ((x * x - 1) ** 2).sum() + x @ TILTS + 0.5 * (np.diff(x) ** 2).sum()

    least = min(minimize(energy, x).fun for x in np.random.default_rng(0).normal(size=(60, 5)))
    for limit in ({"entry_bound": 4}, {"trace_bound": 40}):
        assert (
            least - 0.1 < cmrviz.solve(relaxation(examples.double_wells(TILTS), **limit), tol=1e-7).lower_bound <= least
        )


def test_majoranas_are_solved_exactly():
    example = examples.majoranas(HOPPINGS)
    exact = -np.abs(np.linalg.eigvalsh(example[2])).sum()
    assert exact - 1e-6 < cmrviz.solve(relaxation(example), tol=1e-8).lower_bound <= exact


def papers_update(example, S, M, sigma):
    """Λ, λ, γ and the next M, by the formulas of the paper's section 3.1."""
    K, C, J, r = example
    X, F = J - S - M / sigma, np.zeros(J.shape, complex)
    A_U, A_L, D, D_U, D_L = (r[name] for name in ("A_U", "A_L", "D", "D_U", "D_L"))
    Lambda, lambda_ = np.zeros((K, K, len(A_U)), complex), np.zeros((K, len(D)), complex)
    part = [slice(C * j, C * (j + 1)) for j in range(K)]

    def gram(*maps):
        return sum(A @ A.conj().T for A in maps)

    def unvec(A, multiplier):
        return (A.conj().T @ multiplier).reshape(C, C, order="F")

    for j, b in enumerate(part):
        right = D @ X[b, b].ravel("F") + D_U @ X[b, -1] + D_L @ X[-1, b] + r["z"] / sigma
        lambda_[j] = np.linalg.solve(gram(D, D_U, D_L), right)
        F[b, b], F[b, -1], F[-1, b] = unvec(D, lambda_[j]), D_U.conj().T @ lambda_[j], D_L.conj().T @ lambda_[j]
        for i, a in enumerate(part[:j]):
            right = A_U @ X[a, b].ravel("F") + A_L @ X[b, a].ravel("F") + r["w"] / sigma
            Lambda[i, j] = np.linalg.solve(gram(A_U, A_L), right)
            F[a, b], F[b, a] = unvec(A_U, Lambda[i, j]), unvec(A_L, Lambda[i, j])
    F[-1, -1] = gamma = X[-1, -1] + 1 / sigma
    return Lambda, lambda_, gamma, M + sigma * (S - J + F)


@pytest.mark.parametrize("through_relations", [True, False])
def test_an_iteration_is_the_papers(through_relations):
    example = examples.appendix_ising(6, 1.0)
    problem = relaxation(example) if through_relations else cmrviz.ising(6)
    before, after = cmrviz.iterate(problem, method="dual", levels=2, rank=2, max_iterations=2)
    *multipliers, M = papers_update(example, after.S.to_dense(), before.M.to_dense(), after.sigma)
    np.testing.assert_allclose(after.M.to_dense(), M, atol=1e-10)
    for ours, theirs in zip(after.multipliers(), multipliers, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-10)
    assert after.dual == pytest.approx((multipliers[1] @ example[3]["z"]).sum().real + multipliers[2].real)


@pytest.mark.parametrize("name", ["majoranas", "lopsided"])
def test_the_general_fast_paths_agree_with_one_dense_leaf(name):
    problem = relaxation(EXAMPLES[name][0])
    deep, flat = oracles.projector_for(problem, 3), oracles.projector_for(problem, 1)
    S = oracles.random_factored(deep, 0)
    values, vectors = np.linalg.eigh(oracles.padded(flat, oracles.dense(deep, S)))
    same = S.on_top(flat.tree, (vectors * np.sqrt(abs(values))).conj().T)
    M0, R = oracles.dense(flat, flat.M0), oracles.dense(flat, flat.residual(same))
    np.testing.assert_allclose(oracles.dense(deep, deep.M0), M0, atol=1e-12)
    np.testing.assert_allclose(oracles.dense(deep, deep.residual(S)), R, atol=1e-10)
    assert (deep.M0_norm, deep.residual(S).norm()) == pytest.approx((np.linalg.norm(M0), np.linalg.norm(R)))
    expected = oracles.level_products(oracles.padded(deep, M0 + 2 * R), S)
    expected[1:, -1] = 0
    np.testing.assert_allclose(gradient_in_factor(deep, deep.M0 + deep.minus_cost(2.0), 2.0, S), expected, atol=1e-10)


def test_redundant_and_rescaled_relations_and_a_sparse_J_change_nothing():
    clusters, size, J, relations = examples.majoranas(HOPPINGS)
    doubled = {name: np.concatenate([1e-12 * array, 3j * array[:1], 0 * array]) for name, array in relations.items()}
    results = [
        cmrviz.solve(relaxation(example), tol=1e-8)
        for example in ((clusters, size, J, relations), (clusters, size, sparse.csr_array(J), doubled))
    ]
    assert results[0].lower_bound == pytest.approx(results[1].lower_bound, abs=1e-6)


def test_without_a_limit_on_M_there_is_no_bound_and_the_status_says_why():
    problem = relaxation(examples.double_wells(TILTS), labels=["x", "x²"])
    for result, converged in (
        (cmrviz.solve(problem), True),
        (cmrviz.solve(problem, tol=1e-30, max_iterations=1), False),
    ):
        assert (result.lower_bound, result.certificate, result.converged) == (None, None, converged)
        assert "entry_bound or trace_bound" in result.status.message
        assert result.history.lower_bound.isna().all()
        assert result.moment("x_1 x_1") == pytest.approx(result.moment("x²_1"))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"D": [[1], [0], [2]], "z": [1, 0, 1]}, r"inside a cluster .* contradictory.* 0, 2"),
        ({"D": [[1]], "z": [1j]}, "contradictory"),
        ({"A_U": [[1], [1]], "w": [0, 1]}, "between clusters .* contradictory"),
        ({"z": [-1]}, "diagonal negative"),
        ({"D": [[1, 0]]}, r"D must have shape \(1, 1\)"),
        ({"D": [[np.nan]]}, "NaN"),
        ({"J": np.eye(4)}, "3 × 3"),
        ({"J": np.triu(np.ones((3, 3)))}, "not Hermitian"),
        ({"entry_bound": 0.5}, "entry_bound"),
        ({"trace_bound": 2}, "trace_bound"),
        ({"labels": ["a", "b"]}, "labels"),
    ],
)
def test_bad_relations_are_named(changes, cause):
    with pytest.raises(ValueError, match=cause):
        cmrviz.Relaxation.from_relations(2, 1, **{"J": np.ones((3, 3)), "D": [[1]], "z": [1], **changes})


def test_low_rank_and_bases_are_refused_for_a_relaxation():
    for settings in ({"method": "low-rank"}, {"basis": "pair"}):
        with pytest.raises(ValueError, match=next(iter(settings))):
            cmrviz.solve(relaxation(examples.majoranas(HOPPINGS)), **settings)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["primal-dual", "compressed"])
def test_a_limit_on_the_trace_never_passes_a_tight_minimum(method):
    """−x0 x1 with x² = 1, where the certificate is told only that Tr M ≤ 3, so that the norm of R gives the bound."""
    J = np.array([[0, -0.5, 0], [-0.5, 0, 0], [0, 0, 0]])
    free = cmrviz.Relaxation.from_relations(2, 1, J=J, D=[[1]], z=[1], A_U=[[1]], A_L=[[-1]])
    limited = dataclasses.replace(free, extent=Extent(np.full(3, 3**0.5), 3.0, 1.0))
    for state in cmrviz.iterate(limited, method=method, levels=2, tol=1e-14, max_iterations=30):
        bound = certify(state.iterate.projector, state.iterate.inner.S, dense_size=0).bound
        assert bound <= -1
    assert bound > -1.001
