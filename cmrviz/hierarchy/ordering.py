"""An order of the clusters in which coupled ones share blocks.

A range of k clusters splits into the first (k + 1) // 2 and the rest, all the way down. All ranges of one depth are
split at once, as the components of one graph, so the number of NumPy calls grows only with the depth.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cmrviz.numerics.graphs import distances

# A new order must cut less than this share of what the present one cuts.
_WORTH_CHANGING = 0.95
_SMOOTHING_STEPS = 12


def order_clusters(adjacency: sparse.csr_array) -> np.ndarray:
    """The cluster at each position, given the symmetric (K, K) strengths of their couplings.

    A chain or ring is walked from end to end. Any other graph keeps its order unless recursive bisection cuts less.
    """
    graph = _simple_graph(adjacency)
    given = np.arange(graph.shape[0])
    if graph.nnz == 0:
        return given
    if np.diff(graph.indptr).max() <= 2:
        order = _walk(graph)
        if connected_components(graph, directed=False)[0] == 1:
            return order
    else:
        order = _bisect(graph)
    return order if cut_weight(graph, order) < _WORTH_CHANGING * cut_weight(graph, given) else given


def cut_weight(adjacency: sparse.csr_array, order: np.ndarray) -> float:
    """The weight of the edges between different ranges, summed over all depths."""
    edges = adjacency.tocoo()
    position = np.argsort(order)
    first, second = position[edges.row], position[edges.col]
    return sum(float(edges.data[half[first] != half[second]].sum()) for _, half in _splits(len(order))) / 2


def _simple_graph(adjacency: sparse.csr_array) -> sparse.csr_array:
    """Symmetric, without loops or stored zeros, and with weights of at most 1."""
    graph = abs(sparse.csr_array(adjacency, dtype=float))
    upper = sparse.triu(graph.maximum(graph.T), k=1, format="coo")
    keep = upper.data > 0
    rows, columns = upper.row[keep].astype(np.int32), upper.col[keep].astype(np.int32)
    weights = np.maximum(upper.data[keep] / upper.data.max(initial=0), 1e-100)
    graph = sparse.csr_array((weights, (rows, columns)), shape=upper.shape)
    return graph + graph.T


def _splits(count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each depth, the start of every position's range before and after the split."""
    position = np.arange(count)
    start, stop = np.zeros(count, int), np.full(count, count)
    while (stop - start > 1).any():
        middle = start + (stop - start + 1) // 2
        before = start
        start, stop = np.where(position < middle, start, middle), np.where(position < middle, middle, stop)
        yield before, start


def _walk(graph: sparse.csr_array) -> np.ndarray:
    """Chains and rings one after another, each from its lowest end towards the lower neighbour."""
    neighbours = [sorted(row.tolist()) for row in np.split(graph.indices, graph.indptr[1:-1])]
    component = connected_components(graph, directed=False)[1]
    order = []
    for node in _best(component, np.diff(graph.indptr) < 2).tolist():
        start, previous = node, -1
        while True:
            order.append(node)
            onward = [other for other in neighbours[node] if other not in (previous, start)]
            if not onward:
                break
            previous, node = node, onward[0]
    return np.array(order)


def _bisect(graph: sparse.csr_array) -> np.ndarray:
    count = graph.shape[0]
    edges = graph.tocoo()
    order = np.arange(count)
    for start, half in _splits(count):
        # Number the clusters by their positions, and drop the edges that are cut already.
        position = np.argsort(order).astype(np.int32)
        first, second = position[edges.row], position[edges.col]
        inside = start[first] == start[second]
        if np.bincount(start).max() <= 2 or not inside.any():
            break
        ranges = sparse.csr_array((edges.data[inside], (first[inside], second[inside])), shape=graph.shape)
        order = order[_split_ranges(ranges, start, half)]
    return order


def _split_ranges(graph: sparse.csr_array, start: np.ndarray, half: np.ndarray) -> np.ndarray:
    """Rearrange each range by the coordinate along which its halves are least coupled."""
    count = len(start)
    edges = sparse.triu(graph, format="coo")
    component = connected_components(graph, directed=False)[1]  # numbered by first position, so range by range

    def cut(order: np.ndarray) -> np.ndarray:
        side = np.empty_like(half)
        side[order] = half
        crossing = edges.data * (side[edges.row] != side[edges.col])
        return np.bincount(start[edges.row], crossing, count)[start]

    best = np.arange(count)
    least = _WORTH_CHANGING * cut(best)
    for coordinate in _coordinates(graph, component):
        order = np.argsort(component + coordinate / (3 * np.abs(coordinate).max() + 1e-300), kind="stable")
        weight = cut(order)
        best, least = np.where(weight < least, order, best), np.minimum(weight, least)
    return best


def _coordinates(graph: sparse.csr_array, component: np.ndarray) -> Iterator[np.ndarray]:
    """Differences of the distances to two landmarks, which run along a lattice's axes or diagonals."""
    degree = graph.sum(axis=1) + 1e-300
    hops = sparse.csr_array((np.ones(graph.nnz), graph.indices, graph.indptr), shape=graph.shape)
    for lengths in [hops] if np.ptp(graph.data) == 0 else [hops, graph.power(-1)]:
        a, b, c, *neighbours = _landmark_distances(lengths, component)
        for coordinate in [x - y for x, y in combinations((a, b, c), 2)] + [a - near for near in neighbours]:
            yield coordinate
            # Averaging over neighbours heads for the Fiedler vector, and straightens a ragged cut.
            for _ in range(_SMOOTHING_STEPS):
                coordinate = (coordinate + graph @ coordinate / degree) / 2
            yield coordinate


def _landmark_distances(lengths: sparse.csr_array, component: np.ndarray) -> list[np.ndarray]:
    """In each component, the distances to two far ends, to a third corner, and to two neighbours of the first end.

    A torus has no corners, but the sites nearer to one end of an edge than to the other are half of it.
    """

    def from_best(score: np.ndarray) -> np.ndarray:
        return distances(lengths, _best(component, score))

    a = from_best(from_best(np.zeros(len(component))))
    b = from_best(a)
    equator = np.minimum(a, b)
    c = from_best(equator + 1e-6 * from_best(equator))
    nearness = np.where(a > 0, -a, -np.inf)
    first = from_best(nearness)
    second = from_best(np.where(first > 0, nearness, -np.inf))
    return [a, b, c, first, second]


def _best(component: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The first node of highest score in each component."""
    highest = np.full(component.max() + 1, -np.inf)
    np.maximum.at(highest, component, score.astype(float))
    winners = np.flatnonzero(score == highest[component])
    return winners[np.unique(component[winners], return_index=True)[1]]
