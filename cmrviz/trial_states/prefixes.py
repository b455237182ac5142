"""The terms of a Hamiltonian as seen by a walk along its sites, in a given order.

At each bond some terms have begun and not ended. Those that have begun alike share one *prefix*, so a Heisenberg chain
has three at each bond. The empty prefix, of terms yet to begin, is always the first. Y is written as i XZ throughout,
so that a real Hamiltonian needs no complex number.

For a state of definite charge, each X and Y is written out in σ⁻ and σ⁺, so that a term becomes several *strings* and
each prefix changes the charge by a definite amount. Strings that change it in all have the mean 0, and are left out.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check
from cmrviz.trial_states.state import Factors, Y, Z

# I, X, XZ, Z, σ⁻ and σ⁺, as (bra, ket). Spin up is 0.
LETTERS = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, -1, 1, 0], [1, 0, 0, -1], [0, 0, 1, 0], [0, 1, 0, 0]], float)
LETTERS = LETTERS.reshape(-1, 2, 2)
LOWERING, RAISING = 4, 5
DOWNS_ADDED = np.array([0, 0, 0, 0, 1, -1])
MOST_PREFIXES = 20_000_000  # over all bonds
_MOST_LETTERS = 30_000_000  # of all strings, those that are left out included


class TooWide(ValueError):
    """Too many terms cross the bonds for a matrix product state."""


@dataclass(frozen=True, eq=False)
class Prefixes:
    """How each place extends the prefixes of the bond before it, and which strings end there."""

    starts: Array  # (places + 1,): the prefixes after place p are the entries starts[p] to starts[p + 1]
    source: Array  # (entries,): the prefix before the place that this one extends
    letter: Array  # (entries,): and the letter that it adds
    ending_starts: Array  # (places + 1,): likewise for the next three
    ending_string: Array
    ending_source: Array
    ending_letter: Array
    has_shifts: bool  # whether the strings are written in σ⁻ and σ⁺: if there are steps, and not too many strings
    terms: Array  # (strings,): the term that each is part of
    phases: Array  # (strings,): and its factor there, a power of i; real if it can be

    @property
    def counts(self) -> Array:
        """(places,): the number of prefixes after each place."""
        return np.diff(self.starts)

    def extended_at(self, place: int) -> tuple[Array, Array]:
        entries = slice(self.starts[place], self.starts[place + 1])
        return self.source[entries], self.letter[entries]

    def ending_at(self, place: int) -> tuple[Array, Array, Array]:
        entries = slice(self.ending_starts[place], self.ending_starts[place + 1])
        return self.ending_string[entries], self.ending_source[entries], self.ending_letter[entries]

    @classmethod
    def of(cls, factors: Factors, sites: Array, stop: Stop, steps: Array | None = None) -> Prefixes:
        """`sites` has the site at each place, and holds every site that has a term. `steps` are a `TensorTrain`'s."""
        places = factors.places_among(sites)
        in_order = np.lexsort((places, factors.term))
        places, letters = places[in_order], factors.letter[in_order]
        terms = np.flatnonzero(factors.lengths)
        number_of_y = np.bincount(factors.term[factors.letter == Y], minlength=len(factors.lengths))[terms]
        phases = np.array([1, 1j, -1, -1j])[number_of_y % 4]
        n_flips = np.bincount(factors.term[factors.letter != Z], minlength=len(factors.lengths)).clip(max=64)
        has_shifts = steps is not None and steps.any() and (factors.lengths * 2.0**n_flips).sum() <= _MOST_LETTERS
        if steps is not None and has_shifts:
            origins, signs, copied, letters = _neutral_strings(factors.lengths[terms], letters, steps[places])
            terms, phases, places = terms[origins], phases[origins] * signs, places[copied]
        parent, born, letter, last_prefix = _tree(places, letters, factors.lengths[terms], stop)
        last_factor = np.cumsum(factors.lengths[terms]) - 1
        ends = places[last_factor]

        # A prefix lives on the bonds from the place of its last letter to the last place that needs it.
        needed_until = np.zeros(len(born), np.int64)
        np.maximum.at(needed_until, np.append(parent, last_prefix), np.append(born, ends))
        needed_until[0] = len(sites)
        lives = needed_until - born
        if lives.sum() > MOST_PREFIXES:
            raise TooWide("Too many terms join distant sites for a matrix product state.")
        first_entry = np.cumsum(lives) - lives
        bond = np.arange(lives.sum()) - np.repeat(first_entry - born, lives)
        by_bond = np.argsort(bond, kind="stable")
        starts = np.searchsorted(bond[by_bond], np.arange(len(sites) + 1))
        check(stop)
        slot = np.empty(len(bond), np.int32)
        slot[by_bond] = np.arange(len(bond)) - starts[bond[by_bond]]

        def slot_before(prefix: Array, place: Array) -> Array:
            return np.where(prefix == 0, 0, slot[first_entry[prefix] + place - 1 - born[prefix]])

        source, added = np.roll(slot, 1), np.zeros(len(bond), np.int8)
        source[first_entry], added[first_entry] = slot_before(parent, born), letter
        by_end = np.argsort(ends, kind="stable")
        return cls(
            starts=starts,
            source=source[by_bond],
            letter=added[by_bond],
            ending_starts=np.searchsorted(ends[by_end], np.arange(len(sites) + 1)),
            ending_string=by_end,
            ending_source=slot_before(last_prefix, ends)[by_end],
            ending_letter=letters[last_factor][by_end],
            has_shifts=bool(has_shifts),
            terms=terms,
            phases=phases if phases.imag.any() else phases.real,
        )


