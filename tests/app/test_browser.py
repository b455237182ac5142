"""The dashboard in Chromium. These tests check behaviour; benchmarks/dashboard.py measures speed."""

import io
import json
import re

import numpy as np
import pandas as pd
import psutil
import pytest

import cmrviz
from cmrviz.app.lessons import LESSONS
from cmrviz.reference.ring import ring_energy, ring_optimum
from tests.browsing import free_port, listening
from tests.live.waiting import until

pytestmark = [pytest.mark.browser, pytest.mark.slow]

# Too low a rank to converge, so the run lasts as long as a test needs it.
ENDLESS = "n=16&method=dual&levels=3&rank=2&tol=1e-12&max_iterations=10000"
_SCROLLERS = """() => {
    const all = (root) => [...(root?.querySelectorAll("*") ?? [])].flatMap((e) => [e, ...all(e.shadowRoot)])
    const scrolls = (e) => e == document.documentElement || /auto|scroll/.test(getComputedStyle(e).overflow)
    return all(document)
        .filter((e) => scrolls(e) && (e.scrollHeight > e.clientHeight + 1 || e.scrollWidth > e.clientWidth + 1))
        .map((e) => `${e.className} ${e.scrollWidth} × ${e.scrollHeight}`)
}"""


def assert_fits_the_window(visitor, plots):
    until(lambda: visitor.page.locator(".bk-Figure:visible").count() == plots)
    until(lambda: visitor.page.evaluate(_SCROLLERS) == [])
    for figure in visitor.page.locator(".bk-Figure:visible").all():
        box = figure.bounding_box()
        assert box["x"] + box["width"] <= 1366 and box["y"] + box["height"] <= 768
        assert min(box["width"], box["height"]) > 180


def download(visitor, label):
    with visitor.page.expect_download() as transfer:
        visitor.click(label)
    return transfer.value.path()


@pytest.mark.smoke
def test_the_default_page_fills_itself_and_fits_in_both_themes(server, visit):
    visitor = visit(server)
    visitor.wait_for_four_views()
    visitor.wait_for_text("upper bound", "#bracket")
    visitor.wait_for_text(re.compile("· converged"))
    numbers = re.findall(r"−[\d.]+", visitor.page.locator("#bracket").inner_text())
    bound, exact, upper = (float(number.replace("−", "-")) for number in numbers)
    assert 1.003 * ring_optimum(64, 1) < bound <= ring_optimum(64, 1) < exact < upper
    assert exact == pytest.approx(ring_energy(64, 1), abs=1e-3)
    assert_fits_the_window(visitor, plots=4)
    light = visitor.model("residuals", "background_fill_color")
    visitor.page.get_by_label("Toggle theme").click()
    until(lambda: visitor.model("residuals", "background_fill_color") != light)
    visitor.page.wait_for_url(re.compile("theme=dark"))
    assert_fits_the_window(visitor, plots=4)


def test_the_buttons_drive_one_tab_and_leave_the_other_alone(server, visit):
    first, second = visit(f"{server}?{ENDLESS}&view=convergence"), visit(f"{server}?{ENDLESS}&view=convergence")
    first.wait_for_data("convergence", "eta", 3)
    first.click("Pause")
    first.wait_for_text("paused, not converged")
    first.wait_for_text("upper bound", "#bracket")
    paused = first.iterations()
    second.wait_for_data("convergence", "eta", max(second.iterations(), paused) + 3)
    second.click("Pause")
    assert first.iterations() == paused
    first.click("Step")
    first.wait_for_text(re.compile(f"iteration {paused + 1} .* paused"))
    first.click("Pin run")
    first.wait_for_data("convergence-pinned", "eta", paused + 1)
    first.click("Reset")
    first.wait_for_text("iteration 0")
    assert first.iterations() == 0 and second.iterations() > paused


def test_quick_changes_and_bad_settings_leave_a_working_page(server, visit):
    visitor = visit(f"{server}?{ENDLESS}&seed=-1&view=matrix")
    visitor.wait_for_text("seed = '-1' was refused", "#notice")
    for sites in ("20", "12", "10", "24"):
        visitor.type("Sites N", sites)
    visitor.page.wait_for_url(re.compile("n=24&"))
    until(lambda: len(visitor.column("matrix-labels", "label")) == 73)
    until(lambda: visitor.model("matrix", "x_range.end") == 72.5 and visitor.column("matrix-image", "dw") == [73])
    visitor.type("Sites N", "100000")
    visitor.wait_for_text("the limit here is 4096 sites", "#notice")
    visitor.type("Levels", "9")
    visitor.wait_for_text(re.compile("Refused: .*levels"), "#notice")
    until(lambda: visitor.page.get_by_label("Levels", exact=True).input_value() == "3")
    assert visitor.page.get_by_label("Sites N").input_value() == "24"
    visitor.wait_for_text("running")
    visitor.select("Lesson", f"{list(LESSONS).index('levels') + 1}. {LESSONS['levels'].title}")
    visitor.page.get_by_text("Level 3 of the 3").wait_for()
    visitor.page.wait_for_url(re.compile(r"\?lesson=levels$"))


