"""Hamiltonians as Kronecker products, and random ones: the independent side of the physics tests."""

from functools import reduce

import numpy as np
from hypothesis import strategies as st

from cmrviz.physics.hamiltonian import Hamiltonian

PAULI = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}


def dense_matrix(H):
    matrix = np.zeros((2**H.n_sites,) * 2, complex)
    for letters, sites, coefficient in H.terms:
        on_site = dict(zip(sites, letters, strict=True))
        matrix += coefficient * reduce(np.kron, [PAULI[on_site.get(k, "I")] for k in reversed(range(H.n_sites))])
    return matrix


def dense_energy(H):
    return np.linalg.eigvalsh(dense_matrix(H))[0]


def relabelled(H, seed):
    new = np.random.default_rng(seed).permutation(H.n_sites)
    return Hamiltonian.from_terms([(letters, new[list(sites)], c) for letters, sites, c in H.terms], H.n_sites)


@st.composite
def hamiltonians(draw, max_sites=6, alphabet="IXYZ"):
    n_sites = draw(st.integers(1, max_sites))
    labels = st.text(alphabet, min_size=n_sites, max_size=n_sites)
    terms = draw(st.dictionaries(labels, st.integers(-2000, 2000).map(lambda k: k / 700), max_size=14))
    return Hamiltonian.from_terms([(letters, range(n_sites), c) for letters, c in terms.items()], n_sites)
