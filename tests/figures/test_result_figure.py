import subprocess
import sys

import holoviews as hv
import networkx as nx
import numpy as np
import pandas as pd
import panel as pn
import pytest

import cmrviz
from tests.views.drawing import element


@pytest.fixture(scope="module")
def result():
    settings = {"method": "dual", "levels": 2, "rank": 4, "max_iterations": 3, "tol": 1e-9, "progress": False}
    return cmrviz.solve(cmrviz.ising(8), start=cmrviz.solve(cmrviz.ising(8), **settings), **settings)


@pytest.mark.slow
def test_each_format_is_written_as_its_ending_says(result, tmp_path):
    figure = result.plot("S")
    for ending, start in (("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml"), ("html", b"<!DOCTYPE html>")):
        figure.save(tmp_path / f"S.{ending}")
        assert (tmp_path / f"S.{ending}").read_bytes().startswith(start)
    assert figure._repr_mimebundle_()[0]["image/png"].startswith(b"\x89PNG")
    with pytest.raises(ValueError, match=r"End it in \.html"):
        figure.save(tmp_path / "S.gif")
    assert len(list(tmp_path.iterdir())) == 4


def test_a_resumed_runs_curve_is_whole_and_its_caption_true(result):
    figure = result.plot()
    residuals, values = figure.to_matplotlib().axes
    assert residuals.lines[0].get_xdata().tolist() == [1, 2, 3, 4, 5, 6] and residuals.get_yscale() == "log"
    assert np.array_equal(values.lines[0].get_ydata()[3:], result.history["lower_bound"])
    assert values.get_ylim()[0] < result.whole_history["lower_bound"].min()
    printed = float(figure.caption.split("bound is ")[1].split(". ")[0].replace("−", "-"))
    assert 0 <= result.lower_bound - printed < 1e-4 and "iteration 6, not converged" in figure.caption


def test_a_printed_matrix_is_square_and_holds_the_entries(result):
    figure = result.plot("M", part="real", pair="ZZ").to_matplotlib()
    figure.draw_without_rendering()
    axes, Z = figure.axes[0], [result.M.labels.index(f"Z{site}") for site in range(8)]
    assert np.allclose(axes.images[0].get_array(), result.M[Z, Z].real, atol=1e-6)
    assert axes.bbox.width == pytest.approx(axes.bbox.height) and "Z0" in [t.get_text() for t in axes.get_xticklabels()]


def test_correlations_come_with_the_true_values_and_work_for_max_cut(result):
    figure = result.plot("correlations", site=2)
    assert element(figure, "correlations")["value"][5] == pytest.approx(result.moment("Z2 Z5").real)
    assert 0.5 < element(figure, "true-pairs")["true"][5] < 0.6
    cut = cmrviz.solve(cmrviz.maxcut(nx.cycle_graph(6)), progress=False)
    figure = cut.plot("correlations")
    assert element(figure, "true-pairs")["true"].tolist() == [1, -1] * 3 and "2 ground" in figure.caption


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("energy", {}, "no plot 'energy'. Choose one of 'convergence'"),
        ("S", {"parts": "real"}, "no option 'parts'. It takes part, pair"),
        ("M", {"level": 1}, "Only S"),
        ("convergence", {"axis": "time"}, "Unknown axis"),
        ("correlations", {"site": 8}, "no site 8"),
        ("gap", {}, "Only the channel"),
    ],
)
def test_a_wrong_request_says_what_there_is(result, kind, options, words):
    with pytest.raises(ValueError, match=words):
        result.plot(kind, **options)


def test_overlaid_runs_differ_in_colour_and_the_legend_says_how(result):
    runs = [cmrviz.solve(cmrviz.ising(4), method="admm", sigma=sigma, progress=False) for sigma in (1, 10)]
    plots = [run.plot(quantity="residuals") for run in runs]
    both = hv.render(plots[0] * plots[1], backend="bokeh")
    colours = {item.label.value: {one.glyph.line_color for one in item.renderers} for item in both.legend[0].items}
    assert len(colours["η: σ 1"] | colours["η: σ 10"]) == 2 and type(both.y_scale).__name__ == "LogScale"
    assert plots[0].get(0).label == "η"  # the factors are as they were
    three = plots[0] * plots[0] * result.plot(quantity="residuals", label="mine")
    assert len({one.label for one in three if one.group == "convergence"}) == 3
    assert any(one.label.endswith("mine, not converged") for one in three)
    first, second = (run.plot() for run in runs)
    assert [len(part) for part in first * second] == [len(a) + len(b) for a, b in zip(first, second, strict=True)]


@pytest.mark.slow
def test_a_figure_is_at_home_in_holoviews_and_panel(result, tmp_path):
    figure = (
        (result.plot("correlations") * hv.HLine(0.5)).opts({"Curve": {"color": "red"}}).opts(width=333, ylim=(0, 2))
    )
    plot = pn.Row(figure).get_root().children[0]
    assert (plot.width, plot.y_range.end, plot.renderers[1].glyph.line_color) == (333, 2, "red")
    assert "not converged" in plot.title.text and "not converged" in figure.caption
    pair = result.plot("S") + result.plot("M", pair="ZZ")
    assert isinstance(pair, hv.Layout) and len(pair) == 2
    assert "S, the matrix" in pair.caption and "M, the" in pair.caption
    assert sum(bool(axes.images) for axes in pair.to_matplotlib().axes) == 2
    hv.save(pair, tmp_path / "pair.html")
    hv.save(figure, tmp_path / "one.svg", backend="matplotlib")
    assert all(path.stat().st_size > 5000 for path in tmp_path.iterdir())


def test_a_sweeps_band_and_estimates_are_drawn_and_its_failures_counted():
    columns = {"value": [2.0, 1.0, 3.0], "X": [0.8, 0.6, None], "converged": [True, False, False]}
    table = pd.DataFrame(columns | {"failure": [None, None, "Diverged"]})
    assert element(cmrviz.plot_sweep(table, "X"), "phase-band") is None
    figure = cmrviz.plot_sweep(table.assign(X_lower=[0.7, 0.5, None], X_upper=[0.9, 0.7, None]), "X")
    assert element(figure, "phase-steps").array().tolist() == [[1, 0.5, 0.7], [2, 0.7, 0.9]]
    assert "1 did not converge" in figure.caption and "1 of the 3 points failed" in figure.caption
    with pytest.raises(ValueError, match="no column 'Y'"):
        cmrviz.plot_sweep(table, "Y")


@pytest.mark.slow
def test_importing_and_solving_load_no_plotting_library():
    code = """
import sys, cmrviz
cmrviz.solve(cmrviz.ising(4)), cmrviz.Solver(cmrviz.ising(4)).run()
sys.exit(bool({"bokeh", "panel", "holoviews", "matplotlib"} & set(sys.modules)))
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
