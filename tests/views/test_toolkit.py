"""What all views share, with no browser."""

import re
from decimal import Decimal

import panel as pn
import pytest

import cmrviz
from cmrviz import views
from tests.live.waiting import until
from tests.views.drawing import words

H = cmrviz.ising(6)
KINDS = [getattr(views, name) for name in views.__all__ if name not in ("TimingView", "RunControls")]


@pytest.fixture(scope="module")
def result():
    return cmrviz.solve(H, method="dual", max_iterations=3, progress=False)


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
