"""A Solver at one moment, in a form that never changes."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import pandas as pd

from cmrviz.interface.problem import Problem
from cmrviz.interface.settings import Settings
from cmrviz.live.field import FieldFamily, Place
from cmrviz.runs.result import Result, outcome_of
from cmrviz.runs.run import Run
from cmrviz.runs.state import State
from cmrviz.runs.status import Status


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Everything about a Solver at one moment. Views read this, since a run goes on while they draw."""

    problem: Problem
    asked: Settings  # as the user gave them, where run.settings has every None filled in
    run: Run  # never advanced in place
    history: pd.DataFrame
    place: Place
    start: Result | None = None
    replay: tuple[State, ...] = ()
    result: Result | None = None
    opened: bool = False  # the result came from a file, and the run has not moved on from it
    epoch: object = field(default_factory=object)  # the same until the next reset

    @classmethod
    def planned(
        cls, problem: Problem, asked: Settings, start: Result | None = None, family: FieldFamily | None = None
    ) -> Snapshot:
        """Iteration 0. Raises ValueError if the settings do not suit the problem."""
        run = Run(problem, asked, start)
        return cls(problem, asked, run, run.history, Place(problem, family), start)

    @classmethod
    def saved(cls, result: Result) -> Snapshot:
        """Shows a saved result, with the settings that were asked of it. Running goes on from there."""
        fresh = cls.planned(result.problem, result.asked, result)
        return replace(fresh, history=result.history, result=result, opened=True)

    @property
    def family(self) -> FieldFamily | None:
        """What every sweep, click and slider moves along; None if there is nothing to move."""
        return self.place.found[0]

    @property
    def value(self) -> float | None:
        """Where the problem lies in its family."""
        return self.place.found[1]

    @property
    def shown(self) -> State | None:
        return outcome_of(self.result).state if self.result and self.opened else self.run.state

    @property
    def rows(self) -> int:
        """The size of S and M, which is known before they are."""
        return self.run.rows

    @property
    def converged(self) -> bool:
        return self.result.converged if self.result else self.run.status is Status.CONVERGED

    @property
    def settings(self) -> Settings:
        return self.result.settings if self.result else self.run.settings

    @property
    def status(self) -> Status:
        return self.result.status if self.result else self.run.status

    @property
    def iteration(self) -> int:
        """The number of the last iteration in the history."""
        return int(self.history["iteration"].iloc[-1]) if len(self.history) else 0


def thinned(states: tuple[State, ...], budget: int) -> tuple[State, ...]:
    """Drop the states that leave the smallest gaps until the rest fit. The last always stays."""
    kept = list(states)
    while len(kept) > 1 and sum(state.nbytes for state in kept) > budget:
        gaps = {i: kept[i + 1].iteration - kept[i - 1].iteration for i in range(1, len(kept) - 1)}
        del kept[min(gaps, key=gaps.__getitem__, default=0)]
    return tuple(kept)
