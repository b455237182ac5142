"""S, M and J of the channel relaxation: block diagonal, and formed a few blocks at a time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cmrviz.channels.blocks import chunks, form_blocks
from cmrviz.channels.chains import Chains
from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.caching import cached_property


class BlockMatrix(LabelledMatrix):
    """A matrix with one block for each place of the chains. Its two levels are the whole and the blocks.

    Row "B7 m2 01" is in block 7, with the memory in state 2 and the sites of the window in states 0 and 1.
    """

    def __init__(self, chains: Chains, block_size: int, blocks_at: Callable[[Array], Array]) -> None:
        super(LabelledMatrix, self).__init__(np.dtype(complex), (chains.count * block_size,) * 2)
        self._chains, self.block_size, self._blocks_at = chains, block_size, blocks_at

    @cached_property
    def labels(self) -> tuple[str, ...]:
        reach = self._chains.reach
        states = [f" m{row >> reach} {row % 2**reach:0{reach}b}" for row in range(self.block_size)]
        return tuple(f"B{place}{state}" for place in range(self._chains.count) for state in states)

    @property
    def order(self) -> Array:
        return np.arange(self.shape[0])

    @property
    def place_of(self) -> Array:
        """The block of each row."""
        return self.order // self.block_size

    @property
    def block_sites(self) -> Array:
        """The user's site at which each block's window begins."""
        return self._chains.sites.copy()

    @property
    def levels(self) -> int:
        return 2

    def block_edges(self, level: int) -> Array:
        self._check_level(level)
        return np.arange(0, self.shape[0] + 1, self.block_size if level else self.shape[0])

    def level(self, level: int) -> LabelledMatrix:
        self._check_level(level)
        return self if level else BlockMatrix(self._chains, self.block_size, lambda index: 0 * self._blocks_at(index))

    def block(self, place: int) -> Array:
        """One block, as an array."""
        return self._blocks_at(np.arange(self._chains.count)[[place]])[0]

    def _tile(self, rows: Array, columns: Array) -> Array:
        size = self.block_size
        tile = np.zeros((len(rows), len(columns)), complex)
        shared = np.intersect1d(rows // size, columns // size)
        for piece in chunks(len(shared), size):
            places = shared[piece]
            i, j = (np.flatnonzero(np.isin(index // size, places)) for index in (rows, columns))
            at_i, at_j = np.nonzero(rows[i, None] // size == columns[j] // size)
            i, j = i[at_i], j[at_j]
            blocks = self._blocks_at(places)
            tile[i, j] = blocks[np.searchsorted(places, rows[i] // size), rows[i] % size, columns[j] % size]
        return tile

    def _times(self, X: Array) -> Array:
        parts = np.asarray(X, complex).reshape(self._chains.count, self.block_size, -1)
        products = [self._blocks_at(index) @ parts[index] for index in chunks(len(parts), self.block_size)]
        return np.concatenate(products).reshape(self.shape[0], -1)


def dual_matrix(chains: Chains, X: Array, V: Array, floors: Array) -> BlockMatrix:
    """S_i = B_i − λ_i."""
    size = 2 * X.shape[1]

    def blocks_at(index: Array) -> Array:
        B = form_blocks(chains.h[index], X[index], V[index], X[(index + 1) % chains.count])
        return B - floors[index, None, None] * np.eye(size)

    return BlockMatrix(chains, size, blocks_at)
