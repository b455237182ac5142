"""What all views share, with no browser."""

import re
from decimal import Decimal

import numpy as np
import panel as pn
import pytest
from bokeh.document import Document
from bokeh.events import Tap
from bokeh.plotting import figure
from bokeh.transform import linear_cmap

import cmrviz
from cmrviz import views
from cmrviz.views.mirror import Mirror
from tests.live.waiting import until
from tests.views.drawing import words

H = cmrviz.ising(6)
KINDS = [getattr(views, name) for name in views.__all__ if name not in ("TimingView", "RunControls")]


@pytest.fixture(scope="module")
def result():
    return cmrviz.solve(H, method="dual", max_iterations=3, progress=False)


def mirrored(plot):
    mirror, document = Mirror(), Document()
    copy = mirror.copy(plot)
    document.add_root(copy)
    document.on_change(mirror.pass_back)
    return mirror, copy, document


def test_a_copy_of_a_figure_catches_up_with_changes_of_every_kind():
    plot = figure()
    dots = plot.scatter("x", "x", color=linear_cmap("x", "Greys3", 0, 1), source={"x": np.arange(3.0)})
    mirror, copy, _document = mirrored(plot)
    assert not copy.references() & plot.references()
    dots.data_source.data.update(x=np.ones(3))
    dots.glyph.fill_color.transform.high = 7
    plot.line([0, 1], [2, 3])
    plot.xaxis.axis_label = "new"
    assert len(copy.renderers) == 1
    mirror.catch_up()
    assert list(copy.renderers[0].data_source.data["x"]) == [1, 1, 1]
    assert copy.renderers[0].glyph.fill_color.transform.high == 7
    assert (len(copy.renderers), copy.xaxis[0].axis_label) == (2, "new")
    assert len(copy.references()) == len(plot.references())


def test_zooms_and_clicks_in_a_copy_reach_the_original():
    plot, heard = figure(x_range=(0, 1)), []
    plot.on_event(Tap, lambda event: heard.append(event.x))
    source = plot.scatter([], []).data_source
    source.on_change("data", lambda attr, old, new: heard.append(new["x"]))
    mirror, copy, document = mirrored(plot)
    copy.x_range.end = 0.5
    document.callbacks.trigger_event(Tap(copy, x=0.25))
    copy.renderers[0].data_source.data = {"x": [1], "y": [2]}
    assert (plot.x_range.end, heard) == (0.5, [0.25, [1]])
    plot.x_range.end = 1
    mirror.catch_up()
    assert copy.x_range.end == 1


@pytest.mark.parametrize("kind", KINDS)
def test_a_view_shows_a_result_and_builds_nothing_until_then(kind, result):
    view = kind(result, enlarged=False, height=300, width=500)
    assert view.plots() == [] and view.solver.result is result
    model = pn.panel(view).get_root()
    assert view.plots() and words(view.card[-1]) and (model.height, model.max_width) == (300, 500)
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
