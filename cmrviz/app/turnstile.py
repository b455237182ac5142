"""Lets pages be filled one at a time, in the order in which their visitors came.

Filling a page is pure Python, so pages that are filled side by side all finish late, and a server that fills them back
to back sends none of them until the last is done.
"""

import itertools
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# After each page the server has this long to send it, and to answer the visitors who are already in.
_REST_SECONDS = 0.1
# A page that has stopped asking is closed or is still loading its scripts, and holds up nobody.
_PATIENCE_SECONDS = 1.0


class Turnstile:
    """Nobody blocks: a page asks for its turn at each frame, until it gets it."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._tickets = itertools.count()
        self._asked_at: dict[int, float] = {}
        self._free_at = -float("inf")

    def new_ticket(self) -> int:
        return next(self._tickets)

    @contextmanager
    def turn(self, ticket: int) -> Iterator[bool]:
        """Yields whether it is this ticket's turn, which then lasts to the end of the block."""
        with self._lock:
            began = self._asked_at[ticket] = self._clock()
            is_turn = began >= self._free_at
            if is_turn:
                self._asked_at = {other: at for other, at in self._asked_at.items() if at > began - _PATIENCE_SECONDS}
                is_turn = ticket == min(self._asked_at)
            if is_turn:
                del self._asked_at[ticket]
                self._free_at = float("inf")
        try:
            yield is_turn
        finally:
            if is_turn:
                with self._lock:
                    # The others may have had no chance to ask meanwhile.
                    self._asked_at = dict.fromkeys(self._asked_at, self._clock())
                    self._free_at = self._clock() + _REST_SECONDS


TURNSTILE = Turnstile()
