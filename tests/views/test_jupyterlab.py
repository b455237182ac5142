"""The views in JupyterLab, driven by Chromium. All the tests share one server, one kernel and one page."""

import re
from functools import partial

import pytest

from tests.live import waiting
from tests.views.jupyter import Notebook, jupyter_lab

pytestmark = [pytest.mark.browser, pytest.mark.slow]
until = partial(waiting.until, timeout=120, interval=0.2)

SET_UP = """
import threading
import panel as pn
import cmrviz
from cmrviz.views import *
import holoviews as hv
pn.extension(inline=True)

SMALL = {"height": 300, "width": 450, "enlarged": False}

def endless(n=8, **settings):
    settings = {"method": "dual", "rank": 2, "tol": 1e-14, "max_iterations": 10**6} | settings
    return cmrviz.Solver(cmrviz.ising(n), **settings)

def jobs():
    return sum(thread.name == "cmrviz-job" for thread in threading.enumerate())
"""
# Counts the frames that reach the output, and paints nothing until `wake_up()`, like a tab in the background.
COUNT_FRAMES = """(models) => {
  window.frames_seen = 0
  for (const model of models.filter((model) => model.data_source?.name == "convergence"))
    model.data_source.properties.data.change.connect(() => frames_seen++)
  const paint = requestAnimationFrame, waiting = []
  window.requestAnimationFrame = (call) => waiting.push(call)
  window.wake_up = () => { window.requestAnimationFrame = paint; waiting.forEach((call) => paint(call)) }
}"""


@pytest.fixture(scope="module")
def opened(browser, tmp_path_factory):
    with jupyter_lab(tmp_path_factory.mktemp("jupyter")) as url:
        notebook = Notebook(browser, url)
        # After a restart JupyterLab no longer tells Panel which outputs have gone, which is the harder case.
        notebook.restart()
        notebook.run(SET_UP, 0)
        yield notebook
        notebook.close()


@pytest.fixture
def notebook(opened):
    yield opened
    assert not opened.page.get_by_text(re.compile("Traceback|WARNING")).all_inner_texts()
    opened.keep_first_cells(1)
    errors, opened.errors[:] = list(opened.errors), []
    assert errors == []


def click(cell, name):
    cell.get_by_role("button", name=name, exact=True).click()


def click_at(cell, name, x, y):
    """Click the data point (x, y) of the figure that has this in its name for screen readers."""
    plot = cell.get_by_role("application", name=name)
    place = plot.evaluate(
        """(element, [x, y]) => {
            const {frame} = [...Bokeh.index.all_views()].find((view) => view.el === element)
            return {x: frame.x_scale.compute(x), y: frame.y_scale.compute(y)}
        }""",
        [x, y],
    )
    plot.click(position=place)


def says(cell, text, selector="#progress"):
    cell.locator(selector, has_text=text).first.wait_for()


def brightness(text):
    colour = text.evaluate("(element) => getComputedStyle(element).color")
    return sum(map(float, re.findall(r"[\d.]+", colour)[:3])) / 3


def iterations(notebook, cell):
    return len(notebook.column(cell, "convergence", "eta"))


@pytest.mark.smoke
def test_a_view_in_two_cells_follows_the_run_in_both(notebook):
    first = notebook.show("solver = endless(max_iterations=25)\nview = ConvergenceView(solver, **SMALL)\nview")
    second = notebook.show("matrix = MatrixView(solver, **SMALL)\npn.Column(RunControls(solver), view, matrix)")
    click(second, "Run")
    says(second, re.compile("iteration 25 .* stopped"))
    until(lambda: iterations(notebook, first) == iterations(notebook, second) == 25)
    second.get_by_text("iteration 25, not converged").nth(1).wait_for()
    rows = "(models) => models.find((model) => model.name == 'matrix').y_range.start"
    assert notebook.evaluate(second, rows) == 0.5 - (3 * 8 + 1)
    assert notebook.value("matrix.iteration") is None  # its own moves of the slider were not taken for a drag
    notebook.run("solver.reset()\nsolver.step();", notebook.last_index)
    until(lambda: iterations(notebook, first) == 1)


