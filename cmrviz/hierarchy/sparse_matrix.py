"""A sparse Hermitian matrix behind the same interface as the hierarchical ones."""

from dataclasses import dataclass

from scipy.sparse import csr_array

from cmrviz.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class SparseMatrix:
    matrix: csr_array

    @property
    def nbytes(self) -> int:
        return self.matrix.data.nbytes + self.matrix.indices.nbytes

    def tile(self, rows: Array, columns: Array) -> Array:
        return self.matrix[rows][:, columns].toarray()

    def left_product(self, X: Array) -> Array:
        return X @ self.matrix
