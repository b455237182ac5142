"""Spin models, in Pauli matrices unless a spin is given, and the classical problems Max-Cut and QUBO.

A lattice is a number of sites, a NetworkX graph, a list of edges, a coupling matrix (dense or sparse) or a dict
{(i, j): weight}. A bond's weight multiplies its coupling. A symmetric matrix, or a directed graph with every edge both
ways, gives each bond once.
"""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cmrviz.physics.arguments import (
    InputNotice,
    checked_spin,
    positive_integer,
    real_value,
    real_values,
    require_sites,
    require_terms,
)
from cmrviz.physics.bonds import (
    Bond,
    as_bond,
    checked_bond,
    graph_entries,
    graph_sites,
    is_coupling_table,
    is_symmetric,
    repeated_bond_notice,
    table_bonds,
    table_entries,
)
from cmrviz.physics.hamiltonian import Hamiltonian, assemble, field_terms
from cmrviz.physics.lattices import chain, graph_geometry, next_nearest
from cmrviz.physics.network import Couplings, Lattice, Network, as_network, is_matrix
from cmrviz.physics.pauli import IDENTITY, PauliString, excerpt


def ising(lattice: Lattice, h: ArrayLike = 1.0, J: Couplings = 1.0, periodic: bool | None = None) -> Hamiltonian:
    """H = −Σ J Z_i Z_j − Σ h X_i, the transverse-field Ising model.

    A number of sites gives a ring, or an open chain with `periodic=False`. In a ring of 2 the bond counts twice.
    h is one number or one for each site, and J one number or one for each bond: for a number of sites J[i] joins
    i and i + 1, and for a graph J[k] belongs to the k-th edge of `graph.edges`. A matrix or dict of couplings can
    stand for the lattice, as in `ising({(0, 1): 2, (1, 2): -1}, h=0.5)`, or be the J of a number of sites.
    """
    network = _coupled(lattice, J, periodic)
    terms = [(("ZZ", sites), -coupling) for sites, coupling in network.bonds]
    terms += field_terms("X", h, network.n_sites, None)
    return assemble(terms, network.n_sites, field_letter="X", geometry=network.geometry)


def heisenberg(
    lattice: Lattice,
    J: Couplings = 1.0,
    delta: ArrayLike = 1.0,
    h: ArrayLike = 0.0,
    periodic: bool | None = None,
    *,
    spin: float | None = None,
) -> Hamiltonian:
    """H = Σ J (X_i X_j + Y_i Y_j + δ Z_i Z_j) − Σ h Z_i, the XXZ model. One bond has the energy −3.

    The lattice, h and J are as in `ising`, and `delta` may be given for each bond like J. With `spin=0.5` or `spin=1`,
    spin operators take the place of the Pauli matrices, and one bond has −0.75 or −2. A spin 1 is the sum of the
    qubits 2i and 2i + 1, so `heisenberg(chain(10), spin=1)` has 20 qubits.
    """
    spin = checked_spin(spin)
    network = _coupled(lattice, J, periodic)
    # Two qubits can also form a singlet, on which S vanishes. That never lowers the energy: a spin 1 with m = 0 has
    # ⟨S⟩ = 0, and does as well. So no penalty is needed, and models can be added and negated freely.
    width, unit = (1, 1.0) if spin is None else (round(2 * spin), 0.25)
    anisotropies = real_values(delta, len(network.bonds), "delta", "bond")
    offsets = list(product(range(width), repeat=2))
    require_terms(3 * len(offsets) * len(network.bonds), f"A model of {len(network.bonds):,} bonds", "Use fewer sites.")
    terms: list[tuple[PauliString, float]] = []
    for ((i, j), coupling), anisotropy in zip(network.bonds, anisotropies, strict=True):
        for a, b in offsets:
            qubits, c = (width * i + a, width * j + b), unit * coupling
            terms += [(("XX", qubits), c), (("YY", qubits), c), (("ZZ", qubits), c * anisotropy)]
    n_qubits = width * network.n_sites
    terms += field_terms("Z", h, n_qubits, spin)
    geometry = network.geometry and network.geometry.repeated(width)
    return assemble(terms, n_qubits, field_letter="Z", spin=spin, geometry=geometry)


