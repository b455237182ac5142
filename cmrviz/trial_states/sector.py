"""A sector as one whole number, the charge, to which each spin that is down adds its site's step."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cmrviz.numerics.arrays import Array
from cmrviz.physics.hamiltonian import Hamiltonian


@dataclass(frozen=True, eq=False)
class Sector:
    """The states whose charge is `total`.

    Where Σ Z is fixed on each of several kinds of site, as for the two spins of an electron, the steps are the powers
    of a base that no count reaches. Each kind's count is then one digit of the charge.
    """

    steps: Array  # (sites,)
    total: int
    spins: Array  # (sites,): values ±1 of Z that lie in the sector, with each kind's down spins spread evenly

    @classmethod
    def of(cls, H: Hamiltonian) -> Sector | None:
        magnetisation = getattr(H, "magnetisation", None)
        if magnetisation is None:
            return None
        values = np.atleast_1d(magnetisation)
        kind = np.arange(H.n_sites) % len(values)
        sizes = np.bincount(kind)
        downs = (sizes - values) // 2
        steps = (H.n_sites + 1) ** kind
        is_down = evenly(steps, dict(zip(np.unique(steps).tolist(), downs.tolist(), strict=True)))
        return cls(steps, int(steps @ is_down), (1 - 2 * is_down).astype(np.int8))

    def is_covered_by(self, sites: Array) -> bool:
        """Whether these are all the sites, each once. A site without a term still counts towards the charge."""
        return np.array_equal(np.sort(sites), np.arange(len(self.steps)))

    def charges_of_vector(self, sites: Array) -> Array:
        """(2^sites,): the charge of each amplitude, where bit k of its index says that site k of `sites` is down."""
        charges = np.zeros(1, np.int64)
        for step in self.steps[sites]:
            charges = np.concatenate([charges, charges + step])
        return charges


def evenly(steps: Array, downs: dict[int, int]) -> Array:
    """(sites,): 1 for `downs[step]` of the sites with each step, as far apart as they can be, and otherwise 0."""
    is_down = np.zeros(len(steps), np.int64)
    for step, count in downs.items():
        sites = np.flatnonzero(steps == step)
        is_down[sites[(2 * np.arange(count) + 1) * len(sites) // max(2 * count, 1)]] = 1
    return is_down
