from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import cmrviz
from cmrviz.live import timing
from cmrviz.live.sweeps import FIELDS
from cmrviz.reference.ring import ring_energy, ring_optimum
from cmrviz.views import (
    ConvergenceView,
    CorrelationView,
    EnergyView,
    FitView,
    MatrixView,
    RunControls,
    TimingView,
    fit_tables,
    matrix_view,
    paper,
)
from tests.live.waiting import until
from tests.views.drawing import caption, drawn, drawn_when, figures, legend, words


@pytest.fixture(scope="module")
def solved():
    solver = cmrviz.Solver(cmrviz.ising(12), method="dual", levels=3, rank=6)
    solver.run()
    return solver


def picture(view):
    data, at = drawn(view, "matrix-image"), drawn(view, "matrix-at")
    if len(at["row"]):
        return data["image"][0][::-1], *(at[name].reshape(data["image"][0].shape)[::-1] for name in ("row", "column"))
    rows, columns = (drawn(view, f"matrix-{name}")["index"] for name in ("rows", "columns"))
    first = list(view.solver.state.S.labels).index(drawn(view, "matrix-labels")["label"][0])
    return data["image"][0][::-1], *np.meshgrid(first + rows, first + columns, indexing="ij")


@pytest.mark.parametrize("matrix", ["S", "M", "residual"])
def test_the_heatmap_shows_each_part_of_each_matrix(solved, matrix):
    dense, view = getattr(solved.state, matrix).to_dense(), MatrixView(solved, matrix=matrix)
    assert np.allclose(10.0 ** picture(view)[0], np.abs(dense), atol=1e-5)
    for part, expected in (("real", dense.real), ("imaginary", dense.imag)):
        view.part = part
        assert np.allclose(picture(view)[0], expected, atol=1e-6)


def test_the_levels_on_show_add_up_to_s_and_lie_inside_their_outlines(solved):
    view, total = MatrixView(solved, part="real", order="solver"), 0
    for level in (1, 2, 3):
        view.level = level
        total = total + picture(view)[0]
    outside, blocks = picture(view)[0].copy(), view.figures()[0].get(1)
    assert len(blocks) == 4
    for left, right, top, bottom in zip(*(blocks[side] for side in ("x0", "x1", "y1", "y0")), strict=True):
        outside[int(0.5 - top) : int(0.5 - bottom), int(left + 0.5) : int(right + 0.5)] = 0
    assert not outside.any()
    view.level = 0
    assert np.allclose(total, picture(view)[0], atol=1e-6)


def test_a_pair_keeps_its_operators_in_either_site_order():
    ring = nx.relabel_nodes(cmrviz.ring(8), dict(enumerate([3, 6, 0, 5, 2, 7, 1, 4])))
    solver = cmrviz.Solver(cmrviz.ising(ring), method="dual", levels=2)
    M, view = solver.step().M, MatrixView(solver, matrix="M", part="real", pair="XZ")
    assert [M.labels[row] for row in picture(view)[1][:, 0]] == [f"X{site}" for site in range(8)]
    view.order = "solver"
    values, rows, columns = picture(view)
    sites = [int(M.labels[column].removeprefix("Z")) for column in columns[0]]
    assert sites != list(range(8)) and nx.is_connected(ring.subgraph(sites[:4]))
    assert np.allclose(values, M.to_dense().real[rows, columns], atol=1e-6)


def test_replay_shows_an_earlier_iteration_and_a_reset_shows_nothing():
    solver = cmrviz.Solver(cmrviz.ising(6), method="admm", inner_steps=1)
    early, view = [solver.step() for _ in range(5)][1], MatrixView(solver, part="real")
    view.refresh()
    view.iteration = 2
    assert np.allclose(picture(view)[0], early.S.to_dense().real, atol=1e-6)
    assert "replay of iteration 2" in caption(view)
    view.iteration = None
    assert "iteration 5, not converged" in caption(view)
    solver.reset()
    assert not drawn(view, "matrix-image")["image"].any()


