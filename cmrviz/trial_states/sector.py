"""A sector as one whole number, the charge, to which each spin that is down adds its site's step."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.caching import cached_property
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.magnetisation import down_counts


@dataclass(frozen=True, eq=False)
class Sector:
    """The states whose charge is `total`.

    Where Σ Z is fixed on each of several kinds of site, as for the two spins of an electron, the steps are the powers
    of a base that no count reaches. Each kind's count is then one digit of the charge.
    """

    kinds: Array  # (sites,)
    downs: Array  # (kinds,): how many of its spins are down

    @classmethod
    def of(cls, H: Hamiltonian) -> Sector | None:
        if H.magnetisation is None:
            return None
        kinds, counts = np.empty(H.n_sites, np.int64), down_counts(H.magnetisation, H.n_sites)
        for kind, (sites, _) in enumerate(counts):
            kinds[sites.start :: sites.step] = kind
        return cls(kinds, np.array([count for _, count in counts]))

    @cached_property
    def steps(self) -> Array:
        """(sites,): what each site adds to the charge if its spin is down."""
        return (len(self.kinds) + 1) ** self.kinds

    @property
    def total(self) -> int:
        return sum(count * (len(self.kinds) + 1) ** kind for kind, count in enumerate(self.downs.tolist()))

    def even_spins(self, order: Array | None = None) -> Array:
        """(sites,): values ±1 of Z in the sector, with the down spins as far apart as can be along this order."""
        order = np.arange(len(self.kinds)) if order is None else order
        spins, n_kinds = np.ones(len(order), np.int8), len(self.downs)
        for kind, count in enumerate(self.downs.tolist()):
            sites = order[self.kinds[order] == kind]
            turns = 2 * (n_kinds * np.arange(count) + kind) + 1  # the kinds alternate
            spins[sites[turns * len(sites) // max(2 * n_kinds * count, 1)]] = -1
        return spins

    def is_covered_by(self, sites: Array) -> bool:
        """Whether these are all the sites, each once. A site without a term still counts towards the charge."""
        return np.array_equal(np.sort(sites), np.arange(len(self.kinds)))

    def charges_of_vector(self, sites: Array) -> Array:
        """(2^sites,): the charge of each amplitude, where bit k of its index says that site k of `sites` is down."""
        charges = np.zeros(1, np.int64)
        for step in self.steps[sites]:
            charges = np.concatenate([charges, charges + step])
        return charges
