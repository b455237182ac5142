"""What a heatmap shows: one tile of a labelled matrix, and the outlines of its blocks."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol, runtime_checkable

import numpy as np

from cmrviz.figures.style import GREEN, PURPLE, RED, SKY
from cmrviz.figures.tiles import PARTS, PIXELS, Tile, pooled_tile
from cmrviz.hierarchy.operator import LabelledMatrix

_MEANINGS = {
    "S": "S, the matrix that proves the bound",
    "M": "M, the moments ⟨row · column⟩",
    "J": "J, the cost of each moment",
    "residual": "The residual R = P(S − J), which the bound pays for",
}
_BLOCK_MEANINGS = _MEANINGS | {
    "M": "M, the density matrices of the memory and the next sites",
    "J": "J, the terms of H",
}
_BLOCK_ROWS, _MOST_BLOCKS = 192, 6  # on show at once

# Left, bottom, right, top and colour. Entry (p, q) of the rows and columns on show is centred on x = q, y = −p.
Outline = tuple[float, float, float, float, str]


@runtime_checkable
class BlockDiagonal(Protocol):
    """A matrix of many equal blocks, of which a heatmap shows a few: all at once they would be a thin line."""

    block_size: int


@dataclass(frozen=True, eq=False)
class Axes:
    """The rows and the columns on show, as indices into the matrix, and the name of every index."""

    labels: Sequence[str]
    rows: np.ndarray
    columns: np.ndarray


@dataclass(frozen=True, eq=False)
class MatrixTile:
    """With no tile the heatmap is empty."""

    axes: Axes | None = None
    tile: Tile | None = None
    part: str = "magnitude"
    corner: tuple[int, int] = (0, 0)  # the position of the tile's first row and column on the axes
    outlines: Sequence[Outline] = ()


def whole_tile(
    matrix: LabelledMatrix | np.ndarray,
    *,
    part: str = "magnitude",
    pair: str = "all",
    order: str = "user",
    level: int = 0,
    block: int = 0,
    outlines: bool = True,
    labels: Sequence[str] | None = None,
    pixels: int = PIXELS,
) -> MatrixTile:
    """The whole of a matrix, or of a square array with `labels`.

    `pair="XZ"` keeps the rows X0, X1, … and the columns Z0, Z1, …. `order` is "user" or "solver". `level` is one level
    of S, from 1 for the coarsest, or 0 for their sum. `block` is the first block on show of a channel run.
    """
    if part not in PARTS:
        raise ValueError(f"Unknown part {part!r}. Choose one of {', '.join(map(repr, PARTS))}.")
    axes = matrix_axes(matrix, pair, order, block, labels)
    blocks: Sequence[Outline] = ()
    if isinstance(matrix, LabelledMatrix):
        if level not in range(matrix.levels + 1):
            raise ValueError(f"There is no level {level!r}. Choose 1 to {matrix.levels}, or 0 for their sum.")
        blocks = block_outlines(matrix, axes, level)[0] if outlines else ()
        matrix = matrix.level(level - 1) if level else matrix
    pool = math.ceil(max(len(axes.rows), len(axes.columns)) / pixels)
    return MatrixTile(axes, pooled_tile(matrix, axes.rows, axes.columns, part, pool), part, (0, 0), blocks)


def _letters(labels: Sequence[str]) -> np.ndarray:
    return np.array([label[0] if re.fullmatch(r"[XYZ]\d+", label) else "" for label in labels])


def operator_pairs(labels: Sequence[str]) -> list[str]:
    """The values of `pair` that a matrix with these rows allows."""
    letters = set(_letters(labels).tolist())
    present = [letter for letter in "XYZ" if letter in letters]
    return ["all", *(first + second for first in present for second in present)]


def matrix_axes(
    matrix: LabelledMatrix | np.ndarray,
    pair: str = "all",
    order: str = "user",
    block: int = 0,
    labels: Sequence[str] | None = None,
) -> Axes:
    if order not in ("user", "solver"):
        raise ValueError(f"Unknown order {order!r}. Choose 'user' or 'solver'.")
    indices = np.arange(matrix.shape[0])
    if isinstance(matrix, LabelledMatrix):
        labels, indices = labels or matrix.labels, np.asarray(matrix.order) if order == "solver" else indices
    labels = labels or [str(index) for index in indices]
    if isinstance(matrix, BlockDiagonal):
        blocks = blocks_on_show(matrix.shape[0], matrix.block_size, block)
        indices = indices[blocks.start * matrix.block_size : blocks.stop * matrix.block_size]
    if pair == "all":
        return Axes(labels, indices, indices)
    if pair not in (pairs := operator_pairs(labels)):
        raise ValueError(f"This matrix has no pair {pair!r}. Choose one of {', '.join(map(repr, pairs))}.")
    letters = _letters(labels)[indices]
    return Axes(labels, indices[letters == pair[0]], indices[letters == pair[1]])


def blocks_on_show(rows: int, block_size: int, first: int) -> range:
    """A few blocks from `first` on, or the last few."""
    count = min(max(_BLOCK_ROWS // block_size, 1), _MOST_BLOCKS, rows // block_size)
    first = max(min(first, rows // block_size - count), 0)
    return range(first, first + count)


def meaning(name: str, matrix: LabelledMatrix, block: int = 0) -> str:
    """What "S", "M", "J" or "residual" is, in words."""
    if not isinstance(matrix, BlockDiagonal):
        return _MEANINGS[name]
    blocks, count = blocks_on_show(matrix.shape[0], matrix.block_size, block), matrix.shape[0] // matrix.block_size
    return f"{_BLOCK_MEANINGS[name]}: blocks {blocks[0]} to {blocks[-1]} of {count}"


def block_outlines(matrix: LabelledMatrix, axes: Axes, level: int = 0) -> tuple[list[Outline], bool]:
    """The outlines of one level (from 1) or of all, and whether some were left out as too scattered on these axes."""
    size, outlines, is_scattered = matrix.shape[0], [], False
    for depth in reversed(range(1, matrix.levels)):
        if level not in (0, depth + 1):
            continue
        edges = np.asarray(matrix.block_edges(depth))
        block_of = np.empty(size, int)
        block_of[np.asarray(matrix.order)] = np.searchsorted(edges, np.arange(size), side="right")
        row_runs, column_runs = (_runs(block_of[shown], len(edges)) for shown in (axes.rows, axes.columns))
        if sum(map(len, row_runs.values())) > 3 * len(edges):
            is_scattered = True
            continue
        colour = (RED, SKY, PURPLE, GREEN)[(depth - 1) % 4]
        outlines += [
            (left - 0.5, 0.5 - bottom, right - 0.5, 0.5 - top, colour)
            for block, runs in row_runs.items()
            for top, bottom in runs
            for left, right in column_runs.get(block, ())
        ]
    return outlines, is_scattered


def _runs(blocks: np.ndarray, outside: int) -> dict[int, list[tuple[int, int]]]:
    """The start and end of each stretch of each block. The identity's row lies in the block `outside`."""
    runs: dict[int, list[tuple[int, int]]] = {}
    for start, end in pairwise([0, *(np.flatnonzero(np.diff(blocks)) + 1).tolist(), len(blocks)]):
        if blocks[start] != outside:
            runs.setdefault(int(blocks[start]), []).append((start, end))
    return runs
