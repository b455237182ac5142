"""A phase diagram: the mean of an observable against the field h."""

from typing import Any

import numpy as np

from cmrviz.figures.chart import BLUE, GREY, ORANGE, RED, Chart, Frame, Series, Tip, extent, finite
from cmrviz.figures.energy import Rows, usable_rows

_NAME = "mean of X"

PHASE = Chart(
    "phase",
    "field h",
    _NAME,
    (
        Series("phase-steps", "h", "lower", "implied between", BLUE, alpha=0.16, up_to="upper"),
        Series("phase-band", "h", "lower", "certified band", BLUE, None, "triangle", 1, 11),
        Series("phase-band", "h", "upper", "certified band", BLUE, None, "inverted_triangle", 1, 11),
        Series("phase-exact", "h", "exact", "exact", RED),
        Series("phase-points", "h", "estimate", "estimate", ORANGE, None, "circle", 1.5, 8, fill="fill"),
        Series("phase-current", "h", "y", "this run's h", GREY, "dotted", width=1.5),
    ),
    tips=(
        Tip("h", "h"),
        Tip("certified at least", "lower", "down"),
        Tip("certified at most", "upper", "up"),
        Tip("estimate", "estimate"),
        Tip("its run", "outcome", "text"),
    ),
    hovered=("phase-band", "phase-points"),
)
BAND = (
    "The triangles are the ends of the certified band. The mean can change with h in one direction only,"
    " so between them it stays in the shaded steps."
)


def phase_frame(
    rows: Rows,
    *,
    exact: tuple[Any, Any] | None = None,
    current: float | None = None,
    name: str = _NAME,
    rises: bool = True,
) -> Frame:
    """A row has `value` (h), and any of `estimate` with `converged`, and the certified `lower` and `upper`.

    `exact` holds the fields and the values of the true curve. `current` is a field to mark.
    The observable O is what the field acts on: H = H₀ − hO if it `rises` with h, and otherwise H₀ + hO.
    """
    usable = usable_rows(rows)
    table: dict[str, Any] = {key: finite(row.get(key) for row in usable) for key in ("lower", "upper", "estimate")}
    table["h"] = finite(row["value"] for row in usable)
    table["fill"] = np.array([bool(row.get("converged", True)) for row in usable], float)
    table["outcome"] = np.where(table["fill"], "converged", "not converged")
    is_bounded = np.isfinite(table["lower"] + table["upper"])
    tables = {"phase-points": table, "phase-band": {key: column[is_bounded] for key, column in table.items()}}
    for columns in tables.values():
        columns["outcome"] = columns["outcome"].tolist()
    # The energy is concave in h, so ⟨O⟩ is monotonic. A straight line from one end to the next would certify nothing.
    h, lower, upper = (tables["phase-band"][key] for key in ("h", "lower", "upper"))
    lower, upper = (lower[:-1], upper[1:]) if rises else (lower[1:], upper[:-1])
    tables["phase-steps"] = {"h": h.repeat(2)[1:-1], "lower": lower.repeat(2), "upper": upper.repeat(2)}
    if exact is not None:
        tables["phase-exact"] = {"h": finite(exact[0]), "exact": finite(exact[1])}
    span = extent(table["lower"], table["upper"], table["estimate"], exact[1] if exact else ())
    if current is not None and span is not None:
        tables["phase-current"] = {"h": np.full(2, current), "y": np.array(span)}
    return Frame(tables, {_NAME: name})
