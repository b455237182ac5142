"""A run can be stopped in every phase, and keeps a bound. Phases are held up by events here, never timed."""

import _thread
import os
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import csr_array, random_array

import cmrviz
from cmrviz import Status
from cmrviz.interface.settings import Settings
from cmrviz.moments import method, plan, problem
from cmrviz.numerics import eigenvalues, stopping
from cmrviz.numerics.stopping import Stopped, abandonable
from cmrviz.runs import run

H = cmrviz.ising(6, h=0.5) + 2


@pytest.fixture
def held(monkeypatch):
    """Makes a function wait until the test ends, as a long call that never looks at the stop flag would."""
    released = threading.Event()

    def hold(module, name, first=lambda: None):
        def waiting(*arguments):
            first()
            released.wait(120)
            raise Stopped

        monkeypatch.setattr(module, name, waiting)

    yield hold
    released.set()


@pytest.mark.parametrize(
    "phase", [(plan, "problem_in_basis"), (problem, "pauli_relaxation")], ids=["planning", "building"]
)
@pytest.mark.parametrize("status", [Status.TIME_LIMIT, Status.INTERRUPTED])
def test_a_run_stopped_in_set_up_returns_the_sum_of_its_terms(held, monkeypatch, tmp_path, phase, status):
    held(*phase, first=_thread.interrupt_main if status is Status.INTERRUPTED else lambda: None)
    result = cmrviz.solve(H, time_limit=0.05 if status is Status.TIME_LIMIT else None)
    assert (result.status, result.lower_bound, result.iterations) == (status, 2 - 6 - 3, 0)
    assert "no iteration was finished" in repr(result)
    result.save(tmp_path / "run.npz")
    monkeypatch.undo()
    loaded = cmrviz.load_result(tmp_path / "run.npz")
    assert (loaded.lower_bound, loaded.S.shape, loaded.certificate.to_dense().any()) == (-7, (19, 19), False)
    assert cmrviz.solve(H, start=loaded).converged


def test_a_resumed_run_stopped_in_set_up_loses_nothing(held):
    earlier = cmrviz.solve(H)
    held(plan, "problem_in_basis")
    result = cmrviz.solve(H, start=earlier, time_limit=0.05)
    assert (result.lower_bound, len(result.whole_history)) == (earlier.lower_bound, earlier.iterations)
    assert result.moment("X0") == earlier.moment("X0")


@pytest.mark.slow
def test_a_certificate_that_outlasts_the_limit_is_given_up(monkeypatch):
    def endless(projector, S, dense_size, stop):
        abandonable(lambda: released.wait(120), stop)

    released = threading.Event()
    monkeypatch.setattr(method, "certify", endless)
    result = cmrviz.solve(H, time_limit=2, inner_steps=1)
    released.set()
    assert (result.status, result.lower_bound) == (Status.TIME_LIMIT, -7)


@pytest.mark.parametrize("size", [5, 129, 400])
def test_the_cholesky_proof_has_a_dense_last_row_and_looks_at_the_flag(size):
    rng = np.random.default_rng(size)
    A = random_array((size, size), density=min(2 / size, 1), random_state=rng).toarray()
    A[-1] = rng.normal(size=size) / size**0.5
    lowest, A = np.linalg.eigvalsh(A + A.T)[0], csr_array(A + A.T)
    assert lowest - 1e-8 < eigenvalues.sparse_floor(A, likely=lowest - 1e-9) < lowest
    assert lowest - 0.05 * abs(lowest) < eigenvalues.sparse_floor(A, likely=lowest + 1e-9) < lowest
    with pytest.raises(Stopped):
        eigenvalues.sparse_floor(A, lambda: True, likely=lowest - 1e-9)


def test_an_abandoned_set_up_holds_up_no_other_run(held, monkeypatch):
    held(problem, "symmetry_sectors")  # inside a cached property
    assert cmrviz.solve(H, time_limit=0.05).iterations == 0
    monkeypatch.undo()
    assert cmrviz.solve(H, time_limit=60).converged


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_inherits_no_lock_from_abandoned_work():
    lock, entered = threading.Lock(), threading.Event()

    def work():
        with lock:
            entered.set()
            time.sleep(0.5)

    with pytest.raises(Stopped):
        abandonable(work, entered.is_set)
    if not (child := os.fork()):
        os._exit(lock.locked())
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize("method", ["admm", "channel"])
def test_a_limit_for_both_ends_covers_the_search_for_a_trial_state(monkeypatch, method):
    """On a clock that moves a second at each iteration, and at each look that the search takes at its flag."""

    def search(outcome, stop):
        while not stop():
            clock.now += 1

    clock = SimpleNamespace(now=0.0, perf_counter=lambda: clock.now)
    for module in (run, stopping):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr("cmrviz.runs.result.trial_state_for", search)
    settings = Settings(method=method, time_limit=20, tol=1e-300, inner_steps=1)
    solving = run.Run(cmrviz.heisenberg(6) + H, settings, for_both_ends=True)
    while solving.status is Status.RUNNING:
        solving.advance()
        clock.now = solving.seconds = solving.seconds + 1
    spent = clock.now
    solving.bracketed(solving.result())
    assert 14 <= spent <= 18 and 20 <= clock.now <= 22
