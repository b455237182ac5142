"""What the frames hold, and what a drawing makes of them."""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from bokeh.document import Document

import cmrviz
from cmrviz.figures.chart import Chart, Frame, Series, window_of
from cmrviz.figures.convergence import RESIDUALS, VALUES, Pin, residual_frame, value_frame
from cmrviz.figures.drawing import draw
from cmrviz.figures.energy import energy_frame, overlay_frame
from cmrviz.figures.gap import gap_frame
from cmrviz.figures.matrix import MatrixChart, matrix_frame
from cmrviz.figures.phase import PHASE, phase_frame
from cmrviz.figures.timing import Timing, exponent, timing_frame


@pytest.fixture(scope="module")
def result():
    return cmrviz.solve(cmrviz.ising(6), method="admm", inner_steps=1, max_iterations=6, progress=False)


def row(h, bound, exact=None, upper=None, **more):
    return {"value": h, "lower_bound": bound, "exact": exact, "upper_bound": upper, "converged": True} | more


def test_every_line_of_a_run_has_markers_so_that_one_iteration_shows(result):
    first = result.history[:1]
    for chart, frame in ((RESIDUALS, residual_frame(first, 1e-3)), (VALUES, value_frame(first))):
        single = [series for series in chart.series if frame.has(series) and len(frame.points(series)[0]) == 1]
        assert len(single) >= 3 and all(series.marker for series in single)
        left, right, bottom, top = window_of(chart, frame)
        assert all(left < (xy := frame.points(series))[0][0] < right and bottom <= xy[1][0] <= top for series in single)


def test_a_pin_keeps_every_residual_and_another_problems_energies_stay_out(result):
    history = result.history
    pinned = residual_frame(history[:2], 1e-3, pin=Pin(history)).tables["convergence-pinned"]
    for name in ("eta", "eta_primal", "eta_dual", "eta_gap"):
        assert np.array_equal(pinned[name], history[name]) and any(
            s.y == name for s in RESIDUALS.series if "pin" in s.table
        )
    assert "values-pinned" in value_frame(history, pin=Pin(history)).tables
    assert "values-pinned" not in value_frame(history, pin=Pin(history, is_same_problem=False)).tables


def test_a_whole_history_holds_the_axes_still(result):
    history = result.history
    assert len({value_frame(history[:k], whole=history).window for k in (0, 1, 5)}) == 1
    assert residual_frame(history[:1], 1e-3, whole=history).window == residual_frame(history, 1e-3).window


def test_the_star_appears_only_where_the_polish_raised_the_bound(result):
    last = result.history["lower_bound"].iloc[-1]
    assert "values-polished" not in value_frame(result.history, polished=last).tables
    assert value_frame(result.history, polished=last + 0.1).tables["values-polished"]["lower_bound"] == [last + 0.1]


def test_bounds_per_site_are_rounded_outwards():
    rows = [row(k, -1 - k / 10, upper=-1 + k / 10) for k in range(1, 40)]
    points = energy_frame(rows, 7).tables["energy"]
    for given, bound, upper in zip(rows, points["bound"], points["upper"], strict=True):
        assert 7 * Fraction(bound) <= Fraction(given["lower_bound"]) and 7 * Fraction(upper) >= given["upper_bound"]


def test_the_error_is_from_the_exact_energy_or_says_that_it_is_a_width():
    table = pd.DataFrame([row(1.0, -102, -100.0, -99, failure=None), row(2.0, np.nan, failure="Diverged")])
    known, unknown = energy_frame(table, 1), energy_frame([row(1.0, -102, None, -50)], 1)
    assert known.tables["energy"]["error"].tolist() == [2] and not known.labels
    assert unknown.tables["energy"]["error"].tolist() == [104] and "width of the bracket (%)" in unknown.labels.values()


def test_an_overlay_measures_all_relaxations_from_one_upper_bound():
    tables = overlay_frame({"a": [row(1.0, -110, upper=-90)], "b": [row(1.0, -101, upper=-100)]}).tables
    assert tables["overlay-a"]["error"].tolist() == [10] and tables["overlay-b"]["error"].tolist() == [1]


def test_a_phase_diagram_draws_the_band_only_where_it_is_certified():
    rows = [{"value": 2.0, "estimate": 0.9}, {"value": 1.0, "estimate": 0.6, "lower": 0.5, "upper": 0.95}]
    frame = phase_frame(rows)
    assert frame.tables["phase-band"]["h"].tolist() == [1] and frame.tables["phase-points"]["h"].tolist() == [1, 2]
    assert window_of(PHASE, frame) == (1, 2, 0.5, 0.95)


def test_an_exponent_needs_three_sizes_and_is_not_that_of_the_last_two():
    sizes = [16, 32, 64, 128]
    assert exponent(sizes[:2], [1, 4]) is None and not timing_frame([Timing("a", n, n) for n in sizes[:2]]).labels
    assert exponent(sizes, [n**2.0 for n in sizes]) == pytest.approx(2)
    assert exponent(sizes, [1, 4, 16, 128]) == pytest.approx(2.3)


def test_a_long_chains_gap_is_drawn_by_means():
    shares = np.random.default_rng(0).random(6000)
    assert np.allclose(gap_frame(shares).tables["gap-shares"]["share"], shares.reshape(-1, 3).mean(axis=1))
    assert gap_frame([5, 6, 7], order=[2, 0, 1]).tables["gap-shares"]["share"].tolist() == [7, 5, 6]


def test_a_log_axis_spans_a_decade_and_no_axis_is_empty():
    chart = Chart("c", "x", "y", (Series("t", "x", "y"),), y_log=True)
    left, right, bottom, top = window_of(chart, Frame({"t": {"x": [3, 3], "y": [2e-3, 3e-3]}}))
    assert left < 3 < right and top / bottom == pytest.approx(10)


def test_a_drawing_builds_rare_series_on_demand_and_sends_only_what_changed(result):
    drawing = draw(RESIDUALS, residual_frame(result.history, 1e-3))
    models, document, events = len(drawing.plot.references()), Document(), []
    document.add_root(drawing.plot)
    document.on_change(lambda event: events.append(event))
    drawing.show(residual_frame(result.history, 1e-3))
    assert not events and models < 70
    drawing.show(residual_frame(result.history, 1e-3, pin=Pin(result.history)))
    assert len(drawing.plot.references()) > models


def test_a_heatmap_takes_an_array_and_refuses_what_the_matrix_lacks(result):
    frame = matrix_frame(np.diag([1.0, -2, 3]), part="real", labels=["a", "b", "c"])
    plot = draw(MatrixChart(), frame).plot
    assert plot.select_one({"name": "matrix-image"}).data["image"][0][::-1].diagonal().tolist() == [1, -2, 3]
    for wrong, words in (({"level": 9}, "no level 9"), ({"pair": "QQ"}, "no pair"), ({"part": "x"}, "Unknown part")):
        with pytest.raises(ValueError, match=words):
            matrix_frame(result.S, **wrong)
