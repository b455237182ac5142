"""One iteration, in the user's order and units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.interface.extras import multipliers_of, residual_of
from cmrviz.interface.method import Iterate, Measures, Record
from cmrviz.interface.problem import Problem
from cmrviz.interface.settings import Settings
from cmrviz.numerics.caching import cached_property
from cmrviz.numerics.stopping import never
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import label
from cmrviz.runs.sectors.method import make_plan
from cmrviz.runs.sectors.records import own_iterate


@dataclass(frozen=True)
class HistoryRow:
    """A row of the history. Only `lower_bound` is a bound: it is the best certified so far."""

    iteration: int
    seconds: float
    primal: float
    dual: float
    lower_bound: float | None
    eta: float
    eta_primal: float
    eta_dual: float
    eta_gap: float
    energy_change: float  # of the primal value since the last iteration, per site
    sigma: float
    max_rank: int


COLUMNS = tuple(column.name for column in fields(HistoryRow))


def history_table(rows: Sequence[HistoryRow]) -> pd.DataFrame:
    table = pd.DataFrame({name: np.array([getattr(row, name) for row in rows], float) for name in COLUMNS})
    return table.astype({"iteration": int, "max_rank": int})


def joined(earlier: tuple[HistoryRow, ...], later: tuple[HistoryRow, ...]) -> tuple[HistoryRow, ...]:
    """One history, in which the later iterations and their seconds count on from the earlier ones."""
    if not earlier:
        return later
    count, seconds = earlier[-1].iteration, earlier[-1].seconds
    return (*earlier, *(replace(row, iteration=row.iteration + count, seconds=row.seconds + seconds) for row in later))


@dataclass(frozen=True, eq=False)
class State(HistoryRow):
    """A row of the history with that iteration's matrices. It never changes, so it may be kept."""

    whole: Iterate = field(repr=False)  # what the run goes on from, and saves

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def iterate(self) -> Iterate:
        """For cmrviz's own use: what is in it depends on the method. In a sector it belongs to an extension of H."""
        return own_iterate(self.whole)

    @property
    def S(self) -> LabelledMatrix:
        """The dual matrix."""
        return self.iterate.S

    @property
    def M(self) -> LabelledMatrix:
        """The moment matrix."""
        return self.iterate.M

    @property
    def residual(self) -> LabelledMatrix:
        """R = P(S − J), which is zero when S is dual feasible."""
        return residual_of(self.iterate)

    @property
    def nbytes(self) -> int:
        """The memory that keeping this state costs."""
        return self.whole.nbytes

    @property
    def caveats(self) -> tuple[str, ...]:
        """Sentences that a reader of these numbers must see."""
        return self.iterate.caveats

    def moment(self, name: str | Hamiltonian) -> float | complex:
        """The relaxation's estimate of a moment such as "X3" or "Z0 Z5", or of a sum of them. It is not a bound."""
        if isinstance(name, Hamiltonian):
            terms = [c * self.iterate.moment(label((letters, sites))) for letters, sites, c in name.terms if sites]
            return sum(terms, name.constant)
        return self.iterate.moment(name)

    def multipliers(self) -> Any:
        """The paper's Λ, λ and γ that go with this S: they make J − F*(Λ, λ, γ) as near to S as can be."""
        return multipliers_of(self.iterate)


class Unstarted:
    """The iterate of a run that was stopped in its set-up. Whoever asks for a matrix waits for that set-up."""

    KIND = "unstarted"
    nbytes = 0
    caveats = ()

    def __init__(self, problem: Problem, asked: Settings, chosen: Settings) -> None:
        self._problem, self._asked = problem, asked
        self.measures = Measures(sigma=chosen.sigma or np.nan, max_rank=chosen.rank or 0)

    @cached_property
    def _first(self) -> Iterate:
        return own_iterate(make_plan(self._problem, self._asked, None, never).prepare(never).begin(never))

    @property
    def S(self) -> LabelledMatrix:
        return self._first.S

    @property
    def M(self) -> LabelledMatrix:
        return self._first.M

    @property
    def J(self) -> LabelledMatrix:
        return self._first.J

    def residual(self) -> LabelledMatrix:
        return residual_of(self._first)

    def moment(self, name: str) -> float | complex:
        return self._first.moment(name)

    def multipliers(self) -> Any:
        return multipliers_of(self._first)

    def record(self) -> Record:
        return {"kind": self.KIND}
