"""Moments under SU(2) and time reversal, where only products of σ_i · σ_j have a mean.

Such a product is a pairing of the sites. Pairings are far fewer than words, and a permutation takes each to another.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from cmrviz.lattices.letters import TURNS, all_words
from cmrviz.lattices.orbits import Placement
from cmrviz.lattices.products import Piece
from cmrviz.lattices.squares import Terms
from cmrviz.lattices.symmetry import TOLERANCE
from cmrviz.numerics.arrays import Array


@cache
def pairings(size: int) -> Array:
    """(count, size / 2, 2)"""

    def pair_up(sites: tuple[int, ...]) -> list[list[tuple[int, int]]]:
        others = sites[1:]
        found = [[(sites[0], x), *rest] for x in others for rest in pair_up(tuple(y for y in others if y != x))]
        return found if sites else [[]]

    found = pair_up(tuple(range(size)))
    return np.array(found, np.intp).reshape(len(found), size // 2, 2)


def _contains(words: Array) -> Array:
    """(words, pairings): whether the word is a term of the pairing."""
    pairs = pairings(words.shape[1])
    return (words[:, pairs[..., 0]] == words[:, pairs[..., 1]]).all(2).astype(float)


@cache
def _gram(size: int) -> Array:
    words = all_words(size)
    contains = _contains(words[((words[:, :, None] == np.arange(1, 4)).sum(1) % 2 == 0).all(1)])
    return contains.T @ contains


@lru_cache(maxsize=100_000)
def in_pairings(piece: Piece) -> tuple[Array, Array]:
    """The numbers and coefficients of a few pairings whose sum is the piece's average over all rotations.

    From eight sites on the pairings are not independent, so they are picked one by one, the best first.
    """
    size = len(piece.words[0])
    if size % 2:
        return np.zeros(0, int), np.zeros(0)
    gram = _gram(size)
    overlaps = np.array(piece.coefficients, float) @ _contains(np.array(piece.words).reshape(len(piece.words), size))
    chosen, coefficients = list(range(len(gram))) if size < 8 else [], np.zeros(0)
    while True:
        coefficients = np.linalg.solve(gram[np.ix_(chosen, chosen)], overlaps[chosen])
        missing = np.abs(overlaps - gram[:, chosen] @ coefficients)
        if missing.max() < 1e-8:
            is_used = np.abs(coefficients) > 1e-9
            return np.array(chosen, int)[is_used], coefficients[is_used]
        chosen.append(int(np.round(missing, 6).argmax()))


def pairing_table(pieces: Sequence[Piece]) -> tuple[Array, Array]:
    """`in_pairings` for each piece, filled up with zeros."""
    found = [in_pairings(piece) for piece in pieces]
    width = max(len(numbers) for numbers, _ in found)
    numbers, coefficients = np.zeros((len(found), width), int), np.zeros((len(found), width))
    for row, (some, values) in enumerate(found):
        numbers[row, : len(some)], coefficients[row, : len(some)] = some, values
    return numbers, coefficients


def placed_pairings(placement: Placement, numbers: Array) -> Array:
    """For pairings of shape (lists, count), a code of each one's image on its support."""
    places, size = placement.places, placement.places.shape[1]
    bits = np.zeros((size, size), np.int64)
    bits[np.triu_indices(size, 1)] = 2 << np.arange(size * (size - 1) // 2)
    pairs = pairings(size)[numbers[placement.list_of]]
    ends = places.ravel().take(pairs + size * np.arange(len(places))[:, None, None, None])
    return placement.least((bits + bits.T)[ends[..., 0], ends[..., 1]].sum(2))[0]


def has_su2(terms: Terms, still_turns: tuple[int, ...]) -> bool:
    """Whether H is a sum of pairings. All 48 turns show it only for terms on two sites."""
    if len(still_turns) < len(TURNS):
        return False
    by_sites = defaultdict(list)
    unit = np.abs(terms.coefficients).max(initial=0.0)
    for (word, sites), c in zip(terms.words, terms.coefficients / unit, strict=True):
        if len(sites) > 2 and len(sites) % 2 == 0:
            by_sites[sites].append((word, c))
    for sites, found in by_sites.items():
        words, coefficients = (np.array(column) for column in zip(*found, strict=True))
        overlaps = coefficients @ _contains(words)
        if coefficients @ coefficients - overlaps @ _inverse_gram(len(sites)) @ overlaps > TOLERANCE:
            return False
    return True


@cache
def _inverse_gram(size: int) -> Array:
    return np.linalg.pinv(_gram(size), 1e-10, hermitian=True)
