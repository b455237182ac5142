"""One relaxation's part in a bracket: its forms one after another, each until it has little more to give."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from cmrviz.interface.ladder import Form, Ladder, Suitability
from cmrviz.numerics.stopping import Stop, Stopped, after, in_background
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.result import Result
from cmrviz.runs.run import POLISH_SHARE, Run
from cmrviz.runs.status import Status

LadderFor = Callable[[Hamiltonian, Stop], Ladder | None]

# A form is left once the most that it could still give is this share of the width. The far smaller share holds if it
# is the last, or has so far been brief or cost less than the next would: a larger form is not always tighter.
_WORTH_STAYING = 0.03
_WORTH_FINISHING = 1e-4
_BRIEF = 2.0  # seconds
_LEAST_TOL = 1e-7
_NO_LIMIT = 10**9  # of iterations
_SURVEY_SECONDS_PER_TERM = 1e-5


@dataclass
class Standing:
    """What all the climbs for one Hamiltonian share."""

    H: Hamiltonian
    seed: int
    start: Result | None
    most_bytes: float
    best: Result  # the latest result with the highest bound
    at_best: Result  # the one that first reached it. A later iteration may be in a passing dip.
    width: float = math.inf  # how far the bound could still rise, for the owner to keep up to date

    @property
    def bound(self) -> float:
        return bound_of(self.best)

    def take(self, result: Result) -> None:
        if bound_of(result) > self.bound:
            self.at_best = result
        if result.iterations and bound_of(result) >= self.bound:
            self.best = result


class Climb:
    """A `Task`. Its first step asks the relaxation for its ladder, and each later one is an iteration."""

    def __init__(self, standing: Standing, ladder_for: LadderFor) -> None:
        self._standing, self._ladder_for = standing, ladder_for
        self._ladder: Ladder | None = None
        self._run: Run | None = None
        self._ceiling = math.inf  # an estimate of the most that the run can prove, once it has converged
        self._is_pending = False  # whether the run has ended, and has yet to be polished and judged
        self.is_surveyed = False
        self.is_out_of_time = False
        self.lacks_memory = False  # whether the last form was refused
        self.form: Form | None = None  # of the run
        self.upcoming: Form | None = None
        self.bound = -math.inf  # the best of its own
        self.best_form: Form | None = None  # which proved that

    @property
    def activity(self) -> str:
        return self.form.name if self.form else "the choice of a relaxation"

    @property
    def suitability(self) -> Suitability:
        return self._ladder.suitability if self._ladder else Suitability.FAIR

    @property
    def is_converging(self) -> bool:
        """Whether the present form has more to give."""
        return self._could_gain(_WORTH_FINISHING)

    @property
    def is_exhausted(self) -> bool:
        return self.is_surveyed and self.upcoming is None and not self.is_converging

    def next_seconds(self, seconds_left: float) -> float:
        if not self.is_surveyed:
            return min(_SURVEY_SECONDS_PER_TERM * len(self._standing.H.terms), seconds_left / 2)
        if self.is_out_of_time:
            return math.inf
        if form := self._form_to_begin(seconds_left):
            return min(form.seconds, seconds_left / 2) if self._is_needed() else form.seconds
        return 0.0 if self.is_converging else math.inf

    def step(self, seconds_left: float, stop: Stop) -> None:
        if not self.is_surveyed:
            self._survey(stop)
        elif form := self._form_to_begin(seconds_left):
            self._begin(form, stop)
        else:
            self._iterate(seconds_left, stop)

    def finish(self, stop: Stop) -> None:
        """Certify and polish a run that time has cut short."""
        if (run := self._run) and run.state and (run.status is Status.RUNNING or self._is_pending):
            run.set_limits(time_limit=run.seconds)
            self._polish(run, stop)

    def _could_gain(self, share: float) -> bool:
        if self._run is None or self._run.status is Status.DIVERGED:
            return False
        if self._is_pending or self._run.status is not Status.CONVERGED:
            return True
        is_worthwhile = self._ceiling - self._standing.bound > share * self._standing.width
        return is_worthwhile and self._run.settings.tol > 10 * _LEAST_TOL

    def _is_needed(self) -> bool:
        """While there is no bound at all, a form is tried whatever it is thought to cost."""
        return self._run is None and not self._standing.best.iterations

    def _form_to_begin(self, seconds_left: float) -> Form | None:
        form = self.upcoming
        if form is None:
            return None
        is_cheap = self._run is not None and self._run.seconds < max(form.seconds, min(_BRIEF, seconds_left / 8))
        if self._could_gain(_WORTH_FINISHING if is_cheap else _WORTH_STAYING):
            return None
        return form if form.seconds < seconds_left or self._is_needed() else None

    def _survey(self, stop: Stop) -> None:
        H, start = self._standing.H, self._standing.start
        if ladder := in_background(lambda left: self._ladder_for(H, left), stop):
            self._ladder = ladder
            if start is not None and start.iterations and start.asked.method in ladder.methods:
                self.upcoming = Form(
                    f'the earlier run of method="{start.settings.method}"', start.asked, 0.0, continues=True
                )
            else:
                self._look_past(None, stop)
        self.is_surveyed = True

    def _look_past(self, form: Form | None, stop: Stop) -> None:
        ladder, last = self._ladder, form.settings if form else None
        assert ladder is not None
        self.upcoming = in_background(lambda left: ladder.next_form(last, left), stop)

    def _begin(self, form: Form, stop: Stop) -> None:
        standing = self._standing
        settings = replace(form.settings, seed=standing.seed, max_iterations=_NO_LIMIT, time_limit=None)
        earlier = self._run.snapshot(after(0)) if self._run else standing.start
        run = Run(standing.H, settings, earlier if form.continues else None, lazily=True, quietly=True)
        try:
            run.plan(stop)
            self.lacks_memory = run.bytes_needed > standing.most_bytes
        except ValueError:
            self.lacks_memory = True
        if self.lacks_memory:
            self._look_past(form, stop)
        else:
            self._run, self.form, self.upcoming = run, form, None

    def _iterate(self, seconds_left: float, stop: Stop) -> None:
        run = self._run
        assert run is not None
        # The run's clock stands still between its turns, so its limit is set anew. It allows itself a tenth more for
        # the last certificate, and half of that must come before the deadline.
        limit = max(run.seconds + seconds_left, 1e-9) / (1 + POLISH_SHARE / 2)
        run.set_limits(time_limit=limit if limit < math.inf else None)
        if run.status is Status.CONVERGED and not self._is_pending and run.state:
            run.set_limits(tol=max(min(run.settings.tol, run.state.eta) / 4, _LEAST_TOL))
            if run.status is Status.CONVERGED:
                run.set_limits(tol=_LEAST_TOL)
        elif run.status is Status.TIME_LIMIT:
            self._polish(run, stop)
            self.is_out_of_time = True
        elif run.status is Status.RUNNING:
            run.advance(stop)
            self._is_pending = run.status is Status.CONVERGED
            if run.status is Status.DIVERGED:
                self._look_past(self.form, stop)
            elif run.state and (run.state.iteration == 1 or (run.state.lower_bound or 0.0) > self.bound):
                self._take(run.snapshot(after(0)))
        else:
            self._judge(self._polish(run, stop), stop)

    def _judge(self, latest: Result, stop: Stop) -> None:
        """Estimate what a run that has reached its `tol` could still prove, and see what comes after it."""
        unsettled = latest.eta * abs(latest.primal - self._standing.H.constant) / 2
        self._ceiling = max(latest.primal, bound_of(latest) + unsettled)
        if self.upcoming is None and not self.lacks_memory:
            self._look_past(self.form, stop)
        self._is_pending = False

    def _polish(self, run: Run, stop: Stop) -> Result:
        with suppress(Stopped):
            run.result(stop)
        self._take(latest := run.snapshot(after(0)))
        return latest

    def _take(self, result: Result) -> None:
        if result.iterations and bound_of(result) > self.bound:
            self.bound, self.best_form = bound_of(result), self.form
        self._standing.take(result)


def bound_of(result: Result) -> float:
    assert result.lower_bound is not None  # a Hamiltonian always has one
    return result.lower_bound
