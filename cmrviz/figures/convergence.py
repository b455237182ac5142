"""How the residuals fall and the values close in, beside an earlier run that is pinned."""

from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from cmrviz.figures.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, curve, overlay, padded, points, tips

AXES = ("iteration", "seconds")
POLISH = "The star is the bound after the polish: when a run ends, S alone is improved and certified again."
# A residual at rounding level would stretch the axis over decades in which nothing happens. Only η is drawn there.
_NOISE = 1e-13
_MOST_POINTS = 400
# Each column's label, colour, dash, marker and width. The first of each table is the main curve.
_RESIDUALS = {
    "eta": ("η", BLUE, "solid", "circle", 4),
    "eta_primal": ("primal residual", ORANGE, "solid", "triangle", 1.6),
    "eta_dual": ("dual residual", GREEN, "dashed", "square", 1.6),
    "eta_gap": ("primal − dual", PURPLE, "dashdot", "diamond", 1.6),
    "energy_change": ("change per site", SKY, "dotted", "inverted_triangle", 1.6),
}
_VALUES = {
    "lower_bound": ("certified bound", BLUE, "solid", "circle", 4),
    "primal": ("primal value", ORANGE, "solid", "triangle", 2),
    "dual": ("dual value", GREEN, "dashed", "square", 2),
}


@dataclass(frozen=True, eq=False)
class Pin:
    """An earlier run, and its entry in the legend."""

    history: pd.DataFrame
    label: str = "pinned"


def residuals(history: pd.DataFrame, tol: float, *, axis: str = "iteration", pin: Pin | None = None) -> hv.Overlay:
    """`history` is a run's table."""

    def table(rows: pd.DataFrame) -> dict[str, Any]:
        found = _columns(rows, axis, "sigma", *_RESIDUALS)
        lines = [(style[0], found[name], ".3g") for name, style in _RESIDUALS.items()]
        found["tip"] = tips(*_when(found), ("σ", found["sigma"], ".3g"), *lines)
        sizes = {name: np.abs(found[name]) for name in _RESIDUALS}
        return found | {name: np.where(size > _NOISE * (name != "eta"), size, np.nan) for name, size in sizes.items()}

    drawn = _curves(table(history), axis, _RESIDUALS, "convergence")
    level = {axis: _span(axis, [history, pin.history] if pin else [history]), "y": [tol] * 2}
    drawn.append(curve(level, axis, "y", "tol", RED, dash="dashed", width=1))
    drawn += _curves(table(pin.history), axis, _RESIDUALS, "convergence-pinned", pin.label) if pin else []
    return overlay("residuals", drawn, axis, "residual", logy=True, whole_x=axis == "iteration", ahead=history.empty)


def values(
    history: pd.DataFrame,
    *,
    exact: float | None = None,
    polished: float | None = None,
    axis: str = "iteration",
    pin: Pin | None = None,
    whole: pd.DataFrame | None = None,
    late: bool = False,
) -> hv.Overlay:
    """`polished` is the result's bound. `late` fits the energy axis to the last two thirds, where the values meet.

    `whole`, a longer history, fixes the axes while its first rows are shown.
    """

    def table(rows: pd.DataFrame) -> dict[str, Any]:
        found = _columns(rows, axis, *_VALUES)
        estimates = [(f"{name} value (estimate)", found[name], ".6g") for name in ("primal", "dual")]
        return found | {"tip": tips(*_when(found), ("certified bound", found["lower_bound"], "down"), *estimates)}

    runs = [rows for rows in (history, whole, pin.history if pin else None) if rows is not None]
    drawn, span = _curves(table(history), axis, _VALUES, "values-run"), _span(axis, runs)
    drawn.append(curve({axis: span, "energy": [exact] * 2}, axis, "energy", "exact", RED))
    if is_raised(history, polished):
        star = table(history[-1:].assign(lower_bound=polished))
        style: dict[str, Any] = {"name": "values-polished", "marker": "star", "size": 22}
        drawn.append(points(star, axis, "lower_bound", "bound after polish", SKY, **style))
    drawn += _curves(table(pin.history), axis, _VALUES, "values-pinned", pin.label) if pin else []
    limits = {}
    if late or whole is not None:
        seen = [rows[list(_VALUES)][len(rows) // 3 if late else 0 :] for rows in runs]
        limits = {"xlim": padded(span), "ylim": padded(*seen, [exact, polished])}
    return overlay("values", drawn, axis, "energy", whole_x=axis == "iteration", ahead=history.empty, **limits)


def is_raised(history: pd.DataFrame, polished: float | None) -> bool:
    """Whether there is a star. A bound that the polish did not raise is on the curve already."""
    return polished is not None and len(history) > 0 and not polished <= history["lower_bound"].iloc[-1]


def _curves(table: dict[str, Any], axis: str, styles: dict[str, Any], name: str, pinned: str = "") -> list[Any]:
    """A pinned run's are faint, under one entry in the legend, and its main curve is grey."""
    drawn = []
    for place, (column, (label, colour, dash, marker, width)) in enumerate(styles.items()):
        style = {"dash": dash, "marker": marker, "width": width, "size": 5 if place else 8}
        style |= {"name": f"{name}-{column}" if place else name, "alpha": 0.4 if pinned else 1}
        # The other residuals mostly lie near η, whose hover has them all.
        rows = {key: table[key] for key in (axis, column)} if place and styles is _RESIDUALS else table
        drawn.append(curve(rows, axis, column, pinned or label, GREY if pinned and not place else colour, **style))
    return drawn


def _columns(history: pd.DataFrame, axis: str, *names: str) -> dict[str, Any]:
    """Of a long run, evenly spaced rows from the first to the last."""
    if axis not in AXES:
        raise ValueError(f"Unknown axis {axis!r}. Choose 'iteration' or 'seconds'.")
    rows = np.linspace(0, len(history) - 1, min(len(history), _MOST_POINTS)).round().astype(int)
    return {name: history[name].to_numpy(float)[rows] for name in (*AXES, *names)}


def _when(table: dict[str, Any]) -> list[tuple[str, Any, str]]:
    return [("iteration", table["iteration"], ".0f"), ("seconds", table["seconds"], ".3g")]


def _span(axis: str, runs: list[pd.DataFrame]) -> list[float]:
    return [0, max([*(rows[axis].iloc[-1] for rows in runs if len(rows)), 2 if axis == "iteration" else 1e-3])]
