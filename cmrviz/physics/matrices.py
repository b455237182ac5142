"""Sums of Pauli strings as sparse matrices. Bit k of a basis state's index is site k, and 0 is spin up."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.memory import require
from cmrviz.numerics.stopping import Stop, never
from cmrviz.numerics.watching import watched
from cmrviz.physics.canonical import Term
from cmrviz.physics.magnetisation import Magnetisation, basis_states, dimension

PHASES = (1, -1j, -1, 1j)  # of a string, by its number of Y modulo 4
_MOST_SITES = 30
MOST_SECTOR_SITES, MOST_SECTOR_STATES = 62, 2**22


def bit_masks(letters: str, sites: Sequence[int]) -> tuple[int, int, complex]:
    """(flips, signs, phase) such that a string's row b holds phase · (−1)^|b & signs| in column b ^ flips."""
    flips = sum(1 << site for letter, site in zip(letters, sites, strict=True) if letter != "Z")
    signs = sum(1 << site for letter, site in zip(letters, sites, strict=True) if letter != "X")
    return flips, signs, PHASES[letters.count("Y") % 4]


def parities(states: Array, signs: int | Array) -> Array:
    """(−1)^|states & signs|."""
    return 1.0 - 2.0 * (np.bitwise_count(states & signs) & 1)


def require_matrix(terms: Sequence[Term], n_sites: int) -> None:
    """Refuse a `sparse_matrix` that is too large to build."""
    cure = "Use fewer sites, or to_frame() for the terms."
    if n_sites > _MOST_SITES:
        raise ValueError(f"to_sparse takes at most {_MOST_SITES} sites, not {n_sites}. {cure}")
    entries = len({0} | {bit_masks(letters, sites)[0] for letters, sites, _ in terms}) << n_sites
    if entries >= 2**31:
        raise ValueError(f"The matrix would have {entries:,} entries, too many for its indices. {cure}")
    # Each entry has a value and an index, and a few vectors of 2^N are needed on the way.
    require(entries * (20 if is_complex(terms) else 12) + 48 * 2**n_sites, "The matrix", cure)


def is_complex(terms: Sequence[Term]) -> bool:
    """Whether a term has an odd number of Y."""
    return any(letters.count("Y") % 2 for letters, _, _ in terms)


def sparse_matrix(terms: Sequence[Term], n_sites: int, stop: Stop = never) -> sparse.csr_array:
    """The (2^N, 2^N) matrix, real if it can be. Terms that flip the same spins share one entry in each row."""
    states = np.arange(2**n_sites, dtype=np.int32)
    groups = _by_flips(terms)
    values = np.zeros((len(states), len(groups)), complex if is_complex(terms) else float)
    for column, group in enumerate(groups.values()):
        values[:, column] = sum(weight * parities(states, signs) for signs, weight in watched(group, stop))
    columns = states[:, None] ^ np.array(list(groups), np.int32)
    starts = np.arange(0, values.size + 1, len(groups), dtype=np.int32)
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=(len(states), len(states)))


def sector_matrix(terms: Sequence[Term], n_sites: int, magnetisation: Magnetisation) -> sparse.csr_array:
    """The rows and columns of `sparse_matrix` for the sector's basis states. One that is too large is refused."""
    cure = "Use fewer sites, or bracket() for the energy."
    if n_sites > MOST_SECTOR_SITES or (size := dimension(magnetisation, n_sites)) > MOST_SECTOR_STATES:
        raise ValueError(
            f"A sector's matrix takes at most {MOST_SECTOR_SITES} sites and {MOST_SECTOR_STATES:,} states. {cure}"
        )
    groups = _by_flips(terms)
    require(size * (len(groups) * (40 if is_complex(terms) else 24) + 100), "The sector's matrix", cure)
    states, parts = basis_states(magnetisation, n_sites), []
    for flips, group in groups.items():
        columns = np.searchsorted(states, states ^ flips) % size
        rows = np.flatnonzero(states[columns] == states ^ flips)
        values = sum((weight * parities(states[rows], signs) for signs, weight in group), np.zeros(len(rows)))
        parts.append((values, rows.astype(np.int32), columns[rows].astype(np.int32)))
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape=(size, size))


def _by_flips(terms: Sequence[Term]) -> dict[int, list[tuple[int, complex]]]:
    """For each mask of flips, the signs and the weight of each term that has it."""
    groups: dict[int, list[tuple[int, complex]]] = {0: []}
    for letters, sites, coefficient in terms:
        flips, signs, phase = bit_masks(letters, sites)
        groups.setdefault(flips, []).append((signs, phase * coefficient))
    return groups
