"""What the figures hold."""

from fractions import Fraction

import holoviews as hv
import numpy as np
import pandas as pd
import pytest

import cmrviz
from cmrviz.figures.convergence import Pin, residuals, values
from cmrviz.figures.energy import comparison, energies, errors
from cmrviz.figures.gap import widths
from cmrviz.figures.heatmap import heatmap
from cmrviz.figures.matrix import whole_tile
from cmrviz.figures.phase import phase
from cmrviz.figures.timing import exponent, times
from cmrviz.live.timing import Timing
from tests.views.drawing import element


@pytest.fixture(scope="module")
def result():
    return cmrviz.solve(cmrviz.ising(6), method="admm", inner_steps=1, max_iterations=6, progress=False)


def row(h, bound, exact=None, upper=None, **more):
    return {"value": h, "lower_bound": bound, "exact": exact, "upper_bound": upper, "converged": True} | more


def option(figure, name):
    return figure.get(0).opts.get(backend="bokeh").kwargs[name]


def test_every_curve_of_a_run_has_markers_so_that_one_iteration_shows(result):
    for figure, count in ((residuals(result.history[:1], 1e-3), 4), (values(result.history[:1]), 3)):
        plot = hv.render(figure, backend="bokeh")
        marks = [one.data_source.data for one in plot.renderers if type(one.glyph).__name__ == "Scatter"]
        assert len(marks) >= count
        for x, y, *_tip in (columns.values() for columns in marks):
            assert plot.x_range.start < x[0] < plot.x_range.end and plot.y_range.start < y[0] < plot.y_range.end


def test_eta_is_drawn_even_at_rounding_level(result):
    figure = residuals(result.history[:1].assign(eta=2e-15, eta_dual=2e-15), 1e-3)
    assert element(figure, "convergence")["eta"] == [2e-15] and element(figure, "convergence-eta_dual") is None


def test_a_pin_keeps_every_residual(result):
    figure = residuals(result.history[:2], 1e-3, pin=Pin(result.history))
    for name in ("eta_primal", "eta_dual", "eta_gap"):
        assert np.array_equal(element(figure, f"convergence-pinned-{name}")[name], result.history[name])


def test_a_long_run_is_thinned_and_keeps_both_ends(result):
    history = pd.concat([result.history] * 500).assign(iteration=np.arange(1, 3001))
    drawn = element(residuals(history, 1e-3), "convergence")["iteration"]
    assert (len(drawn), drawn[0], drawn[-1]) == (400, 1, 3000)


def test_a_whole_history_holds_the_axes_still(result):
    figures = [values(result.history[:k], whole=result.history) for k in (1, 5)]
    assert len({(option(figure, "xlim"), option(figure, "ylim")) for figure in figures}) == 1


def test_the_star_appears_only_where_the_polish_raised_the_bound(result):
    last = result.history["lower_bound"].iloc[-1]
    assert element(values(result.history, polished=last), "values-polished") is None
    assert element(values(result.history, polished=last + 0.1), "values-polished")["lower_bound"] == [last + 0.1]


def test_bounds_per_site_are_rounded_outwards():
    rows = [row(k, -1 - k / 10, upper=-1 + k / 10) for k in range(1, 40)]
    figure = energies(rows, 7)
    for given, bound, upper in zip(rows, element(figure, "energy")["bound"], figure.values()[-1]["upper"], strict=True):
        assert 7 * Fraction(bound) <= Fraction(given["lower_bound"]) and 7 * Fraction(upper) >= given["upper_bound"]


def test_the_error_is_from_the_exact_energy_or_says_that_it_is_a_width():
    table = pd.DataFrame([row(1.0, -102, -100.0, -99, failure=None), row(2.0, np.nan, failure="Diverged")])
    known, unknown = errors(table, 1), errors([row(1.0, -102, None, -60)], 1)
    assert element(known, "energy")["error"].tolist() == [2] and option(known, "ylabel") == "error of the bound (%)"
    assert element(unknown, "energy")["error"].tolist() == [70] and "width" in option(unknown, "ylabel")


def test_a_comparison_measures_all_relaxations_from_one_upper_bound():
    figure = comparison({"a": [row(1.0, -110, upper=-90)], "b": [row(1.0, -101, upper=-100)]})
    assert [element(figure, f"overlay-{name}")["error"][0] for name in "ab"] == [10, 1]


def test_a_phase_diagram_draws_the_band_only_where_it_is_certified():
    figure = phase([{"value": 2.0, "estimate": 0.9}, {"value": 1.0, "estimate": 0.6, "lower": 0.5, "upper": 0.95}])
    assert element(figure, "phase-band")["h"].tolist() == [1] and len(element(figure, "phase-points")) == 2


def test_an_exponent_needs_three_sizes_and_is_not_that_of_the_last_two():
    sizes = [16, 32, 64, 128]
    assert exponent(sizes[:2], [1, 4]) is None and times([Timing("a", n, n) for n in sizes[:2]]).get(0).label == "a"
    assert exponent(sizes, [n**2.0 for n in sizes]) == pytest.approx(2)
    assert exponent(sizes, [1, 4, 16, 128]) == pytest.approx(2.3)


def test_a_long_chains_width_is_drawn_by_means():
    shares = np.random.default_rng(0).random(6000)
    assert np.allclose(element(widths(shares), "gap-means")["share"], shares.reshape(-1, 3).mean(axis=1))
    assert element(widths([5, 6, 7], order=[2, 0, 1]), "gap-shares")["share"].tolist() == [7, 5, 6]


def test_a_heatmap_takes_an_array_and_refuses_what_the_matrix_lacks(result):
    image = heatmap(whole_tile(np.diag([1.0, -2, 3]), part="real", labels=["a", "b", "c"])).get(0)
    assert image.data.diagonal().tolist() == [1, -2, 3] and image[1, -1] == -2
    for wrong, words in (({"level": 9}, "no level 9"), ({"pair": "QQ"}, "no pair"), ({"part": "x"}, "Unknown part")):
        with pytest.raises(ValueError, match=words):
            whole_tile(result.S, **wrong)
