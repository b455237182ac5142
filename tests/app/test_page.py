"""The served page in Chromium: its layout, keyboard, address, uploads and connection."""

import io
import re
import signal
import zipfile

import pytest

from cmrviz.files.errors import MAX_BYTES
from tests.browsing import TIMEOUT_MS, free_port, listening
from tests.live.waiting import until

pytestmark = [pytest.mark.browser, pytest.mark.slow]
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=TIMEOUT_MS)

SMALL = "n=6&method=admm"
# Whether every line of an element's text lies inside the window, and inside each box that clips it.
_IS_WHOLE = """(element) => {
    const text = new Range()
    text.selectNodeContents(element)
    const {left, right, top, bottom} = text.getBoundingClientRect()
    for (let box = element; box; box = box.parentElement ?? box.getRootNode().host) {
        const edge = box.getBoundingClientRect()
        const outside = left < edge.left - 1 || right > edge.right + 1 || top < edge.top - 3 || bottom > edge.bottom + 3
        if (outside && getComputedStyle(box).overflow != "visible") return false
    }
    return right > left && right <= innerWidth && bottom <= innerHeight
}"""
_FOCUSED = """() => {
    let element = document.activeElement
    while (element.shadowRoot?.activeElement) element = element.shadowRoot.activeElement
    return element.role || element.ariaLabel || (element.labels?.[0] ?? element).textContent.trim()
}"""


def boxes(visitor, selector):
    parts = visitor.page.locator(f"{selector}:visible")
    return parts.evaluate_all("(parts) => parts.map((part) => part.getBoundingClientRect().toJSON())")


def tab_to(visitor, name):
    for _ in range(80):
        visitor.page.keyboard.press("Tab")
        if visitor.page.evaluate(_FOCUSED) == name:
            return
    pytest.fail(f"The keyboard never reaches {name}")


def test_the_bracket_the_problem_and_the_plots_are_whole_at_every_size(server, visit):
    visitor = visit(f"{server}?{SMALL}")
    page = visitor.page
    visitor.wait_for_four_views()
    visitor.wait_for_text("upper bound", "#bracket")

    def fits(width):
        plots = boxes(visitor, ".view .bk-Figure")
        texts = [page.locator(part).evaluate(_IS_WHOLE) for part in ("#bracket", "#progress", "#problem .formula")]
        inside = all(plot["x"] >= 0 and plot["x"] + plot["width"] <= width for plot in plots)
        return all(texts) and inside and plots and all(min(plot["width"], plot["height"]) > 180 for plot in plots)

    for width, height, columns in ((1024, 768, 2), (768, 1024, 2), (390, 844, 1)):
        visitor.resize(width, height)
        until(lambda width=width: fits(width))
        cards = boxes(visitor, ".view")
        assert len(cards) == 4 and len({card["x"] for card in cards}) == columns
        assert columns == 1 or cards[-1]["y"] + cards[-1]["height"] <= height
        assert page.get_by_label("Sites N").is_visible() == (width == 1024)
        until(lambda: visitor.model("matrix", "inner_width") > 120)  # menus beside it would leave 90 pixels
    visitor.select("View", "Matrix")
    until(lambda: len(boxes(visitor, ".view")) == 1 and fits(390))
    visitor.click("Settings")
    visitor.type("Field h", "0.5")
    visitor.click("Settings")
    visitor.wait_for_text("0.5", "#problem .formula")
    expect(page.get_by_label("Sites N")).to_be_hidden()


