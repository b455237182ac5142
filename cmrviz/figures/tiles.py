"""The visible part of a large matrix, reduced to about one entry for each pixel."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.numerics.stopping import Stopped

PARTS: dict[str, Callable[[np.ndarray], np.ndarray]] = {"magnitude": np.abs, "real": np.real, "imaginary": np.imag}

PIXELS = 400  # a side, at most: a browser drops what the screen cannot show, and thin lines with it
_STRIP_ENTRIES = 2**20
# A preview reads a run of rows from each end of a pixel. Every k-th row would alias with the pattern X, Y, Z.
_PREVIEW_HEAD, _PREVIEW_TAIL = 3, 2


@dataclass(frozen=True, eq=False)
class Tile:
    """One pixel for each `pool` × `pool` square: its entry of largest magnitude, and where that entry lies."""

    values: np.ndarray  # (height, width)
    rows: np.ndarray  # (height, width), indices into the matrix
    columns: np.ndarray
    pool: int
    complete: bool  # False if only some entries of each square were read

    @property
    def words(self) -> str:
        """What a pixel stands for, if that is more than one entry, or that there is nothing to see."""
        if self.complete and not self.values.any():
            return "Every entry on show is zero."
        of = "of" if self.complete else "of a sample of"
        return f"A pixel is the largest {of} {self.pool} × {self.pool} entries." if self.pool > 1 else ""


def pooled_tile(
    matrix: LabelledMatrix | np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    part: str,
    pool: int,
    *,
    preview: bool = False,
    stop: Callable[[], bool] = lambda: False,
) -> Tile:
    """Reads matrix[rows, columns] in strips, so that memory stays small whatever the size."""
    inside = np.arange(pool)
    if preview:
        inside = inside[(inside < _PREVIEW_HEAD) | (inside >= pool - _PREVIEW_TAIL)]
    row_bins, column_bins = _bins(rows, pool, inside), _bins(columns, pool, inside)
    width, k = column_bins.shape
    step = max(_STRIP_ENTRIES // (width * k * k), 1)
    strips = []
    for first in range(0, len(row_bins), step):
        if stop():
            raise Stopped
        bins = row_bins[first : first + step]
        index = (bins.ravel(), column_bins.ravel())
        entries = PARTS[part](matrix[np.ix_(*index)] if isinstance(matrix, np.ndarray) else matrix[index])
        squares = entries.reshape(len(bins), k, width, k).swapaxes(1, 2).reshape(len(bins), width, k * k)
        best = np.abs(squares).argmax(axis=2)
        strips.append(
            (
                np.take_along_axis(squares, best[..., None], axis=2)[..., 0],
                np.take_along_axis(bins, best // k, axis=1),
                column_bins[np.arange(width), best % k],
            )
        )
    values, at_rows, at_columns = (np.concatenate(pieces) for pieces in zip(*strips, strict=True))
    return Tile(values, at_rows, at_columns, pool, complete=k == pool)


def _bins(indices: np.ndarray, pool: int, inside: np.ndarray) -> np.ndarray:
    """(pixels, len(inside)); the last pixel repeats the last index if it is not full."""
    return indices[np.minimum(np.arange(0, len(indices), pool)[:, None] + inside, len(indices) - 1)]
