import asyncio
import platform
import subprocess
import sys
import threading
from dataclasses import fields
from decimal import Decimal
from itertools import permutations
from types import SimpleNamespace

import pandas as pd
import panel as pn
import psutil
import pytest

import cmrviz
from cmrviz.interface.settings import Settings
from cmrviz.live import courier
from cmrviz.live import solver as solver_module
from cmrviz.live.field import FieldFamily
from cmrviz.live.snapshot import thinned
from cmrviz.live.solver import Solver
from cmrviz.runs.run import Run
from cmrviz.runs.status import Status
from tests.live.waiting import until

H = cmrviz.ising(8, h=1.0)
ENDLESS = {"method": "dual", "tol": 1e-12, "max_iterations": 10_000}


def same_history(first, second):
    pd.testing.assert_frame_equal(first.drop(columns="seconds"), second.drop(columns="seconds"))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["admm", "dense", "dual", "primal-dual", "compressed"])
def test_stepping_pausing_and_running_give_the_result_of_solve(method):
    solver = Solver(H, method=method, tol=1e-13, max_iterations=6)
    assert solver.result is None and solver.history.empty
    assert solver.step().iteration == 1
    solver.start()
    until(lambda: solver.iteration >= 3 or not solver.running)
    solver.pause()
    result, expected = solver.run(), cmrviz.solve(H, method=method, tol=1e-13, max_iterations=6, progress=False)
    same_history(solver.history, expected.history)
    assert (result.lower_bound, result.status) == (expected.lower_bound, expected.status)
    assert solver.step() is solver.state and solver.iteration == expected.iterations


def test_a_watcher_of_iteration_sees_that_iterations_state():
    solver, seen = Solver(H, method="dual", max_iterations=5, tol=1e-12), []
    solver.param.watch(lambda event: seen.append((event.new, solver.state.iteration, len(solver.history))), "iteration")
    solver.start()
    until(lambda: not solver.running)
    assert seen == [(k, k, k) for k in range(1, 6)]


def test_a_paused_run_stays_put_and_its_result_is_a_bound_that_says_so():
    solver = Solver(H, **ENDLESS)
    solver.start()
    until(lambda: solver.iteration >= 2)
    job = solver._job
    solver.pause()
    paused = solver.iteration
    until(lambda: job.done)
    assert (solver.iteration, solver.running) == (paused, False)
    assert solver.result.status is Status.INTERRUPTED and solver.result.lower_bound < cmrviz.exact_energy(H)


def test_a_watcher_can_pause_or_reset():
    solver = Solver(H, **ENDLESS)
    solver.param.watch(lambda event: event.new == 3 and solver.pause(), "iteration")
    assert solver.run().iterations == 3
    solver.param.watch(lambda event: event.new is not None and solver.reset(), "state")
    solver.run()
    assert (solver.iteration, solver.state, len(solver.history)) == (0, None, 0)


def test_a_setting_resets_the_run_but_a_limit_does_not():
    solver = Solver(H, method="dual", max_iterations=2)
    assert solver.run().status is Status.ITERATION_LIMIT
    solver.max_iterations = 150
    assert solver.iteration == 2 and solver.run().converged
    solver.tol = 1e-4
    assert solver.status is Status.RUNNING and solver.run().eta <= 1e-4
    solver.rank = None
    assert solver.iteration > 0
    solver.rank = 5
    assert solver.iteration == 0 and solver.step() and solver.result.settings.rank == 5
    solver.problem = H.with_field(2.0)
    assert solver.state is None


@pytest.mark.parametrize(("name", "value"), [("rank", 0), ("levels", 9), ("tol", -1), ("method", "x"), ("problem", 3)])
def test_a_refused_value_loses_nothing(name, value):
    solver = Solver(H, method="dual")
    state, before = solver.step(), getattr(solver, name)
    with pytest.raises(ValueError):
        setattr(solver, name, value)
    assert solver.state is state and getattr(solver, name) == before


def test_unknown_settings_and_writes_to_the_outputs_are_refused():
    with pytest.raises(ValueError, match="rnak is not a setting"):
        Solver(H, rnak=3)
    with pytest.raises(TypeError, match="Constant"):
        Solver(H).iteration = 3


def test_quick_changes_during_a_run_leave_only_the_last_run():
    solver = Solver(H, method="dual", max_iterations=6)
    for rank in (2, 3, 4, 5, 6, 7):
        solver.rank = rank
        solver.start()
    until(lambda: not solver.running)
    same_history(solver.history, cmrviz.solve(H, method="dual", max_iterations=6, rank=7, progress=False).history)


def test_a_failure_in_the_background_is_reported_and_the_solver_recovers(monkeypatch):
    solver = Solver(H)
    with monkeypatch.context() as patch:
        patch.setattr(Run, "advance", lambda *_: 1 / 0)
        solver.start()
        until(lambda: not solver.running)
        assert "ZeroDivisionError" in solver.failure
    assert solver.run().converged and not solver.failure


