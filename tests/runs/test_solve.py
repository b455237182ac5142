import _thread
import copy
import dataclasses
import os
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest

import cmrviz
from cmrviz import Status
from cmrviz.interface.settings import Settings
from cmrviz.moments.solvers.alm import Alm
from cmrviz.numerics import memory
from cmrviz.numerics.stopping import Stopped
from cmrviz.reference.ring import ring_optimum
from cmrviz.runs.run import Run
from tests.oracles import METHODS
from tests.physics.dense import dense_matrix

RING = cmrviz.ising(32)


@pytest.mark.slow
def test_importing_cmrviz_loads_no_plotting_library():
    code = "import sys, cmrviz; cmrviz.Solver; print({'panel', 'bokeh', 'holoviews'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").strip() == "set()"


def test_a_result_has_its_settings_filled_in_and_prints_briefly():
    result = cmrviz.solve(RING, method="dual", max_iterations=2)
    open_settings = {name for name, value in dataclasses.asdict(result.settings).items() if value is None}
    assert open_settings == {"time_limit", "preset", "memory"}
    assert list(result.history) == [
        *("iteration", "seconds", "primal", "dual", "lower_bound", "eta", "eta_primal", "eta_dual", "eta_gap"),
        *("energy_change", "sigma", "max_rank"),
    ]
    assert (result.status, result.converged, result.iterations) == (Status.ITERATION_LIMIT, False, 2)
    for text in (repr(result), result._repr_html_()):
        assert "Not converged" in text
        assert len(text.splitlines()) <= 9


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_filled_settings_can_be_passed_back(method):
    settings = cmrviz.solve(RING, method=method, max_iterations=1).settings
    assert cmrviz.solve(RING, **dataclasses.asdict(settings)).settings == settings


@pytest.mark.slow
def test_iterate_checks_at_once_computes_lazily_and_follows_solve():
    with pytest.raises(ValueError, match="tolerance is not a setting"):
        cmrviz.iterate(RING, tolerance=1)
    states = list(cmrviz.iterate(RING, method="compressed", max_iterations=4))
    assert [state.eta for state in states] == list(
        cmrviz.solve(RING, method="compressed", max_iterations=4).history.eta
    )
    assert states[0].dual == pytest.approx(-np.trace(states[0].S.to_dense()).real)
    assert next(cmrviz.iterate(RING, tol=1e-300, max_iterations=10**9)).iteration == 1


def test_a_stop_or_a_fork_leaves_the_history_as_it_would_have_been():
    settings, calls = Settings(method="compressed"), iter(range(999))
    straight, stopped = Run(RING, settings), Run(RING, settings)
    for run in (straight, stopped):
        run.advance()
    with pytest.raises(Stopped):
        stopped.advance(lambda: next(calls) > 9)
    copy.copy(stopped).advance()
    stopped.result()
    for run in (straight, stopped):
        run.advance()
    assert stopped.history.drop(columns="seconds").equals(straight.history.drop(columns="seconds"))


def test_ctrl_c_returns_the_best_so_far():
    threading.Timer(0.5, _thread.interrupt_main).start()
    result = cmrviz.solve(RING, method="dual", tol=1e-300, max_iterations=10**9)
    assert (result.status, result.converged) == (Status.INTERRUPTED, False)
    assert result.lower_bound < ring_optimum(32, 1)


@pytest.mark.parametrize("time_limit", [1e-9, 0.3])
def test_a_time_limit_ends_the_run_with_a_bound(time_limit):
    result = cmrviz.solve(RING, method="dual", tol=1e-300, max_iterations=10**9, time_limit=time_limit)
    assert result.status is Status.TIME_LIMIT
    assert -64.001 < result.lower_bound < ring_optimum(32, 1)
    assert len(result.history) == result.iterations


@pytest.mark.parametrize("method", METHODS)
def test_an_absurd_sigma_ends_with_a_valid_bound(method):
    result = cmrviz.solve(RING, method=method, sigma=1e300, max_iterations=3)
    assert not result.converged
    assert -64.001 < result.lower_bound < ring_optimum(32, 1)


@pytest.mark.slow
def test_a_run_that_diverges_says_so_and_keeps_its_best_bound(monkeypatch):
    expected, step = cmrviz.solve(RING, method="compressed", max_iterations=5).history, Alm.step

    def overflowing(self, iterate, stop):
        return step(self, dataclasses.replace(iterate, sigma=1e300) if len(iterate.trail) == 5 else iterate, stop)

    monkeypatch.setattr(Alm, "step", overflowing)
    result = cmrviz.solve(RING, method="compressed")
    assert (result.status, result.iterations) == (Status.DIVERGED, 5)
    assert result.lower_bound == expected.lower_bound.iloc[-1]
    assert "diverged" in repr(result)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"levels": 7}, "32 clusters allow 1 to 6 levels"),
        ({"rank": 0}, "rank must be"),
        ({"rank": 2.5}, "rank must be"),
        ({"sigma": float("nan")}, "sigma"),
        ({"tol": -1}, "tol"),
        ({"time_limit": 0}, "time_limit"),
        ({"max_iterations": True}, "max_iterations"),
        ({"method": "newton"}, "Unknown method 'newton'.*'admm'"),
        ({"method": "low-rank"}, "classical"),
        ({"method": "admm", "levels": 2}, "one level"),
        ({"method": "admm", "rank": 2}, "full rank"),
        ({"method": "compressed", "preset": "paper"}, "The paper has no"),
        ({"preset": "fast"}, "Unknown preset"),
        ({"basis": "plaquette"}, "Unknown basis"),
        ({"basis": [0, 1]}, "list the sites"),
        ({"basis": [[0, 32]]}, "site 32, out of range"),
        ({"basis": [[0, 0]]}, "twice"),
        ({"basis": [range(9)]}, "9 sites"),
        ({"start": 3}, "start must be"),
        ({"checkpoint": "no/such/folder/run.npz"}, "cannot be written"),
    ],
)
def test_bad_settings_are_named(settings, cause):
    with pytest.raises(ValueError, match=cause):
        cmrviz.solve(RING, **settings)


