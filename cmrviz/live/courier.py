"""Takes a worker's news to the thread on which widgets and plots may be changed."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import Context

PATIENCE_SECONDS = 0.25


class Courier:
    """Made on the thread of an event loop, such as a notebook's or a server's, it runs actions on that loop.

    Where there is no loop, or a long cell blocks it, the caller runs the action itself. Otherwise a cell that waits for
    the worker would wait for ever.
    """

    def __init__(self) -> None:
        try:
            self._loop: asyncio.AbstractEventLoop | None = asyncio.get_running_loop()
        except RuntimeError:
            self._loop = None
        self._is_blocked = False

    def call(self, action: Callable[[], None]) -> None:
        """Return when the action has been run, and raise what it raised."""
        if self._loop is None or self._loop.is_closed() or self._is_blocked:
            return action()
        outcome: Future[None] = Future()

        def run() -> None:
            self._is_blocked = False
            if outcome.set_running_or_notify_cancel():
                try:
                    action()
                    outcome.set_result(None)
                except BaseException as error:
                    outcome.set_exception(error)

        self._is_blocked = True
        # In an empty context Panel knows that no document is locked, and takes each document's lock for itself.
        self._loop.call_soon_threadsafe(run, context=Context())
        wait([outcome], PATIENCE_SECONDS)
        return action() if outcome.cancel() else outcome.result()
