"""The sidebar's part that grades a visitor's own energy against the bracket."""

import math
from html import escape
from typing import Any

import panel as pn

from cmrviz.app.narrower import Narrower
from cmrviz.app.parts import WIDE, help_line
from cmrviz.live.snapshot import Snapshot
from cmrviz.physics.pauli import excerpt
from cmrviz.runs.grade import grade
from cmrviz.runs.problems import physical_sites
from cmrviz.views.run_controls import RunControls
from cmrviz.views.text import text_pane
from cmrviz.views.widgets import widget


def grading(controls: RunControls, narrower: Narrower) -> list[Any]:
    """A box for the energy, and a verdict that follows the bracket on show."""

    def verdict(text: str, ends: tuple[float | None, float | None]) -> str:
        words = _verdict(text.strip(), *ends, controls.solver.snapshot, narrower) if text.strip() else ""
        return f'<div id="grade" role="status">{escape(words)}</div>'

    box = widget(pn.widgets.TextInput, label="Your energy", max_length=40, **WIDE)
    answer: Any = pn.bind(verdict, box, controls.param.ends)
    return [box, help_line("Of the whole system, for H as it is written above"), text_pane(answer, margin=(0, 7, 5, 7))]


def _verdict(text: str, lower: float | None, upper: float | None, now: Snapshot, narrower: Narrower) -> str:
    try:
        energy = float(text.replace("−", "-"))  # the page's own minus sign may have been copied
    except ValueError:
        energy = math.nan
    if not math.isfinite(energy):
        return f"{excerpt(text)} is not an energy. Give a number with a decimal point, such as -12.5."
    if lower is None:
        return "There is no certified bound yet. Press Run."
    caveat = "" if now.converged or narrower.found else " The run has not converged, so this may tighten."
    return f"{grade(energy, lower, upper, physical_sites(now.problem))}{caveat}"
