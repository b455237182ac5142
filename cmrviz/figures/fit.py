"""How well a hierarchy fits a matrix, beside the best matrix of plain low rank."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cmrviz.figures.chart import BLUE, GREEN, ORANGE, PURPLE, Chart, Frame, Series, Tip
from cmrviz.figures.matrix import MatrixChart, MatrixFrame, matrix_frame
from cmrviz.hierarchy.fit import Fit
from cmrviz.hierarchy.operator import LabelledMatrix

# Errors below this are rounding noise, and zero has no place on a logarithmic axis.
FLOOR = 1e-9
# Below this a plain low-rank matrix only fits the noise of the dense solve.
_LEAST_ERROR = 1e-5

# Levels, rank and the fit.
Cell = tuple[int, int, Fit]

LEVEL_ERRORS = Chart(
    "fit-error",
    "levels",
    "relative error",
    (
        Series("fit-levels", "levels", "refit", "fit", BLUE, "solid", "circle", size=9),
        Series("fit-levels", "levels", "sum", "partial sum", GREEN, "dashed", "square", size=9),
        Series("fit-levels", "levels", "low_rank", "low rank", ORANGE, "dotted", "triangle", size=9),
    ),
    y_log=True,
    tips=(
        Tip("levels", "levels"),
        Tip("a fit with this many levels", "refit", "brief"),
        Tip("this many levels of the chosen fit", "sum", "brief"),
        Tip("share of the level added", "share", "brief"),
        Tip("plain low rank, as many numbers", "low_rank", "brief"),
    ),
    whole_x=True,
)
STORAGE = Chart(
    "fit-storage",
    "complex numbers stored",
    "relative error",
    (
        Series("fit-plain", "stored", "error", "low rank", ORANGE),
        Series("fit-stored", "stored", "error", "hierarchy", BLUE, None, "circle", 1, 6),
        Series("fit-chosen", "stored", "error", "this fit", PURPLE, None, "circle", 2.5, 15, fill=0.0),
    ),
    y_log=True,
    title="Cost of accuracy",
    tips=(Tip("levels", "levels"), Tip("rank", "rank"), Tip("numbers", "stored"), Tip("error", "error", "brief")),
    hovered=("fit-plain", "fit-stored"),
)
SPECTRUM = Chart(
    "fit-spectrum",
    "index",
    "eigenvalue",
    (Series("fit-eigenvalues", "index", "eigenvalue"),),
    title="Spectrum",
    tips=(Tip("index", "index"), Tip("eigenvalue", "eigenvalue", "brief")),
    whole_x=True,
)
COMPARISON = tuple(
    MatrixChart(f"fit-{title.lower()}", title, colour_bar=title == "Residual")
    for title in ("Target", "Fit", "Residual")
)


def comparison_frames(target: LabelledMatrix, fit: Fit) -> list[MatrixFrame]:
    """For COMPARISON: the target, the fit and their difference, on one colour scale."""
    wanted, found = target.to_dense(), fit.matrix.to_dense()
    shared: dict[str, Any] = {"labels": target.labels, "largest": float(np.abs(wanted).max()), "pixels": 200}
    return [matrix_frame(matrix, **shared) for matrix in (wanted, found, wanted - found)]


def low_rank_errors(spectrum: np.ndarray) -> np.ndarray:
    """Entry k is the relative error of the best matrix of rank k (Eckart and Young). `spectrum` is largest first."""
    tails = np.append(np.cumsum(spectrum[::-1] ** 2)[::-1], 0.0)
    return np.sqrt(tails / (tails[0] or 1.0))


def level_frame(fit: Fit, rank: int, spectrum: np.ndarray, refits: Sequence[float] = ()) -> Frame:
    """`refits` are the errors of separate fits with 1, 2, … levels, as far as they are known."""
    levels = np.arange(1, len(fit.level_errors) + 1)
    plain = low_rank_errors(spectrum)
    table = {
        "levels": levels,
        "sum": np.maximum(fit.level_errors, FLOOR),
        "refit": np.maximum([*refits, *[np.nan] * (len(levels) - 1 - len(refits)), fit.error], FLOOR),
        # m levels of rank r, with the column t, store as many numbers as m r + 1 plain columns.
        "low_rank": np.maximum(plain[np.minimum(levels * rank + 1, len(plain) - 1)], FLOOR),
        "share": np.array(fit.level_shares[::-1]),
    }
    return Frame({"fit-levels": table})


def storage_frame(spectrum: np.ndarray, cells: Sequence[Cell] = (), chosen: Fit | None = None) -> Frame:
    errors = low_rank_errors(spectrum)[1:]
    ranks = np.flatnonzero(errors > _LEAST_ERROR) + 1
    plain = {"stored": ranks * len(errors), "error": errors[ranks - 1], "rank": ranks, "levels": np.ones(len(ranks))}
    shapes = {"levels": [cell[0] for cell in cells], "rank": [cell[1] for cell in cells]}
    stored = _costs([cell[2] for cell in cells]) | shapes
    return Frame({"fit-plain": plain, "fit-stored": stored, "fit-chosen": _costs([chosen] if chosen else [])})


def _costs(fits: Sequence[Fit]) -> dict[str, list]:
    return {"stored": [fit.stored_numbers for fit in fits], "error": [max(fit.error, FLOOR) for fit in fits]}


def spectrum_frame(eigenvalues: np.ndarray) -> Frame:
    """An eigenvalue counts as large above a hundredth of the largest."""
    values = np.sort(np.abs(eigenvalues))[::-1]
    large = int((values > 0.01 * values.max(initial=0)).sum())
    table = {"index": np.arange(1, len(values) + 1), "eigenvalue": values}
    return Frame({"fit-eigenvalues": table}, {"Spectrum": f"Spectrum: {large} of {len(values)} are large"})
