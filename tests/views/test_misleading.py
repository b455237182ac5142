"""Ways in which a view could mislead, and the views of channel runs and of observables."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import cmrviz
from cmrviz.live import phases, sweeps
from cmrviz.live.field import FieldFamily
from cmrviz.reference.ground_states import true_moments
from cmrviz.runs.state import State
from cmrviz.views import ConvergenceView, CorrelationView, EnergyView, FitView, MatrixView, TimingView
from cmrviz.views.gap_view import GapView
from cmrviz.views.phase_view import PhaseView
from tests.live.waiting import until
from tests.views.drawing import caption, drawn, drawn_when, element, figures, legend, words

QUICK = {"method": "admm", "inner_steps": 1, "max_iterations": 4}


@pytest.fixture(scope="module")
def channel():
    H = cmrviz.heisenberg(cmrviz.chain(10))
    solver = cmrviz.Solver(H, method="channel", memory=2, max_iterations=4)
    solver.run()
    return solver


def test_a_pin_names_its_problem_and_keeps_out_of_anothers_energies():
    solver = cmrviz.Solver(cmrviz.ising(6), sigma=2.0, **QUICK)
    view, _ = ConvergenceView(solver), solver.run()
    view.pin()
    assert len(drawn(view, "values-pinned")["iteration"]) == 4
    solver.reset(cmrviz.ising(6, h=2.0))
    assert len(drawn(view, "values-pinned")["iteration"]) == 0 and len(drawn(view, "convergence-pinned")["eta"]) == 4
    assert "6 ZZ + 6 X on 6 sites; admm" in caption(view) and "another problem" in caption(view)
    view.reset_controls()
    assert "Pinned" not in caption(view) and "pinned (faint)" not in legend(view)
    view.cancel()


def test_a_resumed_run_is_drawn_whole_with_its_star_explained_and_no_raw_subscripts():
    earlier = cmrviz.solve(cmrviz.ising(6), **QUICK, progress=False)
    solver = cmrviz.Solver(earlier.problem, start=earlier, **QUICK)
    result = solver.run()
    for view in (ConvergenceView(solver), ConvergenceView(result)):
        assert drawn(view, "convergence")["iteration"].tolist() == list(range(1, 9))
        assert "4 iterations that this run went on from" in caption(view)
        assert "bound after polish" in legend(view) and "The star is" in caption(view)
        assert "primal residual" in legend(view) and "_" not in "".join([*legend(view), words(view._explanation)])
        view.cancel()


def test_the_replay_slider_names_the_iteration_on_show_even_if_it_was_chosen_before_the_run():
    solver = cmrviz.Solver(cmrviz.ising(4), method="admm", inner_steps=1, tol=1e-12)
    view, named = MatrixView(solver, iteration=2), []
    for _ in range(4):
        solver.step()
        named.append((caption(view).split("replay of iteration ")[1], view._replay.iteration, view._replay.last))
    assert named == [("1.", 1, 1), ("2.", 2, 2), ("2.", 2, 3), ("2.", 2, 4)]


def test_the_views_level_k_is_level_k_minus_one_in_python_as_its_help_says():
    solver = cmrviz.Solver(cmrviz.ising(8), method="dual", levels=2, rank=3, inner_steps=3)
    S, view = solver.step().S, MatrixView(solver, level=2, part="real")
    assert np.allclose(drawn(view, "matrix-image")["image"][0][::-1], S.level(1).to_dense().real, atol=1e-6)
    assert "S.level(k − 1)" in view._level.description


def test_every_control_has_a_line_of_help():
    for kind in (MatrixView, ConvergenceView, FitView, EnergyView, CorrelationView, PhaseView):
        assert kind.controls() and all(kind.param[name].doc for name in kind.controls())


def test_correlations_of_max_cut_open_on_a_plot_and_a_moment():
    solver = cmrviz.Solver(cmrviz.maxcut(nx.cycle_graph(6)))
    solver.run()
    view = CorrelationView(solver, pair="XX")
    assert np.allclose(drawn(view, "correlations")["value"], [1, -1] * 3, atol=0.05) and view._pair.values == ["ZZ"]
    assert words(view._answer).startswith("⟨Z0⟩ ≈") and caption(view).startswith("Estimates")
    view.cancel()


def test_correlations_show_the_truth_and_the_caveats(monkeypatch):
    solver = cmrviz.Solver(cmrviz.ising(64, h=0.5), **QUICK)
    solver.step()
    monkeypatch.setattr(State, "caveats", ("The far entries <still> move.",))
    view = CorrelationView(solver, moment="Z0 Z32")
    until(lambda: "true ⟨Z0 Zj⟩" in legend(view))
    assert drawn(view, "true-pairs")["true"][32] == pytest.approx(0.75**0.25)
    assert "true value is 0.9306" in words(view._answer) and "entries &lt;still&gt; move" in view.text()


def test_a_timing_can_be_stopped_and_keeps_its_points():
    view = TimingView()
    view.measure()
    drawn_when(view, "timing-admm", "n")
    job = view._jobs["timings"].want(None, None)
    view.stop()
    until(lambda: job.done)
    assert caption(view).startswith("Stopped after") and len(drawn(view, "timing-admm")["n"]) >= 1
    assert not any("slope" in label for label in legend(view))


def test_a_click_far_from_the_fields_or_on_the_runs_own_keeps_the_run():
    solver = cmrviz.Solver(cmrviz.ising(200), **QUICK | {"method": "channel", "memory": 1})
    solver.step()
    view = EnergyView(solver)
    assert "limit" not in legend(view)  # that of the paper's relaxation
    for x in (-0.6, 9.0, 1.01):
        view._clicked(x)
    assert solver.iteration == 1
    view.cancel()


def test_a_channel_runs_blocks_are_in_the_heatmap(channel):
    S, view = channel.state.S, MatrixView(channel, part="real", block=2)
    size, image = S.block_size, drawn(view, "matrix-image")["image"][0][::-1]
    assert np.allclose(image[:size, :size], S.block(2).real, atol=1e-5) and not image[:size, size:].any()
    assert len(view.figures()[0].get(1)) == 6 and drawn(view, "matrix-labels")["label"][0].startswith("B2")
    assert "one block for each place" in view.text()
    assert "blocks 2 to 7 of" in caption(view) and view._block.visible and not view._level.visible
    view.param.update(matrix="residual", block=10**9)
    assert "has no residual" in caption(view) and not drawn(view, "matrix-image")["image"].any()
    view.matrix = "M"
    assert drawn(view, "matrix-image")["image"].any() and "density matrices" in caption(view)


def test_the_other_views_take_a_channel_run(channel):
    view = CorrelationView(channel, site=4)
    data = drawn(view, "correlations")
    assert data["j"].tolist() == [3, 4, 5] and data["value"][2] == channel.state.moment("Z4 Z5")
    assert "only sites that lie together" in caption(view)
    assert np.array_equal(drawn(ConvergenceView(channel), "values-run")["lower_bound"], channel.history["lower_bound"])
    fit = FitView(channel, enlarged=False)
    until(lambda: "of the paper's relaxation, fitted" in caption(fit))


def test_the_gaps_add_up_to_the_bracket_and_other_methods_are_told_so(channel):
    view, result = GapView(channel), channel.result
    shares = drawn_when(view, "gap-shares", "share", 10)["share"]
    assert shares.sum() == pytest.approx(result.upper_bound - result.lower_bound)
    assert np.allclose(element(result.plot("gap"), "gap-shares")["share"], shares)
    assert "Only the channel relaxation" in caption(GapView(cmrviz.solve(cmrviz.ising(4), progress=False)))


@pytest.mark.slow
def test_the_overlay_puts_tighter_relaxations_lower_on_a_log_axis(monkeypatch):
    monkeypatch.setattr(sweeps, "OVERLAY_FIELDS", (1.0,))
    for name, settings in sweeps.RELAXATIONS.items():
        monkeypatch.setitem(sweeps.RELAXATIONS, name, replace(settings, tol=1e-3, max_iterations=12))
    view = EnergyView(cmrviz.Solver(cmrviz.ising(8, periodic=False)), overlay=True)
    site, two, pair, four, bond = (
        drawn_when(view, f"overlay-{name}", "error")["error"][0] for name in sweeps.RELAXATIONS
    )
    assert site > pair > bond > 0 and site > 3 * max(two, four)
    assert type(figures(view)[0].y_scale).__name__ == "LogScale" and legend(view) == set(sweeps.RELAXATIONS)
    assert "line at zero" not in view.text() and view.table["relaxation"].tolist() == list(sweeps.RELAXATIONS)
    view.overlay = False
    view.refresh()
    assert "line at zero" in view.text()


@pytest.mark.parametrize(
    "H",
    [
        cmrviz.ising(4),
        cmrviz.heisenberg(4, h=1),
        cmrviz.ising(4, h=[1, 2, -1, 3]) + 0 * cmrviz.ising(4),
        -cmrviz.ising(4),
    ],
)
def test_a_family_knows_which_way_its_observable_moves(H):
    family = FieldFamily(H)
    values = phases.true_curve(family)[1]
    change = np.diff(values) * (1 if family.observable_rises else -1)
    assert change.min() > -1e-6 and change.max() > 0.01


def test_the_true_curve_of_a_chain_is_that_of_its_ground_state():
    family = FieldFamily(cmrviz.ising(5, periodic=False))
    curve = dict(zip(*phases.true_curve(family), strict=True))
    for h in (0.5, 1.1):
        assert curve[h] == pytest.approx(np.mean([true_moments(family.at(h)).of(f"X{j}") for j in range(5)]), abs=1e-6)
    assert family.observable[0] == "mean of X" and phases.true_curve(FieldFamily(cmrviz.heisenberg(30, h=1))) is None


@pytest.mark.slow
def test_the_phase_diagrams_band_holds_the_exact_curve(monkeypatch):
    monkeypatch.setattr("cmrviz.live.field.FIELDS", (0.5, 1.5))
    view = PhaseView(cmrviz.Solver(cmrviz.ising(6, periodic=False)), band=False)
    estimates = drawn_when(view, "phase-points", "estimate", 2)["estimate"]
    assert "certified band" not in legend(view) and "not bounds" in caption(view)
    view.band = True
    band, exact = drawn_when(view, "phase-band", "lower", 2), drawn_when(view, "phase-exact", "exact")
    band |= drawn(view, "phase-band-upper")
    true = np.interp(band["h"], exact["h"], exact["exact"])
    assert (band["lower"] < true).all() and (true < band["upper"]).all() and (band["upper"] - band["lower"] < 0.3).all()
    assert np.allclose(estimates, true, atol=0.1)
    steps, between = element(view.figures()[0], "phase-steps"), exact["exact"][(exact["h"] > 0.5) & (exact["h"] < 1.5)]
    assert steps["h"].tolist() == [0.5, 1.5] and steps["lower"][0] < between.min() < between.max() < steps["upper"][0]
