"""What the ALM asks of M, and the form of M in Algorithms 1 to 3. The four ALM methods differ in nothing else."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from cmrviz.hierarchy.operator import Stored
from cmrviz.hierarchy.siblings import DenseSplit, LowRankSplit, Siblings, Split
from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.moments.projector import Projector
from cmrviz.moments.solvers.effort import Effort
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.lanczos import extreme_eigenvalues
from cmrviz.numerics.stopping import Stop, check, never

EXACT_EIGENVALUES = 300  # up to this size LAPACK is quicker than Lanczos
LARGEST_BLOCK_RANK = 48
TRUNCATION = 0.7


class Moments(Protocol):
    """A way to hold M."""

    @property
    def stored(self) -> Stored:
        """M itself, for tiles and products with vectors."""

    def feasible(self, negligible: float = 0.0) -> SplitMatrix:
        """M0 + P(M), which meets the linear constraints. Its far blocks may be off by `negligible`."""

    def listed_entries(self) -> Array:
        """M on the entries that the relaxation lists."""

    def moved_to(self, target: SplitMatrix, effort: Effort, stop: Stop) -> Moments:
        """The target, which meets the linear constraints, as nearly as this form can hold it."""

    def eta_primal(self, stop: Stop) -> float:
        """How far M is from feasible."""


def merged(matrix: SplitMatrix, threshold: float | None, most: int | None = None, stop: Stop = never) -> SplitMatrix:
    """The matrix with one far term in place of several. The entries on the links stay exact.

    Its blocks are dense if `threshold` is None. Otherwise they keep the singular values above it, at most `most`.
    """
    first, *others = terms = [term for term in matrix.far_terms if isinstance(term, Siblings)]

    def summed(sector: int, split: Split) -> Split:
        check(stop)
        for other in others:
            addend = other.splits[sector][split.level]
            assert isinstance(addend, LowRankSplit)
            split = split.plus(addend)
        if threshold is None:
            return split if isinstance(split, DenseSplit) else split.dense()
        return (split.low_rank() if isinstance(split, DenseSplit) else split).truncated(threshold, most)

    far, links = first.map(summed), (matrix.near_part.links.rows, matrix.near_part.links.columns)
    values = matrix.near_part.values + sum(term.entries(*links) for term in terms) - far.entries(*links)
    return SplitMatrix(replace(matrix.near_part, values=values), (far,))


@dataclass(frozen=True, eq=False)
class FeasibleMoments:
    """M that meets the linear constraints: dense leaves, exact listed entries, and the blocks between siblings.

    Those blocks are dense (Algorithms 1 to 3), or are recompressed to low rank after each update.
    """

    projector: Projector
    stored: SplitMatrix

    @classmethod
    def of(
        cls, projector: Projector, matrix: SplitMatrix, compress: bool = False, threshold: float = 0.0
    ) -> FeasibleMoments:
        """Hold a feasible matrix with dense blocks, or compressed to the singular values above `threshold`."""
        return cls(projector, merged(matrix, threshold if compress else None, LARGEST_BLOCK_RANK))

    def feasible(self, negligible: float = 0.0) -> SplitMatrix:
        return self.stored

    def listed_entries(self) -> Array:
        near, links = self.stored.near_part, self.projector.links
        on_links = near.values + self.stored.siblings.entries(links.rows, links.columns)
        return self.projector.gather(near.leaves, near.border, on_links)

    def moved_to(self, target: SplitMatrix, effort: Effort, stop: Stop) -> FeasibleMoments:
        compress = any(isinstance(split, LowRankSplit) for _, split in self.stored.siblings)
        # η_P is relative to λmax, which the last column's square bounds from below.
        largest = float(np.linalg.norm(self.stored.near_part.border)) ** 2
        threshold = TRUNCATION * effort.negligible * min(1 + largest / 3, self.projector.tree.size**0.5)
        return replace(self, stored=merged(target, threshold if compress else None, LARGEST_BLOCK_RANK, stop))

    def eta_primal(self, stop: Stop) -> float:
        """max(0, −λmin) / (1 + λmax)."""
        layout, size = self.projector.layout, self.projector.tree.size
        if not np.isfinite(self.stored.near_part.leaves).all():
            return np.nan
        if size <= EXACT_EIGENVALUES:
            lowest, highest = np.linalg.eigvalsh(self.stored.tile(layout.position, layout.position))[[0, -1]]
        else:
            lowest, highest = extreme_eigenvalues(
                lambda x: self.stored.left_product(x.conj()[None])[0].conj(), size, layout.dtype, stop=stop
            )
        return float(max(-lowest, 0.0) / (1 + max(highest, 0.0)))
