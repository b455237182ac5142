"""The binary tree of blocks, padded so that every product over one level is a single batched product."""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.caching import cached_property


@dataclass(frozen=True)
class Tree:
    """Level l (0 is the top) has 2^l equal blocks, and the last level's blocks are the leaves.

    Each leaf lists its rows sector by sector. One more row, the identity's, follows the last leaf.
    """

    levels: int
    sector_sizes: tuple[int, ...]

    @property
    def leaves(self) -> int:
        return 1 << (self.levels - 1)

    @cached_property
    def leaf_size(self) -> int:
        return sum(self.sector_sizes)

    @property
    def size(self) -> int:
        return self.leaves * self.leaf_size + 1

    @cached_property
    def sectors(self) -> tuple[slice, ...]:
        """Where each sector lies inside a leaf."""
        return tuple(slice(*edges) for edges in pairwise(accumulate(self.sector_sizes, initial=0)))

    def leaf_of(self, rows: Array) -> Array:
        """The leaf of each row; the identity gets a number of its own, `leaves`."""
        return rows // self.leaf_size

    def block_of(self, rows: Array, level: int) -> Array:
        """Which of a level's 2^level blocks holds each row."""
        return self.leaf_of(rows) >> (self.levels - 1 - level)

    def split_of(self, rows: Array, columns: Array) -> Array:
        """The deepest level at which a row and a column share a block; −1 between the identity and any other."""
        return self.levels - 1 - np.frexp(self.leaf_of(rows) ^ self.leaf_of(columns))[1]

    def within(self, rows: Array, sector: slice) -> tuple[Array, Array]:
        """Which of the rows belong to the sector, and their places among that sector's rows."""
        leaf, place = np.divmod(rows, self.leaf_size)
        inside = (place >= sector.start) & (place < sector.stop) & (leaf < self.leaves)
        return inside, leaf * (sector.stop - sector.start) + place - sector.start

    def by_leaf(self, array: Array) -> Array:
        """View (w, size) as (w, leaves, leaf_size), without the identity."""
        return array[:, :-1].reshape(len(array), self.leaves, self.leaf_size)

    def sector_part(self, array: Array, sector: slice) -> Array:
        """The sector's part of a (w, size) array, as (w, rows of the sector)."""
        return self.by_leaf(array)[:, :, sector].reshape(len(array), self.leaves * (sector.stop - sector.start))


def by_block(array: Array, level: int) -> Array:
    """View (w, rows) as (2^level, w, rows of one block)."""
    return array.reshape(len(array), 1 << level, array.shape[1] >> level).swapaxes(0, 1)


def most_levels(clusters: int) -> int:
    """1 + ⌊log2 K⌋: beyond it a leaf would be empty."""
    return max(clusters, 1).bit_length()


def check_levels(levels: int, clusters: int) -> None:
    """Refuse a number of levels that would leave a leaf empty."""
    if not 1 <= levels <= most_levels(clusters):
        raise ValueError(
            f"levels={levels} is out of range: {clusters} clusters allow 1 to {most_levels(clusters)} levels."
        )


def build_tree(place_of: Array, sector_of: Array, levels: int) -> tuple[Tree, Array]:
    """A tree over rows whose clusters stand at `place_of`, and the padded position of each row, the identity last."""
    clusters = int(place_of.max()) + 1
    check_levels(levels, clusters)
    counts = np.array([clusters])
    for _ in range(levels - 1):
        counts = np.stack([(counts + 1) // 2, counts // 2], axis=1).ravel()
    leaf = np.repeat(np.arange(len(counts)), counts)[place_of]
    sector = np.unique(sector_of, return_inverse=True)[1]
    sectors = int(sector.max()) + 1
    cell = leaf * sectors + sector
    filled = np.bincount(cell, minlength=len(counts) * sectors)
    sizes = filled.reshape(-1, sectors).max(axis=0)
    tree = Tree(levels, tuple(map(int, sizes)))
    order = np.lexsort((place_of, cell))
    seat = np.empty_like(order)
    seat[order] = np.arange(len(order)) - (np.cumsum(filled) - filled)[cell[order]]
    return tree, np.append(leaf * tree.leaf_size + (np.cumsum(sizes) - sizes)[sector] + seat, tree.size - 1)
