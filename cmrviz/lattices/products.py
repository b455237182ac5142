"""Multiplying out the entries a† g(b) into Pauli words, in batches of equal size.

The letters of a product depend only on the two kinds and on which sites they share. So each such pattern is worked
out once, in whole numbers, and the many entries that follow it differ only in their sites.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cmrviz.lattices.group import Group
from cmrviz.lattices.letters import Word, all_words, word_classes, word_product
from cmrviz.lattices.operators import Cells, Kind, Operator
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check

BATCH = 16_384  # lists of sites, so that the work on one batch stays in the cache


class Piece(NamedTuple):
    """The words of a product that have letters on the same sites."""

    words: tuple[Word, ...]
    coefficients: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Batch:
    """Row `rows[i]` has the piece `pieces[piece_of[i]]` on the sites `sites[i]`."""

    rows: Array
    sites: Array
    piece_of: Array
    pieces: tuple[Piece, ...]  # all with as many words, of as many letters
    words: Array  # (pieces, words, letters)
    coefficients: Array  # (pieces, words)


@lru_cache(maxsize=100_000)
def multiplied(a: Kind, b: Kind, places: tuple[int, ...]) -> dict[tuple[int, ...], dict[Word, int]]:
    """The Hermitian part of a† b, by the places that have letters. a is on 0, 1, 2, …, and b on `places`."""
    length = max([a.size, *(place + 1 for place in places)])
    found: dict[tuple[int, ...], dict[Word, int]] = defaultdict(lambda: defaultdict(int))
    for letters, right_sign in b.words:
        at = dict(zip(places, letters, strict=True))
        right = tuple(at.get(place, 0) for place in range(length))
        for left, left_sign in a.words:
            quarters, word = word_product(left + (0,) * (length - a.size), right)
            if sign := (1, 0, -1, 0)[(quarters + b.is_imaginary - a.is_imaginary) % 4]:
                support = tuple(place for place, letter in enumerate(word) if letter)
                found[support][tuple(filter(None, word))] += sign * left_sign * right_sign
    return found


@lru_cache(maxsize=100_000)
def _pieces(a: Kind, b: Kind, places: tuple[int, ...], turns: tuple[int, ...]) -> list[tuple[tuple[int, ...], Piece]]:
    """`multiplied`, with the words joined that a group of turns makes equal."""
    pieces = []
    for support, words in multiplied(a, b, places).items():
        classes, signs = word_classes(turns, len(support))
        sums: dict[int, int] = defaultdict(int)
        for word, coefficient in words.items():
            number = sum((letter - 1) * 3**place for place, letter in enumerate(word))
            sums[int(classes[number])] += int(signs[number]) * coefficient
        if kept := sorted(number for number, coefficient in sums.items() if coefficient):
            letters = tuple(map(tuple, all_words(len(support))[kept].tolist()))
            pieces.append((support, Piece(letters, tuple(sums[number] for number in kept))))
    return pieces


def product_batches(group: Group, operators: Sequence[Operator], entries: Cells, stop: Stop) -> Iterator[Batch]:
    """The rows are the entries."""
    if not len(entries.a):
        return iter(())
    kinds = list(dict.fromkeys(kind for kind, _ in operators))
    kind_of = np.array([kinds.index(kind) for kind, _ in operators])
    width = max(kind.size for kind in kinds)
    padded = np.array([sites + (-1,) * (width - len(sites)) for _, sites in operators], np.int16)
    left, unmoved = padded[entries.a], padded[entries.b]
    right = np.where(unmoved < 0, -2, group.moves.sites[entries.g[:, None], unmoved]).astype(np.int16)
    patterns = kind_of[entries.a] * len(kinds) + kind_of[entries.b]
    for site in right.T:
        patterns = patterns * (width + 1) + (left == site[:, None]) @ np.arange(1, width + 1, dtype=np.int8)
    order = np.argsort(patterns, kind="stable")
    both = np.hstack([left, right])[order]
    edges = [*np.flatnonzero(np.diff(patterns[order], prepend=-1)).tolist(), len(order)]
    found = []
    for begin, end in pairwise(edges):
        check(stop)
        a, b = (kinds[kind_of[side[order[begin]]]] for side in (entries.a, entries.b))
        sample = both[begin].tolist()
        union = list(dict.fromkeys(site for site in sample if site >= 0))
        places = tuple(union.index(site) for site in sample[width : width + b.size])
        for support, piece in _pieces(a, b, places, group.still_turns):
            columns = [sample.index(union[place]) for place in support]
            found.append((piece, order[begin:end], both[begin:end, columns]))
    return _batches(found)


def word_batches(words: Sequence[tuple[Word, tuple[int, ...]]]) -> Iterator[Batch]:
    """The rows are the given words, each with its sites."""
    rows = defaultdict(list)
    for row, (word, _) in enumerate(words):
        rows[word].append(row)
    return _batches(
        [
            (Piece((word,), (1,)), np.array(some), np.array([words[row][1] for row in some], np.int16))
            for word, some in rows.items()
        ]
    )


def _batches(found: Sequence[tuple[Piece, Array, Array]]) -> Iterator[Batch]:
    alike = defaultdict(list)
    for item in found:
        alike[len(item[0].words), len(item[0].words[0])].append(item)
    for (count, size), items in alike.items():
        numbers = {piece: number for number, piece in enumerate(dict.fromkeys(piece for piece, _, _ in items))}
        piece_of = np.repeat([numbers[piece] for piece, _, _ in items], [len(rows) for _, rows, _ in items])
        rows, sites = (np.concatenate([item[part] for item in items]) for part in (1, 2))
        words = np.array([piece.words for piece in numbers], np.int8).reshape(len(numbers), count, size)
        coefficients = np.array([piece.coefficients for piece in numbers], float)
        for begin in range(0, len(rows), BATCH):
            part = slice(begin, begin + BATCH)
            yield Batch(rows[part], sites[part], piece_of[part], tuple(numbers), words, coefficients)
