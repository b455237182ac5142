"""Bringing sets of sites, and words on them, to one chosen member of their orbit under a group.

Hashes only choose that member. Every word is carried there by an element of the group, so a poor choice could leave
two words of one orbit apart, but could never join two that differ.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cmrviz.lattices.group import Group
from cmrviz.lattices.letters import FLIPS, LETTER_OF, least_signed, word_classes
from cmrviz.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Placement:
    """Where some lists of sites go. A list with a symmetry of its own has several ways to get there."""

    supports: Array  # (lists, size): the chosen sites, ascending
    hashes: Array  # (lists,) of the supports
    list_of: Array  # (ways,), ascending
    places: Array  # (ways, size): the place of each of the list's sites in its support
    turns: Array  # (ways,)

    def least(self, signed: Array) -> tuple[Array, Array]:
        """`letters.least_signed` over the ways of each list."""
        is_first = np.diff(self.list_of, prepend=-1) > 0
        least = signed[is_first]
        negated = least ^ 1
        later = np.flatnonzero(~is_first)
        if len(later):
            starts = np.flatnonzero(np.diff(self.list_of[later], prepend=-1))
            lists = self.list_of[later[starts]]
            least[lists] = np.minimum(least[lists], np.minimum.reduceat(signed[later], starts))
            negated[lists] = np.minimum(negated[lists], np.minimum.reduceat(signed[later] ^ 1, starts))
        return least_signed(least, negated)


class Orbits:
    def __init__(self, group: Group) -> None:
        self.group = group
        sites = group.sites
        first = self._first = sites.min(0)  # of each site's orbit
        self._to_first = (sites == first).argmax(0)
        fixing = {site: tuple(np.flatnonzero(sites[:, site] == site)) for site in np.unique(first).tolist()}
        kinds = {elements: kind for kind, elements in enumerate(dict.fromkeys(fixing.values()))}
        self._kind = np.array([kinds[fixing[site]] for site in first.tolist()])
        width = max(map(len, kinds))
        self._fixing = np.array([elements + (0,) * (width - len(elements)) for elements in kinds])
        self._padding = np.array([[2**62 * (k >= len(elements)) for k in range(width)] for elements in kinds])
        codes = np.random.default_rng(0).integers(0, 2**58, group.n_sites)
        self._codes = codes[sites[self._fixing]].transpose(0, 2, 1).reshape(-1, width)  # [kind and site, element]

    def place(self, lists: Array) -> Placement:
        """Try each element that takes one of a list's sites to the lowest site possible, and keep the least hash."""
        group, (count, size) = self.group, lists.shape
        if not size:
            zeros = np.zeros(count, int)
            return Placement(lists, zeros, np.arange(count), lists, zeros)
        carriers, kinds = self._to_first[lists], self._kind[lists]
        rows, offsets, flat = carriers * group.n_sites, kinds * group.n_sites, group.sites.ravel()
        hashes, firsts = self._padding.take(kinds, axis=0), self._first[lists]
        hashes[firsts > firsts.min(1, keepdims=True)] = 2**62
        for site in lists.T:
            hashes += self._codes.take(offsets + flat.take(rows + site[:, None]), axis=0)
        least = hashes.reshape(count, -1).min(1)
        list_of, anchor, fixing = np.nonzero(hashes == least[:, None, None])
        elements = group.times(self._fixing[kinds[list_of, anchor], fixing], carriers[list_of, anchor])
        images = flat.take(elements[:, None] * group.n_sites + lists[list_of])
        ascending = np.sort(images, axis=1)
        supports = ascending[np.diff(list_of, prepend=-1) > 0]
        true = np.flatnonzero((ascending == supports[list_of]).all(1))
        places = np.zeros((len(true), size), np.int8)
        for site in images[true].T:
            places += site[:, None] < images[true]
        return Placement(supports, least, list_of[true], places, group.turns[elements[true]])

    def of_words(self, placement: Placement, words: Array) -> tuple[Array, Array]:
        """For words of shape (lists, count, size): the number of each one's image on its support, and the sign.

        The sign is 0 for a word that some element negates, whose average over the group is zero.
        """
        words, size = words[placement.list_of], words.shape[2]
        flips: Array | int = 0
        if placement.turns.any():
            turns = placement.turns[:, None, None]
            words, flips = LETTER_OF[turns, words], FLIPS[turns, words].sum(2) % 2
        powers = (3 ** np.arange(size)).astype(np.float32)[placement.places]  # exact, and BLAS multiplies them
        moved = ((words - 1).astype(np.float32) @ powers[:, :, None])[:, :, 0].astype(np.intp)
        classes, signs = word_classes(self.group.still_turns, size)
        signs = signs[moved]
        numbers, least_signs = placement.least(2 * classes[moved] + ((signs < 0) ^ flips))
        return numbers, least_signs * (signs[np.diff(placement.list_of, prepend=-1) > 0] != 0)


def row_numbers(rows: Array) -> Array:
    """0, 1, 2, … for the different rows of an array of small whole numbers."""
    numbers, radix = np.zeros(len(rows), np.int64), int(rows.max(initial=0)) + 1
    for column in rows.T:
        if numbers.max(initial=0) >= 2**62 // radix:
            numbers = np.unique(numbers, return_inverse=True)[1]
        numbers = numbers * radix + column
    return np.unique(numbers, return_inverse=True)[1]
