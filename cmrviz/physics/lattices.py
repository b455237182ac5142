"""Lattices as NetworkX graphs whose nodes are the sites 0, 1, 2, ..., at the positions `x` and `y`.

Where a short periodic direction joins the same two sites several times, their edge's `weight` counts the times.
Every attribute is a number or a string, so that NetworkX can write the graph in any format.
"""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import networkx as nx
import numpy as np

from cmrviz.physics.arguments import boundaries, positive_integer, require_sites
from cmrviz.physics.cells import CELLS, Patch
from cmrviz.physics.geometry import Geometry

_DIRECTIONS = ("rows", "columns")
SELF_BOND = "a ring of 1 site would bond the site to itself; use 2 or more, or periodic=False"


def chain(length: int, *, periodic: bool = False) -> nx.Graph:
    """Sites in a row."""
    return _lattice("chain", (positive_integer(length, "length"),), periodic)


def ring(length: int) -> nx.Graph:
    """A periodic chain. In a ring of 2 the bond counts twice; a ring of 1 is refused."""
    return chain(length, periodic=True)


def ladder(rungs: int, *, periodic: bool = False) -> nx.Graph:
    """Two legs; rung k joins the sites 2k and 2k + 1. `periodic` closes the legs."""
    return _lattice("ladder", (positive_integer(rungs, "rungs"),), periodic)


def square(rows: int, columns: int | None = None, *, periodic: bool | Sequence[bool] = False) -> nx.Graph:
    """A square lattice with sites numbered row by row.

    `periodic=True` gives a torus. A pair has a flag for each of the two lengths, so
    `square(4, 8, periodic=(True, False))` is a cylinder that is 4 sites around and 8 long.
    """
    return _lattice("square", _shape(rows, columns), periodic)


def triangular(rows: int, columns: int | None = None, *, periodic: bool | Sequence[bool] = False) -> nx.Graph:
    """As `square`, with one more bond, from (row, column) to (row + 1, column + 1)."""
    return _lattice("triangular", _shape(rows, columns), periodic)


def honeycomb(rows: int, columns: int | None = None, *, periodic: bool | Sequence[bool] = False) -> nx.Graph:
    """Rows and columns of cells of two sites, with `periodic` as in `square`. `honeycomb(3)` has 18 sites.

    Each edge has the `kind` "x", "y" or "z" of its direction, which `kitaev` reads.
    """
    return _lattice("honeycomb", _shape(rows, columns), periodic)


def kagome(rows: int, columns: int | None = None, *, periodic: bool | Sequence[bool] = False) -> nx.Graph:
    """Rows and columns of triangles that share corners, with `periodic` as in `square`. `kagome(2, 3)` has 18 sites."""
    return _lattice("kagome", _shape(rows, columns), periodic)


def next_nearest(lattice: nx.Graph) -> nx.Graph:
    """The graph of a built-in lattice's second neighbours."""
    patch = _patch_with_these_edges(lattice)
    if len(patch.cell.sites) == 1 and 1 in patch.shape:  # a single row or column is a chain
        patch = Patch("chain", (patch.n_sites,), (any(patch.wraps),))
    graph = _graph(patch, patch.bonds(patch.cell.second_links()))
    if nx.number_of_selfloops(graph):
        raise ValueError("a periodic direction is so short that a site would be its own second neighbour; lengthen it")
    return graph


def described_patch(graph: nx.Graph) -> Patch | None:
    """What a graph of this module was built from. It may have been edited since."""
    name = graph.graph.get("cell")
    if not isinstance(name, str) or name not in CELLS:
        return None
    directions = _DIRECTIONS[: len(CELLS[name].vectors)]
    shape = tuple(graph.graph.get(direction, 0) for direction in directions)
    wraps = tuple(bool(graph.graph.get(f"periodic_{direction}")) for direction in directions)
    return Patch(name, shape, wraps) if all(type(length) is int and length > 0 for length in shape) else None


def graph_geometry(graph: nx.Graph, nodes: Iterable[Any]) -> Geometry | None:
    """The positions of these nodes, if each has a `pos`, as in NetworkX's own lattices, or an `x` and a `y`."""
    attributes = [graph.nodes[node] for node in nodes]
    try:
        geometry = Geometry(np.array([node["pos"] if "pos" in node else (node["x"], node["y"]) for node in attributes]))
    except (KeyError, ValueError):
        return None
    if (patch := described_patch(graph)) and geometry.positions.shape[1] == 2:
        built = patch.geometry()
        # Sites may have been removed. Once they are moved, the vectors no longer describe them.
        if np.isin(geometry.positions.view(complex), built.positions.view(complex)).all():
            return Geometry(geometry.positions, built.vectors, built.periods)
    return geometry


def _shape(rows: int, columns: int | None) -> tuple[int, int]:
    return positive_integer(rows, "rows"), positive_integer(rows if columns is None else columns, "columns")


def _lattice(name: str, shape: tuple[int, ...], periodic: Any) -> nx.Graph:
    patch = Patch(name, shape, boundaries(periodic, len(shape)))
    require_sites(patch.n_sites)
    graph = _graph(patch, patch.bonds())
    if nx.number_of_selfloops(graph):
        raise ValueError(SELF_BOND)
    graph.add_nodes_from((site, {"x": x, "y": y}) for site, (x, y) in enumerate(patch.geometry().positions.tolist()))
    graph.graph["cell"] = name
    for direction, length, wraps in zip(_DIRECTIONS, patch.shape, patch.wraps, strict=False):
        graph.graph.update({direction: length, f"periodic_{direction}": wraps})
    return graph


def _graph(patch: Patch, bonds: Iterable[tuple[int, int, str]]) -> nx.Graph:
    graph = nx.empty_graph(patch.n_sites)
    for start, end, kind in bonds:
        earlier = graph.get_edge_data(start, end, {})
        kinds = {"kind": earlier.get("kind", "") + kind} if kind else {}
        graph.add_edge(start, end, weight=earlier.get("weight", 0) + 1, **kinds)
    return graph


def _patch_with_these_edges(graph: nx.Graph) -> Patch:
    # The edges alone do not tell a ring of 4 from one square, so a graph without a description can only be a chain.
    described = described_patch(graph) or Patch("chain", (len(graph),), (False,))
    if described.n_sites == len(graph):
        weights = _weights(graph)
        # A user may have closed a direction by adding its edges.
        for wraps in (described.wraps, *product((False, True), repeat=len(described.shape))):
            patch = Patch(described.name, described.shape, wraps)
            if _weights(_graph(patch, patch.bonds())) == weights:
                return patch
    raise ValueError(
        "second neighbours are known only for a built-in lattice with its own edges and weights; for another graph, "
        "add two models: heisenberg(nearest) + J2 * heisenberg(second)"
    )


def _weights(graph: nx.Graph) -> dict[frozenset[Any], Any]:
    return {frozenset((u, v)): weight for u, v, weight in graph.edges(data="weight", default=1)}
