"""The off-diagonal blocks between sibling nodes of the tree, dense or of low rank."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.gram import as_complex, as_real
from cmrviz.hierarchy.tree import Tree, by_block
from cmrviz.numerics.arrays import Array, adjoint, single
from cmrviz.numerics.threads import run_all

TILE_ENTRIES = 1 << 18  # stays in cache
PARALLEL_SIZE = 1500


def halves(array: Array, level: int) -> tuple[Array, Array]:
    """View (w, rows) as the left and right children of each block of a level: (2^level, w, rows of a child)."""
    children = by_block(array, level + 1)
    return children[0::2], children[1::2]


@dataclass(frozen=True, eq=False)
class DenseSplit:
    """The upper blocks of one level, (2^level, rows of a child, rows of a child)."""

    level: int
    data: Array

    def product(self, Z: Array, out: Array) -> None:
        """Write into `out` the product of Z with these blocks and their mirror images. Both are (columns, rows)."""
        (left, right), (out_left, out_right) = halves(Z, self.level), halves(out, self.level)
        np.matmul(left, self.data, out=out_right)
        np.matmul(right, adjoint(self.data), out=out_left)

    def entries(self, rows: Array, columns: Array) -> Array:
        """The entries at pairs of a left child's row and its sibling's column."""
        half = self.data.shape[1]
        return self.data[rows // (2 * half), rows % half, columns % half]

    def tile(self, rows: Array, columns: Array) -> Array:
        """Some rows of a left child by some columns of its sibling."""
        return self.entries(rows[:, None], columns[None, :])

    def plus(self, other: LowRankSplit) -> DenseSplit:
        return DenseSplit(self.level, self.data + other.dense().data)

    def low_rank(self) -> LowRankSplit:
        """Each block B as I* B."""
        count, half, _ = self.data.shape
        data = np.empty((half, 2 * count * half), self.data.dtype)
        left, right = halves(data, self.level)
        left[...], right[...] = np.eye(half), self.data
        return LowRankSplit(self.level, data)


@dataclass(frozen=True, eq=False)
class LowRankSplit:
    """The upper blocks of one level, each L* R, where L and R are the children's columns of `data`, (rank, rows)."""

    level: int
    data: Array

    def product(self, Z: Array, out: Array) -> None:
        pairs = (1 << self.level, 2, -1, Z.shape[1] >> (self.level + 1))
        factor = by_block(self.data, self.level + 1).reshape(pairs)
        inner = by_block(Z, self.level + 1).reshape(pairs) @ adjoint(factor)
        np.matmul(inner[:, ::-1], factor, out=by_block(out, self.level + 1).reshape(pairs))

    def entries(self, rows: Array, columns: Array) -> Array:
        pieces = max(1, len(rows) * len(self.data) // TILE_ENTRIES)
        ends = zip(np.array_split(rows, pieces), np.array_split(columns, pieces), strict=True)
        return np.concatenate([np.einsum("we,we->e", self.data[:, i].conj(), self.data[:, j]) for i, j in ends])

    def tile(self, rows: Array, columns: Array) -> Array:
        return adjoint(self.data[:, rows]) @ self.data[:, columns]

    def plus(self, other: LowRankSplit) -> LowRankSplit:
        """The exact sum, whose rank is the sum of the ranks."""
        return LowRankSplit(self.level, np.concatenate([self.data, other.data]))

    def dense(self) -> DenseSplit:
        left, right = halves(self.data, self.level)
        return DenseSplit(self.level, adjoint(left) @ right)

    def square_sum(self) -> float:
        """Σ |entry|² over the upper blocks."""
        left, right = halves(self.data, self.level)
        if left.shape[2] <= len(self.data):
            return float(np.linalg.norm(self.dense().data) ** 2)
        return float(np.vdot(left @ adjoint(left), right @ adjoint(right)).real)

    def truncated(self, threshold: float, most: int | None = None) -> LowRankSplit:
        """Keep the singular values above `threshold`, at least one and at most `most`, by QR and SVD."""
        left, right = halves(self.data, self.level)
        if left.shape[2] <= len(self.data):
            u, values, v_adjoint = np.linalg.svd(adjoint(left) @ right)
            left, right, to_left, to_right = adjoint(u), v_adjoint, None, None
        else:
            r_left, r_right = (np.asarray(np.linalg.qr(adjoint(side), mode="r")) for side in (left, right))
            u, values, v_adjoint = np.linalg.svd(r_left @ adjoint(r_right))
            to_left, to_right = v_adjoint @ r_right, adjoint(u) @ r_left  # times L and R: Σ U* and Σ V*, with no Q
        rank = min(max(int((values > threshold).sum(axis=1).max()), 1), most or values.shape[1])
        kept = values[:, :rank, None]
        data = np.empty((rank, self.data.shape[1]), self.data.dtype)
        new_left, new_right = halves(data, self.level)
        if to_left is None or to_right is None:
            new_left[...], new_right[...] = np.sqrt(kept) * left[:, :rank], np.sqrt(kept) * right[:, :rank]
        else:
            root = np.sqrt(np.where(kept > 1e-12 * values[:, :1, None], kept, np.inf))
            new_left[...], new_right[...] = (to_left[:, :rank] / root) @ left, (to_right[:, :rank] / root) @ right
        return LowRankSplit(self.level, data)


Split = DenseSplit | LowRankSplit


@dataclass(frozen=True, eq=False)
class Siblings:
    """All entries between different leaves and inside one sector: `splits[sector][level]`."""

    tree: Tree
    splits: tuple[tuple[Split, ...], ...]

    overlap = None

    @classmethod
    def of(cls, S: Factored, transform: Callable[[Array], Array], growth: int = 1) -> Siblings:
        """The blocks of S, exactly. `transform` turns each row of a sector's factor into `growth` rows."""
        factors = [transform(S.tree.sector_part(S.coarse, sector)) for sector in S.tree.sectors]
        levels = range(S.tree.levels - 1)
        return cls(S.tree, tuple(tuple(LowRankSplit(k, Z[: growth * S.ends[k + 1]]) for k in levels) for Z in factors))

    @property
    def sectors(self) -> tuple[slice, ...]:
        return self.tree.sectors

    @property
    def nbytes(self) -> int:
        return sum(split.data.nbytes for _, split in self)

    def __iter__(self) -> Iterator[tuple[int, Split]]:
        return ((sector, split) for sector, splits in enumerate(self.splits) for split in splits)

    def map(self, function: Callable[[int, Split], Split]) -> Siblings:
        """Replace each split by `function(sector, split)`."""
        new = iter(run_all([partial(function, *item) for item in self], self.tree.size > PARALLEL_SIZE))
        return Siblings(self.tree, tuple(tuple(next(new) for _ in splits) for splits in self.splits))

    def single(self) -> Siblings:
        return self.map(lambda _, split: replace(split, data=single(split.data)))

    def product(self, Y: Factored, sector: int, Z: Array) -> Array:
        """Z times this term's diagonal blocks, level by level. Z is Y.coarse on one sector: (columns, its rows)."""
        splits = self.splits[sector]
        growth = 2 if np.iscomplexobj(Z) and not np.iscomplexobj(splits[0].data) else 1
        Z = as_real(Z) if growth == 2 else Z
        out, part = np.empty(Z.shape, Z.dtype), np.empty(Z.shape, Z.dtype)
        splits[-1].product(Z, out)
        for split in splits[:-1]:
            end = growth * Y.ends[split.level + 1]
            split.product(Z[:end], part[:end])
            out[:end] += part[:end]
        return as_complex(out) if growth == 2 else out

    def entries(self, rows: Array, columns: Array) -> Array:
        """The entries at pairs of different leaves, each with row < column."""
        values = np.zeros(len(rows), np.result_type(float, *(split.data for _, split in self)))
        level = self.tree.split_of(rows, columns)
        for sector, splits in zip(self.sectors, self.splits, strict=True):
            (row_inside, i), (column_inside, j) = self.tree.within(rows, sector), self.tree.within(columns, sector)
            for split in splits:
                which = np.flatnonzero(row_inside & column_inside & (level == split.level))
                values[which] = split.entries(i[which], j[which])
        return values

    def add_tile(self, rows: Array, columns: Array, tile: Array) -> None:
        for sector, split in self:
            row_inside, i = self.tree.within(rows, self.sectors[sector])
            column_inside, j = self.tree.within(columns, self.sectors[sector])
            row_child = np.where(row_inside, self.tree.block_of(rows, split.level + 1), -1)
            column_child = np.where(column_inside, self.tree.block_of(columns, split.level + 1), -1)
            for child in np.intersect1d(row_child[row_inside], column_child[column_inside] ^ 1):
                a, b = np.flatnonzero(row_child == child), np.flatnonzero(column_child == child ^ 1)
                tile[np.ix_(a, b)] += adjoint(split.tile(j[b], i[a])) if child & 1 else split.tile(i[a], j[b])
