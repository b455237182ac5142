"""Ending a long computation early, at the caller's wish."""

import atexit
import contextvars
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar
from weakref import WeakKeyDictionary

T = TypeVar("T")

Stop = Callable[[], bool]

POLL_SECONDS = 0.05

# The threads of `abandonable`, and whether each one's caller is still waiting.
_calls: WeakKeyDictionary[threading.Thread, bool] = WeakKeyDictionary()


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
    thread = threading.Thread(target=contextvars.copy_context().run, args=(work,), name="cmrviz-call", daemon=True)
    try:
        _calls[thread] = True
        thread.start()
        while not wait([outcome], POLL_SECONDS).done:
            check(stop)
    finally:
        _calls[thread] = False
    return outcome.result()


def in_background(work: Callable[[Stop], T], stop: Stop) -> T:
    """`abandonable` for work that looks at its flag only now and then. That flag goes up once the caller has left."""
    left = threading.Event()
    try:
        return abandonable(lambda: work(left.is_set), stop)
    finally:
        left.set()


def after(seconds: float | None, stop: Stop = never) -> Stop:
    """A flag that goes up with `stop`, or so many seconds from now."""
    if seconds is None:
        return stop
    deadline = time.perf_counter() + seconds
    return lambda: stop() or time.perf_counter() >= deadline


def insistently(last_work: Callable[[], T]) -> T:
    """Work that keeps a finished result, such as its save. Ctrl-C only starts it again; a second one gives it up."""
    try:
        return last_work()
    except KeyboardInterrupt:
        return last_work()


def abandoned_threads() -> list[threading.Thread]:
    """The calls that are still at work."""
    return [thread for thread in threading.enumerate() if thread in _calls]


@atexit.register
def _wait_before_exit() -> None:
    # A thread that is inside BLAS when the interpreter unloads it can crash the process.
    for thread in abandoned_threads():
        thread.join()


def _wait_before_fork() -> None:
    # A child inherits every lock that is held, in Python, BLAS or an import, but not the thread that would release it.
    for thread in abandoned_threads():
        if not _calls[thread]:
            thread.join()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_wait_before_fork)
