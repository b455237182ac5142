"""A lower bound from a sum of squares and a group, in real space. It knows nothing of how the squares were found.

For any numbers F, let Q_j = Σ_g Σ_a F[g, a, j] g(a), over the permutations g that leave the letters alone and some
operators a. No state has a negative mean of w Σ_j Q_j† Q_j, nor of its average over the group G. That average sends a
Pauli word to zero, or to ± the mean of its orbit, whose norm is at most 1. So if the average of H − w Σ_j Q_j† Q_j is
r_0 + Σ_o r_o (mean of orbit o), then

    E0 ≥ r_0 − Σ_o |r_o| − ‖H − average of H‖.

G need not be a symmetry of H, because the last term is charged. So is every rounding.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np
from scipy import sparse

from cmrviz.lattices.group import Group
from cmrviz.lattices.letters import FLIPS, LETTER_OF, LETTERS, Word
from cmrviz.lattices.operators import LARGEST_SHAPE, Cells, Operator, distinct_entries
from cmrviz.lattices.orbits import Orbits, row_numbers
from cmrviz.lattices.products import Batch, product_batches, word_batches
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check
from cmrviz.numerics.summation import sum_upward
from cmrviz.numerics.threads import run_all
from cmrviz.physics.hamiltonian import Hamiltonian

EPSILON = 2.0**-52
LONGEST_TERM = 2 * LARGEST_SHAPE  # no product reaches a longer one, so it is charged whole


@dataclass(frozen=True, eq=False)
class Squares:
    operators: tuple[Operator, ...]  # multiples of the identity come last
    factors: Array  # F, in single precision, so that no product of two overflows or underflows in double


@dataclass(frozen=True, eq=False)
class Terms:
    """H as the bound sees it: E0 ≥ `offset` + the lowest energy of the average of these words."""

    words: tuple[tuple[Word, tuple[int, ...]], ...]
    coefficients: Array
    constant: float
    asymmetry: float  # at least ‖words − their average‖
    left_out: float  # Σ |coefficient| of the terms that are too long

    @property
    def offset(self) -> float:
        return -sum_upward([-self.constant, self.asymmetry, self.left_out])


def terms_of(H: Hamiltonian, group: Group, stop: Stop) -> Terms:
    short = {
        (tuple(map(LETTERS.index, letters)), sites): c
        for letters, sites, c in H.terms
        if 0 < len(sites) <= LONGEST_TERM
    }
    left_out = sum_upward([abs(c) for _, sites, c in H.terms if len(sites) > LONGEST_TERM])
    return Terms(tuple(short), np.array(list(short.values())), H.constant, _asymmetry(short, group, stop), left_out)


def _asymmetry(terms: dict[tuple[Word, tuple[int, ...]], float], group: Group, stop: Stop) -> float:
    """Σ |coefficients of H − its average|, exactly and then rounded up. Each term's orbit is followed to its end."""
    generators = [(sites.tolist(), LETTER_OF[t].tolist(), FLIPS[t].tolist()) for sites, t in group.generators]
    coefficients = {frozenset(zip(sites, word, strict=True)): c for (word, sites), c in terms.items()}
    total = Fraction()
    while coefficients:
        orbit = [next(reversed(coefficients))]
        signs, vanishes = {orbit[0]: 1}, False
        for word in orbit:
            check(stop)
            for sites, letters, flips in generators:
                image = frozenset([(sites[site], letters[letter]) for site, letter in word])
                sign = -signs[word] if sum([flips[letter] for _, letter in word]) % 2 else signs[word]
                if image not in signs:
                    signs[image] = sign
                    orbit.append(image)
                vanishes |= signs[image] != sign
        values = [signs[word] * coefficients.pop(word, 0.0) for word in orbit]
        if vanishes or len(set(values)) > 1:
            mean = Fraction() if vanishes else sum(map(Fraction, values), Fraction()) / len(values)
            total += sum(abs(Fraction(value) - mean) for value in values)
    return math.nextafter(float(total), math.inf) if total else 0.0


@dataclass(frozen=True, eq=False)
class Products:
    """Σ values × the Hermitian part of a† g(b), as it was computed in floats."""

    operators: Sequence[Operator]
    cells: Cells
    values: Array
    mass: float  # Σ |every product that went into a word's coefficient|, which each rounding error is relative to
    roundings: int  # in the longest chain that led to a value


def products_of(squares: Squares, weight: float, moves: Group, stop: Stop) -> Products:
    """Something with the same average as w Σ_j Q_j† Q_j."""
    entries, F = distinct_entries(moves, squares.operators, stop), squares.factors.astype(float)
    table = _gram(moves, F, stop) * entries.signs
    values = weight * np.bincount(entries.entry_of.ravel(), table.ravel(), len(entries.a))
    words = np.array([len(kind.words) for kind, _ in squares.operators])
    mass = weight * float(((words @ np.abs(F).sum(0)) ** 2).sum())
    return Products(squares.operators, entries, values, mass, len(F) * (F.shape[2] + 1))


