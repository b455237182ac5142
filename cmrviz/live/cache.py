"""Results that several views or tabs ask for, computed once."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from cmrviz.live.memory import MEGABYTE, MEMORY
from cmrviz.live.queue import Job
from cmrviz.numerics.stopping import Stopped

T = TypeVar("T")

# What an entry costs besides its arrays; it also bounds the number of entries.
_OVERHEAD = 16_384


class Cache:
    """Keeps the most recently used immutable values up to `capacity` bytes."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.nbytes = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._computing: dict[Hashable, threading.Event] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable, job: Job, compute: Callable[[], T], size: Callable[[T], int] = lambda _: 0) -> T:
        """The value under `key`, computed in a turn of `job` unless it is known or another job is at it.

        Those who wait for another job hold no turn, and one of them takes over if that job is cancelled.
        """
        while True:
            with self._lock:
                if key in self._entries:
                    self._entries.move_to_end(key)
                    return self._entries[key][0]
                pending = self._computing.get(key)
                if pending is None:
                    pending = self._computing[key] = threading.Event()
                    break
            while not pending.wait(0.1):
                if job.stop():
                    raise Stopped
        try:
            with job.turn():
                value = compute()
            # Work that was told to stop may have returned early.
            if job.stop():
                raise Stopped
            self._keep(key, value, size(value) + _OVERHEAD)
            return value
        finally:
            with self._lock:
                del self._computing[key]
            pending.set()

    def _keep(self, key: Hashable, value: Any, nbytes: int) -> None:
        # One large problem must not push out everything else.
        if nbytes > self.capacity // 8:
            return
        with self._lock:
            self._entries[key] = (value, nbytes)
            self.nbytes += nbytes
            while self.nbytes > self.capacity:
                self.nbytes -= self._entries.popitem(last=False)[1][1]


CACHE = Cache(min(512 * MEGABYTE, MEMORY.total // 4))
MEMORY.grant(CACHE, CACHE.capacity)
