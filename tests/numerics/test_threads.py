import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from cmrviz.numerics import threads
from cmrviz.numerics.threads import one_blas_thread, one_core, run_all, task_threads


class Blas:
    """Stands in for a library whose setting lives in `store`: one for the process, or one for each thread."""

    def __init__(self, store):
        self.store = store

    def get_num_threads(self):
        return getattr(self.store, "count", 3)

    def set_num_threads(self, count):
        self.store.count = count


@pytest.fixture
def install(monkeypatch):
    def install(*libraries, cores=8):
        monkeypatch.setattr(threads, "_blas", lambda: SimpleNamespace(lib_controllers=libraries))
        monkeypatch.setattr(threads, "_cores", lambda process: cores)
        monkeypatch.setattr(threads, "_process_limit", threads._Limit())
        return libraries

    for name in ("VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    return install


def test_the_installed_blas_is_limited_and_freed():
    def counts():
        return {library["num_threads"] for library in threadpool_info() if library["filepath"] in paths}

    paths = {library["filepath"] for library in threads._blas().info()}
    with threadpool_limits(2):
        before = counts()
        with one_blas_thread():
            assert counts() == {1 for _ in paths}
        assert counts() == before


def test_overlapping_solves_leave_every_thread_as_it_was(install):
    libraries = install(Blas(SimpleNamespace()), Blas(threading.local()))

    def counts():
        return [library.get_num_threads() for library in libraries]

    first, second = one_blas_thread(), one_blas_thread()
    with ThreadPoolExecutor(1) as other:
        other.submit(first.__enter__).result()
        assert (other.submit(counts).result(), counts()) == ([1, 1], [1, 3])
        with second:
            other.submit(first.__exit__, None, None, None).result()
            assert (other.submit(counts).result(), counts()) == ([1, 3], [1, 1])
        assert (other.submit(counts).result(), counts()) == ([3, 3], [3, 3])


def test_a_block_that_ends_in_another_thread_is_lifted_later(install):
    (mkl,) = install(Blas(threading.local()))
    block = one_blas_thread()
    block.__enter__()
    with ThreadPoolExecutor(1) as other:
        other.submit(block.__exit__, None, None, None).result()
    with one_blas_thread():
        assert task_threads() == 3
    assert mkl.get_num_threads() == 3


def test_helpers_limit_their_own_blas_and_a_worker_has_none(install):
    (mkl,) = install(Blas(threading.local()))
    meeting = threading.Barrier(2, timeout=20)
    with one_blas_thread():
        assert sorted(run_all([lambda: (meeting.wait(), mkl.get_num_threads())] * 2, True)) == [(0, 1), (1, 1)]
        with one_core():
            assert set(run_all([threading.get_ident] * 8, True)) == {threading.get_ident()}


@pytest.mark.parametrize(("cores", "wish", "expected"), [(8, "", 4), (2, "", 2), (8, "3", 3), (8, "1", 1), (8, "x", 4)])
def test_an_unseen_blas_leaves_the_cores_in_use(install, monkeypatch, cores, wish, expected):
    install(cores=cores)
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", wish)
    with one_blas_thread():
        assert task_threads() == expected


def test_a_quota_outweighs_what_blas_would_take(install):
    install(Blas(SimpleNamespace()), cores=2)
    with one_blas_thread():
        assert task_threads() == 2


def test_pool_threads_keep_numpys_error_state(install):
    def task():
        both_at_work.wait(60)
        return np.geterr()["over"]

    install(Blas(SimpleNamespace()))
    both_at_work = threading.Barrier(2)
    with one_blas_thread(), np.errstate(over="ignore"):
        assert run_all([task, task], True) == ["ignore", "ignore"]
