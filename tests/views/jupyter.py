"""Starts JupyterLab on the loopback address, and works a notebook in Chromium as its user would."""

import json
import secrets
from contextlib import contextmanager

from tests.browsing import ROOT, TIMEOUT_MS, free_port, listening

_NOTEBOOK = "jupyterapp.shell.currentWidget"
_KERNELS = "jupyterapp.serviceManager.kernels"
_SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "apputils-extension/themes": {"adaptive-theme": True},  # it follows the browser's light or dark
    "docmanager-extension/plugin": {"autosave": False},
}


@contextmanager
def jupyter_lab(folder):
    """Yields the URL of an empty notebook. The server keeps all its files in this folder."""
    for plugin, values in _SETTINGS.items():
        path = folder / "settings" / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values), "utf-8")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    (folder / "live.ipynb").write_text(
        json.dumps({"cells": [], "metadata": kernel, "nbformat": 4, "nbformat_minor": 5}), "utf-8"
    )
    port, token = free_port(), secrets.token_hex()
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}", "--expose-app-in-browser"]
    options += [f"--notebook-dir={folder}", f"--IdentityProvider.token={token}", "--LabApp.extension_manager=readonly"]
    places = (
        "JUPYTER_CONFIG_DIR",
        "JUPYTER_DATA_DIR",
        "JUPYTER_RUNTIME_DIR",
        "JUPYTERLAB_WORKSPACES_DIR",
        "IPYTHONDIR",
    )
    env = {name: str(folder / name.lower()) for name in places}
    env |= {"JUPYTERLAB_SETTINGS_DIR": str(folder / "settings"), "PYTHONPATH": str(ROOT)}
    with listening(["-m", "jupyterlab", *options], port, folder / "log", env):
        yield f"http://127.0.0.1:{port}/doc/tree/live.ipynb?token={token}"


class Notebook:
    def __init__(self, browser, url):
        self.context = browser.new_context(viewport={"width": 1200, "height": 1500})
        self.context.set_default_timeout(TIMEOUT_MS)
        self.context.route(lambda url: not url.startswith("http://127.0.0.1:"), lambda route: route.abort())
        self.page = self.context.new_page()
        self.errors = []
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        # Panel logs a message from the kernel that it could not apply.
        self.page.on("console", lambda message: "_json_patch" in message.text and self.errors.append(message.text))
        self.page.goto(url)
        self.wait_until_open()

    def wait_until_open(self):
        kernel = f"window.{_NOTEBOOK}.sessionContext.session.kernel".replace(".", "?.")
        self.page.wait_for_function(f"{kernel}?.status == 'idle'")

    def restart(self):
        self.page.evaluate(f"{_NOTEBOOK}.sessionContext.restartKernel()")
        self.wait_until_open()

    def command(self, name):
        self.page.evaluate("async (name) => { await jupyterapp.commands.execute(name) }", name)

    def run(self, code, index=None):
        """Run code in a new last cell, or in the cell with this index. Returns the cell."""
        index = self.page.evaluate(
            f"""([code, index]) => {{
                const notebook = {_NOTEBOOK}.content, cells = notebook.model.sharedModel
                index ??= cells.cells.indexOf(cells.addCell({{cell_type: "code"}}))
                cells.getCell(index).setSource(code)
                notebook.deselectAll()
                return notebook.activeCellIndex = index
            }}""",
            [code, index],
        )
        self.command("notebook:run-cell")
        self.last_index = index
        cell = self.page.locator(f".jp-Cell[data-windowed-list-index='{index}']")
        assert not (failures := cell.locator("[data-mime-type$='stderr']").all_inner_texts()), failures
        return cell

    def show(self, code, index=None):
        """Run a cell that shows views, and wait until they are live."""
        cell = self.run(code, index)
        cell.locator("[data-live]").first.wait_for(state="attached")
        return cell

    def value(self, expression):
        """What the kernel gives for an expression, which must suit JSON."""
        reply = self.page.evaluate(
            f"""async (expression) => {{
                const request = {{code: "", silent: true, user_expressions: {{value: expression}}}}
                const reply = await {_NOTEBOOK}.sessionContext.session.kernel.requestExecute(request).done
                return reply.content.user_expressions.value
            }}""",
            f"__import__('json').dumps({expression}).encode().hex()",
        )
        assert reply["status"] == "ok", reply
        return json.loads(bytes.fromhex(reply["data"]["text/plain"].strip("'")))

    def evaluate(self, cell, function):
        """Call a JavaScript function on the list of the Bokeh models in this cell's output."""
        document = "Bokeh.index.get_by_id(element.dataset.rootId).model.document"
        return cell.locator("[data-root-id]").first.evaluate(f"(element) => ({function})([...{document}.all_models])")

    def column(self, cell, source, name):
        found = f"models.find((model) => model.data_source?.name == '{source}' && model.visible)?.data_source"
        return self.evaluate(cell, f"(models) => Array.from({found}?.data['{name}'] ?? [])")

    @contextmanager
    def throttled(self, rate):
        """The browser computes this many times slower."""
        session = self.context.new_cdp_session(self.page)
        session.send("Emulation.setCPUThrottlingRate", {"rate": rate})
        try:
            yield
        finally:
            session.send("Emulation.setCPUThrottlingRate", {"rate": 1})

    def keep_first_cells(self, count):
        self.page.evaluate(
            f"""(count) => {{
                const model = {_NOTEBOOK}.content.model, cells = model.sharedModel
                // The next request tells the kernel, as after the Delete command.
                model.deletedCells.push(...cells.cells.slice(count).map((cell) => cell.id))
                cells.deleteCellRange(count, cells.cells.length)
            }}""",
            count,
        )

    def close(self):
        self.page.evaluate(f"{_KERNELS}.shutdownAll()")
        self.context.close()
