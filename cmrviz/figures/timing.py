"""Time per iteration against the number of sites."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np

from cmrviz.figures.style import COLOURS, MARKERS, curve, overlay, tips

# An exponent is fitted to the largest sizes, since fixed costs flatten the small ones. Two points would fit any noise.
FEWEST_SIZES, MOST_SIZES = 3, 4


def exponent(sizes: Sequence[int], seconds: Sequence[float]) -> float | None:
    """The least-squares slope of log seconds against log N, or None for too few sizes."""
    if len(sizes) < FEWEST_SIZES:
        return None
    return float(np.polyfit(np.log(sizes[-MOST_SIZES:]), np.log(seconds[-MOST_SIZES:]), 1)[0])


def times(timings: Sequence[Any]) -> hv.Overlay:
    """Each timing has `method`, `n_sites` and `seconds`, and a method's sizes rise."""
    drawn = []
    for method, colour, marker in zip(dict.fromkeys(one.method for one in timings), cycle(COLOURS), cycle(MARKERS)):
        n, seconds = zip(*((one.n_sites, one.seconds) for one in timings if one.method == method), strict=True)
        table = {"n": n, "seconds": seconds, "tip": tips(("sites", n, "d"), (f"seconds of {method}", seconds, ".3g"))}
        label = method if (slope := exponent(n, seconds)) is None else f"{method}, slope {slope:.1f}"
        drawn.append(curve(table, "n", "seconds", label, colour, name=f"timing-{method}", marker=marker, size=10))
    axes: dict[str, Any] = {} if timings else {"xlim": (16, 4096)}
    axes["xticks"] = [(2**k, str(2**k)) for k in range(1, 21)]
    return overlay("timing", drawn, "sites N", "seconds per iteration", logx=True, logy=True, **axes)
