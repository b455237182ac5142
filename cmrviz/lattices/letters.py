"""The 48 signed permutations of X, Y and Z, here called turns.

Letters are numbered I = 0, X = 1, Y = 2 and Z = 3, so that but for its phase the product of two is their XOR. Half of
the turns are rotations, and the rest are antiunitary. Either kind leaves the spectrum of an operator as it was.
"""

from collections.abc import Iterable
from functools import cache
from itertools import permutations, product

import numpy as np

from cmrviz.numerics.arrays import Array

LETTERS = "IXYZ"
Word = tuple[int, ...]  # a letter for each of some sites

# The signed images of X, Y and Z. The identity is first, and the turns that only change signs are the first 8.
TURNS = [(a * x, b * y, c * z) for x, y, z in permutations((1, 2, 3)) for a, b, c in product((1, -1), repeat=3)]
SIGN_TURNS = 8
LETTER_OF = np.array([(0, *map(abs, turn)) for turn in TURNS], np.int8)  # [turn, letter]
FLIPS = np.array([(False, *(image < 0 for image in turn)) for turn in TURNS])  # [turn, letter]
# [t, u]: first u, then t
COMPOSED = [[TURNS.index(tuple(t[abs(x) - 1] * (x // abs(x)) for x in u)) for u in TURNS] for t in TURNS]  # type: ignore[arg-type]
INVERSE = [row.index(0) for row in COMPOSED]


def is_antiunitary(turn: int) -> bool:
    x, y, _ = LETTER_OF[turn, 1:]
    return bool((FLIPS[turn].sum() + (y != x % 3 + 1)) % 2)


def closure(turns: Iterable[int]) -> tuple[int, ...]:
    """The group that some turns generate."""
    generators, found = set(turns), [0]
    for turn in found:
        found += sorted({COMPOSED[generator][turn] for generator in generators}.difference(found))
    return tuple(sorted(found))


def word_product(a: Word, b: Word) -> tuple[int, Word]:
    """k and w with a b = i^k w."""
    quarters = sum(1 if y == x % 3 + 1 else 3 for x, y in zip(a, b, strict=True) if x and y and x != y)
    return quarters % 4, tuple(x ^ y for x, y in zip(a, b, strict=True))


def least_signed(least: Array, least_negated: Array) -> tuple[Array, Array]:
    """The first of several equal things, and the sign that goes with it: 0 if it was met with both signs.

    Each is given as 2 × its number + 1 if it is negated. The arguments are the least of these, and of them XOR 1.
    """
    return least >> 1, (least_negated - least).astype(np.int8)


@cache
def all_words(size: int) -> Array:
    """(3^size, size). The number of a word is Σ (letter_i − 1) 3^i."""
    return (np.arange(3**size)[:, None] // 3 ** np.arange(size) % 3 + 1).astype(np.int8)


@cache
def word_classes(turns: tuple[int, ...], size: int) -> tuple[Array, Array]:
    """For each word's number, the least number among its images under a group of turns, and the sign of that image."""
    words = all_words(size)
    images = np.array(
        [2 * ((LETTER_OF[t][words] - 1) @ 3 ** np.arange(size)) + FLIPS[t][words].sum(1) % 2 for t in turns]
    )
    numbers, signs = least_signed(images.min(0), (images ^ 1).min(0))
    return numbers.astype(np.int32), signs
