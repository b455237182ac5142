import multiprocessing
import threading
import warnings
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext

import pytest
from threadpoolctl import threadpool_limits

import cmrviz
from cmrviz.numerics.stopping import Stopped
from cmrviz.numerics.threads import _blas
from cmrviz.reference.ring import ring_energy, ring_optimum

pytestmark = pytest.mark.filterwarnings("ignore:The bounds are far apart")


@contextmanager
def dask_executor():
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client.get_executor()


def mean_X(n):
    return cmrviz.Hamiltonian.from_terms([("X", (i,), 1 / n) for i in range(n)])


EXECUTORS = {
    "none": nullcontext,
    "threads": lambda: ThreadPoolExecutor(2),
    "processes": lambda: ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")),
    "dask": dask_executor,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", EXECUTORS)
def test_a_sweep_keeps_its_order_and_its_failures(name):
    seen, values = [], [1.5, float("nan"), 0.0, 0.5]
    with EXECUTORS[name]() as executor:
        table = cmrviz.sweep(lambda h: cmrviz.ising(8, h=h), values, executor=executor, callback=seen.append, tol=1e-6)
        limits = {"method": "bracket", "time_limit": 600, "width": 0.01, "observables": {"X": mean_X(2)}}
        certified = cmrviz.sweep(cmrviz.ising(2, periodic=False).with_field, [1.5], executor=executor, **limits).iloc[0]
    # Two sites have the energy −√(1 + 4h²).
    assert certified.lower_bound <= -(10**0.5) <= certified.upper_bound <= certified.lower_bound + 0.01
    assert certified.X_lower <= certified.X <= certified.X_upper < certified.X_lower + 0.05
    assert pytest.approx(3 / 10**0.5) == certified.X and certified.converged
    good = table.drop(index=1)
    assert list(table) == [
        *("value", "lower_bound", "upper_bound", "primal", "dual", "eta", "converged", "iterations", "seconds"),
        *("exact", "failure"),
    ]
    assert len(seen) == 4
    assert "NaN" in table.failure[1]
    assert list(table.converged) == [True, False, True, True]
    assert good.failure.isna().all()
    assert list(good.lower_bound) == pytest.approx([ring_optimum(8, h) for h in good.value], abs=1e-4)
    assert list(good.exact) == pytest.approx([ring_energy(8, h) for h in good.value])


def test_a_point_that_a_solver_refuses_or_a_worker_loses_becomes_a_row():
    class Lossy(ThreadPoolExecutor):
        def submit(self, function, H, *rest):
            if H.n_sites != 5:
                return super().submit(function, H, *rest)
            lost = Future()
            lost.set_exception(RuntimeError("the worker died"))
            return lost

    with Lossy(1) as executor:
        table = cmrviz.sweep(cmrviz.ising, [3, 5, 8], executor=executor, levels=3)
    assert "levels=3" in table.failure[0]
    assert "the worker died" in table.failure[1]
    assert table.lower_bound[2] < table.exact[2]


def test_a_worker_uses_one_blas_thread(monkeypatch):
    def point(*_, **__):
        return {"converged": True, "eta": max(library["num_threads"] for library in _blas().info())}

    monkeypatch.setattr("cmrviz.brackets.sweep.sweep_point", point)
    with threadpool_limits(2), ThreadPoolExecutor(1) as executor:
        assert cmrviz.sweep(cmrviz.ising, [4], executor=executor).eta[0] == 1


def test_ctrl_c_keeps_the_finished_points():
    def interrupt(row):
        raise KeyboardInterrupt

    table = cmrviz.sweep(cmrviz.ising, [4, 5], callback=interrupt)
    assert (table.converged[0], table.failure[1]) == (True, "Interrupted")


def test_ctrl_c_ends_the_points_that_threads_are_computing():
    def build(n):
        if n is None:
            assert began.wait(60)
            raise KeyboardInterrupt
        return cmrviz.heisenberg(n)

    class Watched(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            futures.append(super().submit(lambda: began.set() or function(*arguments)))
            return futures[-1]

    began, futures = threading.Event(), []
    with Watched(1) as executor:
        table = cmrviz.sweep(build, [200, 200, None], executor=executor, method="bracket", time_limit=90)
        assert isinstance(futures[0].exception(60), Stopped) and futures[1].cancelled()
    assert list(table.failure) == ["Interrupted"] * 3


def test_a_default_sweep_says_once_that_its_brackets_are_wide():
    with pytest.warns(UserWarning, match='2 of 2 points.*method="bracket"') as notices:
        cmrviz.sweep(cmrviz.heisenberg, [4, 6])
    assert len(notices) == 1
    with warnings.catch_warnings(action="error"):
        cmrviz.sweep(cmrviz.ising(4).with_field, [0.0])


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"width": 1}, "only to method"),
        ({"method": "bracket", "tol": 1e-4}, "tol does not apply"),
        ({"method": "bracket", "time_limit": 0}, "time_limit"),
        ({"method": "bracket", "observables": {"X": mean_X(4), "X_lower": mean_X(4)}}, "already has"),
    ],
)
def test_settings_that_do_not_fit_the_method_are_refused(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        cmrviz.sweep(cmrviz.ising, [4], **keywords)


def test_observables_add_columns_of_estimates():
    H, fields = cmrviz.ising(3), [0.5, 2.0]
    table = cmrviz.sweep(H.with_field, fields, observables={"X": mean_X(3) + 1}, basis=[[0, 1, 2]], tol=1e-8)
    # Hellmann and Feynman: the sum of X is minus the energy's slope in h.
    slopes = [
        (cmrviz.exact_energy(H.with_field(h + 1e-5)) - cmrviz.exact_energy(H.with_field(h))) / 1e-5 for h in fields
    ]
    assert list(table.X) == pytest.approx([1 - slope / 3 for slope in slopes], abs=1e-3)


def test_an_observable_that_M_lacks_costs_no_bound():
    long_string = cmrviz.Hamiltonian.from_terms([("XXX", (0, 1, 2), 1.0)])
    (row,) = cmrviz.sweep(cmrviz.ising(4).with_field, [1.0], observables={"XXX": long_string}).to_dict("records")
    assert row["lower_bound"] < row["exact"] and row["XXX"] != row["XXX"]
    assert "No estimate of XXX" in row["failure"]
    for observables, cause in (({"eta": long_string}, "already has"), ({"X": "X0"}, "map names")):
        with pytest.raises(ValueError, match=cause):
            cmrviz.sweep(cmrviz.ising(4).with_field, [1.0], observables=observables)