def test_the_replay_stays_within_its_budget(monkeypatch):
    solver = Solver(H, method="dual", rank=2, inner_steps=2, tol=1e-12, max_iterations=40)
    monkeypatch.setattr(solver_module, "REPLAY_BYTES", 6 * solver.step().nbytes)
    solver.run()
    kept = [state.iteration for state in solver.snapshot.replay]
    assert len(kept) == 6 and (kept[0], kept[-1]) == (1, 40)
    assert thinned((SimpleNamespace(nbytes=9, iteration=1),), 0)[0].iteration == 1


@pytest.mark.parametrize("changes", [*permutations({"method": "admm", "rank": None}.items())])
def test_an_update_is_one_change_in_any_order(changes):
    solver, resets = Solver(H, method="dual", rank=3), []
    solver.step()
    solver.param.watch(resets.append, "snapshot")
    solver.param.update(dict(changes))
    assert [(event.new.asked.method, event.new.asked.rank) for event in resets] == [("admm", None)]


@pytest.mark.parametrize("changes", [*permutations({"seed": 4, "rank": 0, "tol": 0.1}.items())])
def test_a_refused_update_changes_nothing_and_calls_nobody(changes):
    solver, heard = Solver(H, method="dual"), []
    solver.step()
    before = solver.param.values()
    solver.param.watch(lambda *events: heard.extend(events), list(before))
    with pytest.raises(ValueError, match="rank"):
        solver.param.update(dict(changes))
    assert not heard and all(getattr(solver, name) is value for name, value in before.items())


def test_watchers_are_called_on_the_event_loop_and_a_blocked_loop_does_not_hang_the_run(monkeypatch):
    solver, threads = Solver(H, method="dual", max_iterations=4, tol=1e-12), []
    solver.param.watch(lambda _: threads.append(threading.current_thread()), "iteration")

    async def cells():
        with monkeypatch.context() as patch:
            patch.setattr(courier, "PATIENCE_SECONDS", 60)
            solver.start(steps=2)
            while solver.running:
                await asyncio.sleep(0.01)
        solver.start()
        until(lambda: not solver.running)

    asyncio.run(cells())
    assert [thread is threading.current_thread() for thread in threads] == [True, True, False, False]


def test_a_solver_keeps_its_family_while_its_problem_is_a_member():
    own = cmrviz.Hamiltonian.from_terms([("X", (0,), 0.7), ("XX", (0, 1), 1.0)])
    solver = Solver(own)
    family = solver.snapshot.family
    for h in (2.0, 0.0, 1.5):
        solver.problem = family.at(h)
        assert (solver.snapshot.family, solver.snapshot.value, family.label) == (family, h, "multiplier h")
    solver.problem = H
    assert (solver.snapshot.family.label, solver.snapshot.value) == ("field h", 1.0)


def test_a_family_may_go_along_any_linear_coupling():
    family = FieldFamily(cmrviz.hubbard(3), lambda U: cmrviz.hubbard(3, U=U, mu=1), "U", scale=4)
    assert [family.field_of(cmrviz.hubbard(3, U=U, mu=1)) for U in (0, 0.3, 7)] == [0, 0.3, 7]
    assert family.field_of(cmrviz.hubbard(3, U=2)) is None and family.largest == 10


def test_a_family_finds_the_field_of_its_members():
    ring = FieldFamily(cmrviz.ising(5, h=0.3))
    assert ring.is_ising_ring and ring.field_of(ring.at(0.0)) == 0 and ring.field_of(ring.base) == 0.3
    assert ring.field_of(cmrviz.ising(5, h=0.3, J=2)) is None
    assert not FieldFamily(cmrviz.ising(5, periodic=False)).is_ising_ring
    own = FieldFamily(cmrviz.Hamiltonian.from_terms([("X", (0,), 0.7), ("Z", (1,), 0.1), ("XX", (0, 1), 1.0)]))
    assert (own.field_of(own.base), own.field_of(own.at(1.1))) == (1.0, 1.1)
    assert not FieldFamily(cmrviz.maxcut([(0, 1)])).has_field