def test_a_large_tile_is_pooled_in_the_background_and_a_zoom_reads_only_what_is_in_sight(monkeypatch):
    solver = cmrviz.Solver(cmrviz.ising(140), method="dual", inner_steps=2, preset="paper")
    dense, view = solver.step().S.to_dense().real, MatrixView(solver, part="real", enlarged=False)
    until(lambda: "largest of 3 × 3" in caption(view))
    values, rows, columns = picture(view)
    assert values.shape == (141, 141) and np.allclose(values, dense[rows, columns], rtol=1e-5)
    shapes, pooled_tile = [], matrix_view.pooled_tile
    monkeypatch.setattr(matrix_view, "pooled_tile", lambda *a: shapes.append(len(a[1]) * len(a[2])) or pooled_tile(*a))
    view._plots["main"].zoom = (100, 129, -319, -300)
    assert np.allclose(picture(view)[0], dense[300:320, 100:130], rtol=1e-5)
    assert shapes == [600]


def test_convergence_draws_the_history_and_keeps_a_pinned_run():
    solver = cmrviz.Solver(cmrviz.ising(6), method="admm", inner_steps=1, max_iterations=5)
    view, first = ConvergenceView(solver), solver.run().history
    assert np.allclose(drawn(view, "convergence")["eta"], first["eta"])
    view.pin()
    solver.sigma = 7.0
    solver.step()
    assert figures(view)[0].xaxis[0].ticker.min_interval == 1
    view.axis = "seconds"
    assert np.allclose(drawn(view, "convergence-pinned")["seconds"], first["seconds"])
    assert figures(view)[0].xaxis[0].ticker.min_interval == 0
    assert np.allclose(drawn(view, "values-run")["lower_bound"], solver.history["lower_bound"])
    assert (
        "Pinned: 6 ZZ + 6 X on 6 sites; admm; iteration 5, not converged. It had σ auto; this run has σ 7."
        in caption(view)
    )


@pytest.mark.slow
def test_the_fit_view_agrees_with_a_fit_done_by_hand(solved):
    view = FitView(solved, levels=2, rank=4)
    *_, state = cmrviz.iterate(solved.problem, method="admm", tol=1e-4, max_iterations=2000)
    fit = cmrviz.fit_hierarchy(state.S, levels=2, rank=4, steps=100)
    data = drawn_when(view, "fit-levels", "sum")
    assert np.allclose(data["sum"], fit.level_errors)
    singular = np.linalg.svd(state.S.to_dense(), compute_uv=False)
    assert drawn(view, "fit-low")["low_rank"][1] == pytest.approx(
        np.linalg.norm(singular[9:]) / np.linalg.norm(singular)
    )
    drawn_when(view, "fit-residual-labels", "label", 2)
    residual = drawn(view, "fit-residual-image")["image"][0]
    assert np.linalg.norm(10.0**residual) / np.linalg.norm(singular) == pytest.approx(fit.error, rel=1e-3)
    assert f"levels: 2\nrank: 4\nerror: {fit.error:.3g}" in drawn_when(view, "fit-cells", "tip", 9)["tip"][8]
    view._clicked(1.2, 0.9)
    assert (view.levels, view.rank) == (1, 2)
    view.cancel()


def test_the_fit_tables_put_err_and_its_square_beside_the_paper(solved, monkeypatch):
    monkeypatch.setattr(paper, "FIT_LEVELS", {64: 3})
    fit = replace(cmrviz.fit_hierarchy(np.eye(4), levels=1, rank=1, steps=1), error=3e-3)
    markup = fit_tables.table_markup({("S", 64, 100): (fit, False)})
    assert "<td><b>2.2e-6</b></td><td>3.0e-3*</td><td><b>9.0e-6</b>*</td><td>…</td>" in markup
    view = FitView(solved, tables=True)
    until(lambda: caption(view).startswith(("1 of", "2 of")))
    assert 0 < view._jobs["ours"].value["S", 64, 100][0].error < 0.01
    view.cancel()


@pytest.mark.slow
def test_the_energy_view_sweeps_marks_and_loads():
    solver = cmrviz.Solver(cmrviz.ising(7), method="admm", inner_steps=2, max_iterations=8)
    view = EnergyView(solver)
    points = drawn_when(view, "energy", "error", len(FIELDS))
    for h, error in zip(points["h"], points["error"], strict=True):
        assert error >= 100 * (ring_optimum(7, h) / ring_energy(7, h) - 1) - 1e-6
    expected = cmrviz.sweep(solver.problem.with_field, sorted(FIELDS), method="admm", inner_steps=2, max_iterations=8)
    assert np.array_equal(view.table["lower_bound"], expected["lower_bound"])
    assert np.isfinite(drawn(view, "energy-converged")["error"]).sum() == sum(expected["converged"]) < len(FIELDS)
    view._clicked(1.52)
    assert solver.problem == cmrviz.ising(7, h=1.5)
    assert drawn_when(view, "energy-current", "h")["h"] == [1.5]


