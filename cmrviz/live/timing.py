"""Time per iteration against the number of sites, measured on this machine."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

from cmrviz.interface.settings import Settings
from cmrviz.live.memory import MEMORY
from cmrviz.live.queue import Job
from cmrviz.physics.models import ising
from cmrviz.runs.methods import METHODS
from cmrviz.runs.run import Run
from cmrviz.runs.status import Status

TIMED_METHODS = tuple(name for name, method in METHODS.items() if method.is_timed)
_SMALLEST = 16
_ITERATIONS = 3


@dataclass(frozen=True)
class Timing:
    method: str
    n_sites: int
    seconds: float


def timings(max_sites: int, patience: float, job: Job) -> Iterator[tuple[Timing, ...]]:
    """The timings so far on Ising rings of 16, 32, … sites, after each one.

    A method drops out when its last growth predicts more than `patience` seconds an iteration, or memory runs short.
    """
    found: tuple[Timing, ...] = ()
    methods = list(TIMED_METHODS)
    n_sites = _SMALLEST
    while methods and n_sites <= max_sites:
        for method in tuple(methods):
            try:
                run = Run(ising(n_sites, h=1.0), Settings(method=method, tol=1e-12))
            except ValueError:
                methods.remove(method)
                continue
            with MEMORY.reserved(job, run.bytes_needed):
                seconds = _seconds_per_iteration(run, job)
            before = next((timing.seconds for timing in reversed(found) if timing.method == method), seconds)
            if seconds * max(seconds / before, 2) > patience:
                methods.remove(method)
            found += (Timing(method, n_sites, seconds),)
            yield found
        n_sites *= 2


def _seconds_per_iteration(run: Run, job: Job) -> float:
    # The first iteration also builds the start, so it is left out.
    for _ in range(1 + _ITERATIONS):
        if run.status is Status.RUNNING:
            with job.turn(alone=True):
                run.advance(job.stop)
    return float(median(run.history["seconds"].diff().dropna()))
