"""The read-only face of every matrix that a user sees."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.sparse.linalg import LinearOperator

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.tree import Tree
from cmrviz.numerics import memory
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.caching import cached_property


class Stored(Protocol):
    """A Hermitian matrix on the padded rows of a tree."""

    @property
    def nbytes(self) -> int: ...

    def tile(self, rows: Array, columns: Array) -> Array: ...

    def left_product(self, X: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class RowFrame:
    """How the user's rows sit in a tree: entry (a, b) is phases_a · conj(phases_b) · stored[position_a, position_b]."""

    tree: Tree
    labels: tuple[str, ...]
    position: Array
    phases: Array
    place_of: Array  # where each row's cluster stands in the solver's order; the identity is left out

    @cached_property
    def order(self) -> Array:
        order = np.append(np.argsort(self.place_of, kind="stable"), len(self.place_of))
        order.flags.writeable = False
        return order


class LabelledMatrix(LinearOperator):
    """A Hermitian matrix with named rows, in the user's order. Indexing computes only the entries asked for."""

    def __init__(self, stored: Stored, frame: RowFrame, scale: float = 1.0) -> None:
        super().__init__(np.dtype(complex), (len(frame.labels),) * 2)
        self._stored, self._frame, self._scale = stored, frame, scale

    @property
    def labels(self) -> tuple[str, ...]:
        """The operator of each row and column; the identity is last."""
        return self._frame.labels

    @property
    def order(self) -> Array:
        """The rows in the solver's order, in which every block is contiguous."""
        return self._frame.order

    @property
    def place_of(self) -> Array:
        """Where the cluster of each row but the identity's stands in the solver's order."""
        return self._frame.place_of

    @property
    def levels(self) -> int:
        return self._frame.tree.levels

    def block_edges(self, level: int) -> Array:
        """Where the blocks of a level (0 is the top) begin and end, as positions in `order`."""
        self._check_level(level)
        if level == 0:
            return np.array([0, self.shape[0]])
        blocks = self._frame.tree.block_of(self._frame.position[self.order[:-1]], level)
        return np.searchsorted(blocks, np.arange((1 << level) + 1))

    def level(self, level: int) -> LabelledMatrix:
        """One level of the sum alone."""
        self._check_level(level)
        if self.levels == 1:
            return self
        if not isinstance(self._stored, Factored):
            raise ValueError("This matrix is not a sum of levels. Ask S for a level, or use fit_hierarchy.")
        return LabelledMatrix(self._stored.only(range(level, level + 1)), self._frame, self._scale)

    def to_dense(self) -> Array:
        return self[:, :]

    def __getitem__(self, key: Any) -> Any:
        """Index by integers, slices or index arrays. Two arrays select every row with every column."""
        row_key, column_key = key if isinstance(key, tuple) else (key, slice(None))
        everything = np.arange(self.shape[0])
        rows, columns = everything[row_key], everything[column_key]
        i, j = np.ravel(rows), np.ravel(columns)
        if len(i) * len(j) > 10**7:
            memory.require(48 * len(i) * len(j), f"A {len(i)} × {len(j)} array", "Take a smaller slice.")
        return self._tile(i, j).reshape(np.shape(rows) + np.shape(columns))[()]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self.to_dense(), dtype)

    def __repr__(self) -> str:
        return f"<{self.shape[0]} × {self.shape[1]} matrix on {', '.join(self.labels[:-1][:3])}, …, {self.labels[-1]}>"

    def _tile(self, rows: Array, columns: Array) -> Array:
        frame = self._frame
        tile = self._stored.tile(frame.position[rows], frame.position[columns]) * (
            self._scale * frame.phases[rows, None]
        )
        tile *= frame.phases[columns].conj()
        return tile

    def _matmat(self, X: Array) -> Array:
        """SciPy may pass a stack of shape (..., rows, k), whose columns can stand side by side."""
        columns = np.moveaxis(np.asarray(X), -2, 0)
        return np.moveaxis(self._times(columns.reshape(len(columns), -1)).reshape(columns.shape), 0, -2)

    def _times(self, X: Array) -> Array:
        frame = self._frame
        padded = np.zeros((X.shape[1], frame.tree.size), complex)
        padded[:, frame.position] = np.asarray(X).conj().T * frame.phases
        return self._scale * (self._stored.left_product(padded)[:, frame.position].conj() * frame.phases).T

    def _adjoint(self) -> LabelledMatrix:
        return self

    def _check_level(self, level: int) -> None:
        if not 0 <= level < self.levels:
            raise ValueError(f"There is no level {level}: the levels are 0 to {self.levels - 1}.")