def test_clicks_do_not_compound_the_field_of_a_hamiltonian_that_is_no_model():
    H = cmrviz.Hamiltonian.from_terms([("X", (0,), 0.3), ("ZZ", (0, 1), 1.0)])
    solver = cmrviz.Solver(H)
    view = EnergyView(solver)
    for h in (2.0, 0.0, 0.5):
        view.refresh()
        view._clicked(h)
        assert solver.problem == H.with_field(h)
    view.cancel()


def test_slow_work_waits_to_be_asked_for():
    solver = cmrviz.Solver(cmrviz.ising(1024))
    for view in (FitView(solver, enlarged=False), EnergyView(solver, enlarged=False)):
        assert "waits for you" in caption(view) and view._button.visible
    assert len(drawn(view, "energy-paper")["h"]) == 6


def test_correlations_estimate_the_true_ones_and_say_that_they_are_estimates():
    solver = cmrviz.Solver(cmrviz.heisenberg(cmrviz.chain(2)), basis="pair", tol=1e-6, max_iterations=500)
    solver.run()
    view = CorrelationView(solver, pair="XX", moment="Z0 Z1")
    assert np.allclose(drawn(view, "correlations")["value"], [1, -1], atol=1e-3)
    assert "Estimates" in caption(view) and "(estimate)" in words(view._answer)
    view.param.update(site=9, moment="<b>")
    assert "no site 9" in caption(view) and "<b>" not in view._answer.object


@pytest.mark.slow
def test_timings_are_measured_on_request(monkeypatch):
    monkeypatch.setattr(timing, "_ITERATIONS", 1)
    view = TimingView(max_sites=40)
    assert len(drawn(view, "timing-dual")["n"]) == 0
    view.measure()
    until(lambda: caption(view).startswith("Measured"))
    for method in timing.TIMED_METHODS:
        data = drawn(view, f"timing-{method}")
        assert list(data["n"]) == [16, 32] and (data["seconds"] > 0).all()


def test_the_printed_bracket_is_rounded_outwards(solved):
    controls = RunControls(solved)
    text = until(lambda: controls.refresh() or ("upper bound" in words(controls._readout) and words(controls._readout)))
    low, high = (float(text.split(name)[1].split()[0].replace("−", "-")) for name in ("certified bound", "upper bound"))
    assert 0 <= solved.result.lower_bound - low < 1e-4 and 0 <= high - solved.result.upper_bound < 1e-4


def test_every_view_takes_a_relaxation_that_has_no_bound():
    # Four free variables with the energy Σ (x − 1)², whose moments nothing limits.
    J = np.eye(5)
    J[:4, 4] = J[4, :4] = -1
    J[4, 4] = 4
    relaxation = cmrviz.Relaxation.from_relations(4, 1, J=J, D_U=[[1]], D_L=[[-1]], A_U=[[1]], A_L=[[-1]], labels=["x"])
    solver = cmrviz.Solver(relaxation, method="dual")
    assert solver.run().lower_bound is None
    assert drawn(MatrixView(solver), "matrix-labels")["label"].tolist() == list(relaxation.labels)
    assert legend(ConvergenceView(solver, quantity="values")) == {"primal value", "dual value"}
    assert np.allclose(drawn(CorrelationView(solver), "means")["mean"], 1, atol=0.05)
    assert len(drawn_when(FitView(solver, enlarged=False), "fit-levels", "sum")["sum"]) == 3
    assert "no field" in caption(EnergyView(solver))
    dashboard = cmrviz.Dashboard(solver)
    dashboard.refresh()
    assert "no certified bound · primal value" in words(dashboard._controls._readout)
    assert dashboard._controls._message.visible


def test_a_parameter_may_take_a_value_that_its_menu_lacks(solved):
    view = MatrixView(solved)
    view.param.update(level=3, pair="XY")
    assert "Level 3 of the 3" in caption(view) and picture(view)[0].shape == (12, 12)


def test_a_view_refuses_an_unknown_parameter(solved):
    with pytest.raises(ValueError, match="no parameter 'matirx'"):
        MatrixView(solved, matirx="M")
