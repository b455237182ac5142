"""The sectors into which the Pauli symmetries of H split a list of strings, and so S and M.

If a string G commutes with every term, B ↦ G B G changes the signs of some basis strings and leaves the relaxation as
it was. Averaging over all such G shows that some optimum has no entry between strings whose signs differ.
"""

import numpy as np
from scipy.sparse import csr_array

from cmrviz.numerics.arrays import Array
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli_table import string_keys

# Elimination may look at this many factors, and at so many more for each term. Few sparse Hamiltonians need more.
WORK, WORK_PER_TERM = 3_000_000, 40


def _factors(letters: str, sites: tuple[int, ...]) -> set[int]:
    """A string as a vector over GF(2): 2i stands for X on site i and 2i + 1 for Z, and Y is both."""
    pairs = list(zip(letters, sites, strict=True))
    return {2 * site for x, site in pairs if x != "Z"} | {2 * site + 1 for x, site in pairs if x != "X"}


def _echelon_form(H: Hamiltonian) -> dict[int, set[int]] | None:
    """Products of terms that generate all the terms, each under its highest factor; None if that takes too long."""
    generators: dict[int, set[int]] = {}
    work = WORK + WORK_PER_TERM * len(H.terms)
    for letters, sites, _ in H.terms:
        product = _factors(letters, sites)
        while known := [factor for factor in product if factor in generators]:
            if (work := work - len(product)) < 0:
                return None
            product ^= generators[max(known)]
        if product:
            generators[max(product)] = product
        if len(generators) == 2 * H.n_sites:
            break
    return generators


def symmetry_sectors(H: Hamiltonian, table: csr_array) -> Array:
    """The sector of each string of a `letter_table`, numbered from 0. Shape (strings,).

    Two strings share a sector if their product is a product of terms. To tell, 64 symmetries are drawn at random, and
    each string gets one bit for each: whether they anticommute. An unlucky draw would only leave two sectors joined.
    For the Ising model, the X and the identity form one sector, and the Y and Z another.
    """
    generators = _echelon_form(H)
    if generators is None:
        return np.zeros(table.shape[0], int)
    signs = np.random.default_rng(0).integers(0, 2**64, 2 * H.n_sites, np.uint64)
    for highest in sorted(generators):  # each generator must commute with all 64
        signs[highest] ^= np.bitwise_xor.reduce(signs[list(generators[highest])])
    return np.unique(string_keys(table, signs[0::2], signs[1::2]), return_inverse=True)[1]
