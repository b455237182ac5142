"""`bracket`: the narrowest certified interval for the ground-state energy that the time allows."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from cmrviz.brackets.bracket_ends import LowerEnd, UpperEnd
from cmrviz.brackets.bracket_relaxations import candidates
from cmrviz.numerics.checks import positive_number, whole_number
from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.numerics.stopping import Stop, Stopped, after, check, in_background, never
from cmrviz.numerics.summation import sum_upward
from cmrviz.physics.hamiltonian import Hamiltonian, is_classical
from cmrviz.physics.site_order import SiteOrder, find_order
from cmrviz.runs.methods import method_for
from cmrviz.runs.progress import reporting
from cmrviz.runs.result import Result, outcome_of, with_trial_state
from cmrviz.runs.solve import PARTING_SECONDS
from cmrviz.runs.status import Status
from cmrviz.runs.upper_bound import spin_vectors
from cmrviz.trial_states.search import StateSearch

_OVERTIME = 0.05  # of the time limit, for the last certificate
_FIRST_STATE_SHARE = 0.3  # of the time limit
# Time is shared as if the bracket were to end at so many times its age, so it is good whenever it does end.
_HORIZON = 4
_CLOSED = 1e-9  # a width, as a share of the energy, that is mostly allowances for rounding
_LUCKY_ANNEALING = 0.02  # of the width


def bracket(
    H: Hamiltonian,
    time_limit: float = 60,
    width: float | None = None,
    *,
    seed: int = 0,
    progress: bool | None = None,
    stop: Stop = never,
) -> Result:
    """The narrowest certified interval for the ground-state energy of H. Ctrl-C returns the best so far.

    It chooses the relaxation, its basis and the trial state, and shares the time between the two ends.

    time_limit: in seconds, for both ends. It ends within a tenth more, and sooner if nothing more can be gained.
    width: it ends as soon as upper_bound − lower_bound is at most this, in the units of H.
    progress: True reports each step, False none, and None reports only on slow runs.
    stop: a function that returns True to end it early, for use from another thread.

    >>> result = bracket(heisenberg(40), width=0.5)
    >>> result.lower_bound, result.upper_bound
    """
    require_hamiltonian("H", H)
    time_limit, seed = positive_number("time_limit", time_limit), whole_number("seed", seed, 0)
    wanted = None if width is None else positive_number("width", width)
    with reporting(progress, "step", None) as report:
        return Narrowing(H, seed).run(time_limit, wanted, report, stop)


def require_hamiltonian(name: str, value: object) -> None:
    if not isinstance(value, Hamiltonian):
        raise ValueError(
            f"{name} must be a Hamiltonian, not {type(value).__name__}. "
            "Make one with ising, Hamiltonian.from_terms, read_hamiltonian or from_qiskit."
        )


class Narrowing:
    """One bracket in the making. The relaxations are chosen to suit `widest`, which has at least the terms of H."""

    def __init__(self, H: Hamiltonian, seed: int, widest: Hamiltonian | None = None) -> None:
        self._began = time.perf_counter()
        self._H, self._seed, self._widest = H, seed, widest or H
        self._lower, self._search = LowerEnd(H, seed), StateSearch(H, seed)

    def run(self, time_limit: float, wanted: float | None, report: Callable[[str], None], stop: Stop) -> Result:
        must_end = after((1 + _OVERTIME) * time_limit - self._age(), stop)
        try:
            for _ in self._steps(time_limit, must_end):
                lower, upper = rounded_down(self._lower.bound, ".8g"), rounded_up(self._search.best.energy, ".8g")
                report(f"{lower} <= E0 <= {upper}, width {rounded_up(self._width(), '.3g')}")
                if self._width() <= (wanted or 0) or self._is_closed():
                    break
                check(must_end)
            if self._search.is_complete and not self._lower.wants_more_time:
                status = Status.EXHAUSTED
            else:
                status = Status.TIME_LIMIT if self._age() > 0.9 * time_limit else Status.NEEDS_MORE_TIME
        except Stopped:
            status = Status.INTERRUPTED if stop() else Status.TIME_LIMIT
        except KeyboardInterrupt:
            status, must_end = Status.INTERRUPTED, after(PARTING_SECONDS)
        try:
            self._lower.keep(must_end)
        except KeyboardInterrupt:  # a second one skips the last certificate
            self._lower.keep(after(0))
        if wanted and self._width() <= wanted:
            status = Status.NARROW_ENOUGH
        elif self._is_closed():
            status = Status.EXHAUSTED
        outcome = outcome_of(self._lower.best)
        return Result(
            replace(outcome, status=status, seconds=self._age(), trial_state=self._search.best, is_bracket=True)
        )

    def warm_start(self) -> Result:
        """Both bounds, with the iteration that last raised the lower one. A later one may be in a passing dip."""
        return with_trial_state(self._lower.at_best.snapshot(after(0)), self._search.best)

    def _steps(self, time_limit: float, must_end: Stop) -> Iterator[None]:
        """Yields after each step of either end, until neither has one that fits the time."""
        search, lower, deadline = self._search, self._lower, self._began + time_limit
        upper = UpperEnd(search, _LUCKY_ANNEALING if is_classical(self._H) else 0.0)
        yield
        search.look_ahead(must_end)
        upper.advance(after(_FIRST_STATE_SHARE * time_limit, must_end))
        yield
        relaxations = candidates(self._widest, self._order(must_end), self._seed, time_limit, must_end)
        lower_steps = lower.steps(relaxations, deadline, must_end)
        is_lower_done = False
        while True:
            age, lower.upper_bound = self._age(), search.best.energy
            horizon = min(_HORIZON * age, time_limit)
            if (
                upper.fits(time_limit - age)
                if is_lower_done
                else upper.is_due(self._width(), horizon, time_limit - age)
            ):
                self._guide_spins()
                upper.advance(must_end)
            elif is_lower_done:
                return
            else:
                is_lower_done = next(lower_steps, True) is True
            yield

    def _order(self, stop: Stop) -> SiteOrder:
        if self._widest is self._H:
            return self._search.order(stop)
        return in_background(lambda left: find_order(self._widest, stop=left), stop)

    def _guide_spins(self) -> None:
        """Annealing starts from the roundings of M, where M has a row for each Z."""
        best = self._lower.best
        if is_classical(self._H) and best.iterations and not method_for(best.settings).has_chain_state:
            self._search.vectors = spin_vectors(best.M, self._H.n_sites, self._seed)

    def _age(self) -> float:
        return time.perf_counter() - self._began

    def _width(self) -> float:
        return sum_upward([self._search.best.energy, -self._lower.bound])

    def _is_closed(self) -> bool:
        return self._width() <= _CLOSED * abs(self._search.best.energy - self._H.constant)
