"""The paper's positive semidefinite hierarchical matrix."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from cmrviz.hierarchy.tree import Tree, by_block
from cmrviz.numerics.arrays import Array, adjoint, standard_normal
from cmrviz.numerics.caching import cached_property


@dataclass(frozen=True, eq=False)
class Factored:
    """Σ_l blockdiag(Y_l Y_l*), stored as Z = [Y_0 … Y_(m−1)]*, so that each level is a contiguous slab.

    Z has shape (Σ widths, tree.size). Only the top level reaches the identity's column, and Z[0] is the paper's t*.
    """

    tree: Tree
    widths: tuple[int, ...]
    Z: Array

    @classmethod
    def random(
        cls,
        tree: Tree,
        widths: tuple[int, ...],
        rows: Array,
        size: float,
        is_complex: bool,
        generator: np.random.Generator,
    ) -> Factored:
        """Normal entries of the given size on `rows`, and zeros on the padding."""
        Z = np.zeros((sum(widths), tree.size), complex if is_complex else float)
        Z[:, rows] = size * standard_normal(generator, (len(Z), len(rows)), is_complex)
        Z[1:, -1] = 0
        return cls(tree, widths, Z)

    @classmethod
    def on_top(cls, tree: Tree, Z: Array) -> Factored:
        """Z* Z, a plain low-rank matrix."""
        return cls(tree, (len(Z),) + (0,) * (tree.levels - 1), Z)

    @classmethod
    def zero(cls, tree: Tree, dtype: type) -> Factored:
        """The zero matrix, with t as its only column."""
        return cls.on_top(tree, np.zeros((1, tree.size), dtype))

    @cached_property
    def ends(self) -> tuple[int, ...]:
        """Level l is Z[ends[l] : ends[l + 1]]."""
        return tuple(accumulate(self.widths, initial=0))

    @property
    def coarse(self) -> Array:
        """The levels whose blocks are larger than a leaf."""
        return self.Z[: self.ends[-2]]

    @property
    def nbytes(self) -> int:
        return self.Z.nbytes

    def slab(self, level: int) -> Array:
        """Y_l*, of shape (widths[level], size): the blocks of the level side by side."""
        return self.Z[self.ends[level] : self.ends[level + 1]]

    def with_factor(self, Z: Array) -> Factored:
        """The same widths with another Z."""
        return Factored(self.tree, self.widths, Z)

    def only(self, levels: range) -> Factored:
        """The sum of some levels."""
        widths = tuple(width if level in levels else 0 for level, width in enumerate(self.widths))
        return Factored(self.tree, widths, self.Z[self.ends[levels.start] : self.ends[levels.stop]])

    def __add__(self, other: Factored) -> Factored:
        slabs = [part.slab(level) for level in range(self.tree.levels) for part in (self, other)]
        widths = tuple(a + b for a, b in zip(self.widths, other.widths, strict=True))
        return Factored(self.tree, widths, np.concatenate(slabs))

    def leaf_blocks(self) -> tuple[Array, Array]:
        """The diagonal blocks on the leaves: of the coarse levels alone, and of the whole matrix."""
        blocks = self.tree.by_leaf(self.Z).swapaxes(0, 1)
        coarse, fine = blocks[:, : self.ends[-2]], blocks[:, self.ends[-2] :]
        coarse_blocks, whole = adjoint(coarse) @ coarse, adjoint(fine) @ fine
        whole += coarse_blocks
        return coarse_blocks, whole

    def border(self) -> Array:
        """The last column."""
        top = self.slab(0)
        return (top[:, -1].conj() @ top).conj()

    def tile(self, rows: Array, columns: Array) -> Array:
        """The entries at these rows and columns of the tree. Shape (len(rows), len(columns))."""
        tile = adjoint(self.slab(0)[:, rows]) @ self.slab(0)[:, columns]
        for level in range(1, self.tree.levels):
            row_blocks, column_blocks = self.tree.block_of(rows, level), self.tree.block_of(columns, level)
            for block in np.intersect1d(row_blocks, column_blocks) if self.widths[level] else ():
                i, j = np.flatnonzero(row_blocks == block), np.flatnonzero(column_blocks == block)
                tile[np.ix_(i, j)] += adjoint(self.slab(level)[:, rows[i]]) @ self.slab(level)[:, columns[j]]
        return tile

    def left_product(self, X: Array) -> Array:
        """X times this matrix, for X of shape (k, size)."""
        product = (X @ adjoint(self.slab(0))) @ self.slab(0)
        for level in range(1, self.tree.levels):
            blocks = by_block(self.slab(level)[:, :-1], level)
            by_block(product[:, :-1], level)[...] += (by_block(X[:, :-1], level) @ adjoint(blocks)) @ blocks
        return product