def test_hovers_zooms_and_clicks_reach_the_right_data(server, visit):
    visitor = visit(f"{server}?n=12")
    page = visitor.page
    visitor.wait_for_four_views()
    visitor.wait_for_text(re.compile("· converged"))
    page.mouse.move(*visitor.point("matrix", 5, -14), steps=3)
    visitor.wait_for_text(re.compile(r"row:\s*Z4\s*column:\s*Z1"), ".bk-tooltip-content")
    page.mouse.down()
    page.mouse.move(*visitor.point("matrix", 15, -24), steps=5)
    page.mouse.up()
    until(lambda: visitor.column("matrix-image", "dw")[0] < 16)
    visitor.wait_for_data("energy", "error", 3)
    page.mouse.click(*visitor.point("energy-error", 1.5, 1.5))
    page.wait_for_url(re.compile("h=1.5"))
    visitor.wait_for_text(f"exact {ring_energy(12, 1.5):.6g}".replace("-", "−"), "#bracket")
    page.locator(".enlarge-fit button").click()
    visitor.wait_for_data("fit-cells", "tip", 12)
    assert_fits_the_window(visitor, plots=7)
    page.mouse.click(*visitor.point("fit-grid", 2, 2))
    page.get_by_text("by 2 levels of rank 4").wait_for()


def test_files_go_in_as_text_and_come_out_whole(server, visit, tmp_path):
    visitor = visit(f"{server}?n=6")
    markup = "<img src=x onerror=alert(1)>"
    content = {markup: {"ZZI": -1.0, "IZZ": -1.0, "IXI": 0.5}, "other": {"Z": 1.0}}
    visitor.click("▸ Open a file")
    visitor.upload(f"{markup}.json", json.dumps(content).encode())
    visitor.wait_for_text(re.compile(f"{re.escape(markup)}.json.*the Key box.*{re.escape(markup)}"), "#notice")
    visitor.type("Key", markup)
    visitor.wait_for_text("3 sites, 3 terms", "#notice")
    visitor.wait_for_text("exact −2.06155", "#bracket")
    visitor.wait_for_text("upper bound", "#bracket")
    assert visitor.page.locator("img[src=x]").count() == 0

    visitor.click("▸ Export")
    history = pd.read_csv(download(visitor, "History as CSV"))
    assert history["primal"].iloc[-1] == pytest.approx(-np.sqrt(4.25), abs=1e-2)
    saved = download(visitor, "Result with its certificate").read_bytes()
    assert cmrviz.load_result(io.BytesIO(saved)).lower_bound <= -np.sqrt(4.25)
    (tmp_path / "page.html").write_bytes(download(visitor, "This page as HTML").read_bytes())
    visitor.upload("saved.npz", saved)
    visitor.wait_for_text("Opened saved.npz. Its bound was proved again", "#notice")
    visitor.page.locator(".bk-Figure").first.hover()
    with visitor.page.expect_download() as image:
        visitor.page.locator(".bk-tool-icon-save").first.click()
    assert image.value.path().read_bytes().startswith(b"\x89PNG")

    offline = visit((tmp_path / "page.html").as_uri())
    offline.wait_for_data("matrix-labels", "label", 10)
    until(lambda: offline.page.locator(".bk-Figure").count() == 4)
    assert offline.page.locator("h1").inner_text().startswith(markup)


_FAILING_SERVER = """
import sys
from cmrviz.runs.run import Run
from cmrviz.app.server import serve

advance = Run.advance
Run.advance = lambda run, stop: 1 / 0 if run.settings.seed == 13 else advance(run, stop)
serve(port=int(sys.argv[1]), max_sites=20)
"""


def test_a_failing_solve_says_so_and_closing_the_tab_ends_its_work(visit, tmp_path):
    port = free_port()
    with listening(["-c", _FAILING_SERVER, str(port)], port, tmp_path / "log") as process:
        visitor = visit(f"http://127.0.0.1:{port}/?{ENDLESS}&seed=13&n=21&view=convergence")
        visitor.wait_for_text("the limit here is 20 sites", "#notice")
        visitor.wait_for_text("The computation failed (ZeroDivisionError", ".notice")
        visitor.click("▸ More")
        visitor.type("Seed", "1")
        visitor.wait_for_data("convergence", "eta", 3)
        visitor.close()
        until(lambda: psutil.Process(process.pid).cpu_percent(interval=1.0) < 5, timeout=12)
