"""The bound and its error against the field h, from the rows of a sweep."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cmrviz.figures.chart import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, STYLES, Chart, Frame, Series, Tip, finite
from cmrviz.reference import paper
from cmrviz.reference.ring import ring_energy, ring_optimum

Row = Mapping[str, Any]
Rows: TypeAlias = Iterable[Row] | pd.DataFrame

LARGEST_FIELD = 2.5
_ERROR, _WIDTH = "error of the bound (%)", "width of the bracket (%)"
_TIPS = (
    Tip("h", "h"),
    Tip("below by (%)", "error", "brief"),
    Tip("bound per site", "bound", "down"),
    Tip("η", "eta", "brief"),
    Tip("run", "outcome", "text"),
)


def _points(table: str, y: str) -> tuple[Series, ...]:
    return (
        Series(table, "h", y, "bound", BLUE, None, "circle", 1.5, 8, fill="fill"),
        Series(f"{table}-current", "h", y, "this run", PURPLE, None, "circle", 2.5, 16, fill=0.0),
    )


ERRORS = Chart(
    "energy-error",
    "field h",
    _ERROR,
    (
        *_points("energy", "error"),
        Series("energy-curves", "h", "error", "limit", GREEN, "dashed", is_rare=True),
        Series("energy-paper", "h", "error", "paper", ORANGE, None, "x", size=10, is_rare=True),
        Series("energy-zero", "h", "error", "exact", RED),
        Series("energy-critical", "h", "error", "critical point", GREY, "dotted", width=1.2, is_rare=True),
    ),
    tips=_TIPS,
    hovered=("energy", "energy-current", "energy-paper"),
)
ENERGIES = Chart(
    "energy-per-site",
    "field h",
    "energy per site",
    (
        *_points("energy", "bound"),
        Series("energy-curves", "h", "exact", "exact", RED, is_rare=True),
        Series("energy", "h", "exact", "exact", RED, None, "dash", size=14),
        Series("energy", "h", "upper", "upper bound", GREY, None, "inverted_triangle", 1, 8),
    ),
    tips=(*_TIPS[:3], Tip("upper bound per site", "upper", "up"), *_TIPS[3:]),
    hovered=("energy", "energy-current"),
)


def energy_frame(rows: Rows, n_sites: int, *, current: Row | None = None, ring: bool = False) -> Frame:
    """For ERRORS and ENERGIES. `current` is one more row, which is ringed.

    `ring` says that the rows are of the Ising ring with the basis "site", and adds the limit and the paper's figures.
    """
    points, chosen = sweep_columns(rows, n_sites), sweep_columns([current] if current else [], n_sites)
    fields = np.concatenate([[0, LARGEST_FIELD], points["h"], chosen["h"]])
    tables: dict[str, Any] = {"energy": points, "energy-current": chosen}
    tables["energy-zero"] = {"h": np.array([fields.min(), fields.max()]), "error": np.zeros(2)}
    if ring:
        tables["energy-curves"], tables["energy-paper"] = _ring_curves(n_sites), _paper_columns(n_sites)
        tables["energy-critical"] = {"h": np.ones(2), "error": np.array([0, tables["energy-curves"]["error"].max()])}
    by_bracket = np.isnan(np.append(points["exact"], chosen["exact"])).any()
    return Frame(tables, {_ERROR: _WIDTH, "exact": "upper bound"} if by_bracket else {})


def overlay_chart(labels: Sequence[str]) -> Chart:
    """The errors of several relaxations on a log axis."""
    series = tuple(
        Series(f"overlay-{label}", "h", "error", label, colour, marker=marker, size=8, fill="fill", is_rare=True)
        for label, (colour, marker) in zip(labels, STYLES * len(labels), strict=False)
    )
    tips = (Tip("relaxation", "label", "text"), *_TIPS)
    return Chart(
        "energy-overlay", "field h", _ERROR, series, y_log=True, tips=tips, hovered=tuple(s.table for s in series)
    )


def overlay_frame(sweeps: Mapping[str, Rows], n_sites: int = 1) -> Frame:
    """Where there is no exact energy, each relaxation is measured from the least upper bound that any has at that h."""
    listed = {label: usable_rows(rows) for label, rows in sweeps.items()}
    upper: dict[float, float] = {}
    for row in (row for rows in listed.values() for row in rows):
        upper[row["value"]] = np.fmin(upper.get(row["value"], np.nan), finite([row["upper_bound"]])[0])
    tables: dict[str, dict[str, Any]] = {}
    for label, rows in listed.items():
        columns = sweep_columns([{**row, "upper_bound": upper[row["value"]]} for row in rows], n_sites)
        error = np.where(columns["error"] > 0, columns["error"], np.nan)
        tables[f"overlay-{label}"] = columns | {"error": error, "label": [label] * len(rows)}
    by_bracket = any(np.isnan(table["exact"]).any() for table in tables.values())
    return Frame(tables, {_ERROR: _WIDTH} if by_bracket else {})


def usable_rows(rows: Rows) -> list[Row]:
    listed: Iterable[Any] = rows.to_dict("records") if isinstance(rows, pd.DataFrame) else rows
    return sorted((row for row in listed if not isinstance(row.get("failure"), str)), key=lambda row: row["value"])


def sweep_columns(rows: Rows, n_sites: int) -> dict[str, Any]:
    """The error is 100 (exact − bound) / |exact|, with the upper bound in place of an unknown exact energy."""
    usable = usable_rows(rows)
    names = ("value", "lower_bound", "exact", "upper_bound", "eta")
    h, bound, exact, upper, eta = (finite(row.get(name) for row in usable) for name in names)
    reference = np.where(np.isfinite(exact), exact, upper)
    done = [bool(row["converged"]) for row in usable]
    return {
        "h": h,
        "error": 100 * (reference - bound) / np.where(reference == 0, np.nan, np.abs(reference)),
        # A quotient is rounded to nearest, which could carry a bound past the truth.
        "bound": np.nextafter(bound / n_sites, -np.inf),
        "exact": exact / n_sites,
        "upper": np.nextafter(upper / n_sites, np.inf),
        "eta": eta,
        "outcome": ["converged" if ok else "not converged" for ok in done],
        "fill": np.array(done, float),
    }


@lru_cache(maxsize=32)
def _ring_curves(n_sites: int) -> dict[str, np.ndarray]:
    h = np.linspace(0, LARGEST_FIELD, 51)
    exact, limit = (np.array([form(n_sites, value) for value in h]) / n_sites for form in (ring_energy, ring_optimum))
    return {"h": h, "error": 100 * (limit / exact - 1), "exact": exact}


def _paper_columns(n_sites: int) -> dict[str, Any]:
    cells = [
        (h, error, f"the paper's Algorithm {number}, not a certified bound")
        for number, (method, table) in enumerate(paper.ENERGY_ERROR_PERCENT.items(), 3)
        for h in table
        if (error := paper.energy_error_percent(method, n_sites, h))
    ]
    unknown = np.full(len(cells), np.nan)
    known = {name: [cell[i] for cell in cells] for i, name in enumerate(("h", "error", "outcome"))}
    return known | {"bound": unknown, "eta": unknown}
