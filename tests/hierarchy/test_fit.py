import numpy as np
import pytest

import cmrviz
from tests.physics.dense import relabelled


@pytest.fixture(scope="module")
def S():
    return cmrviz.solve(cmrviz.ising(16), method="admm", tol=1e-6).S


def test_the_reported_error_is_that_of_the_returned_matrix(S):
    fit = cmrviz.fit_hierarchy(S, levels=3, rank=3, steps=70)
    assert fit.steps == 70
    assert fit.error == pytest.approx(
        np.linalg.norm(fit.matrix.to_dense() - S.to_dense()) / np.linalg.norm(S.to_dense())
    )
    assert fit.level_errors[-1] == pytest.approx(fit.error)
    assert sum(fit.level_shares) == pytest.approx(1)
    assert min(fit.level_shares) >= 0
    assert fit.stored_numbers == 48 * 3 * 3 + 49


def test_one_level_reaches_the_truncated_eigendecomposition(S):
    values = np.linalg.eigvalsh(S.to_dense())
    best = np.linalg.norm(values[:-6]) / np.linalg.norm(values)
    assert best <= cmrviz.fit_hierarchy(S, levels=1, rank=5).error <= 1.01 * best


def test_levels_fit_S_where_low_rank_of_the_same_size_cannot():
    S = cmrviz.solve(cmrviz.ising(48), method="admm", tol=1e-5).S
    deep, flat = (cmrviz.fit_hierarchy(S, levels=m, rank=r, steps=150) for m, r in ((4, 6), (1, 24)))
    assert deep.stored_numbers == flat.stored_numbers
    assert deep.error < flat.error / 3


@pytest.mark.parametrize(("n_sites", "levels"), [(1, 1), (3, 2), (13, 3)])
def test_a_hierarchical_matrix_is_recovered_at_any_scale(n_sites, levels):
    state = next(cmrviz.iterate(cmrviz.ising(cmrviz.chain(n_sites)), method="dual", levels=levels, rank=1))
    assert cmrviz.fit_hierarchy(1e-6 * state.S.to_dense(), levels=levels, rank=4).error < 1e-3


def test_a_one_level_solve_is_fitted_in_an_order_that_follows_its_bonds():
    S = cmrviz.solve(relabelled(cmrviz.ising(32), 3), method="admm", tol=1e-5).S
    ordered, as_given = (cmrviz.fit_hierarchy(A, levels=3, rank=6, steps=150) for A in (S, S.to_dense()))
    assert ordered.error < as_given.error / 3


def test_zero_is_fitted_exactly():
    assert cmrviz.fit_hierarchy(np.zeros((7, 7)), levels=2, rank=1).error == 0


@pytest.mark.parametrize(
    ("target", "options", "cause"),
    [
        (np.eye(7), {"levels": 3}, "2 clusters allow 1 to 2 levels"),
        (np.eye(7), {"rank": 0}, "rank"),
        (np.eye(6), {}, "cluster_size=3"),
        (np.ones((4, 7)), {}, "square"),
        (np.triu(np.ones((7, 7))), {}, "Hermitian"),
        (np.full((7, 7), np.nan), {}, "NaN"),
        ("S", {}, "matrix of numbers"),
    ],
)
def test_bad_input_is_named(target, options, cause):
    with pytest.raises(ValueError, match=cause):
        cmrviz.fit_hierarchy(target, **{"levels": 1, **options})
