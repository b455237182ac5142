"""One sector of the moment matrix: its distinct entries as a vector, and the small blocks that symmetry splits it into.

The two are related by an isometry. A block belongs to an irreducible representation of dimension d, and has d rows
for each operator, less those that the operator's own symmetry makes empty.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cmrviz.lattices.fourier import Fourier
from cmrviz.lattices.operators import Entries
from cmrviz.numerics.arrays import Array

_ALONE = 40  # rows, from which a block is a task of its own


@dataclass(frozen=True, eq=False)
class Stack:
    """Blocks of one size."""

    rows: Array  # (count, d, d), in the transformed table
    weights: Array
    momenta: Array
    owners: Array  # (count, size): the operator of each row
    narrow: sparse.csr_array  # from the (count, d, operators) rows to the (count, size) that are not empty
    widen: sparse.csr_array

    @property
    def size(self) -> int:
        return self.owners.shape[1]


class Sector:
    def __init__(self, fourier: Fourier, entries: Entries) -> None:
        self.fourier, self.count = fourier, len(entries.stabilisers)
        a, b = np.triu_indices(self.count)
        self._upper = a * self.count + b
        self._pair_of = np.full((self.count, self.count), len(a))  # below the diagonal, a column of zeros
        self._pair_of[a, b] = np.arange(len(a))
        cells = np.abs(entries.signs) * np.where(a < b, 2, 1)
        # An entry of the vector is this times its cell of the table, so that the two have the same norm.
        self.roots = np.sqrt(np.bincount(entries.entry_of.ravel(), cells.ravel(), len(entries.a))).astype(np.float32)
        factors = entries.signs * np.where(a < b, 1, 0.5).astype(np.float32) / self.roots[entries.entry_of]
        self._entry_of = fourier.in_order(np.pad(entries.entry_of, [(0, 0), (0, 1)]))
        self._factors = fourier.in_order(np.pad(factors, [(0, 0), (0, 1)]))
        self._cells = fourier.place_of(entries.g) * len(a) + entries.cell % len(a)
        self.stacks = _stacks(fourier, entries.stabilisers, len(entries.signs))

    def transformed(self, vector: Array) -> Array:
        table = vector.take(self._entry_of)
        table *= self._factors
        return self.fourier.forward(table)

    def empty(self) -> Array:
        """A transformed table for `put` to fill."""
        return np.zeros((self.fourier.size, len(self._upper)), np.float32)

    def vector(self, transformed: Array) -> Array:
        return self.fourier.backward(transformed).ravel().take(self._cells) * self.roots

    def blocks(self, stack: Stack, transformed: Array) -> Array:
        """(count, size, size)"""
        count, d, _ = stack.rows.shape
        upper = transformed[stack.rows].take(self._pair_of, axis=3).transpose(0, 1, 3, 2, 4)
        half = (stack.narrow @ upper.reshape(-1, d * self.count)).reshape(count, stack.size, -1)
        half = (stack.narrow @ half.swapaxes(1, 2).reshape(-1, stack.size)).reshape(count, stack.size, -1)
        return half + half.swapaxes(1, 2)

    def widened(self, stack: Stack, factors: Array) -> Array:
        """(count, size, rank) to (count, d × operators, rank)"""
        return (stack.widen @ factors.reshape(-1, factors.shape[2])).reshape(len(factors), -1, factors.shape[2])

    def put(self, stack: Stack, blocks: Array, transformed: Array) -> None:
        count, d, _ = stack.rows.shape
        whole = self.widened(stack, self.widened(stack, blocks).swapaxes(1, 2))
        whole = whole.reshape(count, d, self.count, d, self.count).transpose(0, 1, 3, 2, 4)
        transformed[stack.rows] = whole.reshape(count, d, d, -1).take(self._upper, axis=3)


def _stacks(fourier: Fourier, stabilisers: Sequence[tuple[Array, Array]], order: int) -> list[Stack]:
    """The rows that an operator keeps span the range of the mean of ± ρ(s), over the s that fix it."""
    means = np.zeros((order, len(stabilisers)))
    for index, (elements, flips) in enumerate(stabilisers):
        means[elements, index] = (1 - 2 * flips) / len(elements)
    transformed, stacks = fourier.forward(fourier.in_order(means)), []
    for irreps in fourier.irreps:
        projectors = np.moveaxis(transformed[irreps.rows], 3, 1) / irreps.weights[:, None, None, None]
        values, vectors = np.linalg.eigh(projectors)
        is_kept, d = values > 0.5, irreps.rows.shape[1]
        is_whole = is_kept.all(2)
        vectors[is_whole] = np.eye(d)
        sizes = is_kept.sum((1, 2))
        for size in np.unique(sizes[sizes > 0]).tolist():
            alike = np.flatnonzero(sizes == size)
            for some in np.split(alike, len(alike) if size >= _ALONE else 1):
                block, operator, column = np.nonzero(is_kept[some])
                at = (block[:, None] * d + np.arange(d)) * len(stabilisers) + operator[:, None]
                entries = vectors[some[block], operator, :, column].astype(np.float32)
                shape = (len(block), len(some) * d * len(stabilisers))
                narrow = sparse.csr_array((entries.ravel(), at.ravel(), np.arange(len(block) + 1) * d), shape)
                narrow.eliminate_zeros()
                owners = operator.reshape(len(some), size)
                stacks.append(
                    Stack(
                        irreps.rows[some], irreps.weights[some], irreps.momenta[some], owners, narrow, narrow.T.tocsr()
                    )
                )
    return stacks
