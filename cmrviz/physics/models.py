"""Spin models in Pauli matrices (not spin-½ operators), and the classical problems Max-Cut and QUBO.

A lattice is a number of sites, a NetworkX graph, a coupling matrix (dense or sparse) or a dict {(i, j): weight}.
A bond's weight multiplies its coupling. A symmetric matrix, or a directed graph with every edge both ways, gives each
bond once.
"""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cmrviz.physics.bonds import (
    Bond,
    as_bond,
    checked_bond,
    graph_entries,
    is_coupling_table,
    is_symmetric,
    lattice_bonds,
    repeated_bond_notice,
    table_bonds,
    table_entries,
)
from cmrviz.physics.hamiltonian import Hamiltonian, InputNotice, assemble, real_values
from cmrviz.physics.lattices import chain, next_nearest, site_count
from cmrviz.physics.pauli import IDENTITY, PauliString, excerpt

Couplings: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix | Mapping[Any, float]
Lattice: TypeAlias = int | nx.Graph | Couplings


def ising(lattice: Lattice, h: ArrayLike = 1.0, J: Couplings = 1.0, periodic: bool | None = None) -> Hamiltonian:
    """H = −Σ J Z_i Z_j − Σ h X_i, the transverse-field Ising model.

    A number of sites gives a ring, or an open chain with `periodic=False`. In a ring of 2 the bond counts twice.
    h is one number or one for each site, and J one number or one for each bond: for a number of sites J[i] joins
    i and i + 1, and for a graph J[k] belongs to the k-th edge of `graph.edges`. A matrix or dict of couplings can
    stand for the lattice, as in `ising({(0, 1): 2, (1, 2): -1}, h=0.5)`, or be the J of a number of sites.
    """
    n_sites, bonds = _coupled_bonds(lattice, J, periodic)
    terms = [(("ZZ", sites), -coupling) for sites, coupling in bonds]
    return _in_field(terms, n_sites, "X", h)


def heisenberg(
    lattice: Lattice, J: Couplings = 1.0, delta: ArrayLike = 1.0, h: ArrayLike = 0.0, periodic: bool | None = None
) -> Hamiltonian:
    """H = Σ J (X_i X_j + Y_i Y_j + δ Z_i Z_j) − Σ h Z_i, the XXZ model. One bond has the energy −3.

    The lattice, h and J are as in `ising`, and `delta` may be given for each bond like J.
    """
    n_sites, bonds = _coupled_bonds(lattice, J, periodic)
    anisotropies = real_values(delta, len(bonds), "delta", "bond")
    terms = [
        ((letters, sites), coupling * factor)
        for (sites, coupling), anisotropy in zip(bonds, anisotropies, strict=True)
        for letters, factor in (("XX", 1.0), ("YY", 1.0), ("ZZ", anisotropy))
    ]
    return _in_field(terms, n_sites, "Z", h)


def j1j2(lattice: int | nx.Graph, J2: float = 0.5, J1: float = 1.0, *, periodic: bool | None = None) -> Hamiltonian:
    """The Heisenberg model with J1 between nearest neighbours and J2 between second ones.

    The lattice is a number of sites as in `ising`, or a `chain`, `ring`, `ladder` or `square`. On the last two, J2
    joins the diagonals. `j1j2(8)` is the Majumdar-Ghosh ring, with the energy −1.5 a site.
    """
    (nearest,), (second,) = real_values(J1, 1, "J1", "model"), real_values(J2, 1, "J2", "model")
    if not isinstance(lattice, nx.Graph):
        length = site_count(lattice, "the lattice, unless it is a graph,")
        lattice, periodic = chain(length, periodic=periodic is None or periodic), None
    return heisenberg(lattice, J=nearest, periodic=periodic) + heisenberg(next_nearest(lattice), J=second)


def maxcut(edges: nx.Graph | Iterable[Any] | Couplings, n_sites: int | None = None) -> Hamiltonian:
    """H = Σ w (Z_i Z_j − 1) / 2, so that the energy is minus the weight of the cut.

    `edges` is a graph, a list of (i, j) or (i, j, w) with vertices from 0, a dict {(i, j): w}, or an adjacency matrix.
    `n_sites` adds isolated vertices at the end. An edge given twice adds up and a loop is never cut; both give a
    warning.
    """
    size: int | None = None
    if isinstance(edges, nx.reportviews.OutEdgeView):  # `graph.edges` lists pairs, though it is a mapping too
        edges = iter(edges())
    if isinstance(edges, nx.Graph):
        size, entries = graph_entries(edges)
        is_two_way = edges.is_directed() and is_symmetric(entries)
        bonds = [as_bond(entry) for entry in entries if not is_two_way or entry[0] <= entry[1]]
    elif isinstance(edges, Mapping) or _is_adjacency_matrix(edges):
        size, bonds = table_bonds(edges)
    elif isinstance(edges, str) or not isinstance(edges, Iterable):
        raise ValueError(f"edges must be a graph, a matrix, a dict or a list of (i, j, weight), not {excerpt(edges)}")
    else:
        bonds = [checked_bond(edge) for edge in (np.asarray(edges) if hasattr(edges, "ndim") else edges)]
    H, notices = cut_hamiltonian(bonds, size if n_sites is None else n_sites)
    for notice in notices:
        warnings.warn(notice, InputNotice, stacklevel=2)
    return H


