"""All that a run knows of a relaxation: a plan, a method, its iterates and their certificates.

    plan ──prepare──▶ method ──begin or resume──▶ iterate ──step──▶ iterate ──certify──▶ certificate

Nothing here is changed in place, so a stop in mid-iteration loses nothing and a run can be forked. Each function that
takes `stop` looks at it a few times a second, and raises `Stopped` once it is up. Energies are in the user's units.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.interface.settings import Settings
from cmrviz.numerics.stopping import Stop

# What goes into a result file: JSON values and NumPy arrays, in nested dicts and lists, under keys that never change.
Record = dict[str, Any]


class Diverged(Exception):
    """A step has left the range in which its numbers mean anything."""


@dataclass(frozen=True)
class Measures:
    """How far an iterate has come. None of these is a bound, and before the first step they are NaN."""

    sigma: float  # the penalty that the step used
    max_rank: int
    primal: float = math.nan
    dual: float = math.nan
    eta: float = math.nan  # the run has converged once this is at most tol
    eta_primal: float = math.nan
    eta_dual: float = math.nan
    eta_gap: float = math.nan
    energy_change: float = math.nan  # of the primal value in this step, per site


class Iterate(Protocol):
    """S and M after an iteration. What only some relaxations offer is in `extras.py`."""

    @property
    def measures(self) -> Measures: ...

    @property
    def S(self) -> LabelledMatrix: ...

    @property
    def M(self) -> LabelledMatrix: ...

    @property
    def J(self) -> LabelledMatrix:
        """The cost matrix: the primal value is Tr(J M) plus the constant of H."""

    @property
    def nbytes(self) -> int:
        """The memory that keeping this iterate costs."""

    @property
    def caveats(self) -> tuple[str, ...]:
        """Sentences that a reader of these numbers must see."""

    def moment(self, name: str) -> float | complex: ...

    def record(self) -> Record:
        """Enough to view it and go on from it, given the problem. Its "kind" names the function that reads it."""


class Certificate(Protocol):
    """A lower bound that this process has proved, and what proves it."""

    @property
    def bound(self) -> float: ...

    @property
    def S(self) -> LabelledMatrix | None:
        """None stands for zero."""

    def record(self) -> Record:
        """Enough to prove the bound again, given the problem. Its "kind" names the function that does."""

    def proof(self) -> Record:
        """JSON values from which `check_proof.py` proves at least `bound`. See `extras.HasProofLimit`."""


class Method(Protocol):
    """One way to solve one problem. Its iterations depend on neither `tol`, the limits nor the clock."""

    def begin(self, stop: Stop) -> Iterate:
        """The iterate before the first step."""

    def resume(self, earlier: Iterate, stop: Stop) -> Iterate:
        """A first iterate that takes what it can from one of any other run on the same sites."""

    def step(self, iterate: Iterate, stop: Stop) -> Iterate:
        """One iteration. It may raise `Diverged`."""

    def is_due(self, iterate: Iterate, count: int) -> bool:
        """Whether a run should certify this iterate, its `count`-th. It always certifies its last."""

    def certify(self, iterate: Iterate, stop: Stop) -> Certificate | None:
        """What the iterate proves, if anything."""

    def polish(self, iterate: Iterate, tol: float, stop: Stop) -> Iterator[Certificate]:
        """Further certificates that are worth their time once the run has ended."""


class Plan(Protocol):
    """What is known of a run from sizes alone, before anything large is built."""

    @property
    def settings(self) -> Settings:
        """With every choice made."""

    @property
    def rows(self) -> int:
        """The size of S and M."""

    @property
    def bytes_needed(self) -> int: ...

    @property
    def keeps_certificate(self) -> bool:
        """Whether the earlier run relaxed the same problem in the same way, so that its bound carries over."""

    @property
    def uses_blas_threads(self) -> bool:
        """Whether BLAS keeps its own threads. Otherwise it is held to one, and `run_all` spreads whole tasks."""

    def prepare(self, stop: Stop) -> Method: ...


@dataclass(frozen=True, eq=False)
class Earlier:
    """The run that `start=` names."""

    settings: Settings  # as they were chosen
    iterate: Iterate
