"""Use the cores on whole tasks, and keep BLAS on one thread meanwhile.

The products here are many and small. BLAS threads only spin on them, and starve other solves in the same process.
"""

import contextvars
import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)
from threadpoolctl import LibController, ThreadpoolController

from cmrviz.numerics import cgroups

T = TypeVar("T")

MOST_THREADS = 4


@dataclass
class _Limit:
    """A limit of one thread on some libraries, which lasts as long as it has users."""

    users: int = 0
    allowed: dict[LibController, int] = field(default_factory=dict)  # each library's threads before the limit

    def take(self, libraries: Sequence[LibController]) -> None:
        self.users += 1
        for library in libraries:
            if library not in self.allowed:
                self.allowed[library] = library.get_num_threads() or 1
                _set_threads(library, 1)

    def give_back(self, can_lift: bool) -> None:
        self.users -= 1
        while can_lift and not self.users and self.allowed:
            _set_threads(*self.allowed.popitem())


class _ThisThread(threading.local):
    def __init__(self) -> None:
        self.limit = _Limit()  # on libraries such as MKL, which keep a setting for each thread
        self.is_alone = False


_lock = threading.RLock()
_process_limit = _Limit()  # on libraries such as NumPy's OpenBLAS, which keep one setting for the process
_this_thread = _ThisThread()


def _renew_lock() -> None:
    """A forked child lacks the thread that may have held it."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


def usable_cores() -> int:
    """The cores that this process may use, given its affinity and the quota of a container or a batch job."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min(cores, cgroups.cpu_quota())))


@cache
def _cores(_process: int) -> int:
    """Read once for each process: it takes longer than many a task."""
    return usable_cores()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@cache
def _pool(_process: int) -> ThreadPoolExecutor:
    """One pool for each process, because a forked child inherits the pool without its threads."""
    return ThreadPoolExecutor(MOST_THREADS - 1, thread_name_prefix="cmrviz")


def _set_threads(library: LibController, count: int) -> None:
    """From threadpoolctl 3.8 on, the thread that sets OpenBLAS owns the setting, and other threads are ignored.

    Here one thread may set the limit and another lift it, so ownership is cleared before and after.
    """
    disown = getattr(library, "clear_controlling_thread", lambda force: None)
    disown(force=True)
    library.set_num_threads(count)
    disown(force=True)


@cache
def _is_set_for_each_thread(library: LibController) -> bool:
    """Found by trying, because it depends on the library, its build, the system and threadpoolctl's version."""
    before = library.get_num_threads() or 1
    other = threading.Thread(target=_set_threads, args=(library, 2 if before == 1 else 1))
    other.start()
    other.join()
    is_untouched = library.get_num_threads() == before
    _set_threads(library, before)
    return bool(is_untouched)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread. A setting for the whole process lasts until the last such block in it ends."""
    own_limit = _this_thread.limit
    with _lock:
        libraries = _blas().lib_controllers
        own = [library for library in libraries if _is_set_for_each_thread(library)]
        own_limit.take(own)
        _process_limit.take([library for library in libraries if library not in own])
    try:
        yield
    finally:
        with _lock:
            # A generator may end in another thread. The first then lifts its own limit when its next block ends.
            own_limit.give_back(can_lift=own_limit is _this_thread.limit)
            _process_limit.give_back(can_lift=True)


@contextmanager
def one_core() -> Iterator[None]:
    """Keep the calling thread's work on one core, as a worker among other workers should."""
    before, _this_thread.is_alone = _this_thread.is_alone, True
    try:
        with one_blas_thread():
            yield
    finally:
        _this_thread.is_alone = before


def task_threads() -> int:
    """The threads that `run_all` may use here: what the user allowed BLAS, within the usable cores."""
    if _this_thread.is_alone or not _process_limit.users:
        return 1
    with _lock:
        allowed = [*_process_limit.allowed.values(), *_this_thread.limit.allowed.values()]
    if not _blas().lib_controllers:  # threadpoolctl cannot see Apple's Accelerate, so read the user's wish directly
        wishes = (os.environ.get(name, "") for name in ("VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"))
        allowed = [next((int(wish) for wish in wishes if wish.isdecimal() and int(wish)), MOST_THREADS)]
    return min(max(allowed, default=1), _cores(os.getpid()), MOST_THREADS)


def run_all(tasks: Sequence[Callable[[], T]], parallel: bool) -> list[T]:
    """The tasks' results in order. Threads are used only inside `one_blas_thread`, and never change the results."""
    threads = min(task_threads(), len(tasks)) if parallel else 1
    if threads < 2:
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

    # The context carries NumPy's error state.
    helpers = [_pool(os.getpid()).submit(contextvars.copy_context().run, work) for _ in range(threads - 1)]
    work()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [results[index] for index in range(len(tasks))]
