"""The ways to hold M. The four ALM methods differ in nothing else."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.fit import refit
from cmrviz.hierarchy.operator import Stored
from cmrviz.hierarchy.siblings import DenseSplit, LowRankSplit, Siblings, Split
from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.moments.projector import Projector
from cmrviz.numerics.arrays import Array, single
from cmrviz.numerics.lanczos import extreme_eigenvalues
from cmrviz.numerics.stopping import Stop

EXACT_EIGENVALUES = 300  # up to this size LAPACK is quicker than Lanczos
LARGEST_BLOCK_RANK = 48
TRUNCATION = 0.7


@dataclass(frozen=True, eq=False)
class Update:
    """M ← M0 + P(M + σ (S − J)), and the effort that it deserves."""

    sigma: float
    S: Factored
    R: SplitMatrix
    eta: float  # the residual that the run has reached
    steps: int
    is_single: bool


class Moments(Protocol):
    @property
    def stored(self) -> Stored:
        """M itself, for tiles and products with vectors."""

    def projected(self) -> SplitMatrix:
        """M0 + P(M), to be applied to a factor."""

    def listed(self) -> Array:
        """M on the relaxation's listed entries."""

    def updated(self, update: Update, stop: Stop) -> Moments: ...

    def eta_primal(self, stop: Stop) -> float: ...


@dataclass(frozen=True, eq=False)
class FeasibleMoments:
    """M that meets the linear constraints: dense leaves, exact listed entries, and the blocks between siblings.

    Those blocks are dense (Algorithms 1 to 3), or are recompressed to low rank after each update.
    """

    projector: Projector
    stored: SplitMatrix

    @classmethod
    def holding(cls, projector: Projector, matrix: SplitMatrix, compress: bool, threshold: float) -> FeasibleMoments:
        """Merge the matrix's far terms into one. Truncation leaves the links as they were."""
        first, *others = terms = [term for term in matrix.far if isinstance(term, Siblings)]

        def merged(sector: int, split: Split) -> Split:
            for other in others:
                addend = other.splits[sector][split.level]
                assert isinstance(addend, LowRankSplit)
                split = split.plus(addend)
            if isinstance(split, DenseSplit):
                return split.low_rank().truncated(threshold, LARGEST_BLOCK_RANK) if compress else split
            return split.truncated(threshold, LARGEST_BLOCK_RANK) if compress else split.dense()

        far, links = first.map(merged), (projector.links.rows, projector.links.columns)
        values = matrix.near.values + sum(term.entries(*links) for term in terms) - far.entries(*links)
        return cls(projector, SplitMatrix(replace(matrix.near, values=values), (far,)))

    def projected(self) -> SplitMatrix:
        return self.stored

    def listed(self) -> Array:
        near, links = self.stored.near, self.projector.links
        return self.projector.gather(
            near.leaves, near.border, near.values + self.stored.siblings.entries(links.rows, links.columns)
        )

    def updated(self, update: Update, stop: Stop) -> FeasibleMoments:
        compress = any(isinstance(split, LowRankSplit) for _, split in self.stored.siblings)
        # η_P is relative to λmax, which the last column's square bounds from below.
        largest = float(np.linalg.norm(self.stored.near.border)) ** 2
        threshold = TRUNCATION * min(update.eta, 0.01) * min(1 + largest / 3, self.projector.tree.size**0.5)
        return self.holding(self.projector, self.stored + update.R.times(update.sigma), compress, threshold)

    def eta_primal(self, stop: Stop) -> float:
        """max(0, −λmin) / (1 + λmax)."""
        layout, size = self.projector.layout, self.projector.tree.size
        if not np.isfinite(self.stored.near.leaves).all():
            return np.nan
        if size <= EXACT_EIGENVALUES:
            lowest, highest = np.linalg.eigvalsh(self.stored.tile(layout.position, layout.position))[[0, -1]]
        else:
            lowest, highest = extreme_eigenvalues(
                lambda x: self.stored.left_product(x.conj()[None])[0].conj(), size, layout.dtype, stop=stop
            )
        return float(max(-lowest, 0.0) / (1 + max(highest, 0.0)))


@dataclass(frozen=True, eq=False)
class FactoredMoments:
    """M that is positive semidefinite by its form, and is refitted to each update (Algorithm 4)."""

    projector: Projector
    stored: Factored

    def projected(self) -> SplitMatrix:
        return self.projector.plus_M0(self.projector.for_products(self.stored))

    def listed(self) -> Array:
        return self.projector.listed(self.stored)

    def updated(self, update: Update, stop: Stop) -> FactoredMoments:
        X, S, projector = self.stored, update.S, self.projector
        target = projector.plus_M0(projector.for_products(X + S.with_factor(update.sigma**0.5 * S.Z)))
        target += projector.minus_cost(update.sigma)
        if update.is_single:
            X, target = X.with_factor(single(X.Z)), target.single()
        fitted = refit(X, target, update.steps, stop)[0]
        return FactoredMoments(projector, X.with_factor(fitted.Z.astype(projector.layout.dtype)))

    def eta_primal(self, stop: Stop) -> float:
        """‖M − M0 − P(M)‖ / (1 + ‖M0‖), expanded with P(M0) = 0."""
        X, projector = self.stored, self.projector
        shortfall = self.projected() + SplitMatrix.of(X, projector.links, -1.0)
        square = projector.M0_norm**2 - projector.M0.inner(X) - shortfall.inner(X)
        return abs(square) ** 0.5 / (1 + projector.M0_norm)
