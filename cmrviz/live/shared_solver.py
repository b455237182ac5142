"""The Solver of a dashboard tab, which shares its work and its memory with the other tabs."""

import time
from collections.abc import Callable
from typing import Any

from cmrviz.live.cache import CACHE
from cmrviz.live.memory import MEMORY
from cmrviz.live.queue import Job
from cmrviz.live.solver import Snapshot, Solver
from cmrviz.runs.result import Result
from cmrviz.runs.run import Run

# Cached iterations arrive at the pace at which they were computed, so that the run can still be watched and paused.
_SLOWEST_REPLAY_SECONDS = 0.1


class SharedSolver(Solver):
    """One seed gives one history, so an iteration that another tab has computed is taken from the cache."""

    def _queued(self, job: Job, now: Snapshot, stage: str, compute: Callable[[], Any]) -> tuple[Run, Result | None]:
        MEMORY.grant(self, now.run.bytes_needed + _replay_bytes(now), at_least=now.run.bytes_needed)
        if now.run.state is not None:
            job.give_way()
        if now.start is not None:
            return super()._queued(job, now, stage, compute)
        began, before = time.monotonic(), now.run.state
        key = (stage, now.problem, now.asked, before.iteration if before else 0)
        run, result = CACHE.get(key, job, compute, _nbytes)
        took = run.seconds - now.run.seconds
        job.sleep(min(took, _SLOWEST_REPLAY_SECONDS) - (time.monotonic() - began))
        return run, result

    def _claim(self, run: Run, replay_bytes: int) -> int:
        needed = run.bytes_needed if run.state else 0
        return max(MEMORY.grant(self, needed + replay_bytes) - needed, 0)


def _replay_bytes(now: Snapshot) -> int:
    return sum(state.nbytes for state in now.replay)


def _nbytes(outcome: tuple[Run, Result | None]) -> int:
    run, result = outcome
    # A result adds its certificate.
    return (run.state.nbytes if run.state else 0) * (2 if result else 1)
