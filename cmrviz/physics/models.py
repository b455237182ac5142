"""Spin models in Pauli matrices (not spin-½ operators).

A lattice is a number of sites or a NetworkX graph. Nodes 0 … N − 1 keep their numbers as sites; any other nodes are
numbered in the order of `graph.nodes`. An edge's "weight" multiplies its coupling.
"""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import networkx as nx
from numpy.typing import ArrayLike

from cmrviz.physics.hamiltonian import Hamiltonian, InputNotice, assemble, checked_coefficient, real_values
from cmrviz.physics.lattices import site_count
from cmrviz.physics.pauli import IDENTITY, excerpt, pauli_string

# Two sites in ascending order, and a weight.
Bond = tuple[tuple[int, ...], float]


def ising(lattice: int | nx.Graph, h: ArrayLike = 1.0, J: ArrayLike = 1.0, periodic: bool | None = None) -> Hamiltonian:
    """H = −Σ J Z_i Z_j − Σ h X_i, the transverse-field Ising model.

    A number of sites gives a ring, or an open chain with `periodic=False`. In a ring of 2 the bond counts twice.
    h is one number or one for each site, and J one number or one for each bond: for a number of sites J[i] joins
    i and i + 1, and for a graph J[k] belongs to the k-th edge of `graph.edges`.
    """
    n_sites, bonds = _lattice_bonds(lattice, periodic)
    strengths = real_values(J, len(bonds), "J", "bond")
    terms = [(("ZZ", sites), -weight * strength) for (sites, weight), strength in zip(bonds, strengths, strict=True)]
    return replace(assemble(terms, n_sites), _field_letter="X").with_field(h)


def heisenberg(
    lattice: int | nx.Graph,
    J: ArrayLike = 1.0,
    delta: ArrayLike = 1.0,
    h: ArrayLike = 0.0,
    periodic: bool | None = None,
) -> Hamiltonian:
    """H = Σ J (X_i X_j + Y_i Y_j + δ Z_i Z_j) − Σ h Z_i, the XXZ model. One bond has the energy −3.

    The lattice, h and J are as in `ising`, and `delta` may be given for each bond like J.
    """
    n_sites, bonds = _lattice_bonds(lattice, periodic)
    strengths = real_values(J, len(bonds), "J", "bond")
    anisotropies = real_values(delta, len(bonds), "delta", "bond")
    terms = [
        ((letters, sites), weight * strength * factor)
        for (sites, weight), strength, anisotropy in zip(bonds, strengths, anisotropies, strict=True)
        for letters, factor in (("XX", 1.0), ("YY", 1.0), ("ZZ", anisotropy))
    ]
    return replace(assemble(terms, n_sites), _field_letter="Z").with_field(h)


def maxcut(edges: nx.Graph | Iterable[Sequence[float]], n_sites: int | None = None) -> Hamiltonian:
    """H = Σ w (Z_i Z_j − 1) / 2, so that the energy is minus the weight of the cut.

    `edges` is a graph, or lists (i, j) or (i, j, w) with vertices from 0. `n_sites` adds isolated vertices at the end.
    An edge given twice adds up and a loop is never cut; both give a warning.
    """
    if isinstance(edges, nx.Graph):
        n_nodes, edges = _numbered_edges(edges)
        n_sites = n_nodes if n_sites is None else n_sites
    if isinstance(edges, str) or not isinstance(edges, Iterable):
        raise ValueError(f"edges must be a NetworkX graph or a list of (i, j) or (i, j, weight), not {excerpt(edges)}")
    H, notices = cut_hamiltonian([_bond(edge) for edge in edges], n_sites)
    for notice in notices:
        warnings.warn(notice, InputNotice, stacklevel=2)
    return H


def cut_hamiltonian(edges: list[Bond], n_sites: int | None) -> tuple[Hamiltonian, list[str]]:
    """`maxcut` of checked edges, and the notices about them."""
    if n_sites is None:
        n_sites = 1 + max((sites[-1] for sites, _ in edges), default=0)
    bonds = [(sites, weight) for sites, weight in edges if len(sites) == 2]
    notices = []
    if loops := len(edges) - len(bonds):
        notices.append(f"an edge from a vertex to itself can never be cut, and was left out ({loops} in all)")
    if repeats := len(bonds) - len({sites for sites, _ in bonds}):
        notices.append(f"an edge is given twice, and its weights were added ({repeats} in all)")
    terms = [(("ZZ", sites), weight / 2) for sites, weight in bonds]
    return assemble(terms + [(IDENTITY, -weight / 2) for _, weight in bonds], n_sites), notices


def _lattice_bonds(lattice: int | nx.Graph, periodic: bool | None) -> tuple[int, list[Bond]]:
    if isinstance(lattice, nx.Graph):
        if periodic is not None:
            raise ValueError("periodic= goes with a number of sites; give it to the lattice: square(4, periodic=True)")
        if loops := list(nx.nodes_with_selfloops(lattice)):
            raise ValueError(f"node {excerpt(loops[0])} has an edge to itself; remove it from the graph")
        n_sites, edges = _numbered_edges(lattice)
        return n_sites, [_bond(edge) for edge in edges]
    n_sites = site_count(lattice, "the lattice, unless it is a NetworkX graph,")
    bonds: list[Bond] = [((site, site + 1), 1.0) for site in range(n_sites - 1)]
    if periodic is None or periodic:
        if n_sites == 1:
            raise ValueError("a ring of 1 site would bond the site to itself; use 2 or more, or periodic=False")
        bonds.append(((0, n_sites - 1), 1.0))
    return n_sites, bonds


def _numbered_edges(graph: nx.Graph) -> tuple[int, list[tuple[int, int, float]]]:
    n_sites = len(graph)
    if n_sites == 0:
        raise ValueError("the graph has no nodes; a Hamiltonian needs at least one site")
    nodes = range(n_sites) if set(graph) == set(range(n_sites)) else graph.nodes
    site = {node: number for number, node in enumerate(nodes)}
    return n_sites, [(site[u], site[v], weight) for u, v, weight in graph.edges(data="weight", default=1.0)]


def _bond(edge: Any) -> Bond:
    """The sites and weight of (i, j) or (i, j, w). A loop has one site."""
    try:
        if not hasattr(edge, "__len__") or len(edge) not in (2, 3):
            raise ValueError("write it as (i, j) or (i, j, weight)")
        i, j, weight = (*edge, 1.0)[:3]
        # The rows of an array with weights hold their vertices as floats.
        ends: set[Any] = {int(v) if isinstance(v, float) and math.isfinite(v) and v == int(v) else v for v in (i, j)}
        number = checked_coefficient(weight)
        if number.imag:
            raise ValueError("a complex weight is not Hermitian; give a real one")
        return pauli_string("Z" * len(ends), ends)[1], number.real
    except ValueError as error:
        raise ValueError(f"edge {excerpt(edge)}: {error}") from None