@pytest.mark.slow
def test_the_solver_loads_neither_panel_nor_bokeh():
    code = (
        "import sys, cmrviz; cmrviz.Solver(cmrviz.ising(4)).step(); sys.exit(bool({'panel', 'bokeh'} & {*sys.modules}))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_solver_starts_from_a_saved_result(tmp_path):
    H = cmrviz.ising(8)
    earlier = cmrviz.solve(H, tol=1e-6)
    earlier.save(tmp_path / "earlier.npz")
    solver = cmrviz.Solver(H, start=tmp_path / "earlier.npz")
    solver.step()
    assert solver.state.lower_bound >= earlier.lower_bound - 1e-9


@pytest.mark.parametrize(("change", "iteration"), [("pause", 1), ("reset", 0)])
def test_a_slow_watcher_holds_up_neither_pause_nor_reset(change, iteration):
    solver, entered, released = Solver(H, **ENDLESS), threading.Event(), threading.Event()
    solver.param.watch(lambda event: event.new and (entered.set(), released.wait(60)), "iteration")
    solver.start()
    job = solver._job
    assert entered.wait(60)
    getattr(solver, change)()
    assert (solver.running, solver.iteration) == (False, iteration)
    released.set()
    until(lambda: job.done)
    assert (solver.running, solver.iteration) == (False, iteration)


def test_a_watcher_that_raises_ends_the_run_and_is_reported():
    solver = Solver(H, **ENDLESS)
    solver.param.watch(lambda event: 1 / (event.new - 2), "iteration")
    solver.start()
    assert "ZeroDivisionError" in until(lambda: solver.failure)
    assert not solver.running and solver.step().iteration == 3


def test_a_run_whose_first_iteration_times_out_ends_with_a_bound():
    solver = Solver(H, method="dual", time_limit=1e-9)
    solver.start()
    until(lambda: not solver.running)
    assert (solver.failure, solver.iteration, solver.status) == ("", 0, Status.TIME_LIMIT)
    assert solver.result.lower_bound < cmrviz.exact_energy(H)
    assert "time limit" in str(solver)


def test_every_setting_is_a_parameter_with_the_same_default():
    assert all(Solver.param[setting.name].default == setting.default for setting in fields(Settings))


def test_pn_param_gives_menus_and_read_only_outputs_that_follow_a_run():
    solver = Solver(H, method="dual", basis=[[0, 1], [2, 3], [4, 5], [6, 7]], max_iterations=3)
    panel = pn.Param(solver)
    panel.get_root()
    widgets = {widget.label: widget for widget in panel.layout if widget.label}
    assert not {"Problem", "State", "History"} & set(widgets)
    assert {label for label, box in widgets.items() if box.disabled} == {"Iteration", "Status", "Running", "Failure"}
    assert "admm" in widgets["Method"].box.values and {"pair", solver.basis} < set(widgets["Basis"].box.values)
    widgets["Basis"].box.value = "site"
    solver.run()
    assert (solver.basis, widgets["Iteration"].value, widgets["Status"].value) == ("site", 3, Status.ITERATION_LIMIT)
    solver.basis = [[0, 1], [2], [3], [4], [5], [6], [7]]
    assert widgets["Basis"].box.value == solver.basis and len(solver.basis) == 7


@pytest.mark.parametrize(("name", "value"), [("levels", 9), ("rank", 0), ("tol", -1.0), ("method", "admm")])
def test_a_value_that_pn_param_is_refused_is_one_line(name, value):
    solver = Solver(H, method="dual", rank=3)
    state, before = solver.step(), getattr(solver, name)
    [widget] = pn.Param(solver, parameters=[name], show_name=False).layout
    widget.box.value = value
    assert widget.refusal.visible and name in widget.refusal.object and "\n" not in widget.refusal.object
    assert (widget.box.value, getattr(solver, name), solver.state) == (before, before, state)


def test_printing_says_what_is_solved_and_how_far_it_has_come():
    solver = Solver(H, method="dual")
    assert "8 sites" in str(solver) and "method='dual'" in str(solver) and "not begun" in str(solver)
    for iteration in range(1, 5):
        bound = solver.step().lower_bound
        printed = Decimal(str(solver).split("lower bound")[1].split()[0])
        assert 0 <= Decimal(bound) - printed < 1e-7
        assert f"at iteration {iteration}" in str(solver) and "not converged" in str(solver)
    solver.run()
    assert "Converged" in str(solver)


@pytest.mark.slow
def test_a_solver_that_shows_a_result_has_the_settings_that_were_asked_for():
    result = cmrviz.solve(H, method="dual", max_iterations=2, progress=False)
    solver = solver_module.as_solver(result)
    assert solver.result is result and result.settings.rank and (solver.rank, solver.inner_steps) == (None, None)
    assert solver.run().lower_bound >= result.lower_bound
    solver.basis = "pair"
    assert solver.run().settings == cmrviz.solve(H, method="dual", basis="pair", max_iterations=2).settings


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc" or not hasattr(psutil, "heap_trim"), reason="needs glibc's trim")
def test_freed_memory_goes_back_to_the_system_when_a_run_ends():
    solver = Solver(H)
    blocks = [b"x" * size for size in [100_000] * 3000]
    blocks = blocks[::20]  # those that stay keep the heap from shrinking by itself
    before = psutil.Process().memory_info().rss
    solver.start(steps=1)
    until(lambda: psutil.Process().memory_info().rss < before - 100e6)
