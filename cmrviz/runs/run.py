"""The one driver of every method: it takes iterations, keeps the best certificate, and says when to end.

It knows a relaxation only through `interface/method.py`.
"""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from cmrviz.interface.extras import HasNotices
from cmrviz.interface.method import Certificate, Diverged, Earlier, Iterate, Measures, Method, Plan
from cmrviz.interface.problem import Problem
from cmrviz.interface.settings import LIMITS, Settings
from cmrviz.numerics.stopping import Stop, Stopped, after, check, in_background, never
from cmrviz.numerics.threads import one_blas_thread
from cmrviz.physics.hamiltonian import InputNotice
from cmrviz.runs.methods import method_for
from cmrviz.runs.outcome import Outcome, better
from cmrviz.runs.problems import check_problem, check_same_sites, is_same, term_certificate
from cmrviz.runs.result import Result, outcome_of, with_upper_bound
from cmrviz.runs.sectors.method import SectorPlan, make_plan
from cmrviz.runs.sectors.records import own_iterate
from cmrviz.runs.state import HistoryRow, State, Unstarted, history_table, joined
from cmrviz.runs.status import Status
from cmrviz.runs.upper_bound import search_seconds

POLISH_SHARE = 0.1  # of time_limit, allowed after it for the last certificate and the polish
LEAST_SECONDS = 0.5  # that planning gets, and the last certificate, however short the limit


