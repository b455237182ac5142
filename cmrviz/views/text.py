"""Words and numbers for the page. Everything that is not our own markup passes through `escape`."""

import math
from html import escape
from typing import Any, TypeGuard

import panel as pn

from cmrviz.live.snapshot import Snapshot
from cmrviz.live.solver import Solver

_STYLE = """
:host { font-size: 13px; line-height: 1.4; font-variant-numeric: tabular-nums; min-width: 0; }
p { margin: 0 0 0.7em; }
.line { white-space: nowrap; overflow: hidden; text-overflow: ellipsis; }
.quiet { opacity: 0.75; }
.large { font-size: 15px; }
.notice { padding: 5px 10px; border-left: 4px solid #E69F00; background: #E69F0026; overflow-wrap: anywhere; }
.lesson { padding: 6px 12px; border-left: 4px solid #56B4E9; background: #56B4E91F; font-size: 14.5px; }
table { border-collapse: collapse; }
th, td { padding: 5px 14px; text-align: right; border-bottom: 1px solid #8A8A8A55; }
"""


def text_pane(markup: str = "", **params: Any) -> pn.pane.HTML:
    params = {"sizing_mode": "stretch_width", "margin": (0, 6)} | params
    return pn.pane.HTML(markup, stylesheets=[_STYLE], disable_math=True, **params)


def paragraphs(text: str) -> str:
    return "".join(f"<p>{escape(paragraph)}</p>" for paragraph in text.split("\n\n"))


def small(value: float) -> str:
    return f"{value:.1e}".replace("e-0", "e-").replace("e+00", "").replace("e+0", "e")


def is_number(value: float | None) -> TypeGuard[float]:
    return value is not None and math.isfinite(value)


def progress(now: Snapshot) -> str:
    """How far a run has come. Every view that shows its numbers says this, so none passes for converged."""
    if now.shown is None:
        return "not started"
    return f"iteration {now.iteration}, {'converged' if now.converged else 'not converged'}"


def nothing_yet(solver: Solver) -> str:
    return "Computing the first iteration…" if solver.running else "Nothing to show yet: press Run or Step."


def sentences(*parts: object) -> str:
    """The parts that are not empty, in one line."""
    return " ".join(str(part) for part in parts if part)
