"""The part of a Hermitian matrix that is stored entry by entry: leaves, border, and a few links between leaves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.tree import Tree
from cmrviz.numerics.arrays import Array


class _LinksAtSplit:
    """The links whose ends share a block at one level and no deeper, on just the rows that they touch."""

    def __init__(self, level: int, which: Array, rows: Array, columns: Array) -> None:
        self.level, self.which = level, which
        self.touched, ends = np.unique(np.concatenate([rows, columns]), return_inverse=True)
        self.rows, self.columns = np.split(ends, 2)
        size = len(self.touched)
        self.is_dense = size * size <= max(64 * len(which), 4096)  # BLAS beats gathering by about this factor
        both = (np.concatenate([self.columns, self.rows]), np.concatenate([self.rows, self.columns]))
        self.transposed = csr_array((np.arange(1, 2 * len(which) + 1), both), shape=(size, size))

    def entries(self, Z: Array) -> Array:
        """Z* Z on these links, for Z of shape (columns, size)."""
        ends = np.ascontiguousarray(Z[:, self.touched].T)
        if self.is_dense:
            return (ends.conj() @ ends.T)[self.rows, self.columns]
        return np.einsum("ew,ew->e", ends[self.rows].conj(), ends[self.columns])

    def add_product(self, values: Array, Z: Array, out: Array) -> None:
        """Add to `out` the product of Z with the Hermitian matrix that has `values` on these links."""
        matrix: Array | csr_array
        if self.is_dense:
            matrix = np.zeros(self.transposed.shape, values.dtype)
            matrix[self.columns, self.rows], matrix[self.rows, self.columns] = values, values.conj()
        else:
            pattern = self.transposed
            data = np.concatenate([values, values.conj()])[pattern.data - 1]
            matrix = csr_array((data, pattern.indices, pattern.indptr), shape=pattern.shape)
        out[:, self.touched] += (matrix @ Z[:, self.touched].T).T


class Links:
    """A fixed pattern of entries between different leaves, each with row < column."""

    def __init__(self, tree: Tree, rows: Array, columns: Array) -> None:
        self.tree, self.rows, self.columns = tree, rows, columns
        split = tree.split_of(rows, columns)
        self.splits = [
            _LinksAtSplit(int(level), which := np.flatnonzero(split == level), rows[which], columns[which])
            for level in np.unique(split)
        ]

    def entries(self, S: Factored) -> Array:
        """S on the links. Shape (links,)."""
        values = np.empty(len(self.rows), S.Z.dtype)
        for split in self.splits:
            values[split.which] = split.entries(S.Z[: S.ends[split.level + 1]])
        return values


@dataclass(frozen=True, eq=False)
class NearPart:
    """`leaves` is (leaves, leaf_size, leaf_size), `border` the last column, `values` the entries on the links."""

    links: Links
    leaves: Array
    border: Array
    values: Array

    @property
    def nbytes(self) -> int:
        return self.leaves.nbytes + self.border.nbytes + self.values.nbytes

    def map(self, function: Callable[[Array], Array]) -> NearPart:
        """Apply a function to each of the three arrays."""
        return NearPart(self.links, function(self.leaves), function(self.border), function(self.values))

    def __add__(self, other: NearPart) -> NearPart:
        return NearPart(self.links, self.leaves + other.leaves, self.border + other.border, self.values + other.values)

    def tile(self, rows: Array, columns: Array) -> Array:
        """The entries at these rows and columns of the tree. Shape (len(rows), len(columns))."""
        tree, links = self.links.tree, self.links
        upper = csr_array((self.values, (links.rows, links.columns)), shape=(tree.size, tree.size))
        tile = upper[rows][:, columns].toarray() + upper[columns][:, rows].toarray().conj().T
        (row_leaf, row_seat), (column_leaf, column_seat) = (np.divmod(x, tree.leaf_size) for x in (rows, columns))
        for leaf in np.intersect1d(row_leaf[row_leaf < tree.leaves], column_leaf):
            i, j = np.flatnonzero(row_leaf == leaf), np.flatnonzero(column_leaf == leaf)
            tile[np.ix_(i, j)] = self.leaves[leaf][np.ix_(row_seat[i], column_seat[j])]
        tile[:, columns == tree.size - 1] = self.border[rows, None]
        tile[rows == tree.size - 1] = self.border[columns].conj()
        return tile

    def apply(self, Y: Factored, coarse_leaves: Array) -> Array:
        """Each level of Y.Z times its diagonal blocks of this matrix; the coarse levels meet `coarse_leaves`."""
        tree, coarse = Y.tree, Y.ends[-2]
        out = np.empty_like(Y.Z)
        blocks, out_blocks = tree.by_leaf(Y.Z).swapaxes(0, 1), tree.by_leaf(out).swapaxes(0, 1)
        np.matmul(blocks[:, :coarse], coarse_leaves, out=out_blocks[:, :coarse])
        np.matmul(blocks[:, coarse:], self.leaves, out=out_blocks[:, coarse:])
        top = Y.slab(0)
        reaching = np.flatnonzero(top[:, -1])
        out[reaching, :-1] += top[reaching, -1:] * self.border[:-1].conj()
        out[: len(top), -1] = top @ self.border
        out[len(top) :, -1] = 0
        for split in self.links.splits:
            end = Y.ends[split.level + 1]
            split.add_product(self.values[split.which], Y.Z[:end], out[:end])
        return out
