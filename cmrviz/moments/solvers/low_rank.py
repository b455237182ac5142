"""Burer and Monteiro's method for classical problems, where the only constraint on M is its unit diagonal."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.sparse_matrix import SparseMatrix
from cmrviz.moments.projector import Projector
from cmrviz.moments.solvers.factored_moments import FactoredMoments
from cmrviz.moments.solvers.iterate import Guess, Residuals, SolverIterate
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.lanczos import extreme_eigenvalues
from cmrviz.numerics.lbfgs import minimise
from cmrviz.numerics.stopping import Stop, never

POLISH_STEPS = 300


def _unit_rows(V: Array) -> Array:
    """V, of shape (size, columns), with each row scaled to length 1."""
    return V / np.linalg.norm(V, axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class LowRank:
    """M = V Vᵀ with unit rows. S is J less the multipliers of those rows, shifted up to its lowest eigenvalue."""

    projector: Projector
    first_rank: int
    largest_rank: int
    steps: int
    seed: int

    def step(self, iterate: SolverIterate, stop: Stop) -> SolverIterate:
        V, last = self._vectors(iterate), iterate.trail[-1]
        # A stationary V whose primal and dual values differ has too few columns.
        if last.eta_gap > 100 * last.eta_dual and self.rank(iterate) < self.largest_rank:
            more = min(self.largest_rank - self.rank(iterate), self.rank(iterate))
            V = np.hstack([V, 0.03 * self._random(more)])
        return self._iterate(self._minimised(V, self.steps, stop), stop)

    def polish(self, iterate: SolverIterate, stop: Stop) -> Iterator[SparseMatrix]:
        S = self._iterate(self._minimised(self._vectors(iterate), POLISH_STEPS, stop), stop).S
        assert isinstance(S, SparseMatrix)
        yield S

    def _minimised(self, V: Array, steps: int, stop: Stop) -> Array:
        """V after L-BFGS on Tr(J V Vᵀ), with the rows scaled to length 1 inside the loss."""

        def gradient(U: Array) -> Array:
            inverse = np.einsum("ij,ij->i", U, U)[:, None] ** -0.5
            V = U * inverse
            pull = self.projector.cost @ V
            return (pull - np.einsum("ij,ij->i", pull, V)[:, None] * V) * inverse

        # Rows as long as the root of their weight give every row about the same curvature.
        weights = abs(self.projector.cost).sum(axis=1)[:, None]
        return _unit_rows(minimise(gradient, _unit_rows(V) * np.sqrt(weights + 1e-3), steps, stop, 1e-13)[0])

    def _iterate(self, V: Array, stop: Stop) -> SolverIterate:
        """The M, S and residuals that go with V."""
        multipliers = np.einsum("ij,ij->i", self.projector.cost @ V, V)
        slack = self.projector.cost_plus(-multipliers).matrix
        lowest = min(extreme_eigenvalues(slack.__matmul__, len(V), float, 1e-3, stop)[0], 0.0)
        primal, stationarity = float(multipliers.sum()), float(np.linalg.norm(slack @ V))
        eta_primal = float(np.linalg.norm(np.einsum("ij,ij->i", V, V) - 1)) / (1 + len(V) ** 0.5)
        residuals = Residuals(primal, primal + len(V) * lowest, eta_primal, stationarity / (1 + self.projector.J_norm))
        S = self.projector.cost_plus(-multipliers - lowest)
        return SolverIterate(S, self._moments(V), trail=(residuals,))

    def begin(self, guess: Guess | None) -> SolverIterate:
        S = self.projector.cost_plus(abs(self.projector.cost).sum(axis=1))
        return replace(self._iterate(_unit_rows(self._random(self.first_rank)), never), S=S)

    def resume(self, earlier: SolverIterate) -> SolverIterate | None:
        if not isinstance(earlier.S, SparseMatrix) or not self.first_rank <= self.rank(earlier) <= self.largest_rank:
            return None
        return self._iterate(self._vectors(earlier), never)

    def rank(self, iterate: SolverIterate) -> int:
        return self._vectors(iterate).shape[1] // 2

    def _random(self, rank: int) -> Array:
        return np.random.default_rng([self.seed, rank]).standard_normal((self.projector.tree.size, 2 * rank))

    def _moments(self, V: Array) -> FactoredMoments:
        return FactoredMoments(self.projector, Factored.on_top(self.projector.tree, np.ascontiguousarray(V.T)))

    @staticmethod
    def _vectors(iterate: SolverIterate) -> Array:
        """V, of shape (size, 2 · rank)."""
        assert isinstance(iterate.M.stored, Factored)
        return np.ascontiguousarray(iterate.M.stored.Z.T)
