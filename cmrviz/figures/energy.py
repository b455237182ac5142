"""The bound and its error against the field h, or another coupling, from the rows of a sweep."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import cycle
from typing import Any, TypeAlias

import holoviews as hv
import numpy as np
import pandas as pd

from cmrviz.figures import style
from cmrviz.figures.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, curve, finite, overlay, points, tips
from cmrviz.numerics.widths import share_of_energy
from cmrviz.reference import paper
from cmrviz.reference.ring import ring_energy, ring_optimum

Row = Mapping[str, Any]
Rows: TypeAlias = Iterable[Row] | pd.DataFrame

_ERROR, _WIDTH = "error of the bound (%)", "width of the bracket (%)"


def errors(
    rows: Rows, n: int, *, current: Row | None = None, ring: bool = False, x: str = "field h", largest: float = 2.5
) -> hv.Overlay:
    """For `n` sites. `current` is one more row, which is ringed. `x` names what is swept, up to `largest`.

    `ring` says that the rows are of the Ising ring with the basis "site", and adds the limit and the paper's figures.
    """
    table, chosen = sweep_columns(rows, n, x), sweep_columns([current] if current else [], n, x)
    by_bracket = np.isnan(np.append(table["exact"], chosen["exact"])).any()
    drawn, fields = _runs(table, chosen, "error"), [0, largest, *table["h"], *chosen["h"]]
    if ring:
        limit = _ring_curves(n, largest)
        critical = {"h": [1, 1], "error": [0, limit["error"].max()]}
        drawn += [
            curve(limit, "h", "error", "limit", GREEN, name="energy-curves", dash="dashed"),
            points(_paper_columns(n), "h", "error", "paper", ORANGE, name="energy-paper", marker="x", size=9),
            curve(critical, "h", "error", "critical point", GREY, dash="dotted", width=1.2),
        ]
    zero = {"h": [min(fields), max(fields)], "error": [0, 0]}
    drawn.append(curve(zero, "h", "error", "upper bound" if by_bracket else "exact", RED))
    return overlay("energy-error", drawn, x, _WIDTH if by_bracket else _ERROR, ahead=not table["tip"])


def energies(
    rows: Rows, n: int, *, current: Row | None = None, ring: bool = False, x: str = "field h", largest: float = 2.5
) -> hv.Overlay:
    """The same runs as `errors`, as energies per site."""
    table, chosen = sweep_columns(rows, n, x), sweep_columns([current] if current else [], n, x)
    drawn = [
        *_runs(table, chosen, "bound"),
        curve(_ring_curves(n, largest), "h", "exact", "exact", RED) if ring else None,
        points(table, "h", "exact", "exact", RED, marker="dash", size=14),
        points(table, "h", "upper", "upper bound", GREY, marker="inverted_triangle", size=8),
    ]
    return overlay("energy-per-site", drawn, x, "energy per site", ahead=not table["tip"])


def comparison(sweeps: Mapping[str, Rows], x: str = "field h", n_sites: int = 1) -> hv.Overlay:
    """The errors of several relaxations. With no exact energy, all are measured from their least upper bound."""
    listed = {label: usable_rows(rows) for label, rows in sweeps.items()}
    upper: dict[float, float] = {}
    for row in (row for rows in listed.values() for row in rows):
        upper[row["value"]] = np.fmin(upper.get(row["value"], np.nan), finite([row["upper_bound"]])[0])
    drawn, by_bracket = [], False
    for (label, rows), colour, marker in zip(listed.items(), cycle(style.COLOURS), cycle(style.MARKERS)):
        table = sweep_columns([{**row, "upper_bound": upper[row["value"]]} for row in rows], n_sites, x)
        table["error"][table["error"] <= 0] = np.nan
        by_bracket |= np.isnan(table["exact"]).any()
        drawn.append(curve({name: table[name] for name in ("h", "error")}, "h", "error", label, colour))
        drawn += style.run_points(table, "h", "error", label, colour, name=f"overlay-{label}", marker=marker)
    return overlay("energy-overlay", drawn, x, _WIDTH if by_bracket else _ERROR, logy=True)


def _runs(table: dict[str, Any], chosen: dict[str, Any], y: str) -> list[Any]:
    ringed = points(chosen, "h", y, "this run", PURPLE, name="energy-current", width=2.5, size=16, hollow=True)
    return [*style.run_points(table, "h", y, "bound", BLUE, name="energy"), ringed]


def usable_rows(rows: Rows) -> list[Row]:
    listed: Iterable[Any] = rows.to_dict("records") if isinstance(rows, pd.DataFrame) else rows
    return sorted((row for row in listed if not isinstance(row.get("failure"), str)), key=lambda row: row["value"])


def sweep_columns(rows: Rows, n_sites: int, x: str) -> dict[str, Any]:
    """The error is the share of the energy that lies between the bound and the exact energy, or the upper bound."""
    usable = usable_rows(rows)
    names = ("value", "lower_bound", "exact", "upper_bound", "eta")
    h, bound, exact, upper, eta = (finite(row.get(name) for row in usable) for name in names)
    ends = zip(bound, np.where(np.isfinite(exact), exact, upper), strict=True)
    error = 100 * finite(share_of_energy(*both, most=100) if np.isfinite(both).all() else None for both in ends)
    done = [bool(row["converged"]) for row in usable]
    # A quotient is rounded to nearest, which could carry a bound past the truth.
    bound, upper = np.nextafter(bound / n_sites, -np.inf), np.nextafter(upper / n_sites, np.inf)
    lines = [(x, h, "g"), ("below by (%)", error, ".3g"), ("bound per site", bound, "down")]
    lines += [("upper bound per site", upper, "up"), ("η", eta, ".3g")]
    tip = tips(*lines, ("run", ["converged" if ok else "not converged" for ok in done], ""))
    return dict(h=h, error=error, bound=bound, exact=exact / n_sites, upper=upper, converged=done, tip=tip)  # noqa: C408


@lru_cache(maxsize=32)
def _ring_curves(n_sites: int, largest: float) -> dict[str, np.ndarray]:
    h = np.linspace(0, largest, 51)
    exact, limit = (np.array([form(n_sites, value) for value in h]) / n_sites for form in (ring_energy, ring_optimum))
    return {"h": h, "error": 100 * (limit / exact - 1), "exact": exact}


def _paper_columns(n_sites: int) -> dict[str, Any]:
    cells = [
        (h, error, f"h: {h:g}\nbelow by (%): {error:.3g}\nthe paper's Algorithm {number}, not a certified bound")
        for number, (method, table) in enumerate(paper.ENERGY_ERROR_PERCENT.items(), 3)
        for h in table
        if (error := paper.energy_error_percent(method, n_sites, h))
    ]
    return {name: [cell[i] for cell in cells] for i, name in enumerate(("h", "error", "tip"))}
