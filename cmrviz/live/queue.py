"""Background work that takes turns, so that runs and the work behind views can share a few cores."""

from __future__ import annotations

import atexit
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from cmrviz.numerics.stopping import Stopped
from cmrviz.numerics.threads import usable_cores

T = TypeVar("T")

SLICE_SECONDS = 0.1
# Waiting out somebody's time slice is routine, and a message about it would only flicker.
_NOTICED_SECONDS = 5 * SLICE_SECONDS
_log = logging.getLogger(__name__)


def nobody() -> None:
    """The `on_news` of work that is not watched."""


class WorkQueue:
    """Hands out `slots` turns at a time, first come first served."""

    def __init__(self, slots: int) -> None:
        self.slots = slots
        self._free = slots
        self._waiting: deque[Job] = deque()
        self._changed = threading.Condition()

    def enter(self, job: Job, slots: int, kept_waiting: Callable[[int], None]) -> None:
        """Block until it is the job's turn. A long wait calls `kept_waiting` with the number of jobs before it."""

        def may_go() -> bool:
            return job.stop() or (self._waiting[0] is job and self._free >= slots)

        with self._changed:
            self._waiting.append(job)
        try:
            while True:
                with self._changed:
                    if self._changed.wait_for(may_go, _NOTICED_SECONDS):
                        if job.stop():
                            raise Stopped
                        self._free -= slots
                        return
                    ahead = self._waiting.index(job) + self.slots - self._free
                kept_waiting(ahead)
        finally:
            with self._changed:
                self._waiting.remove(job)
                self._changed.notify_all()

    def leave(self, slots: int) -> None:
        with self._changed:
            self._free += slots
            self._changed.notify_all()

    def wake(self) -> None:
        self.leave(0)

    @property
    def contended(self) -> bool:
        return bool(self._waiting)


# Small solves hold the interpreter lock half the time, so more threads than this only slow the pages down.
QUEUE = WorkQueue(slots=min(usable_cores(), 4))

_running: set[Job] = set()


class Job(Generic[T]):
    """Runs `work(job)` on a thread of its own. `value` is the last thing that it yielded.

    That thread calls `on_news` whenever `value`, `note` or `done` has changed.
    """

    def __init__(
        self, work: Callable[[Job], Iterable[T]], queue: WorkQueue = QUEUE, on_news: Callable[[], object] = nobody
    ) -> None:
        self.value: T | None = None
        self.failure = ""
        self.done = False
        self.seconds_waited = 0.0
        self._work = work
        self._queue = queue
        self._cancelled = threading.Event()
        self._slots = 0
        self._on_news = on_news
        self._wait = ""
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
        if self._slots and self._queue.contended and time.monotonic() - self._since > SLICE_SECONDS:
            slots = self._slots
            self._leave()
            self._enter(slots)
            self._say("")
        return self.stop()

    def sleep(self, seconds: float) -> None:
        if self._cancelled.wait(seconds):
            raise Stopped

    @contextmanager
    def turn(self, *, alone: bool = False) -> Iterator[None]:
        """Hold one slot of the queue, or all of them to take a measurement `alone`."""
        self._enter(self._queue.slots if alone else 1)
        try:
            self._say("")
            yield
        finally:
            self._leave()

    @property
    def note(self) -> str:
        """Why the job makes no progress, in words for the page; empty if it does."""
        return self._wait or self.failure

    def _enter(self, slots: int) -> None:
        asked = time.monotonic()
        self._queue.enter(
            self, slots, lambda n: self._say(f"Waiting in the queue behind {n} other job{'s' * (n != 1)}.")
        )
        self._slots, self._since = slots, time.monotonic()
        self.seconds_waited += self._since - asked

    def _say(self, wait: str) -> None:
        if wait != self._wait:
            self._wait = wait
            self._on_news()

    def _leave(self) -> None:
        self._queue.leave(self._slots)
        self._slots = 0

    def _main(self) -> None:
        try:
            for value in self._work(self):
                self.value = value
                if self.stop():
                    break
                self._on_news()
        except Stopped:
            pass
        except Exception as error:
            self.failure = describe(error)
        finally:
            self.done = True
            _running.discard(self)
        if not self.stop():
            self._on_news()


def describe(error: Exception) -> str:
    """A failure in words for the page. Anything but bad input is also logged with its traceback."""
    if isinstance(error, ValueError) and type(error).__module__.partition(".")[0] in ("builtins", "cmrviz"):
        return str(error)
    _log.error("Background work failed", exc_info=error)
    return f"The computation failed ({type(error).__name__}: {error}). Try another method or other settings."


class Latest(Generic[T]):
    """One job at a time, for the inputs asked for last, so that a view never holds an answer to an old question."""

    def __init__(self, on_news: Callable[[], object] = nobody) -> None:
        self._on_news = on_news
        self._key: Any = None
        self._job: Job[T] | None = None

    def want(self, key: object, work: Callable[[Job], Iterable[T]]) -> Job[T]:
        if self._job is None or key != self._key:
            self.cancel()
            self._key, self._job = key, Job(work, on_news=self._on_news).start()
        return self._job

    def keep_up(self, key: object, work: Callable[[Job], Iterable[T]]) -> Job[T]:
        """For inputs that may come faster than answers. The job in hand is returned, and replaced once it has one."""
        job = self._job or self.want(key, work)
        if job.done or job.value is not None:
            self.want(key, work)
        return job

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
