"""The relaxation of a Hamiltonian on any list of Pauli strings.

B_a B_b = φ_ab W_ab, and every linear constraint says M_ab = φ_ab y[W_ab] with y real. So P averages over the entries
that share a product W. This module finds those groups without looking at all n² entries.
"""

import numpy as np
from scipy.sparse import csr_array, eye_array, triu

from cmrviz.moments.bases import Basis
from cmrviz.moments.entries import Entries
from cmrviz.moments.pair_maps import RealPart
from cmrviz.moments.relaxation import Extent, Relaxation
from cmrviz.numerics.stopping import Stop, check, never
from cmrviz.physics.hamiltonian import Hamiltonian, couplings, is_real
from cmrviz.physics.pauli import label
from cmrviz.physics.pauli_table import product_groups, product_phases


def _candidates(basis: Basis) -> csr_array:
    """A pattern that holds every entry tied to another, the last column aside.

    If B_a B_b ∝ B_c B_d for two different pairs, a chain of overlaps through c and d joins a to b.
    """
    neighbours = basis.support.T @ basis.support
    return csr_array(basis.support @ (neighbours @ neighbours) @ basis.support.T)


def _cost(H: Hamiltonian, basis: Basis) -> csr_array:
    """The upper triangle of J."""
    size = len(basis.strings) + 1
    terms = [term for term in H.terms if term[1]]
    places = [basis.factors(term[:2]) for term in terms]
    if None in places:
        raise ValueError(f"The basis cannot express the term {label(terms[places.index(None)][:2])}.")
    halves = np.array([term[2] / 2 for term in terms])
    return csr_array((halves, tuple(np.array(places, int).reshape(-1, 2).T)), shape=(size, size))


def cluster_adjacency(H: Hamiltonian, basis: Basis) -> csr_array:
    clusters = int(basis.cluster_of.max()) + 1
    alone = np.flatnonzero(np.diff(basis.letters.indptr) == 1)
    sites = basis.letters.indices[basis.letters.indptr[alone]]
    homes = csr_array((np.ones(len(alone), bool), (basis.cluster_of[alone], sites)), shape=(clusters, H.n_sites))
    upper = triu(homes @ couplings(H) @ homes.T, 1)
    return csr_array(upper + upper.T)


def pauli_relaxation(H: Hamiltonian, basis: Basis, stop: Stop = never) -> Relaxation:
    size = len(basis.strings) + 1
    cost = _cost(H, basis)
    border = csr_array((np.ones(size, bool), (np.arange(size), np.full(size, size - 1))))
    pattern = csr_array(triu(_candidates(basis) + border + (cost != 0) + eye_array(size, dtype=bool)))
    pattern.sort_indices()
    rows, columns = (index.astype(int) for index in pattern.nonzero())
    check(stop)
    group = product_groups(basis.letters, rows, columns)
    check(stop)
    phase, J = product_phases(basis.letters, rows, columns), cost[rows, columns]
    check(stop)
    if (group[rows != columns] == group[0]).any():
        raise ValueError("The basis lists a string twice.")
    count = np.bincount(group)[group]
    listed = (count > 1) | (phase != 1) | (J != 0) | (columns == size - 1)  # Re X is right for the others
    rows, columns, group, phase, J, count = (x[listed] for x in (rows, columns, group, phase, J, count))
    off = np.flatnonzero(rows != columns)
    free = np.unique(group[off], return_inverse=True)[1]
    ties = csr_array((phase[off] / np.sqrt(2 * count[off]), (off, free)), shape=(len(rows), free.max() + 1))
    return Relaxation(
        labels=(*map(label, basis.strings), "I"),
        cluster_of=basis.cluster_of,
        adjacency=cluster_adjacency(H, basis),
        entries=Entries(rows, columns, ties, (rows == columns).astype(complex), J.astype(complex)),
        pair_map=RealPart(),
        constant=H.constant,
        extent=Extent(np.ones(size), size, size),
        rounding=float(count[off].max()),
        odd=(basis.letters == 2).sum(axis=1) % 2 == 1 if is_real(H) else None,
    )