def test_a_browser_that_does_not_paint_is_sent_one_frame_and_then_catches_up(notebook):
    cell = notebook.show("solver = endless()\nsolver.step()\nConvergenceView(solver, **SMALL)")
    notebook.evaluate(cell, COUNT_FRAMES)
    try:
        notebook.value("solver.start()")
        until(lambda: notebook.value("solver.iteration") >= 30)
        notebook.value("solver.pause()")
        assert notebook.page.evaluate("frames_seen") <= 1
    finally:
        notebook.page.evaluate("wake_up()")
    until(lambda: iterations(notebook, cell) == notebook.value("solver.iteration"))


def test_views_and_curves_follow_a_run_through_pn_bind(notebook):
    cell = notebook.show(
        "solver = endless(max_iterations=12)\nmenu = pn.widgets.Select(label='Which', options=['S', 'M', 'residual'])\n"
        "curve = pn.bind(lambda history: hv.Curve(history, 'iteration', 'eta'), solver.param.history)\n"
        "pn.Column(menu, pn.bind(lambda name: MatrixView(solver, matrix=name, height=300), menu), curve)"
    )
    cell.get_by_label("Which").select_option("M")
    until(lambda: cell.get_by_label("Matrix", exact=True).input_value() == "M")
    notebook.value("solver.start()")
    cell.get_by_text(re.compile("M, the moments.*iteration 12")).wait_for()
    until(lambda: notebook.evaluate(cell, "(models) => models.some((model) => model.data?.eta?.length == 12)"))
    cell.get_by_label("Which").select_option("residual")
    notebook.value("solver.reset() or solver.start(3)")
    caption = cell.get_by_text(re.compile("The residual R.*iteration 3"))
    caption.wait_for()
    # The view has shrunk to its height, and the heatmap is whole.
    top, plot = cell.get_by_text("The matrices").bounding_box()["y"], cell.locator(".bk-Figure").first.bounding_box()
    assert plot["y"] + plot["height"] <= caption.bounding_box()["y"] + 1 < top + 300


def test_a_views_dynamic_map_is_live_alone_and_an_explanation_is_whole(notebook):
    alone = notebook.run("solver = endless(max_iterations=4)\npn.Row(ConvergenceView(solver).plot)")
    alone.locator(".bk-Figure").wait_for()
    cell = notebook.show("MatrixView(solver, width=700)")
    notebook.value("solver.start()")
    until(lambda: iterations(notebook, alone) == 4)
    caption = cell.get_by_text("iteration 4, not converged")
    words = cell.get_by_text("Hover to name an entry").bounding_box()
    assert words["y"] + words["height"] <= caption.bounding_box()["y"]


def test_clicks_arrive_through_jupyter_bokeh(notebook):
    notebook.run("pn.config.comms = 'ipywidgets'\nsolver = cmrviz.Solver(cmrviz.ising(4), method='admm')")
    try:
        cell = notebook.show("EnergyView(solver, **SMALL)")
        cell.get_by_text("Click to set h").wait_for()
        click_at(cell, "energy error", 2, 0.5)
        until(lambda: notebook.value("solver.snapshot.value") == 2)
        cell = notebook.show("PhaseView(solver, band=False, **SMALL)", notebook.last_index)
        cell.get_by_text(re.compile("^The points are estimates")).wait_for()
        click_at(cell, "phase", 0.5, 0.5)
        until(lambda: notebook.value("solver.snapshot.value") == 0.5)
        cell = notebook.show("fit = FitView(solver, steps=5, explained=False)\nfit", notebook.last_index)
        until(lambda: notebook.value("len(fit._jobs['cells'].value or ())"))
        click_at(cell, "choose a fit", 0, 1)
        until(lambda: notebook.value("[fit.levels, fit.rank]") == [1, 1])
    finally:
        notebook.run("pn.config.comms = 'default'")


