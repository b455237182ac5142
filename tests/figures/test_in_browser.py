"""The figures in Chromium, from one file and with no server, on a dark page as narrow as a phone."""

import re

import numpy as np
import pytest

import cmrviz
from cmrviz.figures.convergence import Pin, residuals, values
from cmrviz.figures.heatmap import heatmap
from cmrviz.figures.matrix import whole_tile
from cmrviz.figures.web_page import web_page
from tests.browsing import Visitor
from tests.figures.looking import assert_legible, contrast, figure, hover
from tests.live.waiting import until

pytestmark = [pytest.mark.browser, pytest.mark.slow]

MARKUP = "<img src=x onerror=alert(1)>"
ENTRIES = np.zeros((30, 30))
ENTRIES[2, 5], ENTRIES[20, 13] = 1.7e-5, -3.0


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    history = cmrviz.solve(cmrviz.ising(6), method="admm", inner_steps=1, max_iterations=4, progress=False).history
    history["lower_bound"] = [-10.0000004, -9.5, -8.9999996, 1.2345679]
    labels = [f"X{k} Y{k + 1} Z{k + 2}" for k in range(30)]
    labels[2] = MARKUP
    figures = [
        residuals(history, 1e-3, pin=Pin(history[:2], MARKUP)),
        values(history, exact=-7.7),
        heatmap(whole_tile(ENTRIES, part="real", labels=labels)),
        heatmap(whole_tile(ENTRIES, labels=labels, pixels=10), "pooled"),
        heatmap(whole_tile(0 * ENTRIES, part="imaginary"), "zeros"),
    ]
    path = tmp_path_factory.mktemp("figures") / "page.html"
    path.write_text(web_page("Figures", [figures]), encoding="utf-8")
    visitor = Visitor(browser, path.as_uri(), size=(390, 2400))
    visitor.page.wait_for_function("window.Bokeh?.documents.filter((document) => document.is_idle).length == 5")
    yield visitor
    visitor.close()
    assert visitor.problems == []


@pytest.mark.parametrize("width", [1024, 768, 390])
def test_legends_fit_matrices_are_square_and_ticks_keep_apart(page, width):
    page.resize(width, 2400)
    assert_legible(page, figures=5)


def test_text_follows_the_theme(page):
    for scheme, colour in (("dark", "rgb(255, 255, 255)"), ("light", "rgb(0, 0, 0)")):
        page.page.emulate_media(color_scheme=scheme)
        until(lambda colour=colour: page.model("residuals", "left[0].major_label_text_color") == colour)
        hover(page, "values", 2, -9.5, "certified bound")
        assert contrast(page.page.locator(".bk-tooltip-content div div").first) > 7


def test_hovers_keep_small_numbers_and_round_bounds_down(page):
    assert "certified bound: −10.0001" in hover(page, "values", 1, -10, "iteration: 1")
    assert "certified bound: −9.5\n" in hover(page, "values", 2, -9.5, "iteration: 2")
    assert "certified bound: 1.23456\n" in hover(page, "values", 4, 1.23, "iteration: 4")
    assert f"row: {MARKUP}" in hover(page, "matrix", 5, -2, "real part: 0.000017")
    assert page.page.get_by_text(MARKUP, exact=True).count() == 1
    assert page.page.locator("img[src=x]").count() == 0


def test_the_keyboard_zooms_hides_a_line_and_saves(page):
    span = lambda: page.model("values", "x_range.end") - page.model("values", "x_range.start")  # noqa: E731
    whole, keys = span(), page.page.keyboard
    figure(page, "residuals").focus()
    keys.press("Tab")
    until(lambda: figure(page, "values").evaluate("(e) => e.matches(':focus')") or keys.press("Tab"))
    keys.press("+")
    until(lambda: span() == pytest.approx(whole / 2))
    keys.press("0")
    until(lambda: span() == pytest.approx(whole))
    keys.press("1")
    until(lambda: not page.model("values", "above[0].items[0].renderers[0].visible"))
    keys.press("1")
    with page.page.expect_download() as image:
        keys.press("s")
    assert image.value.path().read_bytes().startswith(b"\x89PNG")


def test_a_pooled_pixel_names_its_entry(page):
    assert re.search(r"row: X20 .*\ncolumn: X13 ", hover(page, "pooled", 12.2, -18.2, "magnitude: 3"))


def test_a_matrix_of_zeros_says_so_in_a_frame(page):
    assert page.model("zeros", "renderers.at(-1).data_source.data.text[0]") == "every entry is zero"
    assert page.model("zeros", "outline_line_color")
