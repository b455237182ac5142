import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from cmrviz.hierarchy.ordering import cut_weight, order_clusters
from cmrviz.physics.lattices import chain, ladder, ring, square, triangular


def adjacency(graph, spread=0.0):
    upper = sparse.triu(nx.to_scipy_sparse_array(graph, dtype=float), format="csr")
    upper.data *= np.exp(spread * np.random.default_rng(0).normal(size=upper.nnz))
    return upper + upper.T


def shuffled(matrix):
    original = np.random.default_rng(1).permutation(matrix.shape[0])
    return matrix[original][:, original], original


def test_cut_weight_counts_each_depth():
    # 0 1 2 | 3 4, then 0 1 | 2 | 3 | 4, then single clusters.
    assert cut_weight(adjacency(chain(5)), np.arange(5)) == 1 + 3 + 4


@pytest.mark.parametrize("lattice", [chain, ring])
@pytest.mark.parametrize("count", [2, 3, 37, 1024])
def test_a_shuffled_chain_is_walked_whatever_its_weights(lattice, count):
    matrix, original = shuffled(adjacency(lattice(count), spread=4))
    steps = np.diff(original[order_clusters(matrix)]) % count
    assert set(steps) in ({1}, {count - 1})


@pytest.mark.parametrize("graph", [chain(1), ring(37), chain(64), ladder(32), nx.complete_graph(9), nx.empty_graph(5)])
def test_a_good_order_is_kept(graph):
    assert order_clusters(adjacency(graph)).tolist() == list(range(len(graph)))


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("spread", [0, 0.3])
def test_a_shuffled_ladder_is_as_good_as_rung_by_rung(periodic, spread):
    natural = adjacency(ladder(100, periodic=periodic), spread)
    matrix, _ = shuffled(natural)
    assert cut_weight(matrix, order_clusters(matrix)) <= 1.05 * cut_weight(natural, np.arange(200))


@pytest.mark.parametrize("lattice", [square, triangular])
@pytest.mark.parametrize("periodic", [False, True])
def test_a_shuffled_plane_is_nearly_as_good_as_nested_squares(lattice, periodic):
    natural = adjacency(lattice(16, periodic=periodic))
    rows, columns = np.divmod(np.arange(256), 16)
    z_order = np.argsort(sum((rows >> k & 1) << 2 * k + 1 | (columns >> k & 1) << 2 * k for k in range(4)))
    matrix, _ = shuffled(natural)
    assert cut_weight(matrix, order_clusters(matrix)) <= 1.1 * cut_weight(natural, z_order)


def test_long_range_couplings_are_ordered_by_strength():
    distance = np.abs(np.subtract.outer(np.arange(32), np.arange(32))) + np.eye(32)
    matrix, original = shuffled(sparse.csr_array(distance**-3))
    assert set(original[order_clusters(matrix)[:16]]) in (set(range(16)), set(range(16, 32)))


def test_separate_parts_are_not_mixed():
    matrix, original = shuffled(adjacency(nx.disjoint_union(square(4), ladder(8))))
    assert len(set(original[order_clusters(matrix)[:16]] // 16)) == 1


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(1, 40), st.integers(0, 80), st.integers(0, 99))
def test_any_graph_gets_one_permutation_that_is_no_worse(count, edges, seed):
    graph = nx.gnm_random_graph(count, edges, seed)
    matrix = adjacency(graph, spread=2)
    order = order_clusters(matrix)
    assert sorted(order) == list(range(count))
    assert order.tolist() == order_clusters(matrix).tolist()
    if max(degree for _, degree in graph.degree) > 2:
        assert cut_weight(matrix, order) <= cut_weight(matrix, np.arange(count))
