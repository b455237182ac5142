"""Lets pages be filled one at a time, in the order in which their visitors came.

Filling a page is pure Python. Pages that are filled side by side all finish late, and a solve beside them hardly moves,
since it must win back the interpreter lock after every call to NumPy.
"""

import itertools
import math
import threading
import time
from collections.abc import Callable

# After each page the server has this long to answer the visitors who are already in.
_REST_SECONDS = 0.05
# A page that has stopped asking is closed or is still loading its scripts, and holds up nobody.
_PATIENCE_SECONDS = 1.0
_LONGEST_TURN_SECONDS = 6.0
_LONGEST_WAIT_FOR_RESULTS_SECONDS = 15.0
_ALONE_SECONDS = 3.0
# So many waiting pages are a crowd, and a page that comes after so long a pause is the first of its crowd.
_CROWD, _PAUSE_SECONDS = 3, 10.0


class Turnstile:
    """Nobody blocks: a page asks to `enter` at each frame until it may, and calls `leave` once it is built."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._tickets = itertools.count()
        self._asked_at: dict[int, float] = {}
        self._inside: int | None = None
        self._entered_at = self._left_at = -math.inf
        self._first_has_results: Callable[[], bool] | None = None

    def new_ticket(self) -> int:
        return next(self._tickets)

    @property
    def is_crowded(self) -> bool:
        since = self._clock() - 2 * _PATIENCE_SECONDS
        return sum(at > since for at in list(self._asked_at.values())) >= _CROWD

    def enter_if_alone(self, ticket: int) -> bool:
        """For a page that is still being requested. Filling it now would hold up the requests of any others."""
        with self._lock:
            now = self._clock()
            is_alone = now > max([self._left_at, *self._asked_at.values()]) + _ALONE_SECONDS
            self._asked_at[ticket] = now
        return is_alone and self.enter(ticket)

    def enter(self, ticket: int) -> bool:
        with self._lock:
            now = self._asked_at[ticket] = self._clock()
            if now < self._left_at + _REST_SECONDS or self._is_taken(now):
                return False
            self._asked_at = {other: at for other, at in self._asked_at.items() if at > now - _PATIENCE_SECONDS}
            if ticket != min(self._asked_at) or self._awaits_results(now):
                return False
            del self._asked_at[ticket]
            self._inside, self._entered_at, self._first_has_results = ticket, now, None
            return True

    def leave(self, ticket: int, has_results: Callable[[], bool]) -> None:
        """A crowd waits until its first page `has_results`, which the others then find in the cache."""
        with self._lock:
            if ticket != self._inside:
                return
            is_first = self._entered_at > self._left_at + _PAUSE_SECONDS
            self._inside, self._left_at = None, self._clock()
            self._first_has_results = has_results if is_first else None
            # The others may have had no chance to ask meanwhile.
            self._asked_at = dict.fromkeys(self._asked_at, self._left_at)

    def _is_taken(self, now: float) -> bool:
        return self._inside is not None and now < self._entered_at + _LONGEST_TURN_SECONDS

    def _awaits_results(self, now: float) -> bool:
        may_wait = self.is_crowded and now < self._left_at + _LONGEST_WAIT_FOR_RESULTS_SECONDS
        return may_wait and self._first_has_results is not None and not self._first_has_results()


TURNSTILE = Turnstile()
