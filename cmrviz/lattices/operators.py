"""The operators whose squares make a bound, and the list of their distinct products a† g(b)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from cmrviz.lattices.group import Group
from cmrviz.lattices.letters import Word, least_signed
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check

LARGEST_SHAPE = 5  # sites


class Kind(NamedTuple):
    """A sum of words that have a letter on every site, each with a sign; times i if it is imaginary."""

    words: tuple[tuple[Word, int], ...]  # sorted
    is_imaginary: bool = False

    @property
    def size(self) -> int:
        return len(self.words[0][0])


class Operator(NamedTuple):
    kind: Kind
    sites: tuple[int, ...]


@cache
def rearranged(kind: Kind, places: tuple[int, ...]) -> tuple[Kind, int]:
    """The kind with letter i moved to places[i], as a kind whose first word is positive, and a sign."""
    source = sorted(range(len(places)), key=places.__getitem__)
    words = sorted((tuple(word[i] for i in source), sign) for word, sign in kind.words)
    return Kind(tuple((word, sign * words[0][1]) for word, sign in words), kind.is_imaginary), words[0][1]


def stabiliser(moves: Group, operator: Operator) -> tuple[Array, Array]:
    """The permutations that take the operator to plus or minus itself, and whether each negates it."""
    kind, sites = operator
    if not sites:
        return np.arange(len(moves)), np.zeros(len(moves), int)
    matches = moves.sites[:, sites, None] == np.array(sites)
    elements = np.flatnonzero(matches.any(2).all(1))
    own, own_sign = rearranged(kind, tuple(range(len(sites))))
    images = [rearranged(kind, tuple(places)) for places in matches[elements].argmax(2).tolist()]
    is_fixed = np.array([image == own for image, _ in images])
    return elements[is_fixed], np.array([sign != own_sign for _, sign in images], int)[is_fixed]


@dataclass(frozen=True, eq=False)
class Cells:
    """Some products a† g(b), by the numbers of the two operators and of the permutation."""

    a: Array
    b: Array
    g: Array


@dataclass(frozen=True, eq=False)
class Entries(Cells):
    """The real part of ⟨a† g(b)⟩ for all g and a ≤ b is a table, in which symmetry makes many cells equal or zero."""

    cell: Array  # there is one for each distinct entry, and this is its place in the flattened table
    entry_of: Array  # (permutations, pairs), with the pairs in the order of `np.triu_indices`
    signs: Array  # the same shape
    stabilisers: tuple[tuple[Array, Array], ...]

    def at(self, a: Array, b: Array, g: Array, moves: Group) -> tuple[Array, Array]:
        """The entry and the sign of some cells, on either side of the diagonal."""
        g, a, b = np.where(a <= b, g, moves.inverses[g]), np.minimum(a, b), np.maximum(a, b)
        pair = a * (2 * len(self.stabilisers) - a - 1) // 2 + b
        return self.entry_of[g, pair], self.signs[g, pair]


def distinct_entries(moves: Group, operators: Sequence[Operator], stop: Stop) -> Entries:
    """⟨a† g(b)⟩ is ± the same for s g t, if s fixes a and t fixes b. For a = b it is also that of g⁻¹."""
    count, everyone = len(operators), np.arange(len(moves))
    stabilisers = tuple(stabiliser(moves, operator) for operator in operators)
    on_right = np.zeros((len(moves), count), np.int32)
    for b, (elements, flips) in enumerate(stabilisers):
        if operators[b].sites:
            on_right[:, b] = (2 * moves.times(everyone[:, None], elements) + flips).min(1)
    firsts, signs = [], []
    for a, (elements, flips) in enumerate(stabilisers):
        check(stop)
        if not any(sites for _, sites in operators[a:]):  # multiples of the identity: the right side has done it all
            elements, flips = elements[:1], flips[:1]
        images = on_right[:, a:][moves.times(elements[:, None], everyone)] ^ flips[:, None, None].astype(np.int32)
        least, negated = images.min(0), (images ^ 1).min(0)
        for column in (least[:, 0], negated[:, 0]):
            np.minimum(column, column[moves.inverses], out=column)
        first, sign = least_signed(least, negated)
        firsts.append(first)
        signs.append(sign)
    first, sign = np.hstack(firsts), np.hstack(signs)
    is_first = (first == everyone[:, None]) & (sign != 0)
    numbers = (np.cumsum(is_first, dtype=np.int32) - 1).reshape(first.shape)
    g, pair = np.nonzero(is_first)
    left, right = np.triu_indices(count)
    entry_of = np.maximum(np.take_along_axis(numbers, first, 0), 0)
    return Entries(left[pair], right[pair], g, g * len(left) + pair, entry_of, sign, stabilisers)
