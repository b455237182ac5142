"""How well a hierarchy fits a matrix, beside the best matrix of plain low rank."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.palettes import Cividis256

from cmrviz.figures.style import BLUE, GREEN, ORANGE, PURPLE, RED, curve, overlay, points, styled, tips
from cmrviz.hierarchy.fit import Fit

RANKS = (1, 2, 4, 8, 12, 20)
MOST_LEVELS = 5
# Errors below this are rounding noise, and zero has no place on a logarithmic axis.
FLOOR = 1e-9
# Below this a plain low-rank matrix only fits the noise of the dense solve.
_LEAST_ERROR = 1e-5

# Levels, rank and the fit.
Cell = tuple[int, int, Fit]


def low_rank_errors(spectrum: np.ndarray) -> np.ndarray:
    """Entry k is the relative error of the best matrix of rank k (Eckart and Young). `spectrum` is largest first."""
    tails = np.append(np.cumsum(spectrum[::-1] ** 2)[::-1], 0.0)
    return np.sqrt(tails / (tails[0] or 1.0))


def level_errors(fit: Fit | None, rank: int, spectrum: np.ndarray, refits: Sequence[float] = ()) -> hv.Overlay:
    """`refits` are the errors of separate fits with 1, 2, … levels, as far as they are known."""
    drawn = []
    if fit is not None:
        levels, plain = np.arange(1, len(fit.level_errors) + 1), low_rank_errors(spectrum)
        table: dict[str, Any] = {
            "levels": levels,
            "refit": np.maximum([*refits, *[np.nan] * (len(levels) - 1 - len(refits)), fit.error], FLOOR),
            "sum": np.maximum(fit.level_errors, FLOOR),
            # m levels of rank r, with the column t, store as many numbers as m r + 1 plain columns.
            "low_rank": np.maximum(plain[np.minimum(levels * rank + 1, len(plain) - 1)], FLOOR),
            "share": fit.level_shares[::-1],
        }
        words = ("levels", "a fit with this many levels", "this many levels of the chosen fit")
        words += ("plain low rank, as many numbers", "share of the level added")  # type: ignore[assignment]
        table["tip"] = tips(*((line, column, ".3g") for line, column in zip(words, table.values(), strict=True)))
        drawn = [
            curve(table, "levels", "refit", "fit", BLUE, name="fit-refits", marker="circle", size=9),
            curve(table, "levels", "sum", "partial sum", GREEN, name="fit-levels", dash="dashed", marker="square"),
            curve(table, "levels", "low_rank", "low rank", ORANGE, name="fit-low", dash="dotted", marker="triangle"),
        ]
    return overlay("fit-error", drawn, "levels", "relative error", logy=True, whole_x=True)


def storage(spectrum: np.ndarray, cells: Sequence[Cell] = (), chosen: Fit | None = None) -> hv.Overlay:
    errors = low_rank_errors(spectrum)[1:]
    ranks = np.flatnonzero(errors > _LEAST_ERROR) + 1
    plain = {"stored": ranks * len(errors), "error": errors[ranks - 1]}
    plain["tip"] = np.array(tips(("rank", ranks, "d"), ("error", plain["error"], ".3g")))
    ringed = _cell_table([(0, 0, chosen)] if chosen else [])
    del ringed["tip"]
    drawn = [
        curve(plain, "stored", "error", "low rank", ORANGE),
        points(_cell_table(cells), "stored", "error", "hierarchy", BLUE, name="fit-stored", size=6),
        points(ringed, "stored", "error", "this fit", PURPLE, width=2.5, size=15, hollow=True),
    ]
    return overlay(
        "fit-storage", drawn, "complex numbers stored", "relative error", logy=True, title="Cost of accuracy"
    )


def eigenvalues(spectrum: np.ndarray) -> hv.Overlay:
    """An eigenvalue counts as large above a hundredth of the largest."""
    sizes, index = np.sort(np.abs(spectrum))[::-1], np.arange(1, len(spectrum) + 1)
    table = {"index": index, "eigenvalue": sizes, "tip": tips(("index", index, "d"), ("eigenvalue", sizes, ".3g"))}
    title = f"Spectrum: {(sizes > 0.01 * sizes.max(initial=0)).sum()} of {len(sizes)} are large"
    return overlay("fit-spectrum", [curve(table, "index", "eigenvalue")], "index", "eigenvalue", title=title)


def error_grid(cells: Sequence[Cell] = (), chosen: tuple[int, int] | None = None) -> hv.Overlay:
    """The error for each number of levels (y) and each of RANKS (x, from 0). `chosen` is the levels and rank to box."""
    table = _cell_table(cells) | {"x": [RANKS.index(rank) for _, rank, _ in cells]}
    boxes, texts = [], []
    for x, y, error in zip(table["x"], table["levels"], table["error"], strict=True):
        boxes.append((x - 0.48, y - 0.48, x + 0.48, y + 0.48, np.log10(error)))
        words = f"{error:.2f}" if error >= 0.01 else f"{error:.0e}".replace("e-0", "e-")
        texts.append((x, y, words, "white" if error > 0.01 else "black"))
    x, y = (RANKS.index(chosen[1]), chosen[0]) if chosen and chosen[1] in RANKS else (np.nan, np.nan)
    frame = {"x": x + 0.48 * np.array([-1, 1, 1, -1, -1]), "y": y + 0.48 * np.array([-1, -1, 1, 1, -1])}
    shades = {"color": "log", "cmap": list(Cividis256[::-1]), "clim": (-4, 0), "apply_ranges": False}
    drawn = [
        points(table, "x", "levels", name="fit-cells", size=25, width=0, hollow=True),
        styled(hv.Rectangles(boxes, vdims="log"), {"line_alpha": 0}, {}, **shades),
        styled(hv.Labels(texts, vdims=["text", "ink"]), {"text_color": "ink", "text_font_size": "11px"}, {}),
        curve(frame, "x", "y", colour=RED, width=3),
    ]
    axes: dict[str, Any] = {"xlim": (-0.5, len(RANKS) - 0.5), "ylim": (0.5, MOST_LEVELS + 0.5), "show_grid": False}
    axes |= {"xticks": list(enumerate(map(str, RANKS))), "yticks": list(range(1, MOST_LEVELS + 1))}
    return overlay("fit-grid", drawn, "rank", "levels", title="Error; click to choose a fit", **axes)


def _cell_table(cells: Sequence[Cell]) -> dict[str, Any]:
    levels, ranks = [cell[0] for cell in cells], [cell[1] for cell in cells]
    stored, error = [fit.stored_numbers for *_, fit in cells], [max(fit.error, FLOOR) for *_, fit in cells]
    tip = tips(("levels", levels, "d"), ("rank", ranks, "d"), ("error", error, ".3g"), ("numbers stored", stored, "d"))
    return {"levels": levels, "stored": stored, "error": error, "tip": tip}
