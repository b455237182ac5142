"""Pause and memory in JupyterLab, with four views of a long run in a slowed browser. It needs Chromium.

Run `python benchmarks/notebook.py`, or give the rates of Chromium's CPU throttling to try.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.browsing import chromium_path
from tests.views.jupyter import Notebook, jupyter_lab

SET_UP = """
import time
import panel as pn
import cmrviz
from cmrviz.views import *
pn.extension(inline=True)
solver = cmrviz.Solver(cmrviz.ising(64), method="dual", tol=1e-14, max_iterations=10**6)
changes = []
solver.param.watch(lambda event: changes.append(time.time()), "running");
"""
VIEWS = """
kinds = MatrixView, ConvergenceView, CorrelationView, EnergyView
pn.Column(RunControls(solver), *(kind(solver) for kind in kinds))
"""
# Clicks at a time fixed beforehand, so that the wait for a busy browser counts. Gives the time of the answer on show.
_CLICK_AT = """async (pause, [progress, moment]) => {
    const sleep = (milliseconds) => new Promise((go) => setTimeout(go, milliseconds))
    await sleep(1000 * moment - Date.now())
    pause.shadowRoot.querySelector("button").click()
    while (!progress.shadowRoot.textContent.includes("paused")) await sleep(20)
    return Date.now() / 1000
}"""


def megabytes(notebook: Notebook) -> dict[str, float]:
    """The memory in use by the server, the kernel and the browser's page.

    The kernel's leaves out the states that are kept for the replay, which have a limit of their own.
    """
    notebook.context.new_cdp_session(notebook.page).send("HeapProfiler.collectGarbage")
    marks = {"jupyterlab": 0.0, "ipykernel": 0.0, "--type=renderer": 0.0}
    for process in psutil.Process().children(recursive=True):
        for mark in marks:
            if mark in " ".join(process.cmdline()):
                marks[mark] += process.memory_info().rss / 1e6
    marks["ipykernel"] -= notebook.value("sum(state.nbytes for state in solver.snapshot.replay)") / 1e6
    return marks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rates", nargs="*", type=int, default=[1, 4])
    parser.add_argument("--pauses", type=int, default=6)
    parser.add_argument("--seconds", type=float, default=5.0, help="of running before each pause")
    options = parser.parse_args()
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder, jupyter_lab(Path(folder)) as url:
        notebook = Notebook(playwright.chromium.launch(executable_path=chromium_path()), url)
        notebook.run(SET_UP, 0)
        cell = notebook.show(VIEWS)
        # Bokeh replaces a button or a text whenever it changes, and keeps the element around it.
        buttons = (cell.get_by_role("button", name=name, exact=True) for name in ("Run", "Pause"))
        run, pause = (button.evaluate_handle("(button) => button.getRootNode().host") for button in buttons)
        progress = cell.locator(".bk-panel-models-markup-HTML:has(#progress)").element_handle()
        print("| Browser slowed | Run stops, each time, s | Page says so, s | Server | Kernel | Page | Iterations |")
        print("|---|---|---|---|---|---|---|", flush=True)
        for rate in options.rates:
            stops, answers, memory = [], [], []
            with notebook.throttled(rate):
                for _ in range(options.pauses):
                    run.evaluate("(run) => run.shadowRoot.querySelector('button').click()")
                    notebook.page.wait_for_function(
                        "(part) => part.shadowRoot.textContent.includes('running')", arg=progress
                    )
                    moment = time.time() + options.seconds
                    answers.append(pause.evaluate(_CLICK_AT, [progress, moment]) - moment)
                    stops.append(notebook.value("changes[-1]") - moment)
                    if stops[-1] < 0:
                        raise SystemExit("The run had stopped before Pause was clicked")
                    memory.append(megabytes(notebook))
            sizes = " | ".join(f"{memory[0][mark]:.0f} → {memory[-1][mark]:.0f} MB" for mark in memory[0])
            iterations = notebook.value("solver.iteration")
            times = " | ".join(", ".join(f"{seconds:.2f}" for seconds in column) for column in (stops, answers))
            print(f"| {rate}× | {times} | {sizes} | {iterations} |", flush=True)
        notebook.close()


if __name__ == "__main__":
    main()
