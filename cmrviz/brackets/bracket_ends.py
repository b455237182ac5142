"""The two ends of a bracket, each of which moves inwards one step at a time."""

from __future__ import annotations

import copy
import math
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress

from cmrviz.brackets.bracket_relaxations import Candidate
from cmrviz.interface.settings import Settings
from cmrviz.numerics.stopping import Stop, Stopped
from cmrviz.physics.hamiltonian import Hamiltonian, InputNotice
from cmrviz.runs.result import Result
from cmrviz.runs.run import POLISH_SHARE, Run
from cmrviz.runs.status import Status
from cmrviz.trial_states.search import StateSearch

_LEAST_TOL = 1e-7
# A basis is left once the most that it could still give is this share of the bracket's width.
_WORTH_TIGHTENING = 0.03
# A stage of the upper end must promise to remove this much of the width for each share of the time that it takes.
_FAIR_RETURN = 0.25
_UPPER_SHARE = 0.5  # of the time, while the lower end can use the rest


class LowerEnd:
    """Runs one relaxation after another, and keeps the best."""

    def __init__(self, H: Hamiltonian, seed: int) -> None:
        self._H = H
        self._run = Run(H, Settings(seed=seed), lazily=True)
        self.best = self._run.snapshot()  # the bound that needs no solving
        self.at_best = self._run  # a fork from the iteration that last raised the bound
        self.upper_bound = math.inf  # for the caller to lower
        self.wants_more_time = False  # whether a relaxation was left out or cut short

    @property
    def bound(self) -> float:
        return max(_bound(self.best), _latest_bound(self._run))

    def steps(self, candidates: Iterable[Candidate], deadline: float, stop: Stop) -> Iterator[None]:
        """Yields after each iteration. `stop` should go up a little after `deadline`, on the performance counter."""
        left_early: list[Run] = []
        for candidate in candidates:
            seconds = candidate.share * (deadline - time.perf_counter())
            if seconds <= candidate.least_seconds:
                self.wants_more_time = True
            elif run := planned(self._H, candidate.settings, None, stop):
                left_early = [run]
                yield from self._converge(run, time.perf_counter() + seconds, _WORTH_TIGHTENING, stop)
        for run in left_early:  # with nothing larger to try, the last one gets the rest
            if run.status is Status.CONVERGED:
                yield from self._converge(run, deadline, 1e-4, stop)

    def keep(self, stop: Stop) -> None:
        """Take in what the current run has proved."""
        result = self._run.snapshot(stop)
        if result.iterations and _bound(result) >= _bound(self.best):
            self.best = result

    def _converge(self, run: Run, deadline: float, worthwhile: float, stop: Stop) -> Iterator[None]:
        """Tighten `tol` until the bound is nearer to the primal value than a `worthwhile` share of the width."""
        self._run = run
        while True:
            while _status_by(run, deadline) is Status.RUNNING:
                before = self.bound
                run.advance(stop)
                if self.bound > before:
                    self.at_best = copy.copy(run)
                yield
            with suppress(Stopped):
                run.result(stop)  # polishes
            self.keep(stop)
            yield
            if run.status is not Status.CONVERGED:
                self.wants_more_time |= run.status is Status.TIME_LIMIT
                return
            latest, tol = run.snapshot(stop), run.settings.tol
            to_gain = max(latest.primal - _bound(latest), latest.eta * abs(latest.primal - self._H.constant) / 2)
            if tol <= 10 * _LEAST_TOL or to_gain <= worthwhile * (self.upper_bound - self.bound):
                return
            run.set_limits(tol=max(min(tol, latest.eta) / 4, _LEAST_TOL))


class UpperEnd:
    """Decides which stages of a search for a trial state are worth their time."""

    def __init__(self, search: StateSearch, least_gain: float) -> None:
        """`least_gain` is the share of the width that a stage is hoped to remove, however little the last ones did."""
        self.search, self._least_gain, self._seconds = search, least_gain, 0.0

    def is_due(self, width: float, horizon: float, seconds_left: float) -> bool:
        """Whether the next stage should come before more work on the lower end, in a bracket of `horizon` seconds."""
        if not self.fits(seconds_left):
            return False
        seconds, gains = self._next_seconds(), self.search.gains
        if len(gains) < 2 and seconds < _UPPER_SHARE * seconds_left and self._seconds < _UPPER_SHARE * horizon:
            return True
        hoped = max(max(gains[-2:], default=math.inf) / 2, self._least_gain * width)
        return self._seconds + seconds <= _UPPER_SHARE * horizon and hoped >= _FAIR_RETURN * width * seconds / horizon

    def fits(self, seconds_left: float) -> bool:
        return self.search.next_stage is not None and self._next_seconds() < seconds_left

    def advance(self, stop: Stop) -> None:
        began = time.perf_counter()
        self.search.advance(stop)
        self._seconds += time.perf_counter() - began

    def _next_seconds(self) -> float:
        """The next stage's counted work, at the pace of the earlier ones."""
        assert self.search.next_stage is not None
        return self.search.next_stage.work * (self._seconds + 0.2) / (self.search.work + 0.2)


def planned(H: Hamiltonian, settings: Settings, start: Result | None, stop: Stop) -> Run | None:
    """The run, or None if it does not fit this Hamiltonian or this memory."""
    run = Run(H, settings, start, lazily=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputNotice)  # they advise on settings that the user did not choose
        try:
            run.plan(stop)
        except ValueError:
            return None
    return run


def _status_by(run: Run, deadline: float) -> Status:
    """The status once the run's limit is set anew, for its own clock stands still while the upper end works.

    A run allows itself a tenth past its limit for the last certificate. Half of that must come before the deadline.
    """
    run.set_limits(time_limit=max(run.seconds + deadline - time.perf_counter(), 1e-9) / (1 + POLISH_SHARE / 2))
    return run.status


def _bound(result: Result) -> float:
    assert result.lower_bound is not None  # a Hamiltonian always has one
    return result.lower_bound


def _latest_bound(run: Run) -> float:
    return -math.inf if run.state is None or run.state.lower_bound is None else run.state.lower_bound
