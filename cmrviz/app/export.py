"""What a visitor can take away: tables, a page, and code."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape

import holoviews as hv
import pandas as pd

from cmrviz.figures.web_page import web_page
from cmrviz.interface.settings import Settings
from cmrviz.live.solver import SETTINGS, Snapshot
from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.views.convergence_view import whole_history

_BOUNDS = {"lower_bound": rounded_down, "upper_bound": rounded_up}


@dataclass(frozen=True)
class Section:
    title: str
    caption: str  # markup
    plots: Sequence[hv.Overlay]


def history_csv(now: Snapshot) -> str:
    """The whole history, with a last column that is true only in the row at which the run converged."""
    history = whole_history(now)
    converged = [False] * len(history)
    converged[-1:] = [now.converged][: len(converged)]
    return csv_text(history.assign(converged=converged))


def csv_text(table: pd.DataFrame) -> str:
    """Every number with all its digits, and the last digit of a bound rounded outwards."""

    def inert(cell: object) -> object:
        # A spreadsheet would run text that looks like a formula.
        return f"'{cell}" if isinstance(cell, str) and cell[:1] in tuple("=+-@\t\r") else cell

    def outwards(column: pd.Series, rounded: Callable[[float, str], str]) -> pd.Series:
        return column.map(lambda bound: rounded(bound, ".18g") if pd.notna(bound) else "")

    bounds = {name: outwards(table[name], rounded) for name, rounded in _BOUNDS.items() if name in table}
    return table.map(inert).assign(**bounds).to_csv(index=False)


def python_code(now: Snapshot, model_code: str | None = None) -> str:
    """A script that repeats the run. Without `model_code` it spells out the terms, so that it needs no file."""
    lines = ["import cmrviz", ""]
    if model_code is not None:
        lines.append(f"problem = {model_code}")
    elif isinstance(now.problem, Hamiltonian):
        lines += ["terms = [", *(f"    {term!r}," for term in now.problem.terms), "]"]
        lines.append(f"problem = cmrviz.Hamiltonian.from_terms(terms, n_sites={now.problem.n_sites})")
        if now.problem.magnetisation is not None:
            lines.append(f"problem = problem.in_sector({now.problem.magnetisation!r})")
    else:
        lines.append("# Define `problem` first: the Relaxation that you gave to the Solver.")
    given = {name: value for name in SETTINGS if (value := getattr(now.asked, name)) != getattr(Settings(), name)}
    was_resumed = now.result is not None and len(now.result.whole_history) > len(now.result.history)
    if was_resumed or (now.start is not None and not now.opened):
        lines.append("# This run went on from an earlier result; pass that as start= to repeat it exactly.")
    if now.shown is not None and not now.converged:
        lines.append(f"# Not converged when this script was written, at iteration {now.iteration}.")
    arguments = "".join(f", {name}={value!r}" for name, value in given.items())
    return "\n".join([*lines, f"result = cmrviz.solve(problem{arguments})", "print(result)", ""])


def html_page(title: str, summary: str, sections: Sequence[Section], code: str) -> str:
    """One file that needs neither server nor network. `summary` is markup; `title` and `code` are text."""
    parts: list[str | Sequence[hv.Overlay]] = [f"<h1>{escape(title)}</h1>{summary}"]
    for section in sections:
        parts += [f"<h2>{section.title}</h2>{section.caption}", section.plots]
    return web_page(title, [*parts, f"<h2>To reproduce this run</h2><pre>{escape(code)}</pre>"])


def as_file(content: str) -> io.BytesIO:
    return io.BytesIO(content.encode())