@pytest.mark.parametrize("size", [1e-310, 1e308])
def test_coefficients_at_the_end_of_float64_are_refused(size):
    with pytest.raises(ValueError, match="Change units"):
        cmrviz.solve(cmrviz.ising(4, h=size, J=size))


def test_a_problem_too_large_is_refused_before_allocating(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2 * 10**9)
    H = cmrviz.ising(4096)
    tracemalloc.start()
    with pytest.raises(ValueError, match=r'"dense".* needs about [\d.,]+ GB.* 2.0 GB is free. method="compressed"'):
        cmrviz.solve(H, method="dense")
    with pytest.raises(ValueError, match="No method fits"):
        cmrviz.solve(cmrviz.Hamiltonian.from_terms([("X", (0,), 1)], n_sites=10**8))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_the_memory_estimate_covers_the_peak(method):
    run = Run(cmrviz.ising(160), Settings(method=method, max_iterations=2, inner_steps=12))
    tracemalloc.start()
    run.advance(), run.advance()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < run.bytes_needed < 10 * peak


@pytest.mark.parametrize(
    ("H", "method"),
    [
        (cmrviz.ising(8), "admm"),
        (cmrviz.ising(256), "compressed"),
        (cmrviz.ising(cmrviz.square(16)), "admm"),
        (cmrviz.ising(1024, h=0), "low-rank"),
    ],
)
def test_auto_names_its_choice(H, method):
    assert Run(H, Settings()).settings.method == method


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_start_keeps_the_certificate_and_saves_iterations(method):
    earlier = cmrviz.solve(RING, method=method)
    again = cmrviz.solve(RING, start=earlier, max_iterations=3)
    assert again.settings.method == method
    assert again.history.lower_bound[0] >= earlier.lower_bound
    assert again.history.eta[0] < 3e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings", [{"method": "dual"}, {"method": "admm"}, {"levels": 3}, {"rank": 9}, {"basis": "pair"}]
)
def test_a_start_from_another_field_lends_no_certificate(settings):
    earlier = cmrviz.solve(RING.with_field(0.9), method="compressed")
    result = cmrviz.solve(RING, start=earlier, max_iterations=20, **settings)
    assert 1.01 * ring_optimum(32, 1) < result.lower_bound < cmrviz.exact_energy(RING) < earlier.lower_bound + 3
    assert result.history.lower_bound[0] < earlier.lower_bound - 1


def test_a_start_on_other_sites_is_refused():
    with pytest.raises(ValueError, match="other sites"):
        cmrviz.solve(RING, start=cmrviz.solve(cmrviz.ising(4)))


def test_moments_by_name_are_exact_when_one_cluster_holds_everything():
    H = cmrviz.Hamiltonian.from_terms(
        [("XY", (0, 1), 1), ("Y", (0,), 0.4), ("ZZ", (1, 2), 0.7), ("X", (2,), 0.3), ("Z", (1,), 0.2)]
    )
    result, ground = cmrviz.solve(H, basis=[[0, 1, 2]], tol=1e-9), np.linalg.eigh(dense_matrix(H))[1][:, 0]
    for name, letters, sites in (("Y_0", "Y", (0,)), ("Z2 Z1", "ZZ", (1, 2)), ("X0 Y1", "XY", (0, 1)), ("I", "", ())):
        operator = dense_matrix(cmrviz.Hamiltonian.from_terms([(letters, sites, 1)], 3))
        assert result.moment(name) == pytest.approx((ground.conj() @ operator @ ground).real, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "cause"), [("X0 X1 X2", "does not hold"), ("Z9", "out of range"), ("Q1", "not a Pauli")]
)
def test_a_moment_that_M_lacks_is_named(name, cause):
    with pytest.raises(ValueError, match=cause):
        cmrviz.solve(cmrviz.ising(4)).moment(name)


@pytest.mark.slow
def test_progress_is_plain_lines_when_redirected(capsys):
    cmrviz.solve(RING, method="dual", max_iterations=2, progress=False)
    assert capsys.readouterr().err == ""
    cmrviz.solve(RING, method="dual", max_iterations=2, progress=True)
    out, err = capsys.readouterr()
    assert (out, [line[:12] for line in err.split("\n")]) == ("", ["iteration 1:", "iteration 2:", ""])
    assert "\r" not in err


@pytest.mark.slow
def test_progress_is_a_bar_on_a_terminal(monkeypatch):
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    reader, writer = pty.openpty()
    termios.tcsetwinsize(writer, (24, 100))
    with open(writer, "w", encoding="utf-8") as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        cmrviz.solve(RING, method="dual", max_iterations=2, progress=True)
        shown = os.read(reader, 4096).decode()
    os.close(reader)
    assert "\r" in shown
    assert "of at most 2" in shown
