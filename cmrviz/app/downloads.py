"""The sidebar's buttons that give a visitor the run to take away."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

import panel_material_ui as pmui

from cmrviz.app import export
from cmrviz.app.choices import OWN
from cmrviz.app.narrower import Narrower
from cmrviz.app.parts import help_line
from cmrviz.app.stage import Stage
from cmrviz.app.tab import Tab
from cmrviz.runs.result_file import write_result

# Only the Material button sends a file in pieces, which a large one needs.
_BUTTON: dict[str, Any] = {"size": "small", "variant": "outlined", "sizing_mode": "stretch_width", "margin": (2, 5)}


class Downloads:
    """`summary` gives the markup that heads an exported page."""

    def __init__(self, tab: Tab, stage: Stage, narrower: Narrower, summary: Callable[[], str]) -> None:
        self._tab, self._stage, self._narrower, self._summary = tab, stage, narrower, summary
        self._buttons: dict[str, pmui.FileDownload] = {}

    def build(self) -> list[Any]:
        files = {
            "history.csv": ("History as CSV", lambda: export.as_file(export.history_csv(self._tab.solver.snapshot))),
            "sweep.csv": ("Sweep as CSV", lambda: export.as_file(export.csv_text(self._stage.view("energy").table))),
            "result.npz": ("Result with its certificate", self.result_file),
            "cmrviz.html": ("This page as HTML", lambda: export.as_file(self.html())),
            "run.py": ("Python for this run", lambda: export.as_file(self.code())),
        }
        self._buttons = {
            name: pmui.FileDownload(label=label, filename=name, callback=partial(self._afresh, name, make), **_BUTTON)
            for name, (label, make) in files.items()
        }
        self.refresh()
        return [*self._buttons.values(), help_line("To save a plot as an image, use its toolbar.")]

    def refresh(self) -> None:
        if self._buttons:
            has_begun = self._tab.solver.snapshot.shown is not None
            self._buttons["history.csv"].disabled = self._buttons["result.npz"].disabled = not has_begun
            # A view that is out of sight may hold the sweep of an earlier problem.
            has_sweep = "energy" in self._stage.shown and not self._stage.view("energy").table.empty
            self._buttons["sweep.csv"].disabled = not has_sweep

    def _afresh(self, name: str, make: Callable[[], io.BytesIO]) -> io.BytesIO:
        # The browser saves a file when the button's data change, which the same file again would not do.
        self._buttons[name].data = None
        return make()

    def result_file(self) -> io.BytesIO:
        file, result = io.BytesIO(), self._narrower.result or self._tab.solver.result
        if result is not None:
            write_result(result, file)
        file.seek(0)
        return file

    def code(self) -> str:
        choices = self._tab.accepted
        code = export.python_code(self._tab.solver.snapshot, None if choices.model == OWN else choices.code())
        if self._narrower.found:
            call = f"cmrviz.bracket(problem, start=result, time_limit={self._narrower.seconds:g})"
            code += f"result = {call}\nprint(result)\n"
        return code

    def html(self) -> str:
        # A view that is out of sight is not kept up to date, so it is left out.
        sections = [
            export.Section(view.title, view.caption + view.text(), view.figures()) for view in self._stage.in_sight
        ]
        return export.html_page(self._tab.description, self._summary(), sections, self.code())
