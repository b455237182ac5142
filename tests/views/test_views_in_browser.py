"""The views on the served page, in Chromium."""

import re

import pytest

from tests.figures.looking import assert_legible, contrast, figure, hover
from tests.live.waiting import until

pytestmark = [pytest.mark.browser, pytest.mark.slow]

SMALL = "n=8&method=admm"


def drag(visitor, start, end):
    visitor.page.mouse.move(*start)
    visitor.page.mouse.down()
    visitor.page.mouse.move(*end, steps=4)
    visitor.page.mouse.up()


def test_a_click_on_an_axis_keeps_the_run_and_a_new_run_frees_the_axes(server, visit, tmp_path):
    visitor = visit(f"{server}?{SMALL}&theme=dark", size=(1024, 768))
    visitor.wait_for_four_views()
    visitor.wait_for_text(re.compile("· converged"))
    assert_legible(visitor, figures=4)
    hover(visitor, "matrix", 3, -3, "row:")
    assert contrast(visitor.page.locator(".bk-tooltip-content div div").first) > 7
    visitor.page.locator(".bk-description").first.hover()
    assert contrast(visitor.page.get_by_text("S proves the bound")) > 4.5

    x, y = visitor.point("residuals", 1, 1e-3)
    drag(visitor, (x + 80, y), (x, y))
    until(lambda: visitor.model("residuals", "x_range.start") > 0)
    x, y = visitor.point("energy-error", 2, 0)
    visitor.page.mouse.click(x, y + 35)  # on the tick "2"
    visitor.page.wait_for_timeout(500)  # or the next would make it a double click
    assert "h=" not in visitor.page.url
    visitor.page.mouse.click(*visitor.point("energy-error", 1.5, 1))
    visitor.page.wait_for_url(re.compile("h=1.5"))
    until(lambda: visitor.model("residuals", "x_range.start") <= 0)
    visitor.click("Pin run")  # its caption takes two lines
    for size in ((1280, 800), (768, 1024), (390, 800)):
        visitor.resize(*size)
        assert_legible(visitor, figures=4)
    visitor.resize(1280, 800)
    caption, plot = visitor.page.get_by_text("Pinned:"), figure(visitor, "residuals")
    until(lambda: (box := plot.bounding_box())["y"] + box["height"] <= caption.bounding_box()["y"] + 1)
    assert caption.bounding_box()["height"] > 30

    visitor.click("▸ Export")
    with visitor.page.expect_download() as transfer:
        visitor.click("This page as HTML")
    transfer.value.save_as(tmp_path / "page.html")
    exported = visit((tmp_path / "page.html").as_uri())
    assert_legible(exported, figures=4)
    for holder in exported.page.locator(".plots > div").all():
        assert holder.locator(".bk-Figure").bounding_box() == pytest.approx(holder.bounding_box(), abs=2)


def test_every_enlarged_view_is_legible_on_a_phone_and_the_replay_answers_the_keyboard(server, visit):
    visitor = visit(f"{server}?n=8&method=channel&memory=2&max_iterations=4&view=matrix", size=(390, 800))
    visitor.page.get_by_text("iteration 4, not converged").wait_for()
    visitor.page.get_by_role("slider", name="Replay").press("ArrowLeft")
    visitor.page.get_by_text("replay of iteration 3").wait_for()
    visitor.page.wait_for_url(re.compile("iteration=3"))
    visitor.page.reload()
    visitor.page.get_by_text("replay of iteration 3").wait_for()
    visitor.page.get_by_text("Replay: 3").wait_for()
    views = {"matrix": 1, "convergence": 2, "fit": 7, "energy": 2, "correlations": 1, "gap": 1, "phase": 1, "timing": 1}
    for name, figures in views.items():
        visitor.page.locator("select:visible").first.select_option(label=name.replace("gap", "width").capitalize())
        visitor.page.wait_for_url(re.compile(f"view={name}"))
        assert_legible(visitor, figures)


def test_a_plot_is_laid_out_by_itself_and_new_points_leave_its_legend_alone(server, visit):
    visitor = visit(f"{server}?n=8&method=dual&tol=1e-12&max_iterations=3")
    visitor.wait_for_four_views()
    visitor.wait_for_text("stopped")
    assert_legible(visitor, figures=4)
    until(lambda: visitor.iterations() == 3)
    layouts_and_legends = """(name) => {
        const models = [...Bokeh.documents[0].all_models], plot = models.find((model) => model.name == name)
        const view = Bokeh.index.find_one(plot), legend = view.views.get_one(plot.above.find((part) => part.items))
        const entry = () => legend.shadow_el.querySelector(".bk-item"), before = entry()
        const source = models.find((model) => model.name == "convergence" && model.data)
        const shorter = Object.entries(source.data).map(([key, column]) => [key, column.slice(1)])
        source.data = Object.fromEntries(shorter)
        return [view.is_layout_root, entry() === before]
    }"""
    assert visitor.page.evaluate(layouts_and_legends, "residuals") == [True, True]
