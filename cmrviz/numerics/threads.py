"""Use the cores on whole tasks, and keep BLAS on one thread meanwhile.

The products here are many and small. BLAS threads only spin on them, and starve other solves in the same process.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController

T = TypeVar("T")

MOST_THREADS = 4

_lock = threading.Lock()
_local = threading.local()
_holders = 0  # the BLAS limit is one setting for the whole process, so its users are counted
_allowed: list[int] = []  # the threads that the user's environment allowed each BLAS before the limit


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@cache
def _pool(_process: int) -> ThreadPoolExecutor:
    """One pool for each process, because a forked child inherits the pool without its threads."""
    return ThreadPoolExecutor(MOST_THREADS - 1, thread_name_prefix="cmrviz")


def _set_blas_threads(counts: Sequence[int]) -> None:
    """From threadpoolctl 3.8 on, the thread that sets OpenBLAS owns the setting, and other threads are ignored.

    Here one thread may set the limit and another lift it, so ownership is cleared before and after.
    """
    for library, count in zip(_blas().lib_controllers, counts, strict=True):
        disown = getattr(library, "clear_controlling_thread", lambda force: None)
        disown(force=True)
        library.set_num_threads(count)
        disown(force=True)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread until the last such block in the process ends."""
    global _holders, _allowed
    with _lock:
        if _holders == 0:
            _allowed = [library["num_threads"] for library in _blas().info()]
            _set_blas_threads([1] * len(_allowed))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _set_blas_threads(_allowed)


@contextmanager
def one_core() -> Iterator[None]:
    """Keep the calling thread's work on one core, as a worker among other workers should."""
    before = getattr(_local, "alone", False)
    _local.alone = True
    try:
        with one_blas_thread():
            yield
    finally:
        _local.alone = before


def run_all(tasks: Sequence[Callable[[], T]], parallel: bool) -> list[T]:
    """The tasks' results in order. Threads are used only inside `one_blas_thread`, and never change the results."""
    threads = min(max(_allowed, default=1), MOST_THREADS, len(tasks))
    if not parallel or threads < 2 or _holders == 0 or getattr(_local, "alone", False):
        return [task() for task in tasks]
    results: dict[int, T] = {}
    waiting = iter(list(enumerate(tasks)))

    def work() -> None:
        with one_core():
            try:
                for index, task in waiting:
                    results[index] = task()
            finally:
                list(waiting)  # after a failure or Ctrl-C, leave the others nothing to start

    helpers = [_pool(os.getpid()).submit(work) for _ in range(threads - 1)]
    work()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [results[index] for index in range(len(tasks))]