def proved_bound(terms: Terms, orbits: Orbits, sums: Sequence[Products], stop: Stop) -> float:
    """A bound on the mean of H in any state in which no sum's average has a negative mean. −inf if it overflows."""
    tasks = [partial(_carried, orbits, batch, terms.coefficients, stop) for batch in word_batches(terms.words)]
    for products in sums:
        batches, taken_off = product_batches(orbits.group, products.operators, products.cells, stop), -products.values
        tasks += [partial(_carried, orbits, batch, taken_off, stop) for batch in batches]
    mass = float(np.abs(terms.coefficients).sum()) + sum(products.mass for products in sums)
    roundings = max((products.roundings for products in sums), default=0)
    by_size = defaultdict(list)
    for part in run_all(tasks, parallel=True):
        by_size[part[0].shape[1]].append(part)
    constant, rest, longest_sum, count = 0.0, 0.0, 0, 0
    for size, parts in by_size.items():
        check(stop)
        supports, rows, numbers, coefficients = zip(*parts, strict=True)
        starts = np.cumsum([0, *map(len, supports)])
        support_of = row_numbers(np.concatenate(supports)).astype(np.int32)
        at = np.concatenate([support_of[start + some] for start, some in zip(starts, rows, strict=False)])
        shape = (int(support_of.max()) + 1, 3**size)
        r = sparse.coo_array((np.concatenate(coefficients), (at, np.concatenate(numbers))), shape).tocsr().data
        longest_sum, count = max(longest_sum, int(np.bincount(at).max(initial=0))), count + len(r)
        constant, rest = (constant, rest + float(np.abs(r).sum())) if size else (float(r.sum()), rest)
    # A chain of n roundings errs by at most n ε/2 of the mass, and the other half covers the mass's own rounding.
    # An underflow adds at most the least float, and is multiplied by at most the number of words in a product.
    underflow = sum(len(products.values) for products in sums) * 9**LARGEST_SHAPE * 5e-324
    allowance = EPSILON * ((roundings + longest_sum + 8) * mass + (count + 8) * rest) + underflow
    if not math.isfinite(constant - rest - allowance - mass):
        return -math.inf
    return -sum_upward([-terms.offset, -constant, rest, allowance])


def _gram(moves: Group, F: Array, stop: Stop) -> Array:
    """The coefficient of Re a† g(b) in the average of Σ Q_j† Q_j, as a table of all g and a ≤ b.

    It is Σ_h Σ_j F[h, a, j] F[h g, b, j], twice over for a < b. Each g is written as u v with few different u and v,
    because Σ_h F[h u⁻¹] F[h v] is then one large matrix product.
    """
    everyone, count = np.arange(len(moves)), F.shape[1]
    by_operator = np.ascontiguousarray(F.transpose(1, 0, 2))
    (a, b), band = np.triu_indices(count), max(count // 6, 8)

    def shifted(elements: Array) -> Array:
        """F[h v] for each v, as (operators, elements, h and j)."""
        return by_operator.take(moves.times(everyone, elements[:, None]), 1).reshape(count, len(elements), -1)

    rights = _some_powers(moves, min(math.isqrt(len(moves)), 30_000_000 // max(F.size, 1)))
    right, table = shifted(rights), np.empty((len(moves), len(a)))

    def rows_of(lefts: Array) -> Array:
        left = shifted(moves.inverses[lefts])
        products = np.empty((count, len(rights), count, len(lefts)))
        for begin in range(0, count, band):  # only b ≥ a is needed
            check(stop)
            end = min(begin + band, count)
            product = (
                right[begin:end].reshape((end - begin) * len(rights), -1) @ left[:end].reshape(end * len(lefts), -1).T
            )
            products[begin:end, :, :end] = product.reshape(end - begin, len(rights), end, len(lefts))
        return products[b, :, a].T

    lefts = _covering(moves, rights)
    chunks = np.array_split(lefts, min(len(lefts), len(lefts) * count // 100 + 1))
    for some, rows in zip(chunks, run_all([partial(rows_of, some) for some in chunks], parallel=True), strict=True):
        table[moves.times(some[:, None], rights)] = rows
    return table * np.where(a < b, 2.0, 1.0)


def _covering(moves: Group, powers: Array) -> Array:
    """Few u such that every element is some u times one of the first powers of an element."""
    found, is_covered = [], np.zeros(len(moves), bool)
    leap = moves.times(powers[-1], powers[1 % len(powers)])
    for u in range(len(moves)):
        while not is_covered[u]:
            found.append(u)
            is_covered[moves.times(u, powers)] = True
            u = int(moves.times(u, leap))
    return np.array(found)


def _some_powers(moves: Group, most: int) -> Array:
    """The first powers of an element of high order."""
    tried = np.random.default_rng(0).permutation(len(moves))[:50]
    powers = [np.zeros_like(tried)]
    while len(powers) < most:
        following = moves.times(powers[-1], tried)
        if not following.any():
            break
        tried, powers = tried[following > 0], [power[following > 0] for power in (*powers, following)]
    return np.array(powers)[:, 0]


def _carried(orbits: Orbits, batch: Batch, values: Array, stop: Stop) -> tuple[Array, Array, Array, Array]:
    """The supports of a batch; and for each of its words the support, the word's number there, and the coefficient."""
    check(stop)
    placement = orbits.place(batch.sites)
    numbers, signs = orbits.of_words(placement, batch.words[batch.piece_of])
    coefficients = values[batch.rows, None] * batch.coefficients[batch.piece_of] * signs
    rows = np.repeat(np.arange(len(numbers), dtype=np.int32), numbers.shape[1])
    return placement.supports, rows, numbers.ravel().astype(np.int32), coefficients.ravel()
