"""A sparse Hermitian matrix behind the same interface as the hierarchical ones."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from cmrviz.hierarchy.operator import LabelledMatrix, RowFrame
from cmrviz.hierarchy.tree import Tree
from cmrviz.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class SparseMatrix:
    matrix: csr_array

    @property
    def nbytes(self) -> int:
        return self.matrix.data.nbytes + self.matrix.indices.nbytes

    def tile(self, rows: Array, columns: Array) -> Array:
        """The entries at these rows and columns. Shape (len(rows), len(columns))."""
        return self.matrix[rows][:, columns].toarray()

    def left_product(self, X: Array) -> Array:
        """X times this matrix, for X of shape (k, size)."""
        return X @ self.matrix


def zero_matrix(labels: tuple[str, ...]) -> LabelledMatrix:
    size = len(labels)
    frame = RowFrame(Tree(1, (size - 1,)), labels, np.arange(size), np.ones(size, complex), np.zeros(size - 1, int))
    return LabelledMatrix(SparseMatrix(csr_array((size, size))), frame)
