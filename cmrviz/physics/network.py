"""What a model's `lattice` stands for, be it a number of sites, a graph, a list of edges, a dict or a matrix."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cmrviz.physics.arguments import InputNotice, boundaries, positive_integer, require_sites
from cmrviz.physics.bonds import (
    Bond,
    Entry,
    as_bond,
    edge_entries,
    graph_entries,
    graph_sites,
    is_coupling_table,
    is_symmetric,
    repeated_bond_notice,
    table_bonds,
    table_entries,
)
from cmrviz.physics.cells import Patch
from cmrviz.physics.geometry import Geometry
from cmrviz.physics.lattices import SELF_BOND, described_patch, graph_geometry
from cmrviz.physics.pauli import excerpt

Couplings: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix | Mapping[Any, float]
Lattice: TypeAlias = int | nx.Graph | Iterable[Any] | Couplings


@dataclass(frozen=True)
class Network:
    """Sites and weighted bonds. The bonds of a graph or a list are in the order of its edges."""

    n_sites: int
    bonds: list[Bond]
    geometry: Geometry | None = None
    # (from, to) for each time that a bond was given with a direction. It can be gone through only once.
    arrows: Iterable[tuple[int, int]] | None = None
    # Whether the k-th arrow belongs to the k-th bond. If not, a bond stands for all the arrows between its sites.
    has_arrow_each: bool = True

    def senses(self) -> list[float] | None:
        """For each bond, 1 if it points to its higher site and −1 if to its lower; None if one has no direction.

        A bond that wraps around to join its sites several times has the mean.
        """
        if self.arrows is None:
            return None
        if self.has_arrow_each:
            return [1.0 if start < end else -1.0 for start, end in self.arrows]
        times = Counter(self.arrows)
        counts = [(times[sites], times[sites[1], sites[0]]) for sites, _ in self.bonds]  # type: ignore[index]
        return [(up - down) / (up + down) for up, down in counts] if all(map(any, counts)) else None


def as_network(lattice: Any, periodic: Any = None) -> Network:
    """A number of sites is a ring, unless `periodic` is False."""
    if not np.iterable(lattice) or isinstance(lattice, str):
        return _row(positive_integer(lattice, "the lattice, unless it is a graph, edges or couplings,"), periodic)
    if periodic is not None:
        raise ValueError("periodic= goes with a number of sites; give it to the lattice: square(4, periodic=True)")
    if isinstance(lattice, nx.Graph):
        return _from_graph(lattice)
    if isinstance(lattice, nx.reportviews.OutEdgeView):  # `graph.edges`, which is a mapping too
        is_directed = not isinstance(lattice, nx.reportviews.EdgeView | nx.reportviews.MultiEdgeView)
        return _from_entries(*_listed(lattice.data("weight", default=1.0)), is_directed)
    if isinstance(lattice, Mapping):
        return _from_entries(*table_entries(lattice), is_directed=True)
    if is_matrix(lattice):
        return Network(*_checked(*table_bonds(lattice)))
    is_directed = not isinstance(lattice, nx.reportviews.EdgeDataView | nx.reportviews.MultiEdgeDataView)
    return _from_entries(*_listed(np.asarray(lattice).tolist() if hasattr(lattice, "ndim") else lattice), is_directed)


def is_matrix(table: Any) -> bool:
    """Whether rows are those of a coupling matrix, and not edges (i, j) or (i, j, w).

    Two pairs or three triples could be either. They are edges if they are tuples and make no coupling matrix.
    """
    if sparse.issparse(table):
        return True
    if isinstance(table, Mapping) or not is_coupling_table(table):
        return False
    rows = np.asarray(table) if hasattr(table, "ndim") else table
    widths = {len(row) if hasattr(row, "__len__") else 0 for row in rows}
    if not widths <= {2, 3} or widths != {len(rows)}:
        return not widths <= {2, 3}
    try:
        return not isinstance(rows[0], tuple) or all(len(sites) == 2 for sites, _ in table_bonds(table)[1])
    except ValueError:
        return False


def _row(n_sites: int, periodic: Any) -> Network:
    require_sites(n_sites)
    patch = Patch("chain", (n_sites,), boundaries(True if periodic is None else periodic, 1))
    if n_sites == 1 and any(patch.wraps):
        raise ValueError(SELF_BOND)
    arrows = [(start, end) for start, end, _ in patch.bonds()]
    return Network(n_sites, [as_bond((*arrow, 1.0)) for arrow in arrows], patch.geometry(), arrows)


def _from_graph(graph: nx.Graph) -> Network:
    if loops := list(nx.nodes_with_selfloops(graph)):
        raise ValueError(f"node {excerpt(loops[0])} has an edge to itself; remove it from the graph")
    n_sites, entries = graph_entries(graph)
    site = graph_sites(graph)
    geometry = graph_geometry(graph, site)
    # Each direction of a two-way graph has half, so that an array J still has one value for each of `graph.edges`.
    is_two_way = graph.is_directed() and is_symmetric(entries)
    bonds = [as_bond((i, j, weight / 2 if is_two_way else weight)) for i, j, weight in entries]
    if not (is_two_way or graph.is_multigraph()):
        _checked(n_sites, bonds)
    if graph.is_directed():
        return Network(n_sites, bonds, geometry, (entry[:2] for entry in entries))
    patch = described_patch(graph)
    if patch is None or geometry is None or not len(geometry.vectors):
        return Network(n_sites, bonds, geometry)
    return Network(n_sites, bonds, geometry, _lattice_arrows(patch, geometry), has_arrow_each=False)


def _lattice_arrows(patch: Patch, geometry: Geometry) -> Iterable[tuple[int, int]]:
    """The patch's bonds between the sites of `geometry`, which may since have been thinned out or renumbered."""
    site_at = {tuple(point): site for site, point in enumerate(geometry.positions.tolist())}
    site = [site_at.get(tuple(point), -1) for point in patch.geometry().positions.tolist()]
    for start, end, _ in patch.bonds():
        yield site[start], site[end]


def _listed(edges: Iterable[Any]) -> tuple[int, list[Entry]]:
    """`edge_entries`, with a notice for a list that skips a site, as one that counts from 1 does."""
    n_sites, entries = edge_entries(edges)
    joined = {site for entry in entries for site in entry[:2]}
    if len(joined) < n_sites:
        idle = next(site for site in range(n_sites) if site not in joined)
        notice = f"site {idle} is in no edge, but is part of the model: sites are numbered from 0 to {n_sites - 1}"
        warnings.warn(notice, InputNotice, stacklevel=5)
    return n_sites, entries


def _from_entries(n_sites: int, entries: list[Entry], is_directed: bool) -> Network:
    arrows = (entry[:2] for entry in entries) if is_directed else None
    return Network(*_checked(n_sites, list(map(as_bond, entries))), None, arrows)


def _checked(n_sites: int, bonds: list[Bond]) -> tuple[int, list[Bond]]:
    if loop := next((sites for sites, _ in bonds if len(sites) == 1), None):
        raise ValueError(
            f"site {loop[0]} is coupled to itself; give a field as h, and set a matrix's diagonal to zero "
            "(or, if its rows are meant as edges, write them as tuples)"
        )
    if notice := repeated_bond_notice(bonds):
        warnings.warn(notice, InputNotice, stacklevel=6)
    return n_sites, bonds
