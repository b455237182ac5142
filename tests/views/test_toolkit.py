"""What all views share, with no browser."""

import gc
import re
import weakref
from decimal import Decimal
from unittest.mock import Mock

import holoviews as hv
import numpy as np
import panel as pn
import pytest
from bokeh.document import Document
from bokeh.models import ContinuousColorMapper, Plot
from panel.io.state import set_curdoc

import cmrviz
from cmrviz import views
from cmrviz.views import plots
from tests.live.waiting import until
from tests.views.drawing import drawn, figures, legend, words

H = cmrviz.ising(6)
SESSION = Mock(session=None)
KINDS = [getattr(views, name) for name in views.__all__ if name not in ("TimingView", "RunControls")]


@pytest.fixture(scope="module")
def result():
    return cmrviz.solve(H, method="dual", max_iterations=3, progress=False)


@pytest.mark.parametrize("kind", KINDS)
def test_a_view_shows_a_result_and_builds_nothing_until_then(kind, result):
    view = kind(result, enlarged=False, height=300, width=500)
    assert view.figures() == [] and view.solver.result is result
    model = pn.panel(view).get_root()
    assert view.figures() and words(view.card[-1]) and (model.height, model.max_width) == (300, 500)
    view.height = 400
    assert model.height == 400
    view.cancel()


@pytest.mark.parametrize("kind", [*KINDS, views.RunControls])
def test_a_view_says_what_it_takes(kind, result):
    for wrong in (H, None):
        with pytest.raises(ValueError, match="Solver or a Result"):
            kind(wrong)
    with pytest.raises(ValueError, match="no parameter 'hieght'"):
        kind(result, hieght=300)


@pytest.mark.parametrize("scale", [1e-9, 1 / 3, 1e7])
def test_the_controls_round_both_bounds_outwards(scale):
    result = cmrviz.solve(scale * cmrviz.ising(2, periodic=False), progress=False)
    controls = views.RunControls(result)
    until(lambda: controls.refresh() or "upper bound" in controls.summary)
    text = re.sub("<[^>]*>", "", controls.summary).replace("−", "-")
    low, high = (Decimal(re.search(rf"{name} bound (\S+)", text)[1]) for name in ("certified", "upper"))
    assert 0 <= Decimal(result.lower_bound) - low < 1e-4 * scale
    assert 0 <= high - Decimal(result.upper_bound) < 1e-4 * scale


def test_every_button_of_the_controls_has_help(result):
    model = views.RunControls(result).card.get_root()
    assert all(len(button.html_attributes["title"]) > 20 for button in model.children[0].children[:4])


@pytest.mark.parametrize(
    ("kind", "sources"),
    [(views.ConvergenceView, ["convergence", "convergence-eta_dual"]), (views.MatrixView, ["matrix-image"])],
)
def test_a_served_pages_quick_frames_equal_those_that_holoviews_draws(kind, sources, monkeypatch):
    solver = cmrviz.Solver(H, method="dual", levels=2, inner_steps=2, tol=1e-12)
    solver.step(), solver.step()
    shown = {"enlarged": False} | ({"part": "real"} if kind is views.MatrixView else {})  # whose colours' ends move
    quick, plain, document, replaced = kind(solver, **shown), kind(solver, **shown), Document(), []
    quick.refresh()
    quick.rendering = quick.card.get_root(document)
    solver.step()
    figures(plain), figures(quick)  # a frame that is not quick may be put off, for a server that this test lacks
    replace_data = plots._replace_data
    monkeypatch.setattr(plots, "_replace_data", lambda *given: replaced.append(replace_data(*given)))
    for _ in range(4):
        solver.step()
        with monkeypatch.context() as served, set_curdoc(document):
            served.setattr(Document, "session_context", property(lambda one: one is document and SESSION))
            quick.refresh()
        for name in sources:
            assert repr(drawn(quick, name)) == repr(drawn(plain, name)) and drawn(quick, name)
        assert np.isclose(figures(quick)[0].y_range.start, figures(plain)[0].y_range.start)
        assert colour_ends(quick) == colour_ends(plain)
    assert replaced


def colour_ends(view):
    return {(one.low, one.high) for one in figures(view)[0].select({"type": ContinuousColorMapper})}


def test_a_dropped_view_is_freed_unless_its_plot_is_kept():
    solver = cmrviz.Solver(cmrviz.ising(4))
    solver.step()
    view = views.MatrixView(solver)
    plot, alive = view.plot, weakref.ref(view)
    del view
    gc.collect()
    assert alive() is not None
    del plot
    gc.collect()
    assert alive() is None


def test_plots_are_bokeh_figures_and_figures_are_holoviews_overlays(result):
    view = views.ConvergenceView(result)
    view.refresh()
    assert [plot.name for plot in view.plots() if isinstance(plot, Plot)] == ["residuals", "values"]
    assert [type(figure) for figure in view.figures()] == [hv.Overlay] * 2


@pytest.mark.parametrize("kind", [views.ConvergenceView, views.CorrelationView])
def test_the_first_iteration_fills_curves_that_are_there_and_only_then_are_they_in_the_legend(kind):
    solver = cmrviz.Solver(H, method="dual")
    view = kind(solver, enlarged=False)
    [plot] = figures(view)
    renderers, entries = list(plot.renderers), legend(view)
    solver.step()
    assert entries <= {"tol"} and len(legend(view)) >= 3 and plot.renderers == renderers
    solver.reset()
    assert legend(view) == entries
