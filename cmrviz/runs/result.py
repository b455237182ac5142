"""What a run leaves behind."""

from __future__ import annotations

import html
import os
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.interface.settings import Settings
from cmrviz.moments.certificate import Certificate
from cmrviz.moments.relations import Multipliers
from cmrviz.moments.relaxation import Relaxation
from cmrviz.numerics.arrays import Array
from cmrviz.physics.hamiltonian import Hamiltonian, is_classical
from cmrviz.runs.state import Row, State, history_table
from cmrviz.runs.status import Status
from cmrviz.storage.atomic import replacing
from cmrviz.trial_states.product_state import product_state_energy
from cmrviz.trial_states.rounding import best_assignment


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of `solve`. `lower_bound` and `upper_bound` hold whether or not the run converged."""

    settings: Settings
    status: Status
    seconds: float
    _state: State
    _rows: tuple[Row, ...]
    _certificate: Certificate | None

    @property
    def problem(self) -> Hamiltonian | Relaxation:
        return self._state._problem.source

    @property
    def state(self) -> State:
        """The last iteration."""
        return self._state

    @property
    def lower_bound(self) -> float | None:
        """A certified lower bound on the ground-state energy; None only for a Relaxation with no limit on M."""
        return None if self._certificate is None else self._certificate.bound

    @property
    def certificate(self) -> LabelledMatrix | None:
        """The S that proves `lower_bound`."""
        best = self._certificate
        return None if best is None else best.projector.layout.view(best.S, is_energy=True)

    @property
    def upper_bound(self) -> float | None:
        """The energy of an actual state, found on first use. It can be loose. None for a Relaxation."""
        return self._trial_state[0]

    @property
    def assignment(self) -> Array | None:
        """For a classical Hamiltonian, the value ±1 of each Z in the state behind `upper_bound`."""
        spins = self._trial_state[1]
        return None if spins is None else spins.copy()

    @property
    def converged(self) -> bool:
        return self.status in (Status.CONVERGED, Status.CONVERGED_WITHOUT_BOUND)

    @property
    def primal(self) -> float:
        """Tr(J M) at the last iteration: an estimate of the relaxation's optimum, not a bound."""
        return self._state.primal

    @property
    def dual(self) -> float:
        """The dual value at the last iteration: an estimate too."""
        return self._state.dual

    @property
    def eta(self) -> float:
        return self._state.eta

    @property
    def iterations(self) -> int:
        return self._state.iteration

    @property
    def history(self) -> pd.DataFrame:
        return history_table(self._rows)

    @property
    def S(self) -> LabelledMatrix:
        return self._state.S

    @property
    def M(self) -> LabelledMatrix:
        return self._state.M

    def moment(self, name: str) -> float | complex:
        """The relaxation's estimate of a moment such as "X3" or "Z0 Z5". It is not a bound."""
        return self._state.moment(name)

    def multipliers(self) -> Multipliers:
        """The paper's (Λ, λ, γ) at the last iteration."""
        return self._state.multipliers()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file for `load_result`. A failed save leaves an older file whole."""
        from cmrviz.runs.result_file import write_result  # that module needs this class

        with replacing(path) as file:
            write_result(self, file)

    @cached_property
    def _trial_state(self) -> tuple[float | None, Array | None]:
        H, seed = self.problem, self.settings.seed
        if not isinstance(H, Hamiltonian):
            return None, None
        if is_classical(H):
            return best_assignment(H, self._spin_vectors(H), seed)
        return product_state_energy(H, seed), None

    def _spin_vectors(self, H: Hamiltonian) -> Array:
        """One vector for each Z and for the identity, whose inner products resemble M."""
        M, layout = self._state._iterate.M.stored, self._state._projector.layout
        row_of = {label: row for row, label in enumerate(self.M.labels)}
        rows = [*(row_of[f"Z{site}"] for site in range(H.n_sites)), row_of["I"]]
        if self.settings.method == "low-rank" and isinstance(M, Factored):
            return M.Z.T[layout.position[rows]]
        sketch = np.zeros((len(row_of), 32))
        sketch[rows] = np.random.default_rng(self.settings.seed).standard_normal((len(rows), 32))
        return (self.M @ sketch)[rows].real  # their inner products follow M², which has M's leading eigenvectors

    def __repr__(self) -> str:
        bound = "none" if self.lower_bound is None else f"{self.lower_bound:.10g}  (certified)"
        lines = [f"lower bound  {bound}"]
        # Printing must stay quick, so a large problem shows its upper bound only once that has been asked for.
        if ("_trial_state" in vars(self) or self._state._problem.n_sites <= 256) and self.upper_bound is not None:
            lines.append(f"upper bound  {self.upper_bound:.10g}  (the energy of a state)")
        lines += [
            f"primal, dual {self.primal:.8g}, {self.dual:.8g}  (estimates)",
            f"method       {self.settings.method}: η = {self.eta:.2g} at iteration {self.iterations}, "
            f"{self.seconds:.3g} s",
            self.status.message,
        ]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'
