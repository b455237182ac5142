"""A Hamiltonian as a sum of open chains, each term in the block of its first place."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import ndimage, sparse

from cmrviz.numerics.arrays import EPSILON, Array
from cmrviz.numerics.caching import cached_property
from cmrviz.numerics.stopping import Stop, check, never
from cmrviz.numerics.summation import sum_upward
from cmrviz.physics.canonical import Term
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import PauliString

LETTERS = "IXYZ"
_WEAKEST_STRENGTH = 0.5
_PAULI = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def window_operator(code: int, reach: int) -> Array:
    """The matrix of a Pauli string on a window. Digit j of the code, in base 4 and from the right, is for place j."""
    return reduce(np.kron, [_PAULI[code >> 2 * offset & 3] for offset in range(reach)])


def extents_of(codes: Array) -> Array:
    """The place of each code's last letter."""
    return np.log2(codes).astype(int) // 2


@dataclass(frozen=True, eq=False)
class Chains:
    """The chains laid end to end, with one block at each place. No chain meets a site twice."""

    sites: Array  # (places,) the user's site at each place
    edges: Array  # (chains + 1,) where each chain begins, and where the last ends
    reach: int
    # The terms, (terms,) each:
    places: Array
    codes: Array  # see `window_operator`; the first letter is never I
    coefficients: Array
    tail_signs: Array | None = None  # for each term of H, the s of its stand-ins or 0; see `tails.py`

    @property
    def count(self) -> int:
        """The number of places, and of blocks."""
        return len(self.sites)

    @cached_property
    def is_first(self) -> Array:
        """(places,) whether a chain begins there. X is zero at these places, which also ends the chain before."""
        return np.isin(np.arange(self.count), self.edges)

    @cached_property
    def chain_of(self) -> Array:
        """(places,) the number of each place's chain."""
        return np.cumsum(self.is_first) - 1

    @property
    def extents(self) -> Array:
        """(terms,) how far each term's last place lies past its first."""
        return extents_of(self.codes)

    @cached_property
    def strength(self) -> Array:
        """(places,) the root mean square size of the blocks' terms nearby, or a share of its mean if that is more."""
        unit = np.abs(self.coefficients).max(initial=0.0)
        if unit == 0:
            return np.ones(self.count)
        squares = self.by_block((self.coefficients / unit) ** 2)
        nearby = np.sqrt(ndimage.convolve1d(squares, np.full(5, 0.2), mode="mirror"))
        return unit * np.maximum(nearby, _WEAKEST_STRENGTH * nearby.mean())

    @cached_property
    def is_real(self) -> bool:
        return not any(window_operator(code, self.reach).imag.any() for code in np.unique(self.codes).tolist())

    @cached_property
    def h(self) -> Array:
        """(places, 2^reach, 2^reach) the sum of each block's terms."""
        codes, columns = np.unique(self.codes, return_inverse=True)
        size = 2**self.reach
        operators = np.array([window_operator(code, self.reach) for code in codes.tolist()]).reshape(-1, size * size)
        table = sparse.csr_array((self.coefficients, (self.places, columns)), shape=(self.count, len(codes)))
        return (table @ (operators.real if self.is_real else operators)).reshape(-1, size, size)

    def by_block(self, values: Array) -> Array:
        """Sum one value for each term into one for each block."""
        return np.bincount(self.places, values, self.count).astype(float)

    def strings(self) -> list[PauliString]:
        """The Pauli string of each term, on the user's sites."""
        factors = {
            code: [(offset, LETTERS[digit]) for offset in range(self.reach) if (digit := code >> 2 * offset & 3)]
            for code in np.unique(self.codes).tolist()
        }
        sites, strings = self.sites.tolist(), []
        for place, code in zip(self.places.tolist(), self.codes.tolist(), strict=True):
            where, letters = zip(*sorted((sites[place + at], letter) for at, letter in factors[code]), strict=True)
            strings.append(("".join(letters), where))
        return strings

    def has_places_of(self, other: Chains) -> bool:
        """Whether channels made for the other chains fit these."""
        same_order = np.array_equal(self.sites, other.sites) and np.array_equal(self.edges, other.edges)
        return same_order and self.reach == other.reach


@dataclass(frozen=True, eq=False)
class Decomposition:
    """H ≥ its constant + the chains − `charge`. What the chains lack is found by subtraction, so any will do."""

    H: Hamiltonian
    chains: Chains
    term_of: Array  # for each term of the chains its index in H.terms, or −1
    remainders: Array  # for each term of H what the chains lack of its coefficient
    charge: float


def stand_ins(term: Term, s: int) -> list[Term]:
    """|c| s P and |c| t Q for the term c P Q, where s t = sign(c). Their sum less |c| is at most the term."""
    letters, (i, j), c = term
    return [(letters[0], (i,), s * abs(c)), (letters[1], (j,), s * c)]


def with_stand_ins(H: Hamiltonian, signs: Array | None) -> list[Term]:
    """The terms of H, with its stand-ins in place of each that has a sign. A string may come more than once."""
    if signs is None:
        return list(H.terms)
    return [new for old, s in zip(H.terms, signs.tolist(), strict=True) for new in (stand_ins(old, s) if s else [old])]


def decompose(H: Hamiltonian, chains: Chains, stop: Stop = never) -> Decomposition:
    """Subtract the chains from H, with the stand-ins in place. A Pauli string that remains costs its |coefficient|."""
    index_of = {(letters, sites): index for index, (letters, sites, _) in enumerate(H.terms)}
    strings, coefficients = chains.strings(), np.array([c if sites else 0.0 for _, sites, c in H.terms])
    check(stop)
    term_of = np.array([index_of.get(string, -1) for string in strings], int)
    parts = defaultdict(list)
    for letters, sites, c in with_stand_ins(H, chains.tail_signs):
        parts[letters, sites].append(c)
    for string, c in zip(strings, chains.coefficients.tolist(), strict=True):
        parts[string].append(-c)
    check(stop)
    # fsum rounds once, and gives zero only for an exact zero.
    left = np.array([math.fsum(part) for (_, sites), part in parts.items() if sites])
    charges = np.nextafter(np.abs(left[left != 0]), np.inf).tolist()
    if chains.tail_signs is not None:  # with room for the square root that the exact checker is given
        charges += (np.abs(coefficients[chains.tail_signs != 0]) * (1 + 32 * EPSILON)).tolist()
    remainders = coefficients - np.bincount(term_of + 1, chains.coefficients, len(H.terms) + 1)[1:]
    return Decomposition(H, chains, term_of, remainders, sum_upward(charges))
