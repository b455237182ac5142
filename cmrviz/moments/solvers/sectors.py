"""Dense matrices that are zero between symmetry sectors, held as one vector of their diagonal blocks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.near_part import NearPart
from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.moments.entries import Entries
from cmrviz.moments.pair_maps import RealPart
from cmrviz.moments.projector import Projector
from cmrviz.numerics.arrays import Array, adjoint
from cmrviz.numerics.decompositions import stoppable_eigh
from cmrviz.numerics.stopping import Stop
from cmrviz.numerics.threads import run_all

STACKED_ROWS = 32  # sectors up to this size are stacked with their equals, to save calls
PARALLEL_ROWS = 100  # a smaller eigendecomposition is done before a second thread has woken


def _stacks(sector_of: Array) -> list[Array]:
    """The rows of the sectors, as arrays of shape (sectors, rows of each). The identity's sector is first, alone."""
    sizes = np.bincount(sector_of)
    stacks: dict[tuple[int, int], list[Array]] = {}
    for sector, rows in enumerate(np.split(np.argsort(sector_of, kind="stable"), np.cumsum(sizes)[:-1])):
        if sector != sector_of[-1] and len(rows):
            stacks.setdefault((-len(rows), sector if len(rows) > STACKED_ROWS else 0), []).append(rows)
    return [np.flatnonzero(sector_of == sector_of[-1])[None], *(np.array(stacks[key]) for key in sorted(stacks))]


def _positive_factor(stack: Array, stop: Stop) -> Array:
    """Z with Z* Z the projection of each matrix on the positive semidefinite cone. Z has at least one row."""
    values, vectors = stoppable_eigh(stack, stop)
    first = min(int((values <= 0).sum(axis=1).min()), values.shape[1] - 1)
    return np.ascontiguousarray(adjoint(vectors[:, :, first:] * np.sqrt(np.maximum(values[:, None, first:], 0))))


def split_into(vector: Array, shapes: Sequence[tuple[int, ...]]) -> list[Array]:
    """Views of consecutive parts of a vector, in the given shapes."""
    edges = pairwise(accumulate(map(math.prod, shapes), initial=0))
    return [vector[start:end].reshape(shape) for (start, end), shape in zip(edges, shapes, strict=True)]


def joined(stacks: Sequence[Array]) -> Array:
    """Undo `split_into`."""
    return np.concatenate([stack.ravel() for stack in stacks])


class Sectors:
    """The linear algebra of a layout with one level, sector by sector.

    A *packed* matrix is the vector of its diagonal blocks, so sums, multiples and norms need no care. Its *factors*
    are one array for each stack of sectors, of shape (sectors, rank, rows of each), with block = Z* Z.
    """

    def __init__(self, projector: Projector) -> None:
        layout, entries, size = projector.layout, projector.entries, projector.tree.size
        self.projector, known = projector, layout.relaxation.sector_of
        sector_of = np.zeros(size, int) if known is None else layout.padded(known)
        self.stacks = _stacks(sector_of)
        self._shapes = [(*rows.shape, rows.shape[1]) for rows in self.stacks]
        self._places = joined([rows[:, :, None] * size + rows[:, None, :] for rows in self.stacks])
        self._largest = max(rows.shape[1] for rows in self.stacks)

        # Entry (a, b) of a sector is packed at row_start[a] + seat[b].
        row_start, seat = np.empty((2, size), int)
        for rows, places in zip(self.stacks, self.blocks(np.arange(len(self._places))), strict=True):
            row_start[rows], seat[rows] = places[:, :, 0], np.arange(rows.shape[1])
        inside = np.flatnonzero(sector_of[entries.rows] == sector_of[entries.columns])
        a, b = entries.rows[inside], entries.columns[inside]
        self._entries = Entries(a, b, entries.ties[inside], entries.M0[inside], entries.J[inside])
        self._upper, self._lower = row_start[a] + seat[b], row_start[b] + seat[a]
        is_odd = layout.padded(layout.frame.phases != 1)
        self._real_part = joined([is_odd[rows][:, :, None] == is_odd[rows][:, None, :] for rows in self.stacks])

        self.M0 = self.packed(projector.M0)
        self.projected_cost = -self.packed(projector.minus_cost(1.0))  # P(J)

    def blocks(self, packed: Array) -> list[Array]:
        """Views of the blocks, as arrays of shape (sectors, rows of each, rows of each)."""
        return split_into(packed, self._shapes)

    def packed(self, matrix: SplitMatrix) -> Array:
        """The diagonal blocks of a matrix. Its entries between sectors are dropped."""
        near = matrix.near_part
        return np.block([[near.leaves[0], near.border[:-1, None]], [near.border.conj()[None]]]).ravel()[self._places]

    def unpacked(self, packed: Array) -> SplitMatrix:
        """The whole matrix, with zeros between the sectors."""
        projector = self.projector
        dense = np.zeros((projector.tree.size,) * 2, packed.dtype)
        dense.ravel()[self._places] = packed
        near = NearPart(projector.links, dense[None, :-1, :-1].copy(), dense[:, -1].copy(), dense[0, :0].copy())
        return SplitMatrix(near, projector.M0.far_terms)

    def project(self, packed: Array) -> Array:
        """P of a packed matrix. Entries that P ties together have the same product, so none lies between sectors."""
        pair_map, tree = self.projector.pair_map, self.projector.tree
        if isinstance(pair_map, RealPart):
            image = (packed.real * self._real_part).astype(packed.dtype, copy=False)
        else:  # a relaxation that is not of Pauli strings is one sector
            image = packed.copy()
            (block,) = self.blocks(image)
            block[:, :-1, :-1] = pair_map.on_leaves(tree, block[:, :-1, :-1].copy())
        values = self._entries.project(packed[self._upper])
        image[self._lower], image[self._upper] = values.conj(), values
        return image

    def positive_factors(self, packed: Array, stop: Stop) -> list[Array]:
        """The factors of the nearest positive semidefinite matrix."""
        tasks = [partial(_positive_factor, stack, stop) for stack in self.blocks(packed)]
        return run_all(tasks, self._largest >= PARALLEL_ROWS)

    def product(self, factors: Sequence[Array]) -> Array:
        """The packed matrix that has these factors."""
        packed = np.empty(len(self._places), factors[0].dtype)
        for Z, block in zip(factors, self.blocks(packed), strict=True):
            np.matmul(adjoint(Z), Z, out=block)
        return packed

    def factored(self, factors: Sequence[Array]) -> Factored:
        """The same matrix as one factor over all rows, without its rows of zeros."""
        tree, slabs = self.projector.tree, []
        for rows, Z in zip(self.stacks, factors, strict=True):
            sector, row = np.nonzero(Z.any(axis=2))
            slabs.append(np.zeros((len(row), tree.size), Z.dtype))
            np.put_along_axis(slabs[-1], rows[sector], Z[sector, row], axis=1)
        Z = np.concatenate(slabs)
        return Factored.on_top(tree, Z) if len(Z) else Factored.zero(tree, self.projector.layout.dtype)

    def factors(self, S: Factored) -> list[Array]:
        """The factors of the diagonal blocks of S."""
        factors = []
        for rows in self.stacks:
            Z = S.Z[:, rows].swapaxes(0, 1)
            is_used = Z.any(axis=2)
            used_first = np.argsort(~is_used, axis=1, kind="stable")[:, : max(is_used.sum(axis=1).max(), 1)]
            factors.append(np.take_along_axis(Z, used_first[:, :, None], axis=1))
        return factors
