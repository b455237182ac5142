"""Lattices as NetworkX graphs whose nodes are the sites 0, 1, 2, ...

A periodic direction of length 2 joins the same two sites twice, and that edge has weight 2.
"""

import numbers
from collections.abc import Sequence
from itertools import product
from typing import Any

import networkx as nx

from cmrviz.physics.pauli import excerpt

_SQUARE_STEPS = ((0, 1), (1, 0))


def chain(length: int, *, periodic: bool = False) -> nx.Graph:
    """Sites in a row."""
    return _grid((site_count(length, "length"), 1), (periodic, False), _SQUARE_STEPS)


def ring(length: int) -> nx.Graph:
    """A periodic chain. In a ring of 2 the bond counts twice; a ring of 1 is refused."""
    return chain(length, periodic=True)


def ladder(rungs: int, *, periodic: bool = False) -> nx.Graph:
    """Two legs; rung k joins the sites 2k and 2k + 1. `periodic` closes the legs."""
    return _grid((site_count(rungs, "rungs"), 2), (periodic, False), _SQUARE_STEPS)


def square(rows: int, columns: int | None = None, *, periodic: bool = False) -> nx.Graph:
    """A square lattice with sites numbered row by row. `periodic` closes both directions."""
    return _grid(_shape(rows, columns), (periodic, periodic), _SQUARE_STEPS)


def triangular(rows: int, columns: int | None = None, *, periodic: bool = False) -> nx.Graph:
    """A square lattice with one more bond, from (row, column) to (row + 1, column + 1)."""
    return _grid(_shape(rows, columns), (periodic, periodic), (*_SQUARE_STEPS, (1, 1)))


def next_nearest(lattice: nx.Graph) -> nx.Graph:
    """The second neighbours of a chain or ring, or the diagonals of a ladder or square lattice."""
    n_sites = len(lattice)
    # The edges alone do not tell a ring of 4 from one square, so the grids of this module carry their shape.
    shape = lattice.graph.get("rows", n_sites), lattice.graph.get("columns", 1)
    weights = _weights(lattice)
    for wraps in product(*((False, True) if length > 1 else (False,) for length in shape)):
        if shape[0] * shape[1] == n_sites and _weights(_grid(shape, wraps, _SQUARE_STEPS)) == weights:
            if n_sites == 2 and any(wraps):
                raise ValueError("in a ring of 2 a site would be its own second neighbour; use 3 or more")
            return _grid(shape, wraps, ((2, 0), (0, 2)) if 1 in shape else ((1, 1), (1, -1)))
    raise ValueError(
        "second neighbours are known for chain(), ring(), ladder() and square() only; for another lattice, "
        "add two models: heisenberg(nearest) + J2 * heisenberg(second)"
    )


def site_count(value: Any, name: str) -> int:
    """`value` as a positive int."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < 1:
        raise ValueError(f"{name} must be a positive integer, not {excerpt(value)}")
    return int(value)


def _shape(rows: int, columns: int | None) -> tuple[int, int]:
    return site_count(rows, "rows"), site_count(rows if columns is None else columns, "columns")


def _grid(shape: tuple[int, int], wraps: Sequence[bool], steps: Sequence[tuple[int, int]]) -> nx.Graph:
    if any(wrap and length == 1 for length, wrap in zip(shape, wraps, strict=True)):
        raise ValueError("a ring of 1 site would bond the site to itself; use 2 or more, or periodic=False")
    rows, columns = shape
    graph = nx.empty_graph(rows * columns)
    graph.graph.update(rows=rows, columns=columns)
    for row, column, (down, right) in product(range(rows), range(columns), steps):
        if (row + down < rows or wraps[0]) and (0 <= column + right < columns or wraps[1]):
            edge = row * columns + column, (row + down) % rows * columns + (column + right) % columns
            graph.add_edge(*edge, weight=2 if graph.has_edge(*edge) else 1)
    return graph


def _weights(graph: nx.Graph) -> dict[frozenset[Any], Any]:
    return {frozenset((u, v)): weight for u, v, weight in graph.edges(data="weight", default=1)}
