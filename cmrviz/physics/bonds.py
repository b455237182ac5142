"""Weighted bonds from the ways in which people give them: a graph, a list of edges, a dict or a matrix."""

import math
import numbers
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from cmrviz.physics.arguments import require_sites
from cmrviz.physics.canonical import checked_coefficient
from cmrviz.physics.pauli import excerpt, pauli_string

# Two sites in ascending order, or one for a loop, and a weight.
Bond = tuple[tuple[int, ...], float]
# A row, a column and a weight.
Entry = tuple[int, int, float]

# Triangles that differ by less than this share of an entry were meant to be equal.
_ROUNDING = 1e-10


def is_coupling_table(value: Any) -> bool:
    """Whether this is a dict or has two dimensions."""
    if isinstance(value, list | tuple):
        return bool(value) and isinstance(value[0], list | tuple | np.ndarray)
    return isinstance(value, Mapping) or getattr(value, "ndim", None) == 2


def table_bonds(table: Any) -> tuple[int, list[Bond]]:
    """The size and bonds of a dict of weights, or of a matrix that is symmetric or names each bond once."""
    n_sites, entries = table_entries(table)
    return n_sites, list(map(as_bond, entries)) if isinstance(table, Mapping) else matrix_bonds(entries)


def matrix_bonds(entries: list[Entry]) -> list[Bond]:
    """Each bond once, from the entries of a matrix."""
    if is_symmetric(entries):
        return [as_bond(entry) for entry in entries if entry[0] <= entry[1]]
    weights = _summed(entries)
    for i, j in weights:
        if i != j and (j, i) in weights:
            raise ValueError(
                "the coupling matrix is not symmetric, and fills both triangles; "
                "give W + W.T to add them, (W + W.T) / 2 for their mean, or one triangle, unless it is a QUBO"
            )
    return list(map(as_bond, entries))


def table_entries(table: Any) -> tuple[int, list[Entry]]:
    """The size and entries of a dict {(i, j): weight} or of a square matrix, dense or sparse."""
    if isinstance(table, Mapping):
        return _dict_entries(table)
    try:
        matrix = table if sparse.issparse(table) else np.asarray(table)
    except ValueError:
        raise ValueError("the rows of the coupling matrix differ in length; give a square matrix") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise ValueError(f"the coupling matrix has shape {matrix.shape}; give a square one, or a dict {{(i, j): w}}")
    require_sites(matrix.shape[0])
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"the coupling matrix must hold real numbers, not {matrix.dtype}")
    stored = sparse.coo_array(matrix.astype(float)).tocsr().tocoo()  # row by row, with repeats added
    if not np.isfinite(stored.data).all():
        raise ValueError("the coupling matrix must be finite, not NaN or infinite")
    entries = zip(stored.row.tolist(), stored.col.tolist(), stored.data.tolist(), strict=True)
    return matrix.shape[0], [entry for entry in entries if entry[2]]


def edge_entries(edges: Iterable[Any]) -> tuple[int, list[Entry]]:
    """The size and entries of edges (u, v), (u, v, weight) or (u, v, attributes), numbered by `site_numbers`."""
    named = []
    for edge in edges:
        is_edge = isinstance(edge, tuple | list | np.ndarray) and len(edge) in (2, 3)
        if not is_edge or not all(isinstance(end, Hashable) for end in edge[:2]):
            raise ValueError(f"edge {excerpt(edge)}: write it as (i, j) or (i, j, weight)")
        u, v, weight = (*edge, 1.0)[:3]
        if any(isinstance(end, float) and not end.is_integer() for end in (u, v)):
            raise ValueError(f"edge {excerpt(edge)}: its sites are not whole numbers; a coupling matrix must be square")
        named.append((u, v, weight.get("weight", 1.0) if isinstance(weight, Mapping) else weight))
    if not named:
        raise ValueError("the list of edges is empty; give at least one edge, or a number of sites")
    return _numbered(named)


