"""Starts servers on the loopback address and reads a dashboard's page in Chromium."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[1]
TIMEOUT_MS = 90_000
# One data source and one of its columns for each of the four views.
FOUR_VIEWS = {"matrix-labels": "label", "convergence": "eta", "fit-levels": "sum", "energy": "error"}

_MODELS = "(window.Bokeh?.documents ?? []).flatMap((doc) => [...doc.all_models])"
# A source whose element has left the figure keeps its data, but its renderer is hidden.
_COLUMN = f"""([name, column]) => {{
    const models = {_MODELS}
    const hidden = models.filter((model) => model.visible === false).map((model) => model.data_source)
    const source = models.find((model) => model.name == name && model.data && !hidden.includes(model))
    return Array.from(source?.data[column] ?? [])
}}"""
_FIGURE = f"{_MODELS}.find((model) => model.name == name && model.renderers)"


def chromium_path():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until_listening(process, port, log=None):
    deadline = time.monotonic() + TIMEOUT_MS / 1000
    while True:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        if process.poll() is not None or time.monotonic() > deadline:
            raise RuntimeError(f"The server did not start.\n{Path(log).read_text('utf-8') if log else ''}")
        time.sleep(0.1)


@contextmanager
def listening(arguments, port, log, env=None):
    """Run Python with these arguments, and yield the process once it listens on the port."""
    with open(log, "w", encoding="utf-8") as output:
        process = subprocess.Popen(
            [sys.executable, *arguments], cwd=ROOT, stdout=output, stderr=output, env=os.environ | (env or {})
        )
    try:
        wait_until_listening(process, port, log)
        yield process
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()


def panel_serve(port, log, app="apps/explore.py"):
    origin = f"--allow-websocket-origin=127.0.0.1:{port}"
    return listening(["-m", "panel", "serve", str(app), "--address=127.0.0.1", f"--port={port}", origin], port, log)


class Visitor:
    """One browser tab. It keeps every console error, and blocks and keeps every outside request."""

    def __init__(self, browser, url, size=(1366, 768)):
        self.context = browser.new_context(viewport={"width": size[0], "height": size[1]})
        self.context.set_default_timeout(TIMEOUT_MS)
        self.page = self.context.new_page()
        self.problems = []
        self.page.on("console", lambda message: message.type == "error" and self.problems.append(message.text))
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))
        self.context.route(lambda url: not url.startswith(("http://127.0.0.1:", "file:")), self._block)
        self.page.goto(url, wait_until="commit", timeout=10 * TIMEOUT_MS)

    def _block(self, route):
        self.problems.append(f"outside request: {route.request.url}")
        route.abort()

    def column(self, name, column):
        return self.page.evaluate(_COLUMN, [name, column])

    def model(self, name, expression):
        return self.page.evaluate(f"(name) => {_FIGURE}.{expression}", name)

    def wait_for_data(self, name, column, count=1):
        self.page.wait_for_function(f"(where) => ({_COLUMN})(where).length >= {count}", arg=[name, column], polling=50)

    def wait_for_four_views(self):
        for name, column in FOUR_VIEWS.items():
            self.wait_for_data(name, column, 2 if name == "matrix-labels" else 1)
        self.page.locator("canvas").first.wait_for(state="attached")

    def wait_for_text(self, text, selector="#progress"):
        self.page.locator(selector, has_text=text).first.wait_for()

    def wait_for_address(self, search):
        self.page.wait_for_function("(search) => location.search == search", arg=search, polling=50)

    def resize(self, width, height):
        self.page.set_viewport_size({"width": width, "height": height})

    def upload(self, name, data):
        self.page.locator("input[type=file]").set_input_files({"name": name, "mimeType": "text/plain", "buffer": data})

    def iterations(self):
        return len(self.column("convergence", "iteration"))

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()

    def type(self, label, text):
        box = self.page.get_by_label(label, exact=True)
        box.fill(text)
        box.press("Enter")

    def select(self, label, option):
        self.page.get_by_label(label, exact=True).select_option(label=option)

    def point(self, figure, x, y):
        """Where the data point (x, y) of a figure lies in the window."""
        return self.page.evaluate(
            f"""([name, x, y]) => {{
                const view = Bokeh.index.find_one({_FIGURE})
                const box = view.canvas_view.el.getBoundingClientRect()
                return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)]
            }}""",
            [figure, x, y],
        )

    def close(self):
        self.context.close()
