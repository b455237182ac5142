"""One end of an observable's interval where the lattice relaxation leads. It finds its own λ as it goes."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from cmrviz.brackets.observables_proof import Tilted, Witness
from cmrviz.brackets.schedule import Schedule, Task
from cmrviz.interface.method import Diverged, Iterate
from cmrviz.lattices.ground_run import GroundRun
from cmrviz.lattices.ground_states import certify
from cmrviz.lattices.model import Model
from cmrviz.numerics.stopping import Stop, Stopped
from cmrviz.numerics.threads import one_blas_thread
from cmrviz.physics.hamiltonian import Hamiltonian

_TOL = 1e-6


class ConditionedSide:
    """It offers what `observables_search.Side` does, and is its own only `Task`."""

    activity = "the lattice relaxation with the ground state's conditions"

    def __init__(
        self, H: Hamiltonian, observable: Hamiltonian, strength: float, model: Model, start: Iterate, upper_bound: float
    ) -> None:
        """`model` is that of H + strength × observable, and `start` an iterate for H."""
        self._H, self._observable, self._strength, self._model = H, observable, strength, model
        self._start, self._upper_bound = start, upper_bound
        self._run: GroundRun | None = None
        self._certified: GroundRun | None = None
        self._seconds = 0.0  # of the last iteration
        self.is_done = False
        self.witness: Witness | None = None

    def weights(self, total: float, seconds_left: float) -> dict[Task, float]:
        return {} if self.is_done else {self: total}

    def next_seconds(self, seconds_left: float) -> float:
        """An iteration, and the certificate that will then be owed."""
        return math.inf if self.is_done else 2 * self._seconds

    def step(self, seconds_left: float, stop: Stop) -> None:
        with self._working():
            if self._run is None:
                self._run = GroundRun.begin(self._H, self._model, self._upper_bound, self._start, stop)
            began = time.perf_counter()
            self._run = self._run.advanced(stop)
            self._seconds, self.is_done = time.perf_counter() - began, self._run.iterate.measures.eta <= _TOL
            if self._run.is_due or self.witness is None or seconds_left < 8 * self._seconds:
                self._certify(stop)

    def after(self, task: Task, upper_bound: float, width: float, schedule: Schedule) -> None:
        self.keep(upper_bound)

    def keep(self, upper_bound: float) -> None:
        """The run keeps the U that it began with, which can only make its λ a little too large."""
        self._upper_bound = upper_bound

    def finish(self, stop: Stop) -> None:
        with suppress(Stopped), self._working():
            self._certify(stop)

    @contextmanager
    def _working(self) -> Iterator[None]:
        try:
            with one_blas_thread(), np.errstate(all="ignore"):
                yield
        except (Diverged, np.linalg.LinAlgError):
            self.is_done = True

    def _certify(self, stop: Stop) -> None:
        if self._run is None or self._run is self._certified:
            return
        factor, unproved = self._run.unproved(stop)
        tilted = Tilted.of(self._H, self._observable, self._strength / factor)
        if certificate := certify(self._H, tilted.hamiltonian, unproved, stop):
            self.witness = max(filter(None, (self.witness, Witness(tilted, certificate))), key=self._value)
        self._certified = self._run

    def _value(self, witness: Witness) -> float:
        return math.copysign(1, self._strength) * float(
            witness.tilted.limit(witness.certificate.bound, self._upper_bound)
        )
