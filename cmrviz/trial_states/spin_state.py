"""The simplest trial state: each spin up or down. Its energy is summed exactly."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cmrviz.interface.method import Record
from cmrviz.numerics.arrays import EPSILON, Array
from cmrviz.numerics.stopping import Stop
from cmrviz.numerics.summation import sum_upward
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.trial_states.sector import Sector
from cmrviz.trial_states.state import Factors, Z, malformed, saved_array


@dataclass(frozen=True, eq=False)
class SpinState:
    """A `TrialState` in which each Z is ±1."""

    energy: float
    spins: Array
    _is_classical: bool
    _term_energies: Array

    @classmethod
    def evaluate(cls, factors: Factors, spins: Array) -> SpinState:
        def count_by_term(is_counted: Array) -> Array:
            return np.bincount(factors.term[is_counted], minlength=len(factors.lengths))

        is_diagonal = count_by_term(factors.letter != Z) == 0
        energies = factors.coefficients * is_diagonal * (1 - 2 * (count_by_term(spins[factors.site] < 0) & 1))
        # A quantum problem's `exact_energy` has rounding errors, and must not come out above its upper bound.
        margin = 0.0 if is_diagonal.all() else np.abs(16 * EPSILON * factors.coefficients[factors.term]).sum()
        return cls(sum_upward([*energies.tolist(), margin]), spins.astype(np.int8), bool(is_diagonal.all()), energies)

    @classmethod
    def read(cls, H: Hamiltonian, record: Record, stop: Stop) -> SpinState:
        spins = saved_array(record, "spins", "i")
        if len(spins) != H.n_sites or (np.abs(spins) != 1).any():
            raise malformed(f"it needs a spin of ±1 for each of {H.n_sites} sites")
        return cls.evaluate(Factors.of(H), spins)

    @property
    def assignment(self) -> Array | None:
        return self.spins.astype(int) if self._is_classical else None

    @property
    def kind(self) -> str:
        return "an assignment of spins"

    def lies_in(self, sector: Sector) -> bool:
        return int(sector.steps[self.spins < 0].sum()) == sector.total

    def term_energies(self) -> Array:
        return self._term_energies.copy()

    def record(self) -> Record:
        return {"kind": "spins", "spins": self.spins}
