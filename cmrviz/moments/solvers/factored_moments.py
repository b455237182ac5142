"""M as a positive semidefinite hierarchy, which is fitted to each update: the paper's Algorithm 4."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.fit import refit
from cmrviz.hierarchy.scaling import ColumnScaling
from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.moments.projector import Projector
from cmrviz.moments.solvers.effort import Effort
from cmrviz.moments.solvers.moments import merged
from cmrviz.numerics.arrays import Array, adjoint, single
from cmrviz.numerics.lbfgs import minimise
from cmrviz.numerics.stopping import Stop

CONSTRAINT_WEIGHT = 6.0  # more of it lowers η_P sooner, but leaves the primal value further above the optimum
DAMPING = 0.2
TRUNCATION = 0.2  # times the negligible error: smaller singular values are dropped before M is multiplied


@dataclass(frozen=True, eq=False)
class FactoredMoments:
    """M that is positive semidefinite by its form, and meets the linear constraints only in the limit."""

    projector: Projector
    stored: Factored

    @staticmethod
    def first_factor(M: SplitMatrix, noise: Factored, far: Factored | None) -> Factored:
        """A factor with the widths of `noise` for M, which is about `far` plus a matrix inside the leaves."""
        tree, top = noise.tree, M.near_part.border.conj()[None] if far is None else far.Z[: noise.widths[0]]
        Z = noise.Z * (len(noise.Z) ** -0.5)
        Z[: len(top)] = top
        values, vectors = np.linalg.eigh(M.near_part.leaves - Factored.on_top(tree, top).leaf_blocks()[1])
        count = min(noise.widths[-1], len(Z) - len(top), tree.leaf_size)
        roots = adjoint(vectors * np.sqrt(np.maximum(values, 0))[:, None, :])[:, tree.leaf_size - count :]
        tree.by_leaf(Z)[len(Z) - count :] += roots.swapaxes(0, 1)
        return noise.with_factor(Z)

    def feasible(self, negligible: float = 0.0) -> SplitMatrix:
        return merged(self.projector.M0 + self.projector.projected_in_blocks(self.stored), TRUNCATION * negligible)

    def listed_entries(self) -> Array:
        return self.projector.listed_entries(self.stored)

    def moved_to(self, target: SplitMatrix, effort: Effort, stop: Stop) -> FactoredMoments:
        if effort.plain:
            X = refit(self.stored, merged(target, TRUNCATION * effort.negligible, stop=stop), effort.steps, stop)[0]
        else:
            X = self._weighted_fit(target, effort, stop)
        return FactoredMoments(self.projector, X)

    def _weighted_fit(self, target: SplitMatrix, effort: Effort, stop: Stop) -> Factored:
        """Minimise ‖X − target‖² + w ‖X − M0 − P(X)‖², with the target's last column as the column v of X.

        A plain fit gives up the corner M_II = 1, which is one entry, to suit the n² entries of v v*. It also spreads
        its error evenly, though only the part that breaks a constraint counts in η_P.
        """
        projector, X, weight = self.projector, self.stored, CONSTRAINT_WEIGHT
        fixed = merged(target + projector.M0.times(weight), TRUNCATION * effort.negligible, stop=stop)
        start = X.Z.copy()
        start[0] = target.near_part.border.conj()
        fixed, Z = (fixed.single(), single(start)) if effort.is_single else (fixed, start)
        scaling = ColumnScaling(X.with_factor(Z), DAMPING, stop)

        def gradient(move: Array) -> Array:
            Y = X.with_factor(Z + scaling.to_factor(move))
            pull = fixed + projector.projected_for_products(Y, weight) + SplitMatrix.of(Y, projector.links, -1 - weight)
            slope = scaling.to_move(pull.apply(Y))
            slope[0] = 0
            return np.negative(slope, out=slope)

        return X.with_factor(start + scaling.to_factor(minimise(gradient, np.zeros_like(Z), effort.steps, stop)[0]))

    def eta_primal(self, stop: Stop) -> float:
        """The paper's ‖A(M) − b‖ / (1 + ‖b‖), where A lists each constraint once.

        So an entry counts together with its mirror image only inside a cluster's own block, and an entry that is tied
        to the last column is compared with that column.
        """
        X, projector, entries = self.stored, self.projector, self.projector.entries
        listed, layout = self.listed_entries(), projector.layout
        # The square of the distance M − M0 − P(M), expanded with P(M0) = 0, less its listed entries.
        shortfall = projector.M0 + projector.projected_for_products(X) + SplitMatrix.of(X, projector.links, -1.0)
        broken = listed - entries.M0 - entries.project(listed)
        unlisted = projector.M0_norm**2 - projector.M0.inner(X) - shortfall.inner(X) - entries.inner(broken, broken)
        if layout.relaxation.relations is None:
            broken = listed - entries.M0 - projector.project_keeping_means(listed)
        cluster_of = layout.padded(np.append(layout.relaxation.cluster_of, -1))
        times = np.where(cluster_of[entries.rows] == cluster_of[entries.columns], entries.multiplicity, 1.0)
        return float(abs(unlisted / 2 + times @ np.abs(broken) ** 2) ** 0.5 / (1 + projector.M0_norm))
