"""How the residuals fall and the values close in, beside an earlier run that is pinned."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cmrviz.figures.chart import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, Chart, Frame, Series, Tip, extent, finite

AXES = ("iteration", "seconds")
# A residual at rounding level would stretch the axis over decades in which nothing happens.
_NOISE = 1e-13
_RUN, _VALUES = "convergence", "values-run"
_ETA = Series(_RUN, "x", "eta", "η", BLUE, marker="circle", width=5, size=8, alpha=0.7)
_RESIDUALS = (
    Series(_RUN, "x", "eta_primal", "primal residual", ORANGE, "solid", "triangle", 1.6, 5),
    Series(_RUN, "x", "eta_dual", "dual residual", GREEN, "dashed", "square", 1.6, 5),
    Series(_RUN, "x", "eta_gap", "gap", PURPLE, "dashdot", "diamond", 1.6, 5),
    Series(_RUN, "x", "energy_change", "change per site", SKY, "dotted", "inverted_triangle", 1.6, 5),
)
_BOUND = Series(_VALUES, "x", "lower_bound", "certified bound", BLUE, marker="circle", width=4)
_ESTIMATES = (
    Series(_VALUES, "x", "primal", "primal value", ORANGE, "solid", "triangle", size=6),
    Series(_VALUES, "x", "dual", "dual value", GREEN, "dashed", "square", size=6),
)
_WHEN = (Tip("run", "run", "text"), Tip("iteration", "iteration"), Tip("seconds", "seconds", "brief"))


def _pinned(table: str, main: Series, others: Sequence[Series]) -> list[Series]:
    """Faint copies under one legend entry. The main one is grey, and the others keep their colours."""
    faint: dict[str, Any] = {"table": table, "label": "pinned (faint)", "alpha": 0.45, "fill": 0.0, "is_rare": True}
    return [*(replace(series, **faint) for series in others), replace(main, colour=GREY, **faint)]


RESIDUALS = Chart(
    "residuals",
    "iteration",
    "residual",
    (
        _ETA,
        *_RESIDUALS,
        Series("convergence-tolerance", "x", "y", "tol", RED, "dashed", width=1.2),
        *_pinned("convergence-pinned", _ETA, _RESIDUALS),
    ),
    y_log=True,
    tips=(*_WHEN, Tip("σ", "sigma", "brief"), *(Tip(one.label, one.y, "brief") for one in (_ETA, *_RESIDUALS))),
    hovered=(_RUN, "convergence-pinned"),
)
VALUES = Chart(
    "values",
    "iteration",
    "energy",
    (
        _BOUND,
        *_ESTIMATES,
        Series("values-exact", "x", "y", "exact", RED),
        Series("values-polished", "x", "lower_bound", "bound after polish", SKY, None, "star", 1, 22, is_rare=True),
        *_pinned("values-pinned", _BOUND, _ESTIMATES),
    ),
    tips=(*_WHEN, Tip(_BOUND.label, _BOUND.y, "down"), *(Tip(f"{one.label} (estimate)", one.y) for one in _ESTIMATES)),
    hovered=(_VALUES, "values-polished", "values-pinned"),
)
POLISH = "The star is the bound after the polish: when a run ends, S alone is improved and certified again."


@dataclass(frozen=True, eq=False)
class Pin:
    """An earlier run. One of another problem has no place among this problem's energies."""

    history: pd.DataFrame
    label: str = "pinned"
    is_same_problem: bool = True


def residual_frame(
    history: pd.DataFrame,
    tol: float,
    *,
    axis: str = "iteration",
    pin: Pin | None = None,
    whole: pd.DataFrame | None = None,
) -> Frame:
    """`history` is a run's table. `whole`, a longer history, fixes the axes while its first rows are shown."""
    names = [series.y for series in (_ETA, *_RESIDUALS)]

    def table(rows: pd.DataFrame, run: str) -> dict[str, Any]:
        sizes = {name: np.abs(finite(rows[name].to_numpy())) for name in names}
        drawn = {name: np.where(size > _NOISE, size, np.nan) for name, size in sizes.items()}
        return _columns(rows, axis, run, "sigma", "primal") | drawn

    tables = {_RUN: table(history, "this one")}
    if pin is not None:
        tables["convergence-pinned"] = table(pin.history, pin.label)
    spanned = [*tables.values(), *([] if whole is None else [table(whole, "")])]
    x_span = _x_span(spanned, axis)
    y_span = extent(tol, *(columns[name] for columns in spanned for name in names)) or (tol, tol)
    tables["convergence-tolerance"] = {"x": np.array(x_span), "y": np.full(2, tol)}
    return Frame(tables, {"iteration": axis}, (*x_span, *y_span), whole_x=axis == "iteration")


def value_frame(
    history: pd.DataFrame,
    *,
    exact: float | None = None,
    polished: float | None = None,
    axis: str = "iteration",
    pin: Pin | None = None,
    whole: pd.DataFrame | None = None,
    late: bool = False,
) -> Frame:
    """`polished` is the result's bound. `late` fits the energy axis to the last two thirds, where the values meet."""
    names = ("lower_bound", "primal", "dual")
    tables = {_VALUES: _columns(history, axis, "this one", *names)}
    if pin is not None and pin.is_same_problem:
        tables["values-pinned"] = _columns(pin.history, axis, pin.label, *names)
    spanned = [*tables.values(), *([] if whole is None else [_columns(whole, axis, "", *names)])]
    x_span = _x_span(spanned, axis)
    seen = [columns[name][len(columns[name]) // 3 if late else 0 :] for columns in spanned for name in names]
    y_span = extent(*seen, finite([exact, polished]))
    if exact is not None:
        tables["values-exact"] = {"x": np.array(x_span), "y": np.full(2, exact)}
    # A bound that the polish did not raise is on the curve already.
    if polished is not None and len(history) and not polished <= tables[_VALUES]["lower_bound"][-1]:
        last = _columns(history[-1:], axis, "this one, polished", *names)
        tables["values-polished"] = last | {"lower_bound": np.array([polished])}
    return Frame(tables, {"iteration": axis}, y_span and (*x_span, *y_span), whole_x=axis == "iteration")


def _columns(history: pd.DataFrame, axis: str, run: str, *names: str) -> dict[str, Any]:
    if axis not in AXES:
        raise ValueError(f"Unknown axis {axis!r}. Choose 'iteration' or 'seconds'.")
    columns = {name: finite(history[name].to_numpy()) for name in (*AXES, *names)}
    return columns | {"x": columns[axis], "run": [run] * len(history)}


def _x_span(tables: list[dict[str, Any]], axis: str) -> tuple[float, float]:
    last = (extent(*(table["x"] for table in tables)) or (0.0, 1.0))[1]
    return 0.0, max(last, 2.0) if axis == "iteration" else last
