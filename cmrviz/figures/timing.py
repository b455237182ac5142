"""Time per iteration against the number of sites."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from cmrviz.figures.chart import STYLES, Chart, Frame, Series, Tip

# An exponent is fitted to the largest sizes, since fixed costs flatten the small ones. Two points would fit any noise.
FEWEST_SIZES, MOST_SIZES = 3, 4


@dataclass(frozen=True)
class Timing:
    method: str
    n_sites: int
    seconds: float


def timing_chart(methods: Sequence[str]) -> Chart:
    series = tuple(
        Series(f"timing-{method}", "n", "seconds", method, colour, marker=marker, size=10)
        for method, (colour, marker) in zip(methods, cycle(STYLES))
    )
    return Chart(
        "timing",
        "sites N",
        "seconds per iteration",
        series,
        x_log=True,
        y_log=True,
        tips=(Tip("method", "method", "text"), Tip("sites", "n"), Tip("seconds", "seconds", "brief")),
        hovered=tuple(one.table for one in series),
        x_ticks=tuple(2**k for k in range(1, 21)),
    )


def exponent(sizes: Sequence[int], seconds: Sequence[float]) -> float | None:
    """The least-squares slope of log seconds against log N, or None for too few sizes."""
    if len(sizes) < FEWEST_SIZES:
        return None
    return float(np.polyfit(np.log(sizes[-MOST_SIZES:]), np.log(seconds[-MOST_SIZES:]), 1)[0])


def timing_frame(timings: Sequence[Timing]) -> Frame:
    """`timings` has each method's sizes in rising order."""
    tables, labels = {}, {}
    for method in {timing.method for timing in timings}:
        sizes = [timing.n_sites for timing in timings if timing.method == method]
        seconds = [timing.seconds for timing in timings if timing.method == method]
        tables[f"timing-{method}"] = {"n": sizes, "seconds": seconds, "method": [method] * len(sizes)}
        if (slope := exponent(sizes, seconds)) is not None:
            labels[method] = f"{method}, slope {slope:.1f}"
    return Frame(tables, labels, None if timings else (16, 4096, 1e-3, 10))
