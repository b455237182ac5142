"""`bracket` as background work, which reports both ends as they close in."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from threading import Event
from time import perf_counter

from cmrviz.brackets.narrowing import Narrowing
from cmrviz.live.memory import MEMORY
from cmrviz.live.queue import Job
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.result import Result


@dataclass(frozen=True)
class Narrowed:
    """The certified ends so far. `result` comes with the last of these."""

    lower: float
    upper: float
    seconds: float = 0.0
    activity: str = ""
    result: Result | None = None


def narrow(H: Hamiltonian, start: Result | None, seconds: float, enough: Event, job: Job) -> Iterator[Narrowed]:
    """Go on from `start` for so many seconds of work. Setting `enough` ends it early, and still gives its result."""
    with job.turn():
        narrowing = Narrowing(
            H,
            seed=start.settings.seed if start else 0,
            start=start,
            most_bytes=MEMORY.total / 2,
            clock=lambda: perf_counter() - job.seconds_waited,
        )
        for step in narrowing.steps(seconds, stop=lambda: enough.is_set() or job.share()):
            found = Narrowed(step.lower, step.upper, step.seconds, step.activity)
            yield found
        result = narrowing.result()
    assert result.lower_bound is not None and result.upper_bound is not None
    yield replace(found, lower=result.lower_bound, upper=result.upper_bound, result=result)