def test_running_a_cell_again_ends_the_run_and_the_timing_that_its_controls_started(notebook):
    code = "solver = endless()\npn.Column(RunControls(solver), TimingView(height=200, enlarged=False))"
    cell = notebook.show(code)
    click(cell, "Run")
    click(cell, "Measure")
    until(lambda: notebook.value("jobs()") >= 2 and notebook.value("solver.iteration"))
    cell.get_by_role("button", name="Stop").wait_for()
    notebook.show(code, notebook.last_index)
    until(lambda: notebook.value("jobs()") == 0)


def test_a_run_goes_on_while_its_user_can_still_stop_it(notebook):
    notebook.run("by_button, by_code = endless(), endless()\nby_code.start()")
    both = "pn.Column(RunControls(by_button), RunControls(by_code))"
    cell = notebook.show(both)
    cell.get_by_role("button", name="Run", exact=True).first.click()
    until(lambda: notebook.value("by_button.running"))
    notebook.show(both, notebook.last_index)
    notebook.page.wait_for_timeout(1500)  # the old output is given up after a second
    assert notebook.value("[by_button.running, by_code.running]") == [True, True]
    notebook.run("None", notebook.last_index)
    until(lambda: not notebook.value("by_button.running"))
    assert notebook.value("[by_code.running, by_code.pause()]") == [True, None]


def test_a_result_is_shown_at_the_size_asked_for_and_can_be_read_in_both_themes(notebook):
    notebook.run("result = cmrviz.solve(cmrviz.ising(8), method='dual', progress=False)")
    cell = notebook.show("pn.Column(RunControls(result, width=390), ConvergenceView(result, width=700, height=330))")
    until(lambda: iterations(notebook, cell) == notebook.value("result.iterations"))
    says(cell, "upper bound", "#bracket")
    controls, view = (part.bounding_box() for part in cell.locator("[data-root-id] > * > [class*=Column]").all())
    assert (controls["width"], view["width"], view["height"]) == (390, 700, 330)
    for part in cell.locator("#bracket span, #progress span").all():
        box = part.bounding_box()
        assert box["x"] + box["width"] <= controls["x"] + 390 and box["y"] + box["height"] <= view["y"]
    for scheme, is_light in (("dark", True), ("light", False)):
        notebook.page.emulate_media(color_scheme=scheme)
        for text in (cell.locator("#bracket"), cell.get_by_text("Convergence", exact=True), cell.locator("select")):
            until(lambda text=text, is_light=is_light: (brightness(text.first) > 128) == is_light)


def test_a_view_added_to_a_layout_on_show_is_live_and_a_click_in_it_reaches_python(notebook):
    cell = notebook.run("solver = endless()\nlayout = pn.Column('Here:')\nlayout")
    cell.get_by_text("Here:", exact=True).wait_for()
    notebook.run("layout.extend([RunControls(solver), ConvergenceView(solver, **SMALL)])")
    click(cell, "Step")
    until(lambda: iterations(notebook, cell) == 1)


def test_a_dashboard_says_when_it_is_no_longer_live(notebook):
    """It comes last, since it restarts the kernel."""
    cell = notebook.show("solver = endless()\nsolver.start()\npage = cmrviz.Dashboard(solver)\npage.view = 'gap'\npage")
    running = cell.locator("#progress").get_by_text("running", exact=True)
    running.wait_for()
    notebook.restart()
    cell.get_by_text("run the cell again").wait_for()
    assert running.is_hidden()
    # JupyterLab says this if a frame was being confirmed just as the kernel went.
    notebook.errors[:] = [error for error in notebook.errors if error != "Cannot send"]
    notebook.command("docmanager:save")
    notebook.page.reload()
    notebook.wait_until_open()
    cell.get_by_text("run the cell again").wait_for()
    cell.get_by_text("width along the chain").wait_for()
