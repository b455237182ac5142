"""Ending a long computation early, at the caller's wish."""

import contextvars
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

T = TypeVar("T")

Stop = Callable[[], bool]

POLL_SECONDS = 0.05


class Stopped(Exception):
    """The caller's stop flag was raised in the middle of a computation."""


def never() -> bool:
    """The stop flag that is never raised."""
    return False


def check(stop: Stop) -> None:
    """Raise `Stopped` if the flag is up."""
    if stop():
        raise Stopped


def abandonable(call: Callable[[], T], stop: Stop) -> T:
    """The value of one long call that cannot look at the flag, such as NumPy's `eigh` on a large matrix.

    It runs on a thread of its own, so that the flag and Ctrl-C are answered meanwhile. The call must release the
    interpreter lock, as NumPy's linear algebra does, and must change nothing: once abandoned it runs on unseen.
    """
    check(stop)
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    # The context carries NumPy's error state.
    threading.Thread(target=contextvars.copy_context().run, args=(work,), name="cmrviz-call", daemon=True).start()
    while not wait([outcome], POLL_SECONDS).done:
        check(stop)
    return outcome.result()
