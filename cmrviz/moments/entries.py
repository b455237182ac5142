"""The entries of M that are listed one by one: those that P ties together, and those that J reads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from cmrviz.numerics.arrays import Array, single
from cmrviz.numerics.caching import cached_property


@dataclass(frozen=True, eq=False)
class Entries:
    """One of each mirrored pair of entries, with the whole diagonal and the whole last column among them.

    On these entries P(x) = ties · Re(ties* (multiplicity ∘ x)): each column of `ties` is one free real number.
    """

    rows: Array
    columns: Array
    ties: csr_array
    M0: Array
    J: Array

    @cached_property
    def multiplicity(self) -> Array:
        return np.where(self.rows == self.columns, 1.0, 2.0)

    @cached_property
    def _maps(self) -> dict[bool, tuple[csr_array, csr_array]]:
        read = csr_array(self.ties.conj().T.multiply(self.multiplicity))
        narrow = single(self.ties.data[:0]).dtype
        return {False: (read, self.ties), True: (read.astype(narrow), self.ties.astype(narrow))}

    def project(self, values: Array) -> Array:
        read, write = self._maps[values.real.dtype == np.float32]
        return write @ (read @ values).real

    def inner(self, first: Array, second: Array) -> float:
        """Tr(A B), for Hermitian matrices one of which is zero off these entries."""
        return float(np.vdot(first, self.multiplicity * second).real)

    def to_sparse(self, values: Array, size: int) -> csr_array:
        upper = csr_array((values * self.multiplicity / 2, (self.rows, self.columns)), shape=(size, size))
        matrix = csr_array(upper + upper.conj().T)
        matrix.eliminate_zeros()
        return matrix
