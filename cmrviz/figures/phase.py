"""An observable along a sweep: its certified band, and the estimates in it."""

from typing import Any

import holoviews as hv
import numpy as np

from cmrviz.figures.energy import Rows, usable_rows
from cmrviz.figures.style import BLUE, GREY, ORANGE, RED, band, curve, finite, overlay, padded, points, run_points, tips

BAND = (
    "The triangles are the ends of the certified band. The mean can change in one direction only,"
    " so between them it stays in the shaded steps."
)


def phase(
    rows: Rows,
    *,
    exact: tuple[Any, Any] | None = None,
    current: float | None = None,
    x: str = "field h",
    name: str = "mean of X",
    rises: bool | None = True,
) -> hv.Overlay:
    """A row has `value` (h), and any of `estimate` with `converged`, and the certified `lower` and `upper`.

    `exact` holds the fields and the values of the true curve. `current` is a field to mark. The observable O is what
    the field acts on: H = H₀ − hO if it `rises` with h, and otherwise H₀ + hO. For any other O, `rises` is None.
    """
    usable = usable_rows(rows)
    h, lower, upper, estimate = (
        finite(row.get(key) for row in usable) for key in ("value", "lower", "upper", "estimate")
    )
    done = [bool(row.get("converged", True)) for row in usable]
    lines = [(x, h, "g"), ("certified at least", lower, "down"), ("certified at most", upper, "up")]
    tip = tips(*lines, ("estimate", estimate, ".6g"), ("its run", np.where(done, "converged", "not converged"), ""))
    table = {"h": h, "lower": lower, "upper": upper, "estimate": estimate, "converged": done, "tip": np.array(tip)}
    ends = {key: np.array(column)[np.isfinite(lower + upper)] for key, column in table.items()}
    # The energy is concave in h, so ⟨O⟩ is monotonic. A straight line from one end to the next would certify nothing.
    low, high = (ends["lower"][:-1], ends["upper"][1:]) if rises else (ends["lower"][1:], ends["upper"][:-1])
    between = {"h": ends["h"].repeat(2)[1:-1], "lower": low.repeat(2), "upper": high.repeat(2)}
    words = "implied between"
    if rises is None:
        between, words = {key: ends[key] for key in between}, "joined by eye, not certified"
    true = dict(zip(("h", "exact"), exact or ((), ()), strict=True))
    marked = {"h": [current] * 2, "y": padded(lower, upper, estimate, true["exact"])}
    drawn = [
        band(between, "h", "lower", "upper", words, BLUE, name="phase-steps", alpha=0.16),
        points(ends, "h", "lower", "certified band", name="phase-band", marker="triangle", size=11),
        points(ends, "h", "upper", "certified band", name="phase-band-upper", marker="inverted_triangle", size=11),
        curve(true, "h", "exact", "exact", RED, name="phase-exact"),
        *run_points(table, "h", "estimate", "estimate", ORANGE, name="phase-points"),
        None if current is None else curve(marked, "h", "y", "this run", GREY, dash="dotted", width=1.5),
    ]
    return overlay("phase", drawn, x, name)
