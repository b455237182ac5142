"""What every trial state offers, and what the kinds of state share."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import chain
from typing import Protocol

import numpy as np

from cmrviz.interface.method import Record
from cmrviz.numerics.arrays import EPSILON, Array
from cmrviz.numerics.summation import sum_upward
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.trial_states.sector import Sector

X, Y, Z = 1, 2, 3  # the codes of the letters; 0 is the identity


class TrialState(Protocol):
    """An actual state of the sites of one Hamiltonian, with its energy."""

    @property
    def energy(self) -> float:
        """At least <H>, with all rounding charged, and so an upper bound on the ground-state energy."""

    @property
    def assignment(self) -> Array | None:
        """For a classical Hamiltonian, the value ±1 of each Z."""

    @property
    def kind(self) -> str:
        """Words that complete "the energy of …", such as "a product state"."""

    def lies_in(self, sector: Sector) -> bool:
        """Whether the state's own arrays show that it has exactly the sector's charge."""

    def term_energies(self) -> Array:
        """(terms,): coefficient × mean for each of `H.terms`, the constant included. They are not rounded upward."""

    def record(self) -> Record:
        """The state itself, for `read_trial_state`."""


@dataclass(frozen=True, eq=False)
class Factors:
    """The terms of a Hamiltonian as flat arrays, with one entry for each letter of each term."""

    coefficients: Array  # (terms,)
    lengths: Array  # (terms,), 0 for the constant
    term: Array  # (factors,), ascending
    site: Array  # (factors,)
    letter: Array  # (factors,): X, Y or Z

    @classmethod
    def of(cls, H: Hamiltonian) -> Factors:
        lengths = np.array([len(sites) for _, sites, _ in H.terms], np.int64)
        letters = np.frombuffer("".join([letters for letters, _, _ in H.terms]).encode(), np.uint8)
        return cls(
            coefficients=np.array([c for _, _, c in H.terms], float),
            lengths=lengths,
            term=np.repeat(np.arange(len(lengths)), lengths),
            site=np.fromiter(chain.from_iterable([sites for _, sites, _ in H.terms]), np.int64, len(letters)),
            letter=letters.astype(np.int64) - ord("X") + X,
        )

    def without_weakest(self, share: float) -> Factors:
        """The terms that are left once the weakest have gone, as many as make up `share` of Σ|coefficient|."""
        sizes = np.abs(self.coefficients) * (self.lengths > 0)
        ascending = np.sort(sizes)
        is_kept = sizes >= ascending[np.searchsorted(np.cumsum(ascending), share * sizes.sum(), side="right")]
        kept, number = is_kept[self.term], np.cumsum(is_kept) - 1
        return Factors(
            self.coefficients[is_kept],
            self.lengths[is_kept],
            number[self.term[kept]],
            self.site[kept],
            self.letter[kept],
        )

    def places_among(self, sites: Array) -> Array:
        """(factors,): where each factor's site stands in `sites`."""
        by_site = np.argsort(sites)
        return by_site[np.searchsorted(sites, self.site, sorter=by_site)]

    def require_among(self, sites: Array) -> None:
        """Refuse the sites of a saved state unless they hold each site that has a term, and none twice."""
        if not len(self.site) or len(np.unique(sites)) < len(sites) or not np.isin(self.site, sites).all():
            raise malformed("it must hold each site of the Hamiltonian once")


def held_sites(H: Hamiltonian, factors: Factors) -> Array:
    """The sites that a state must hold: those with a term, and in a sector all."""
    return np.unique(factors.site) if H.magnetisation is None else np.arange(H.n_sites)


def energy_above(coefficients: Array, means: Array, errors: Array) -> float:
    """A float that is at least Σ c m for all m within `errors` of `means`, where the true m lie in [−1, 1].

    A mean without an error must be 0 or ±1, so that its product is exact.
    """
    inexact = errors > 0
    # Twice ε covers the rounding of a product and of its charge, and the smallest float covers their underflow.
    charges = np.abs(coefficients[inexact]) * (errors[inexact] + 2 * EPSILON * (1 + errors[inexact])) + math.ulp(0.0)
    return sum_upward([*(coefficients * means.clip(-1, 1)).tolist(), *charges.tolist()])


def saved_array(record: Record, key: str, kinds: str) -> Array:
    """The finite one-dimensional array under `key`, whose dtype is of one of NumPy's `kinds`, in full precision."""
    array = record.get(key)
    if not isinstance(array, np.ndarray) or array.ndim != 1 or array.dtype.kind not in kinds:
        raise malformed(f"it has no proper {key!r}")
    array = array.astype({"f": np.float64, "c": np.complex128}.get(array.dtype.kind, np.int64))
    if not np.isfinite(array).all():
        raise malformed(f"its {key!r} are not finite")
    return array


def malformed(fault: str) -> ValueError:
    return ValueError(f"The saved trial state is damaged: {fault}. Solve again for a new upper bound.")
