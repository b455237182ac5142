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
from cmrviz.views import internals, notebook
pn.extension(inline=True)

SMALL = {"height": 300, "width": 450, "enlarged": False}

def endless(n=8, **settings):
    settings = {"method": "dual", "rank": 2, "tol": 1e-14, "max_iterations": 10**6} | settings
    return cmrviz.Solver(cmrviz.ising(n), **settings)

def held():
    return sum(len(internals.held_changes(document)) for document in notebook._outputs)

def jobs():
    return sum(thread.name == "cmrviz-job" for thread in threading.enumerate())
"""
COUNTER = "models.find((model) => model.js_property_callbacks['change:end'] && model.end >= model.start)"
# For each frame, how many the browser had not confirmed when it came. Also what goes back that came from Python.
COUNT_FRAMES = f"""(models) => {{
  const counter = {COUNTER}, manager = models.find((model) => model.client_comm_id)
  const readout = models.find((model) => model.text?.includes("progress"))
  window.frames_seen = {{backlogs: [], echoes: [], after_pause: NaN}}
  let unconfirmed = 0
  counter.properties.start.change.connect(() => unconfirmed = 0)
  readout.properties.text.change.connect(() => {{
    frames_seen.backlogs.push(unconfirmed++)
    frames_seen.after_pause += readout.text.includes("running")
  }})
  const patch = manager.document.create_json_patch.bind(manager.document)
  manager.document.create_json_patch = (changes) => {{
    const contents = changes.filter((change) => ["data", "text"].includes(change.attr))
    frames_seen.echoes.push(...contents.map((change) => `${{change.model.name}}.${{change.attr}}`))
    return patch(changes)
  }}
}}"""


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


def says(cell, text, selector="#progress"):
    cell.locator(selector, has_text=text).first.wait_for()


def brightness(text):
    colour = text.evaluate("(element) => getComputedStyle(element).color")
    return sum(map(float, re.findall(r"[\d.]+", colour)[:3])) / 3


def iterations(notebook, cell):
    return len(notebook.column(cell, "convergence", "eta"))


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


def test_a_slow_browser_is_sent_one_frame_at_a_time_and_none_comes_back(notebook):
    views = "MatrixView, ConvergenceView"
    cell = notebook.show(
        f"solver = endless()\npn.Column(RunControls(solver), *(kind(solver, **SMALL) for kind in ({views})))"
    )
    notebook.evaluate(cell, COUNT_FRAMES)
    click(cell, "Run")
    with notebook.throttled(2):
        notebook.page.wait_for_function("frames_seen.backlogs.length >= 4")
        cell.get_by_role("button", name="Pause").evaluate("(pause) => { pause.click(); frames_seen.after_pause = 0 }")
        says(cell, "paused")
    until(lambda: iterations(notebook, cell) == notebook.value("solver.iteration"))
    seen = notebook.page.evaluate("frames_seen")
    assert max(seen["backlogs"]) == 0 and seen["echoes"] == [], seen
    # The frame that was on its way at the click, and one drawn before the kernel had heard of it.
    assert seen["after_pause"] <= 2


def test_an_output_whose_browser_does_not_answer_keeps_nothing_waiting_for_it(notebook):
    cell = notebook.show("solver = endless()\npn.Column(RunControls(solver), ConvergenceView(solver, **SMALL))")
    # A tab in the background paints nothing.
    notebook.page.evaluate("window.paint = requestAnimationFrame; requestAnimationFrame = (call) => {}; null")
    try:
        notebook.value("solver.start()")
        until(lambda: notebook.value("solver.iteration") >= 10)
        later = notebook.value("solver.iteration") + 20
        early, held = iterations(notebook, cell), notebook.value("held()")
        until(lambda: notebook.value("solver.iteration") >= later)
        assert (iterations(notebook, cell), notebook.value("held()")) == (early, held) and held < 10
        notebook.value("solver.pause()")
    finally:
        notebook.page.evaluate("requestAnimationFrame = window.paint; null")
    notebook.evaluate(cell, f"(models) => {{ const counter = {COUNTER}; counter.start = counter.end }}")
    until(lambda: iterations(notebook, cell) == notebook.value("solver.iteration"))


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
    until(lambda: not notebook.value("len(notebook._leaving)"))
    assert notebook.value("[by_button.running, by_code.running]") == [True, True]
    notebook.run("None", notebook.last_index)
    until(lambda: not notebook.value("len(notebook._leaving)"))
    assert notebook.value("[by_button.running, by_code.running, by_code.pause()]") == [False, True, None]


def test_pn_param_follows_a_run_and_changes_the_settings(notebook):
    cell = notebook.show("solver = endless(max_iterations=20)\npn.Param(solver, default_layout=pn.FlexBox)")
    notebook.value("solver.start()")
    iteration = cell.get_by_label("Iteration", exact=True)
    until(lambda: iteration.input_value() == "20" and not cell.get_by_role("checkbox").is_checked())
    assert (
        iteration.is_disabled()
        and cell.get_by_label("Status").locator("option:checked").inner_text() == "iteration limit"
    )
    cell.get_by_label("Method").select_option("admm")
    cell.get_by_text(re.compile("Refused: .* not rank=2")).wait_for()
    until(lambda: cell.get_by_label("Method").input_value() == "dual")
    assert notebook.value("solver.iteration") == 20
    cell.get_by_label("Method").select_option("compressed")
    until(lambda: iteration.input_value() == "0")
    assert notebook.value("solver.method") == "compressed" and cell.get_by_text("Refused").is_hidden()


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


def test_a_reopened_notebook_says_that_its_cells_must_be_run_again(notebook):
    cell = notebook.show("solver = endless()\nRunControls(solver)")
    click(cell, "Step")
    says(cell, "iteration 1")
    assert cell.locator("#not-live").is_hidden()
    # A second rendering that reaches the kernel starts from the first frame, and greets it again.
    notebook.evaluate(cell, f"(models) => {{ {COUNTER}.start = 0 }}")
    cell.get_by_text("run the cell again").wait_for()
    notebook.command("docmanager:save")
    notebook.page.reload()
    notebook.wait_until_open()
    cell.locator("#not-live", has_text="run the cell again").wait_for()
    says(cell, "iteration 0")
    says(notebook.show("RunControls(solver)", notebook.last_index), "iteration 1")