def test_the_keyboard_works_the_page_and_back_and_forward_retrace_it(server, visit):
    visitor = visit(f"{server}?view=convergence&n=6&method=admm&junk=1")
    page, keys = visitor.page, visitor.page.keyboard
    visitor.wait_for_address(f"?view=convergence&{SMALL}")
    entries = page.evaluate("history.length")
    tab_to(visitor, "Matrix")
    keys.press("Enter")
    visitor.wait_for_address(f"?view=matrix&{SMALL}")
    tab_to(visitor, "Sites N")
    keys.type("5\n")
    visitor.wait_for_address("?view=matrix&n=5&method=admm")
    tab_to(visitor, "Slider for h")
    keys.press("ArrowRight")
    last = "?view=matrix&n=5&h=1.05&method=admm"
    visitor.wait_for_address(last)
    tab_to(visitor, "▸ Open a file")
    keys.press("Enter")
    page.get_by_text("Choose a file").wait_for()
    tab_to(visitor, "Choose a file")
    tab_to(visitor, "Reset")
    page.get_by_label(re.compile("^Matrix")).select_option("M")
    visitor.wait_for_address(f"{last}&matrix.matrix=M")
    assert page.evaluate("history.length") == entries + 3

    page.evaluate("history.go(-2)")
    expect(page.get_by_label("Sites N")).to_have_value("6")
    expect(page.get_by_label(re.compile("^Matrix"))).to_have_value("S")
    expect(page.locator("#problem circle")).to_have_count(6)
    assert page.url.endswith(f"?view=matrix&{SMALL}")
    page.evaluate("history.go(2)")
    expect(page.get_by_label("Field h")).to_have_value("1.05")
    expect(page.get_by_label(re.compile("^Matrix"))).to_have_value("M")
    assert page.url.endswith(f"{last}&matrix.matrix=M") and page.evaluate("history.length") == entries + 3


def test_every_upload_gets_an_answer_and_the_key_goes_with_its_file(server, visit, tmp_path):
    visitor = visit(f"{server}?{SMALL}&view=convergence")
    page = visitor.page
    visitor.click("▸ Open a file")
    visitor.upload("nothing.txt", b"")
    visitor.wait_for_text("nothing.txt is empty", "#notice")
    with open(tmp_path / "large.txt", "wb") as file:
        file.truncate(MAX_BYTES + 2**20)
    page.locator("input[type=file]").set_input_files(tmp_path / "large.txt")
    visitor.wait_for_text("large.txt has 129.0 MB, and the limit is 128 MB", "#notice")
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as content:
        content.writestr("graph.txt", "0 1\n" * 2**20)  # more than one piece
    visitor.upload("graphs.zip", archive.getvalue())
    visitor.wait_for_text("graphs.zip is a zip archive, but no saved result", "#notice")
    visitor.upload("two.json", b'{"a": {"ZZ": 1, "XI": 0.5}, "b": {"ZZZ": 1}}')
    visitor.wait_for_text("the Key box", "#notice")
    visitor.type("Key", "a")
    visitor.wait_for_text("2 sites, 2 terms", "#notice")
    visitor.type("Multiplier h", "4")
    visitor.wait_for_text(re.compile(r"2\sX1"), "#problem .formula")
    visitor.wait_for_address("?view=convergence&model=own&file=two.json&h=4.0&method=auto")
    visitor.upload("one.csv", b"XXI,1\nIZZ,1\n")
    visitor.wait_for_text("3 sites, 2 terms", "#notice")
    expect(page.get_by_label("Key", exact=True)).to_have_value("")
    visitor.select("Model", "J1-J2")
    expect(page.get_by_label("J2", exact=True)).to_have_value("0.5")
    expect(page.get_by_label("Key", exact=True)).to_be_hidden()


def test_a_silent_or_lost_server_gives_a_notice_that_blocks_the_page_and_reloads_it(visit, tmp_path):
    port = free_port()
    command = ["-c", f"from cmrviz.app.server import serve; serve(port={port})"]
    with listening(command, port, tmp_path / "log") as process:
        visitor = visit("about:blank")
        page = visitor.page
        page.clock.install()
        page.goto(f"http://127.0.0.1:{port}/?{SMALL}&view=convergence")
        visitor.wait_for_text(re.compile("· converged"))
        notice = page.get_by_role("alertdialog")
        process.send_signal(signal.SIGSTOP)
        try:
            until(lambda: page.clock.run_for(31_000) or notice.is_visible())
            expect(notice).to_contain_text("stopped answering")
        finally:
            process.send_signal(signal.SIGCONT)
        expect(notice).to_be_hidden()
    expect(notice).to_contain_text("connection to the server is lost")
    page.keyboard.press("Escape")
    page.get_by_label("Sites N").focus()
    assert page.evaluate(_FOCUSED) == "Reload"
    page.route("**/*", lambda route: route.fulfill(body="reloaded"))
    page.keyboard.press("Enter")
    page.get_by_text("reloaded").wait_for()
    assert page.url.endswith(f"?view=convergence&{SMALL}")
    visitor.problems[:] = [problem for problem in visitor.problems if not re.search("(?i)websocket|connect", problem)]