def graph_sites(graph: nx.Graph) -> dict[Any, int]:
    """Nodes 0 … N − 1 keep their numbers; any others are numbered in the order of `graph.nodes`."""
    nodes = range(len(graph)) if set(graph) == set(range(len(graph))) else graph.nodes
    return {node: number for number, node in enumerate(nodes)}


def graph_entries(graph: nx.Graph) -> tuple[int, list[Entry]]:
    """The size and entries of a graph, numbered by `graph_sites`."""
    n_sites = len(graph)
    if n_sites == 0:
        raise ValueError("the graph has no nodes; a Hamiltonian needs at least one site")
    site = graph_sites(graph)
    edges = graph.edges(data="weight", default=1.0)
    return n_sites, [(site[u], site[v], real_weight(weight, (u, v))) for u, v, weight in edges]


def is_symmetric(entries: list[Entry]) -> bool:
    """Whether every entry (i, j) has an equal one at (j, i)."""
    weights = _summed(entries)
    return all(math.isclose(w, weights.get((j, i), 0.0), rel_tol=_ROUNDING) for (i, j), w in weights.items())


def repeated_bond_notice(bonds: list[Bond]) -> str | None:
    repeats = len(bonds) - len({sites for sites, _ in bonds})
    return f"an edge is given twice, and its weights were added ({repeats} in all)" if repeats else None


def site_numbers(names: Iterable[Hashable]) -> dict[Any, int]:
    """Whole numbers from 0 stand for themselves. If there is another name, all are numbered as they first appear."""
    distinct: list[Any] = list(dict.fromkeys(names))
    if all(_is_site(name) for name in distinct):
        return {name: int(name) for name in distinct}
    return {name: number for number, name in enumerate(distinct)}


def as_bond(entry: Entry) -> Bond:
    i, j, weight = entry
    return (i,) if i == j else (i, j) if i < j else (j, i), weight


def checked_bond(edge: Any) -> Bond:
    """The sites and weight of a user's (i, j) or (i, j, w)."""
    try:
        if not hasattr(edge, "__len__") or len(edge) not in (2, 3):
            raise ValueError("write it as (i, j) or (i, j, weight)")
        i, j, weight = (*edge, 1.0)[:3]
        # The rows of an array with weights hold their vertices as floats.
        ends: list[Any] = [int(v) if isinstance(v, float) and math.isfinite(v) and v == int(v) else v for v in (i, j)]
        first, second = (pauli_string("Z", [end])[1][0] for end in ends)
    except ValueError as error:
        raise ValueError(f"edge {excerpt(edge)}: {error}") from None
    return as_bond((first, second, real_weight(weight, edge)))


def _is_site(name: Any) -> bool:
    is_whole = isinstance(name, numbers.Integral) or (isinstance(name, float) and name.is_integer())
    return is_whole and name >= 0


def _dict_entries(weights: Mapping[Any, Any]) -> tuple[int, list[Entry]]:
    for pair in weights:
        if not isinstance(pair, tuple | frozenset) or len(pair) != 2:
            raise ValueError(f"the key {excerpt(pair)} is not a pair of sites; write the dict as {{(i, j): weight}}")
    return _numbered([(u, v, weight) for (u, v), weight in weights.items()])


def _numbered(edges: list[tuple[Any, Any, Any]]) -> tuple[int, list[Entry]]:
    site = site_numbers(name for edge in edges for name in edge[:2])
    n_sites = 1 + max(site.values(), default=0)
    require_sites(n_sites)
    return n_sites, [(site[u], site[v], real_weight(weight, (u, v))) for u, v, weight in edges]


def real_weight(value: Any, edge: Any) -> float:
    """A finite real number. `edge` is for the message."""
    try:
        number = checked_coefficient(value)
        if number.imag:
            raise ValueError("a complex weight is not Hermitian; give a real one")
    except ValueError as error:
        raise ValueError(f"edge {excerpt(edge)}: {error}") from None
    return number.real


def _summed(entries: list[Entry]) -> dict[tuple[int, int], float]:
    weights: dict[tuple[int, int], float] = {}
    for i, j, weight in entries:
        weights[i, j] = weights.get((i, j), 0.0) + weight
    return weights
