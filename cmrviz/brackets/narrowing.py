"""A bracket in the making, one step at a time."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

from cmrviz.brackets.diagnosis import diagnose
from cmrviz.brackets.hull import hull_ceiling
from cmrviz.brackets.lower_end import LowerEnd
from cmrviz.brackets.schedule import Clock, Schedule, Task
from cmrviz.brackets.upper_end import UpperEnd
from cmrviz.moments.recipes import RECIPES
from cmrviz.numerics import memory
from cmrviz.numerics.stopping import Stop, after, never
from cmrviz.numerics.summation import sum_upward
from cmrviz.physics.hamiltonian import Hamiltonian, is_classical
from cmrviz.runs.problems import check_same_sites
from cmrviz.runs.result import Result, outcome_of
from cmrviz.runs.solve import PARTING_SECONDS
from cmrviz.runs.status import Status
from cmrviz.runs.upper_bound import spin_vectors

# Widths, as shares of the energy: one that is mostly allowances for rounding, and one at which the solvers stall.
_ROUNDING = 1e-9
_PRECISION = 5e-6
_HULL_SHARE = 0.04  # of the time limit, for a look at the neighbouring sectors
_BYTES_PER_SITE = 1000  # below what any relaxation needs


@dataclass(frozen=True)
class Step:
    """Both ends, certified, after a step of either."""

    seconds: float
    lower: float
    upper: float
    activity: str


class Narrowing:
    """
    >>> narrowing = Narrowing(heisenberg(40))
    >>> for step in narrowing.steps(time_limit=10):
    ...     print(step.lower, step.upper)
    >>> result = narrowing.result()
    """

    def __init__(
        self,
        H: Hamiltonian,
        seed: int = 0,
        start: Result | None = None,
        most_bytes: float = math.inf,
        clock: Clock = time.perf_counter,
    ) -> None:
        """No relaxation is begun that needs more than `most_bytes`."""
        self._H, self._seed, self._clock, self._began = H, seed, clock, clock()
        memory.require(H.n_sites * _BYTES_PER_SITE, f"A problem of {H.n_sites:,} sites", "Use fewer sites.")
        if start is not None:
            check_same_sites(H, start.problem)
        state = outcome_of(start).trial_state if start is not None and start.problem == H else None
        self.lower, self.upper = LowerEnd(H, seed, start, most_bytes), UpperEnd(H, seed, state, clock)
        self._is_classical = is_classical(H)
        self._status = Status.INTERRUPTED  # until the steps end by themselves
        self._wanted: float | None = None
        self._hull: float | None = None

    @property
    def width(self) -> float:
        return sum_upward([self.upper.state.energy, -self.lower.bound])

    def steps(self, time_limit: float, width: float | None = None, stop: Stop = never) -> Iterator[Step]:
        """Both ends at once, and then after each step. The time counts from when this object was made."""
        self._wanted = width
        schedule = Schedule(time_limit - self._age(), self._clock, stop)
        yield self._step("the sizes of the terms")
        while not (stop() or self._is_narrow_enough() or self.is_closed()) and (task := self._take_turn(schedule)):
            yield self._step(task.activity)
            if self._age() > time_limit / 2:
                self._look_at_hull(time_limit, schedule)
        if stop():
            return
        if self.lower.is_exhausted and self.upper.is_exhausted:
            self._status = Status.EXHAUSTED
        else:
            self._status = Status.TIME_LIMIT if self._age() > 0.9 * time_limit else Status.NEEDS_MORE_TIME
        if not self._is_narrow_enough() and not self.is_closed():
            self.lower.finish(schedule.must_end)
            self._look_at_hull(time_limit, schedule)
            yield self._step(self.lower.leader.activity)

    def result(self) -> Result:
        """The bracket so far. If it was interrupted, the last iteration gets a moment for its certificate."""
        if self._status is Status.INTERRUPTED:
            try:
                self.lower.finish(after(PARTING_SECONDS / 2))
            except KeyboardInterrupt:  # a second one skips the certificate, and still loses nothing
                self.lower.finish(after(0))
        is_closed = self.is_closed()
        status = Status.NARROW_ENOUGH if self._is_narrow_enough() else Status.EXHAUSTED if is_closed else self._status
        is_limited = status not in (Status.NARROW_ENOUGH, Status.INTERRUPTED)
        limit = diagnose(self.lower, self.upper, self.width, is_closed, self._hull) if is_limited else None
        ending = replace(outcome_of(self.lower.standing.best), status=status, seconds=self._age(), limit=limit)
        return Result(replace(ending, trial_state=self.upper.state, is_bracket=True))

    def _take_turn(self, schedule: Schedule) -> Task | None:
        """The cheapest lower bound comes first, and a first state next. From then on the weights decide."""
        lower, upper = self.lower, self.upper
        lower.standing.width = self.width
        weight = upper.weight(self.width)
        if not lower.has_iterated:
            cheapest = lower.cheapest(schedule.seconds_left)
            if task := schedule.take_turn({cheapest: 1 - weight, upper: weight}, cheapest):
                return task
        self._guide_spins()
        weights = lower.weights(1 - weight, schedule.seconds_left) | {upper: weight}
        return schedule.take_turn(weights, None if upper.has_searched else upper)

    def _look_at_hull(self, time_limit: float, schedule: Schedule) -> None:
        if self._hull is None and self._H.magnetisation is not None:
            self._hull = hull_ceiling(self._H, self._seed, after(_HULL_SHARE * time_limit, schedule.must_end))

    def _guide_spins(self) -> None:
        """Annealing starts from the roundings of M, where M has a row for each Z."""
        best = self.lower.standing.at_best
        if self._is_classical and best.iterations and best.settings.method in RECIPES:
            self.upper.search.find_vectors = lambda: spin_vectors(best.M, self._H.n_sites, self._seed)

    def _step(self, activity: str) -> Step:
        return Step(self._age(), self.lower.bound, self.upper.state.energy, activity)

    def _age(self) -> float:
        return self._clock() - self._began

    def _is_narrow_enough(self) -> bool:
        return self._wanted is not None and self.width <= self._wanted

    def is_closed(self) -> bool:
        """Whether the ends agree as nearly as the solvers can make them. A `width` asks for more than that."""
        energy, leader = self.upper.state.energy, self.lower.leader
        size = abs(energy - self._H.constant)
        has_stalled = self._wanted is None and self.lower.has_iterated and not leader.is_converging
        return self.width <= max(_ROUNDING * size, _PRECISION * min(size, abs(energy)) * has_stalled)