def j1j2(
    lattice: int | nx.Graph,
    J2: float = 0.5,
    J1: float = 1.0,
    *,
    periodic: bool | None = None,
    spin: float | None = None,
) -> Hamiltonian:
    """The Heisenberg model with J1 between nearest neighbours and J2 between second ones.

    The lattice is a number of sites as in `ising`, or any built-in one, and `spin` is as in `heisenberg`. `j1j2(8)` is
    the Majumdar-Ghosh ring, with the energy −1.5 a site.
    """
    nearest, second = real_value(J1, "J1"), real_value(J2, "J2")
    if not isinstance(lattice, nx.Graph):
        length = positive_integer(lattice, "the lattice, unless it is a graph,")
        lattice, periodic = chain(length, periodic=True if periodic is None else periodic), None
    H = heisenberg(lattice, J=nearest, periodic=periodic, spin=spin)
    return H + heisenberg(next_nearest(lattice), J=second, spin=spin)


def kitaev(lattice: nx.Graph, J: ArrayLike = (1.0, 1.0, 1.0)) -> Hamiltonian:
    """H = Σ J_a σ^a_i σ^a_j, where a is the kind of the bond and J = (J_x, J_y, J_z), or one number for all three.

    The lattice is a `honeycomb`, or any graph in which each edge has the `kind` "x", "y" or "z".

    >>> H = kitaev(honeycomb(3, periodic=True), J=(1, 1, 0.5))
    """
    kinds = [kind for *_, kind in lattice.edges(data="kind")] if isinstance(lattice, nx.Graph) else [""]
    if not all(isinstance(kind, str) and kind and not kind.lower().strip("xyz") for kind in kinds):
        raise ValueError("kitaev needs a honeycomb(), or a graph in which each edge has the kind 'x', 'y' or 'z'")
    strength = dict(zip("XYZ", real_values(J, 3, "J", "kind"), strict=True))
    network = as_network(lattice)
    # An edge that stands for several wrapped bonds has the letter of each.
    terms = [
        ((2 * letter, sites), strength[letter] * (weight / len(kind)))
        for (sites, weight), kind in zip(network.bonds, kinds, strict=True)
        for letter in kind.upper()
    ]
    return assemble(terms, network.n_sites, geometry=network.geometry)


def maxcut(edges: nx.Graph | Iterable[Any] | Couplings, n_sites: int | None = None) -> Hamiltonian:
    """H = Σ w (Z_i Z_j − 1) / 2, so that the energy is minus the weight of the cut.

    `edges` is a graph, a list of (i, j) or (i, j, w) with vertices from 0, a dict {(i, j): w}, or an adjacency matrix.
    `n_sites` adds isolated vertices at the end. An edge given twice adds up and a loop is never cut; both give a
    warning.
    """
    size: int | None = None
    geometry = None
    if isinstance(edges, nx.reportviews.OutEdgeView):  # `graph.edges` lists pairs, though it is a mapping too
        if any(weight != 1 for *_, weight in edges.data("weight", default=1)):
            warnings.warn("graph.edges was read without its weights; give the graph itself", InputNotice, stacklevel=2)
        edges = iter(edges())
    if isinstance(edges, nx.Graph):
        size, entries = graph_entries(edges)
        geometry = graph_geometry(edges, graph_sites(edges))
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
    return replace(H, geometry=geometry) if H.n_sites == size else H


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


def _coupled(lattice: Any, J: Any, periodic: bool | None) -> Network:
    """The lattice, with each bond's weight times its J."""
    if is_coupling_table(J):
        n_sites = positive_integer(lattice, "with a matrix or dict as J, the lattice")
        require_sites(n_sites)
        if not (isinstance(J, Mapping) or is_matrix(J)):
            raise ValueError("J must be one number, one for each bond, a square matrix or a dict {(i, j): weight}")
        given = as_network(J, periodic)
        if given.n_sites > n_sites or (given.n_sites < n_sites and not isinstance(J, Mapping)):
            raise ValueError(f"J couples {given.n_sites} sites, but the lattice has {n_sites}; give the same number")
        return Network(n_sites, given.bonds)
    network = as_network(lattice, periodic)
    strengths = real_values(J, len(network.bonds), "J", "bond")
    bonds = [(sites, weight * strength) for (sites, weight), strength in zip(network.bonds, strengths, strict=True)]
    return Network(network.n_sites, bonds, network.geometry)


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
