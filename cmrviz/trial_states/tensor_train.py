"""The tensors of a matrix product state, with a charge for each state of each bond.

A bond state's charge is that of the sites before the bond. The entry (left, spin, right) of a tensor may differ from
zero only if the charge on the right is that on the left, plus the place's step if the spin is down. Every product of
entries that is not zero therefore has the charge of the last bond, and so has the state. Without a conserved charge,
all steps and charges are 0.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cmrviz.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class TensorTrain:
    tensors: Sequence[Array]  # (left, 2, right) each
    charges: Sequence[Array]  # before each place and after the last; ascending on each bond
    steps: Array  # (places,)

    @classmethod
    def uncharged(cls, tensors: Sequence[Array]) -> TensorTrain:
        charges = [np.zeros(size, np.int64) for size in (*map(len, tensors), 1)]
        return cls(tensors, charges, np.zeros(len(tensors), np.int64))

    @property
    def is_charged(self) -> bool:
        return bool(self.steps.any())

    @property
    def bond_dimension(self) -> int:
        return max(map(len, self.charges))

    @property
    def blocks_per_bond(self) -> float:
        """The widest bond has as many entries in its blocks as this many equal blocks would have."""
        sizes = np.unique(max(self.charges, key=len), return_counts=True)[1]
        return float(sizes.sum() ** 2 / (sizes**2).sum())

    def allowed(self, place: int) -> Array:
        return allowed_entries(self.charges[place], self.steps[place], self.charges[place + 1])


def allowed_entries(left: Array, step: int, right: Array) -> Array:
    """(left, 2, right): where a tensor may differ from zero."""
    return row_charges(left, step).reshape(-1, 2, 1) == right


def row_charges(left: Array, step: int) -> Array:
    """(2 left,): the charge of each row of a tensor as a (2 left, right) matrix."""
    return (left[:, None] + (0, step)).ravel()


def runs(charges: Array) -> dict[int, slice]:
    """Where each charge stands among ascending ones."""
    listed = charges.tolist()
    return {
        charge: slice(bisect_left(listed, charge), bisect_right(listed, charge)) for charge in dict.fromkeys(listed)
    }


def positions(charges: Array) -> dict[int, Array]:
    """Where each charge stands among any."""
    return {charge: (charges == charge).nonzero()[0] for charge in sorted(set(charges.tolist()))}
