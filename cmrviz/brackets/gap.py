"""`bound_gap`: a certified interval for the difference between the lowest energies of two sectors."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from cmrviz.brackets.bracket import require_hamiltonian
from cmrviz.brackets.gap_file import GapBounds, difference, require_one_model
from cmrviz.brackets.narrowing import Narrowing
from cmrviz.numerics.checks import positive_number, whole_number
from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.numerics.stopping import Stop, never
from cmrviz.numerics.widths import width_of
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.progress import reporting
from cmrviz.runs.result import Result, outcome_of
from cmrviz.runs.status import Status

_LEAST_SHARE = 0.2  # of the time, for the narrower of the two brackets


def bound_gap(
    H: Hamiltonian,
    excited: Hamiltonian,
    time_limit: float = 60,
    width: float | None = None,
    *,
    seed: int = 0,
    progress: bool | None = None,
    stop: Stop = never,
) -> GapBounds:
    """An interval that holds the lowest energy of `excited` less that of H. Ctrl-C returns the best so far.

    The interval is as wide as the two energies' brackets together, so a small gap needs a small system.

    H: a model, in a sector or over all its states.
    excited: the same model in another sector.
    width: it ends as soon as upper − lower is at most this. The other arguments are those of `bracket`.

    >>> H = heisenberg(ladder(8), spin=0.5)
    >>> gap = bound_gap(H, H.in_sector(magnetisation=2), width=0.1)
    >>> gap.lower, gap.upper
    """
    require_hamiltonian("H", H)
    require_hamiltonian("excited", excited)
    require_one_model(H, excited)
    time_limit, seed = positive_number("time_limit", time_limit), whole_number("seed", seed, 0)
    wanted = None if width is None else positive_number("width", width)
    narrowing = GapNarrowing(H, excited, seed)
    with suppress(KeyboardInterrupt), reporting(progress, "step", None) as report:
        for lower, upper in narrowing.steps(time_limit, wanted, stop):
            report(f"{rounded_down(lower, '.6g')} <= gap <= {rounded_up(upper, '.6g')}")
    return narrowing.bounds()


class GapNarrowing:
    """Two brackets that take turns. The wider one gets the more time, and either gets what the other leaves."""

    def __init__(self, H: Hamiltonian, excited: Hamiltonian, seed: int) -> None:
        self._H, self._began = H, time.perf_counter()
        self._both = Narrowing(H, seed), Narrowing(excited, seed)
        self._is_narrow_enough = False

    def steps(self, time_limit: float, width: float | None = None, stop: Stop = never) -> Iterator[tuple[float, float]]:
        """The interval after each step."""
        running = {narrowing: narrowing.steps(time_limit, stop=stop) for narrowing in self._both}
        used = dict.fromkeys(running, 0.0)
        while running and not self._is_narrow_enough:
            total = sum(narrowing.width for narrowing in running) or 1.0
            turn = min(running, key=lambda narrowing: used[narrowing] / max(narrowing.width / total, _LEAST_SHARE))
            began = time.perf_counter()
            if next(running[turn], None) is None:
                del running[turn]
            used[turn] += time.perf_counter() - began
            ends = difference(self._H, *((each.lower.bound, each.upper.state.energy) for each in self._both))
            self._is_narrow_enough = width is not None and width_of(*ends) <= width
            yield ends

    def bounds(self) -> GapBounds:
        results = [narrowing.result() for narrowing in self._both]
        if self._is_narrow_enough:
            results = [Result(replace(outcome_of(each), status=Status.NARROW_ENOUGH, limit=None)) for each in results]
        return GapBounds(results[0], results[1], time.perf_counter() - self._began)
