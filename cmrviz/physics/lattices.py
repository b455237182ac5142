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


def site_count(value: Any, name: str) -> int:
    """`value` as a positive int."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < 1:
        raise ValueError(f"{name} must be a positive integer, not {excerpt(value)}")
    return int(value)


def _shape(rows: int, columns: int | None) -> tuple[int, int]:
    return site_count(rows, "rows"), site_count(rows if columns is None else columns, "columns")


def _grid(shape: tuple[int, int], wraps: tuple[bool, bool], steps: Sequence[tuple[int, int]]) -> nx.Graph:
    if any(wrap and length == 1 for length, wrap in zip(shape, wraps, strict=True)):
        raise ValueError("a ring of 1 site would bond the site to itself; use 2 or more, or periodic=False")
    rows, columns = shape
    graph = nx.empty_graph(rows * columns)
    for row, column, (down, right) in product(range(rows), range(columns), steps):
        if (row + down < rows or wraps[0]) and (column + right < columns or wraps[1]):
            edge = row * columns + column, (row + down) % rows * columns + (column + right) % columns
            graph.add_edge(*edge, weight=2 if graph.has_edge(*edge) else 1)
    return graph
