"""The Solver's parameters and the Dashboard in JupyterLab. The tests share one kernel and one page."""

import pytest

from tests.live.waiting import until
from tests.views.jupyter import Notebook, jupyter_lab

pytestmark = [pytest.mark.browser, pytest.mark.slow]

SET_UP = """
import cmrviz, holoviews as hv, panel as pn
from cmrviz import Dashboard
pn.extension(inline=True)
s = cmrviz.Solver(cmrviz.ising(8), method="dual", rank=2, tol=1e-14, max_iterations=25)
"""
# It rests between iterations, which leaves the machine to the browser.
_ENDLESS = """
import time
from cmrviz.runs.run import Run
Run.advance = lambda run, stop, advance=Run.advance: (time.sleep(1), advance(run, stop))
s.reset(max_iterations=10**6)
"""
_LONGEST_CURVE = "(models) => Math.max(0, ...models.map((model) => model.data?.eta?.length ?? 0))"


@pytest.fixture(scope="module")
def notebook(browser, tmp_path_factory):
    with jupyter_lab(tmp_path_factory.mktemp("lab")) as url:
        notebook = Notebook(browser, url)
        notebook.run(SET_UP)
        yield notebook
        notebook.close()


def test_a_bound_curve_and_pn_param_follow_a_run_and_a_refusal_is_one_line(notebook):
    curve = notebook.run("pn.panel(pn.bind(lambda table: hv.Curve(table, 'iteration', 'eta'), s.param.history))")
    boxes = notebook.run("pn.Param(s, parameters=['levels', 'iteration'])")
    curve.locator("canvas").first.wait_for(state="attached")
    notebook.run("s.start()")
    until(lambda: notebook.evaluate(curve, _LONGEST_CURVE) == 25, timeout=120, interval=0.3)
    boxes.get_by_text("Iteration: 25").wait_for()
    box = boxes.get_by_label("Levels")
    box.fill("9")
    box.press("Tab")
    assert "levels" in boxes.get_by_role("alert").inner_text()
    until(lambda: box.input_value() == "")
    assert notebook.value("[s.levels, s.iteration, s.failure]") == [None, 25, ""]
    assert "Traceback" not in notebook.page.locator(".jp-Notebook").inner_text()
    notebook.keep_first_cells(2)


def test_showing_a_dashboard_again_leaves_the_users_run_going(notebook):
    notebook.run(_ENDLESS)
    code = "s.start(); page = Dashboard(s); page.view = 'convergence'; page"
    cell = notebook.run(code)
    cell.locator("#progress", has_text="running").wait_for()
    cell = notebook.run(code, notebook.last_index)
    cell.locator("#progress", has_text="running").wait_for()
    notebook.page.wait_for_timeout(2000)  # the first output is given up a second after it has gone
    assert notebook.value("s.running")
    cell.get_by_role("button", name="Pause").click()
    cell.locator("#bracket", has_text="upper bound").wait_for()
