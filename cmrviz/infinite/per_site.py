"""`bracket_per_site`: a certified interval for the ground-state energy per site of an infinite chain."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from cmrviz.infinite.bounds import PerSiteBracket
from cmrviz.infinite.cell import Cell
from cmrviz.infinite.lower_end import cell_bounds, first_bound
from cmrviz.infinite.reading import Lattice, Model, read_cell
from cmrviz.infinite.upper_end import first_state, uniform_states
from cmrviz.numerics.checks import positive_number, whole_number
from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.numerics.stopping import Stop, Stopped, after, check, never
from cmrviz.numerics.threads import one_blas_thread
from cmrviz.numerics.widths import width_of
from cmrviz.physics.lattices import chain
from cmrviz.runs.progress import reporting
from cmrviz.runs.status import Status

T = TypeVar("T")

_CLOSED = 1e-6  # a width, as a share of the size of the terms, at which the lower end all but stops gaining
_LEAST_SHARE = 0.2  # beside 1, for an end that has stopped gaining: it may begin again


def bracket_per_site(
    model: Model,
    time_limit: float = 60,
    width: float | None = None,
    *,
    cell: int = 1,
    lattice: Lattice = chain,
    seed: int = 0,
    progress: bool | None = None,
    stop: Stop = never,
) -> PerSiteBracket:
    """A certified interval for the ground-state energy per site of an infinite chain. Ctrl-C returns the best so far.

    model: a function from the graph of an open chain, of any length, to its Hamiltonian.
    time_limit, width, seed, progress and stop: as in `bracket`, with the width per site.
    cell: the length after which the model repeats, in sites of a chain or rungs of a ladder.
    lattice: a function from a length to a graph, such as `ladder`. Its nodes are the sites that share the energy.

    >>> result = bracket_per_site(heisenberg, width=0.01)
    >>> result.lower_bound, result.upper_bound
    >>> bracket_per_site(lambda graph: ising(graph, h=0.5), time_limit=10, lattice=ladder)
    """
    began = time.perf_counter()
    time_limit, seed = positive_number("time_limit", time_limit), whole_number("seed", seed, 0)
    wanted = None if width is None else positive_number("width", width)
    must_end = after(time_limit, stop)
    repeated = read_cell(model, lattice, whole_number("cell", cell, 1))
    with reporting(progress, "step", None) as report, one_blas_thread():
        lower = _End(first_bound(repeated), cell_bounds(repeated, seed, must_end), lambda found: -found.bound)
        upper = _End(first_state(repeated), uniform_states(repeated, seed, must_end), lambda found: found.energy)
        try:
            status = _narrow(repeated, lower, upper, wanted, report, must_end)
        except Stopped:
            status = Status.INTERRUPTED if stop() else Status.TIME_LIMIT
        except KeyboardInterrupt:
            status = Status.INTERRUPTED
    return PerSiteBracket(repeated, lower.best, upper.best, status, time.perf_counter() - began)


@dataclass
class _End(Generic[T]):
    """One end of the bracket. Its `height` is the upper bound, or minus the lower one."""

    best: T
    steps: Iterator[T]
    height: Callable[[T], float]
    seconds: float = 0.0
    is_done: bool = False
    history: list[tuple[float, float]] = field(default_factory=list)  # the seconds and height before each step

    def advance(self) -> None:
        self.history.append((self.seconds, self.height(self.best)))
        began, found = time.perf_counter(), next(self.steps, None)
        self.seconds += time.perf_counter() - began
        self.is_done = found is None
        if found is not None:
            self.best = min(self.best, found, key=self.height)

    def share(self, width: float) -> float:
        """Its claim on the time: what it gained in the last three quarters of its own, beside the width."""
        earlier = [height for seconds, height in self.history if seconds <= self.seconds / 4]
        gain = earlier[-1] - self.height(self.best) if earlier else width
        return min(max(gain / width, _LEAST_SHARE), 1.0)


def _narrow(
    cell: Cell, lower: _End, upper: _End, wanted: float | None, report: Callable[[str], None], stop: Stop
) -> Status:
    while True:
        least, most = lower.best.bound, upper.best.energy
        width = width_of(least, most)
        report(f"{rounded_down(least, '.8g')} <= e0 <= {rounded_up(most, '.8g')}, width {rounded_up(width, '.3g')}")
        if wanted is not None and width <= wanted:
            return Status.NARROW_ENOUGH
        ends = [end for end in (upper, lower) if not end.is_done]
        if not ends or not cell.size or (wanted is None and width <= _CLOSED * cell.size):
            return Status.EXHAUSTED
        check(stop)
        min(ends, key=lambda end: end.seconds / end.share(width)).advance()
