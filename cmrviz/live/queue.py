"""Background work that takes turns, so that many visitors can share a few cores."""

from __future__ import annotations

import atexit
import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from cmrviz.numerics.stopping import Stopped
from cmrviz.numerics.threads import usable_cores

T = TypeVar("T")

SLICE_SECONDS = 0.1
# Three visitors within this time are a rush.
RUSH_SECONDS = 4.0
_log = logging.getLogger(__name__)


class Refused(ValueError):
    """The machine has no room for this work now, though it may have later."""


class WorkQueue:
    """Hands out `slots` turns at a time, first come first served, with at most `capacity` jobs waiting."""

    def __init__(self, slots: int, capacity: int) -> None:
        self.slots = slots
        self.capacity = capacity
        self._free = slots
        self._waiting: deque[Job] = deque()
        self._changed = threading.Condition()
        self._arrivals = deque([-math.inf] * 3, maxlen=3)

    def enter(self, job: Job, slots: int, *, admitted: bool) -> None:
        """Block until it is the job's turn. A job that was `admitted` earlier is never turned away."""
        with self._changed:
            if not admitted and len(self._waiting) >= self.capacity:
                raise Refused(f"The server is busy: {self.capacity} jobs are already waiting. Try again in a minute.")
            self._waiting.append(job)
            try:
                self._changed.wait_for(lambda: job.stop() or (self._waiting[0] is job and self._free >= slots))
                if job.stop():
                    raise Stopped
                self._free -= slots
            finally:
                self._waiting.remove(job)
                self._changed.notify_all()

    def leave(self, slots: int) -> None:
        with self._changed:
            self._free += slots
            self._changed.notify_all()

    def wake(self) -> None:
        self.leave(0)

    def ahead_of(self, job: Job) -> int | None:
        """How many jobs work or wait before this one; None if it is not waiting."""
        with self._changed:
            return self._waiting.index(job) + self.slots - self._free if job in self._waiting else None

    def visitor_arrived(self) -> None:
        self._arrivals.append(time.monotonic())

    @property
    def in_rush(self) -> bool:
        return time.monotonic() - self._arrivals[0] < RUSH_SECONDS

    @property
    def contended(self) -> bool:
        return bool(self._waiting)


# Small solves hold the interpreter lock half the time, so more threads than this only slow the pages down.
QUEUE = WorkQueue(slots=min(usable_cores(), 4), capacity=64)

_running: set[Job] = set()


class Job(Generic[T]):
    """Runs `work(job)` on a thread of its own. `value` is the last thing that it yielded."""

    def __init__(self, work: Callable[[Job], Iterable[T]], queue: WorkQueue = QUEUE) -> None:
        self.value: T | None = None
        self.failure = ""
        self.done = False
        self.seconds_waited = 0.0
        self._work = work
        self._queue = queue
        self._cancelled = threading.Event()
        self._slots = 0
        self._admitted = False
        self._since = 0.0
        self._thread = threading.Thread(target=self._main, name="cmrviz-job", daemon=True)

    def start(self) -> Job[T]:
        _running.add(self)
        self._thread.start()
        return self

    def cancel(self) -> None:
        self._cancelled.set()
        self._queue.wake()

    def join(self, timeout: float | None = None) -> None:
        self._thread.join(timeout)

    def stop(self) -> bool:
        """The `stop=` of work that keeps its turn to the end."""
        return self._cancelled.is_set()

    def share(self) -> bool:
        """The `stop=` of long work: it also lets those who wait go first, once a time slice."""
        can_wait = self.value is not None and self._queue.in_rush
        if self._slots and (can_wait or self._queue.contended) and time.monotonic() - self._since > SLICE_SECONDS:
            slots = self._slots
            self._leave()
            if can_wait:
                self.give_way()
            self._enter(slots)
        return self.stop()

    def give_way(self) -> None:
        """Wait out a rush. Pages are built under the same interpreter lock, and their visitors see nothing yet."""
        began = time.monotonic()
        while self._queue.in_rush:
            self.sleep(2 * SLICE_SECONDS)
        self.seconds_waited += time.monotonic() - began

    def sleep(self, seconds: float) -> None:
        if self._cancelled.wait(seconds):
            raise Stopped

    @contextmanager
    def turn(self, *, alone: bool = False) -> Iterator[None]:
        """Hold one slot of the queue, or all of them to take a measurement `alone`."""
        self._enter(self._queue.slots if alone else 1)
        try:
            yield
        finally:
            self._leave()

    @property
    def note(self) -> str:
        """Why the job makes no progress, in words for the page; empty if it does."""
        ahead = self._queue.ahead_of(self)
        # Waiting out somebody's time slice is routine, and a message would only flicker.
        if ahead is not None and time.monotonic() - self._since > 5 * SLICE_SECONDS:
            return f"Waiting in the queue behind {ahead} other job{'s' * (ahead != 1)}."
        return self.failure

    def _enter(self, slots: int) -> None:
        asked = self._since = time.monotonic()
        self._queue.enter(self, slots, admitted=self._admitted)
        self._slots, self._admitted, self._since = slots, True, time.monotonic()
        self.seconds_waited += self._since - asked

    def _leave(self) -> None:
        self._queue.leave(self._slots)
        self._slots = 0

    def _main(self) -> None:
        try:
            for value in self._work(self):
                self.value = value
                if self.stop():
                    break
        except Stopped:
            pass
        except Exception as error:
            self.failure = describe(error)
        finally:
            self.done = True
            _running.discard(self)


def describe(error: Exception) -> str:
    """A failure in words for the page. Anything but bad input is also logged with its traceback."""
    if isinstance(error, ValueError) and type(error).__module__.partition(".")[0] in ("builtins", "cmrviz"):
        return str(error)
    _log.error("Background work failed", exc_info=error)
    return f"The computation failed ({type(error).__name__}: {error}). Try another method or other settings."


class Latest(Generic[T]):
    """One job at a time, for the inputs asked for last, so that a view never holds an answer to an old question."""

    def __init__(self) -> None:
        self._key: Any = None
        self._job: Job[T] | None = None

    def want(self, key: Hashable, work: Callable[[Job], Iterable[T]]) -> Job[T]:
        if self._job is None or key != self._key:
            self.cancel()
            self._key, self._job = key, Job(work).start()
        return self._job

    def cancel(self) -> None:
        if self._job is not None:
            self._job.cancel()
        self._key = self._job = None

    @property
    def value(self) -> T | None:
        return self._job.value if self._job else None


@atexit.register
def _finish() -> None:
    # A daemon thread that is inside BLAS when the interpreter unloads it can crash the process.
    jobs = list(_running)
    for job in jobs:
        job.cancel()
    for job in jobs:
        job.join(2.0)