def qubo(Q: Couplings) -> Hamiltonian:
    """The Hamiltonian whose ground-state energy is the least xᵀQx over x in {0, 1}ⁿ, with x_i = (1 − Z_i) / 2.

    Q is a matrix, dense or sparse, or a dict {(i, j): value}. Every entry counts, so Q[i, j] and Q[j, i] add up.
    `qubo({(0, 0): -1, (1, 1): -1, (0, 1): 3})` has the energy −1.
    """
    if not is_coupling_table(Q):
        raise ValueError(f"Q must be a square matrix or a dict {{(i, j): value}}, not {excerpt(Q)}")
    n_sites, entries = table_entries(Q)
    return assemble(binary_terms(map(as_bond, entries)), n_sites)


def binary_terms(products: Iterable[Bond]) -> list[tuple[PauliString, complex]]:
    """The Pauli terms of Σ w x_i x_j, with x = (1 − Z) / 2. A product may have two, one or no variables."""
    terms: list[tuple[PauliString, complex]] = []
    for sites, weight in products:
        share = weight / 2 ** len(sites)
        terms += [(IDENTITY, share), *((("Z", (site,)), -share) for site in sites)]
        if len(sites) == 2:
            terms.append((("ZZ", sites), share))
    return terms


def cut_hamiltonian(edges: list[Bond], n_sites: int | None) -> tuple[Hamiltonian, list[str]]:
    """`maxcut` of checked edges, and the notices about them."""
    if n_sites is None:
        n_sites = 1 + max((sites[-1] for sites, _ in edges), default=0)
    bonds: list[Bond] = [(sites, weight) for sites, weight in edges if len(sites) == 2]
    notices = []
    if loops := len(edges) - len(bonds):
        notices.append(f"an edge from a vertex to itself can never be cut, and was left out ({loops} in all)")
    if repeats := repeated_bond_notice(bonds):
        notices.append(repeats)
    terms = [(("ZZ", sites), weight / 2) for sites, weight in bonds]
    return assemble(terms + [(IDENTITY, -weight / 2) for _, weight in bonds], n_sites), notices


def _coupled_bonds(lattice: Any, J: Any, periodic: bool | None) -> tuple[int, list[Bond]]:
    """The number of sites, and each bond with its weight times its J."""
    if is_coupling_table(J):
        n_sites = site_count(lattice, "with a matrix or dict as J, the lattice")
        size, bonds = lattice_bonds(J, periodic)
        if size > n_sites or (size < n_sites and not isinstance(J, Mapping)):
            raise ValueError(f"J couples {size} sites, but the lattice has {n_sites}; give the same number")
        return n_sites, bonds
    n_sites, bonds = lattice_bonds(lattice, periodic)
    strengths = real_values(J, len(bonds), "J", "bond")
    return n_sites, [(sites, weight * strength) for (sites, weight), strength in zip(bonds, strengths, strict=True)]


def _in_field(terms: Iterable[tuple[PauliString, float]], n_sites: int, letter: str, h: ArrayLike) -> Hamiltonian:
    field = [((letter, (site,)), -value) for site, value in enumerate(real_values(h, n_sites, "h", "site"))]
    return assemble([*terms, *field], n_sites, letter)


def _is_adjacency_matrix(edges: Any) -> bool:
    """Whether rows are those of a matrix, and not edges (i, j) or (i, j, w). Only 2 × 2 and 3 × 3 can be either."""
    if sparse.issparse(edges):
        return True
    if not is_coupling_table(edges):
        return False
    rows = np.asarray(edges) if hasattr(edges, "ndim") else edges
    if not all(hasattr(row, "__len__") and len(row) == len(rows) for row in rows) or not len(rows):
        return False
    if len(rows) not in (2, 3):
        return True
    matrix = np.array([list(row) for row in rows], object)
    is_mirrored = (matrix == matrix.T).all()
    if not matrix.diagonal().any() and (is_mirrored or not np.tril(matrix).any() or not np.triu(matrix).any()):
        # As edges these rows would hold a loop or a repeat. A list [(0, 1), (1, 0)] is such a repeat.
        return len(rows) == 3 or not isinstance(rows[0], tuple)
    if len(rows) == 3 and not isinstance(rows[0], tuple) and (is_mirrored or not matrix.diagonal().any()):
        notice = "the 3 × 3 array was read as three edges (i, j, w); give an adjacency matrix as a SciPy sparse array"
        warnings.warn(notice, InputNotice, stacklevel=3)
    return False