def _neutral_strings(lengths: Array, letters: Array, steps: Array) -> tuple[Array, Array, Array, Array]:
    """The strings that keep the charge, from X = σ⁻ + σ⁺ and XZ = σ⁻ − σ⁺. `letters` and `steps` are each factor's.

    Returns each string's term and sign, and for each of their factors the one that it copies and its letter.
    """
    firsts, flipping = np.cumsum(lengths) - lengths, np.flatnonzero(letters != Z)
    first_flip = np.searchsorted(flipping, firsts)
    n_flips = np.diff(first_flip, append=len(flipping))
    parts = []
    for count in np.unique(n_flips).tolist():
        terms = np.flatnonzero(n_flips == count)
        flips = flipping[first_flip[terms, None] + np.arange(count)]  # (terms, count)
        choices = LOWERING + (np.arange(2**count)[:, None] >> np.arange(count) & 1)  # (choices, count)
        term, choice = np.nonzero(steps[flips] @ DOWNS_ADDED[choices].T == 0)
        origins, flips, chosen = terms[term], flips[term], choices[choice]
        signs = (-1) ** ((letters[flips] == Y) & (chosen == RAISING)).sum(axis=1)
        offsets = firsts[origins] - (np.cumsum(lengths[origins]) - lengths[origins])
        copied = np.repeat(offsets, lengths[origins]) + np.arange(lengths[origins].sum())
        written = letters[copied]
        written[flips - offsets[:, None]] = chosen
        parts.append((origins, signs, copied, written))
    origins, signs, copied, written = map(np.concatenate, zip(*parts, strict=True))
    return origins, signs, copied, written


def _tree(places: Array, letters: Array, lengths: Array, stop: Stop) -> tuple[Array, Array, Array, Array]:
    """Each distinct prefix's parent, last place and last letter, and each string's prefix before its last letter."""
    first_factor, choices = np.cumsum(lengths) - lengths, len(LETTERS) * (int(places.max(initial=0)) + 1)
    prefix_of = np.zeros(len(lengths), np.int64)
    levels, count, longer = [np.zeros(1, np.int64)], 1, np.arange(len(lengths))
    for depth in range(lengths.max(initial=0) - 1):
        check(stop)
        longer = longer[lengths[longer] > depth + 1]
        factor = first_factor[longer] + depth
        choice = len(LETTERS) * places[factor] + letters[factor]
        keys, which = np.unique(prefix_of[longer] * choices + choice, return_inverse=True)
        prefix_of[longer] = count + which
        levels.append(keys)
        count += len(keys)
    parent, choice = np.divmod(np.concatenate(levels), choices)
    return parent, choice // len(LETTERS), choice % len(LETTERS), prefix_of
