import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import LinearOperator, eigsh

import cmrviz
from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.siblings import LowRankSplit
from cmrviz.hierarchy.tree import build_tree, most_levels
from tests.oracles import level_products, random_chain


@st.composite
def trees(draw):
    sizes = draw(st.lists(st.integers(1, 4), min_size=1, max_size=37))
    rng = np.random.default_rng(len(sizes))
    place_of = rng.permutation(len(sizes))[np.repeat(np.arange(len(sizes)), sizes)]
    levels = draw(st.integers(1, most_levels(len(sizes))))
    return (place_of, *build_tree(place_of, rng.integers(0, 2, len(place_of)), levels))


@given(trees())
def test_a_tree_keeps_clusters_whole_and_leaves_even(built):
    place_of, tree, position = built
    leaf = tree.leaf_of(position[:-1])
    assert len(set(position)) == len(position)
    assert len(set(zip(place_of, leaf, strict=True))) == len(set(place_of))
    assert (np.diff(leaf[np.argsort(place_of)]) >= 0).all()
    counts = [len(set(place_of[leaf == k])) for k in range(tree.leaves)]
    assert 1 <= min(counts) >= max(counts) - 1


@given(trees(), st.booleans())
def test_a_factored_matrix_is_the_sum_of_its_blocks(built, is_complex):
    _, tree, position = built
    rng = np.random.default_rng(0)
    S = Factored.random(tree, (3,) * tree.levels, position, 1.0, is_complex, rng)
    expected = np.zeros((tree.size,) * 2, complex)
    for level in range(tree.levels):
        block = np.append(np.arange(tree.size - 1) // ((tree.size - 1) >> level), 0)
        expected += (block[:, None] == block) * (S.slab(level).conj().T @ S.slab(level))
    rows, columns, X = rng.permutation(tree.size)[:9], rng.permutation(tree.size), rng.normal(size=(2, tree.size))
    np.testing.assert_allclose(S.tile(rows, columns), expected[np.ix_(rows, columns)], atol=1e-12)
    np.testing.assert_allclose(S.left_product(X), X @ expected, atol=1e-11)
    np.testing.assert_allclose(level_products(expected, Factored.on_top(tree, X)), X @ expected, atol=1e-11)


@pytest.mark.parametrize("half", [3, 20])
@pytest.mark.parametrize("is_complex", [False, True])
def test_truncation_is_the_best_of_its_rank(half, is_complex):
    real, imaginary = np.random.default_rng(half).normal(size=(2, 6, 4 * half))
    split = LowRankSplit(1, real + 1j * imaginary if is_complex else real)
    u, values, v = np.linalg.svd(split.dense().data)
    np.testing.assert_allclose(
        split.truncated(0, 2).dense().data, u[..., :2] * values[:, None, :2] @ v[:, :2], atol=1e-10
    )
    np.testing.assert_allclose(split.truncated(1e-9, 99).dense().data, split.dense().data, atol=1e-10)


@pytest.fixture(scope="module", params=["dual", "primal-dual", "compressed"])
def state(request):
    return next(cmrviz.iterate(random_chain(11, 0, False), method=request.param, levels=3, rank=3))


@pytest.mark.parametrize("name", ["S", "M", "residual"])
def test_a_labelled_matrix_indexes_and_multiplies_like_its_array(state, name):
    matrix = getattr(state, name)
    A, x = matrix.to_dense(), np.arange(34) + 1j
    assert isinstance(matrix, LinearOperator)
    assert (*matrix.labels[:4], matrix.labels[-1]) == ("X0", "Y0", "Z0", "X1", "I")
    np.testing.assert_allclose(A, A.conj().T, atol=1e-12)
    np.testing.assert_allclose(matrix @ x, A @ x, atol=1e-9)
    for key in (np.s_[3:20:2, ::-1], np.s_[5], np.s_[-1, 4], np.s_[:, -1], np.s_[4:4, :]):
        np.testing.assert_allclose(matrix[key], A[key], atol=1e-12)
    np.testing.assert_allclose(matrix[[7, 2, 7], [33, 0]], A[np.ix_([7, 2, 7], [33, 0])], atol=1e-12)
    assert eigsh(matrix, 1, which="LA", v0=x)[0][0] == pytest.approx(np.linalg.eigvalsh(A)[-1])
    with pytest.raises(TypeError):
        matrix[0, 0] = 1


def test_the_levels_of_S_add_up_and_stay_inside_their_blocks(state):
    S = state.S
    levels = [S.level(level)[S.order, S.order] for level in range(S.levels)]
    np.testing.assert_allclose(sum(levels), S[S.order, S.order], atol=1e-12)
    block = np.searchsorted(S.block_edges(2), np.arange(34), side="right")
    assert not levels[2][block[:, None] != block].any()
    assert np.diff(S.block_edges(2)).tolist() == [9, 9, 9, 6]
