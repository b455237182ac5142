import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import cmrviz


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
    assert figure._repr_png_()[0].startswith(b"\x89PNG")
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
    assert np.allclose(axes.images[0].get_array(), result.M[Z, Z].real)
    assert axes.bbox.width == pytest.approx(axes.bbox.height) and "Z0" in [t.get_text() for t in axes.get_xticklabels()]


def test_correlations_come_with_the_true_values_and_work_for_max_cut(result):
    table = result.plot("correlations", site=2).parts[0][1].tables["correlations"]
    assert table["value"][5] == pytest.approx(result.moment("Z2 Z5").real) and 0.5 < table["true"][5] < 0.6
    cut = cmrviz.solve(cmrviz.maxcut(nx.cycle_graph(6)), progress=False)
    figure = cut.plot("correlations")
    assert figure.parts[0][1].tables["correlations"]["true"].tolist() == [1, -1] * 3 and "2 ground" in figure.caption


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


@pytest.mark.slow
def test_a_script_saves_an_image_with_no_browser_bokeh_or_panel(tmp_path):
    code = f"""
import sys, cmrviz
cmrviz.solve(cmrviz.ising(4)).plot("convergence").save({str(tmp_path / "run.pdf")!r})
sys.exit(bool({{"bokeh", "panel", "matplotlib.pyplot"}} & set(sys.modules)))
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0 and (tmp_path / "run.pdf").exists()