class Run:
    """A solve in progress. Every attribute is replaced, never changed in place, so `copy.copy` makes a fork.

    Settings that do not suit the problem are refused here, or with `lazily` by `plan` or the first `advance`.
    `quietly` leaves out the plan's notices, for a caller that chose the settings itself.
    `for_both_ends` makes `time_limit` cover the search for a trial state too: see `bracketed`.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        start: Result | None = None,
        *,
        lazily: bool = False,
        quietly: bool = False,
        for_both_ends: bool = False,
    ) -> None:
        check_problem(problem)
        method_for(settings)
        if start is not None:
            check_same_sites(problem, start.problem)
        self.problem, self.asked, self.settings = problem, settings, settings
        self.state: State | None = None
        self.seconds = 0.0
        self.earlier_rows: tuple[HistoryRow, ...] = ()
        self._rows: tuple[HistoryRow, ...] = ()
        self._start = None if start is None else outcome_of(start)
        self._plan: Plan | None = None
        self._method: Method | None = None
        self._first: Iterate | None = None
        self._best: Certificate | None = term_certificate(problem)  # of the iterations
        # Kept apart, so that asking for a result leaves the history alone.
        self._best_aside: Certificate | None = None
        self._certified: Iterate | None = None  # the latest that has had its certificate
        self._certificate_seconds: float | None = None
        self._result: Result | None = None
        self._diverged = False
        self._quietly, self._for_both_ends = quietly, for_both_ends
        if not lazily:
            self._planned(never)

    @property
    def rows(self) -> int:
        """The size of S and M, which is known before they are."""
        return self._planned(never).rows

    @property
    def bytes_needed(self) -> int:
        return self._planned(never).bytes_needed

    @property
    def history(self) -> pd.DataFrame:
        return history_table(self._rows)

    @property
    def whole_history(self) -> pd.DataFrame:
        return history_table(joined(self.earlier_rows, self._rows))

    @property
    def status(self) -> Status:
        settings, state = self.settings, self.state
        if self._diverged:
            return Status.DIVERGED
        if state is not None and state.eta <= settings.tol:
            return Status.CONVERGED
        if state is not None and state.iteration >= settings.max_iterations:
            return Status.ITERATION_LIMIT
        return Status.TIME_LIMIT if self._seconds_left() <= 0 else Status.RUNNING

    def set_limits(self, **limits: float | None) -> None:
        """Change any of tol, max_iterations and time_limit. The iterations do not depend on them."""
        assert limits.keys() <= set(LIMITS)
        self.asked, self.settings = (replace(s, **limits) for s in (self.asked, self.settings))  # type: ignore[arg-type]
        self._result = None

    def out_of_time(self, stop: Stop = never) -> Stop:
        """A flag that goes up with `stop`, or at the time limit if the run works on from now."""
        return after(self._seconds_left(), stop)

    def plan(self, stop: Stop = never) -> None:
        """Choose the open settings, unless time runs out first."""
        with suppress(Stopped):
            self._planned(after(max(self._seconds_left(), LEAST_SECONDS), stop))
        check(stop)

    def advance(self, stop: Stop = never) -> None:
        """Take one iteration, unless time runs out or it diverges. `Stopped` leaves the iterates as they were."""
        self.plan(stop)
        self._result = None
        if self._plan is None:
            return
        try:
            with self._working() as origin:
                self._iterate(stop, self.out_of_time(stop), origin)
        except Stopped:
            check(stop)
        except (Diverged, np.linalg.LinAlgError):  # LAPACK refuses what has overflowed
            self._diverged = True
        # Under a time limit the last certificate needs time set aside for it, and only trying one tells how much.
        if self.settings.time_limit and self._certificate_seconds is None and self.status is Status.RUNNING:
            self._certify_aside(self.out_of_time(stop))

    def result(self, stop: Stop = never) -> Result:
        """The result so far. A run that has ended is polished first."""
        if (status := self.status) is Status.RUNNING:
            return self.snapshot(stop)
        if self._result is None:
            if not self._diverged:
                self._polish(stop)
            self._result = self._packed(status)
        return self._result

    def bracketed(self, result: Result, stop: Stop = never) -> Result:
        """This run's result, with the best trial state that is found in the rest of the time limit."""
        kept = self._upper_bound_seconds()
        return with_upper_bound(result, after(max(self._seconds_left(for_polish=True), 0.0) + kept, stop))

    def unpolished(self, stop: Stop = never) -> Result:
        """`snapshot`, but a run that has ended says how."""
        status = self.status
        self._certify_aside(stop)
        return self._packed(Status.INTERRUPTED if status is Status.RUNNING else status)

    def snapshot(self, stop: Stop = never) -> Result:
        """The result so far, marked as interrupted. Its last iteration is certified, unless `stop` goes up first."""
        self._certify_aside(stop)
        return self._packed(Status.INTERRUPTED)

    def _upper_bound_seconds(self) -> float:
        return search_seconds(self.problem, self.settings) if self._for_both_ends else 0.0

    def _seconds_left(self, for_polish: bool = False) -> float:
        if (limit := self.settings.time_limit) is None:
            return math.inf
        limit -= self._upper_bound_seconds()
        if for_polish:
            return (1 + POLISH_SHARE) * limit - self.seconds
        set_aside = 1.3 * (self._certificate_seconds or 0.0) - max(POLISH_SHARE * limit, LEAST_SECONDS)
        return limit - max(set_aside, 0.0) - self.seconds

    @contextmanager
    def _working(self) -> Iterator[float]:
        """Count the time, and set up BLAS. Yields the clock's reading at which `seconds` was zero."""
        origin = time.perf_counter() - self.seconds
        blas = nullcontext() if self._plan and self._plan.uses_blas_threads else one_blas_thread()
        try:
            with blas, np.errstate(all="ignore"):
                yield origin
        finally:
            self.seconds = time.perf_counter() - origin

    def _earlier(self) -> Earlier | None:
        start = self._start
        is_usable = start is not None and (start.rows or start.earlier_rows)
        return Earlier(start.chosen, start.state.whole) if start and is_usable else None

    def _planned(self, stop: Stop) -> Plan:
        if self._plan is None:
            asked, earlier = self.asked, self._earlier()
            with self._working():
                plan = in_background(lambda left: make_plan(self.problem, asked, earlier, left), stop)
            if self._start and self._keeps_certificate(plan, self._start):
                self._best = better(self._best, self._start.certificate)
                self.earlier_rows = joined(self._start.earlier_rows, self._start.rows)
            self._plan, self.settings = plan, plan.settings
            if isinstance(plan, HasNotices) and not self._quietly:
                for notice in plan.notices():
                    warnings.warn(notice, InputNotice, stacklevel=2)
        return self._plan

    def _keeps_certificate(self, plan: Plan | None, start: Outcome) -> bool:
        return (plan is None or plan.keeps_certificate) and is_same(self.problem, start.problem)

    def _prepared(self, stop: Stop) -> tuple[Method, Iterate]:
        """The method, and the iterate that the next step starts from."""
        method = self._method = self._method or in_background(self._planned(stop).prepare, stop)
        if self.state is not None:
            return method, self.state.whole
        if self._first is None:
            earlier = self._earlier()
            if earlier is None:
                first = method.begin(stop)
            else:
                is_sector = isinstance(self._plan, SectorPlan)
                first = method.resume(earlier.iterate if is_sector else own_iterate(earlier.iterate), stop)
            self._best, self._first = self._best or method.certify(first, stop), first
        return method, self._first

    def _iterate(self, stop: Stop, must_end: Stop, origin: float) -> None:
        method, before = self._prepared(must_end)
        iterate, count, best = method.step(before, must_end), len(self._rows) + 1, self._best
        if method.is_due(iterate, count):
            with suppress(Stopped):  # an iteration that time cuts off here is still worth keeping
                best = better(best, self._certificate(method, iterate, must_end))
            check(stop)
        row = _row(count, time.perf_counter() - origin, iterate.measures, best)
        self.state, self._rows = State(**vars(row), whole=iterate), (*self._rows, row)
        self._best, self._first, self._start = best, None, None

    def _certificate(self, method: Method, iterate: Iterate, stop: Stop) -> Certificate | None:
        began = time.perf_counter()
        found = method.certify(iterate, stop)
        self._certified, self._certificate_seconds = iterate, time.perf_counter() - began
        return found

    def _certify_aside(self, stop: Stop) -> None:
        """Give the latest iteration its certificate, if it has had none."""
        if self._method is not None and self.state is not None and self.state.whole is not self._certified:
            with self._working(), suppress(Stopped, np.linalg.LinAlgError):
                self._best_aside = better(self._best_aside, self._certificate(self._method, self.state.whole, stop))

    def _polish(self, stop: Stop) -> None:
        self._certify_aside(after(max(self._seconds_left(for_polish=True), LEAST_SECONDS), stop))
        if self._method is not None and self.state is not None and self._best is not None:
            must_end = after(self._seconds_left(for_polish=True), stop)
            with self._working(), suppress(Stopped, np.linalg.LinAlgError):
                for found in self._method.polish(self.state.whole, self.settings.tol, must_end):
                    self._best_aside = better(self._best_aside, found)
        check(stop)

    def _packed(self, status: Status) -> Result:
        if self._best is None and self.state is None:  # with no terms to count, even a first bound needs the set-up
            with self._working():
                self._prepared(never)
        state, best, earlier_rows, start = (
            self.state,
            better(self._best, self._best_aside),
            self.earlier_rows,
            self._start,
        )
        if state is None:  # stopped before the first iteration: there is a bound, but no estimate yet
            iterate: Iterate = self._first or Unstarted(self.problem, self.asked, self.settings)
            if start and self._keeps_certificate(self._plan, start):
                iterate, best = start.state.whole, better(best, start.certificate)
                earlier_rows = joined(start.earlier_rows, start.rows)
            unmeasured = Measures(iterate.measures.sigma, iterate.measures.max_rank)
            state = State(**vars(_row(0, self.seconds, unmeasured, best)), whole=iterate)
        if best is None and status is not Status.DIVERGED:
            status = Status.CONVERGED_WITHOUT_BOUND if status is Status.CONVERGED else Status.STOPPED_WITHOUT_BOUND
        bound = None if best is None else best.bound
        ending = self.problem, self.asked, self.settings, status, self.seconds
        return Result(Outcome(*ending, state, self._rows, earlier_rows, best, bound))


def _row(count: int, seconds: float, measures: Measures, best: Certificate | None) -> HistoryRow:
    return HistoryRow(
        iteration=count, seconds=seconds, lower_bound=None if best is None else best.bound, **vars(measures)
    )
