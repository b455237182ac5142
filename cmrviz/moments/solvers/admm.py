"""The reference solver: ADMM with dense matrices and one eigendecomposition a step."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.near import Near
from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.moments.projector import Projector
from cmrviz.moments.solvers.iterate import SIGMA_RANGE, Iterate, Residuals
from cmrviz.moments.solvers.moments import FeasibleMoments
from cmrviz.moments.solvers.subproblem import Subproblem
from cmrviz.numerics.anderson import Anderson
from cmrviz.numerics.arrays import Array, adjoint
from cmrviz.numerics.stopping import Stop, check


def _dense(near: Near) -> Array:
    return np.block([[near.leaves[0], near.border[:-1, None]], [near.border.conj()[None]]])


def _positive_factor(A: Array) -> Array:
    """Z with Z* Z the projection of A on the positive semidefinite cone. It has at least one row."""
    values, vectors = np.linalg.eigh(A)
    first = min(int(np.searchsorted(values, 0, side="right")), len(A) - 1)
    return np.ascontiguousarray(adjoint(vectors[:, first:] * np.sqrt(np.maximum(values[first:], 0))))


@dataclass(frozen=True, eq=False)
class Admm:
    """S ← PSD part of V = S − M⁺(S) / σ, then M ← M⁺(S), with Anderson acceleration of V.

    It works on a layout of one level, whose only leaf is the whole matrix.
    """

    projector: Projector
    first_sigma: float
    steps: int

    def advanced(self, iterate: Iterate, stop: Stop) -> tuple[Factored, FeasibleMoments, float]:
        """S and M after one round of steps, and how far the last step's PSD partner of S lies from that M."""
        projector, sigma = self.projector, iterate.sigma
        Z, M = self._arrays(iterate)
        cost, offset = -_dense(projector.minus_cost(1.0).near), _dense(projector.M0.near) / sigma
        S = adjoint(Z) @ Z
        V = S - self._project(S) + cost - M / sigma
        anderson = Anderson(V)
        for step in range(self.steps):
            check(stop)
            Z = _positive_factor(V)
            S = adjoint(Z) @ Z
            if step + 1 < self.steps:  # M / σ is offset + P(S − V), so V alone carries the iteration
                V = anderson.next(V, S - self._project(2 * S - V) + cost - offset)
        M = sigma * (offset + self._project(S - V))
        near = Near(projector.links, M[None, :-1, :-1].copy(), M[:, -1].copy(), M[0, :0].copy())
        moments = FeasibleMoments(projector, SplitMatrix(near, projector.M0.far))
        return Factored.on_top(projector.tree, Z), moments, float(np.linalg.norm(M - sigma * (S - V)))

    def step(self, iterate: Iterate, stop: Stop) -> Iterate:
        projector, sigma = self.projector, iterate.sigma
        S, M, distance = self.advanced(iterate, stop)
        R_norm = projector.residual(S).norm()
        # σ moves towards the value at which the two sides are equally infeasible, each for its own size.
        balance = (R_norm / (1 + projector.J_norm) + 1e-14) / (distance / (1 + projector.M0_norm) + 1e-14)
        sigma = float(np.clip(sigma * np.clip(balance**0.25, 0.5, 2), *SIGMA_RANGE))
        return Iterate(S, M, sigma, (Residuals.of(projector, S, R_norm, M, stop),))

    def polish(self, iterate: Iterate, stop: Stop) -> Iterator[Factored]:
        """The ALM's polish, which does far more for the bound than further projections at a large σ."""
        Z = self._arrays(iterate)[0]
        turned = adjoint(np.linalg.qr(Z[:, -1:], mode="complete")[0]) @ Z  # so that only one row reaches the identity
        turned[1:, -1] = 0
        S, eta = Factored.on_top(self.projector.tree, turned), iterate.trail[-1].eta
        return Subproblem(self.projector, iterate.M, eta).polish(S, iterate.sigma, stop)

    def begin(self, means: Array | None) -> Iterate:
        projector = self.projector
        S = Factored.zero(projector.tree, projector.layout.dtype)
        M = projector.M0 if means is None else projector.uncorrelated(means)
        return Iterate(S, FeasibleMoments.holding(projector, M, False, 0), self.first_sigma)

    def resume(self, earlier: Iterate) -> Iterate | None:
        if not isinstance(earlier.S, Factored) or not isinstance(earlier.M, FeasibleMoments):
            return None
        return Iterate(earlier.S, FeasibleMoments(self.projector, earlier.M.stored), self.first_sigma)

    def rank(self, iterate: Iterate) -> int:
        assert isinstance(iterate.S, Factored)
        return -(-len(iterate.S.Z) // self.projector.layout.columns_per_rank)

    def _project(self, X: Array) -> Array:
        return _dense(self.projector.near(X[None, :-1, :-1].copy(), X[:, -1], X[0, :0]))

    @staticmethod
    def _arrays(iterate: Iterate) -> tuple[Array, Array]:
        assert isinstance(iterate.S, Factored)
        return iterate.S.Z, _dense(iterate.M.projected().near)
