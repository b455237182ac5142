"""The augmented Lagrangian method with a hierarchical S: the one loop of the paper's Algorithms 1 to 4."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.numerics.arrays import Array, single
from cmrviz.numerics.lbfgs import Stop, minimise
from cmrviz.relaxation.projector import Projector
from cmrviz.solvers.iterate import POLISH_FACTORS, Iterate, Residuals
from cmrviz.solvers.moments import FactoredMoments, FeasibleMoments, Moments, Update

Holding = Literal["dense", "compressed", "factored"]

SMALL = 0.03  # the size of new entries in a factor
SINGLE_PRECISION_ABOVE = 1e-4  # in η; below it float32 gradients are too coarse
SIGMA_RANGE = (1e-3, 1e4)
STALL_WINDOW = 8
POLISH_STEPS = 100
UP, DOWN = 1, 3
NUDGE = 0.2


def gradient_in_factor(projector: Projector, fixed: SplitMatrix, sigma: float, S: Factored) -> Array:
    """Half the gradient of Tr(M0 S) + ‖P(M + σ (S − J))‖² / (2σ): blockdiag_l(M⁺) Y_l at each level.

    M⁺ = `fixed` + σ P(S), where `fixed` = M0 + P(M) − σ P(J).
    """
    gradient = (fixed + projector.for_products(S, sigma)).apply(S)
    gradient[1:, -1] = 0  # only t reaches the identity
    return gradient


def next_sigma(sigma: float, trail: tuple[Residuals, ...]) -> float:
    """A larger σ favours dual feasibility, a smaller one primal."""
    last = trail[-1]
    if last.eta_dual > UP * last.eta_primal:
        return min(2 * sigma, max(sigma, SIGMA_RANGE[1]))
    if last.eta_primal > DOWN * last.eta_dual:
        return max(sigma / 2, min(sigma, SIGMA_RANGE[0]))
    return sigma


def has_stalled(trail: tuple[Residuals, ...]) -> bool:
    """Whether η_P leads the residuals, and has gained less than a fifth in one window of iterations."""
    if len(trail) < 2 * STALL_WINDOW or trail[-1].eta_primal < trail[-1].eta:
        return False
    etas = [residuals.eta_primal for residuals in trail[-2 * STALL_WINDOW :]]
    return min(etas[STALL_WINDOW:]) > 0.8 * min(etas[:STALL_WINDOW])


@dataclass(frozen=True, eq=False)
class Alm:
    projector: Projector
    holding: Holding
    first_ranks: tuple[int, ...]  # for each level, from the top
    largest_ranks: tuple[int, ...]
    first_sigma: float
    steps: int
    seed: int
    plain: bool = False  # the paper's protocol: standard-normal factors, float64, no scaling of t

    def step(self, iterate: Iterate, stop: Stop) -> Iterate:
        if has_stalled(iterate.trail):
            iterate = self._widened(iterate, tuple(rank * 3 // 2 + 1 for rank in self._ranks(iterate)))
        S, M, sigma = self._factor(iterate), iterate.M, iterate.sigma
        accuracy = iterate.trail[-1].eta if iterate.trail else 1.0

        # A column that has shrunk to zero sits on a saddle, and would stay there when it is needed again.
        S = S.with_factor(S.Z + self._random(S.widths, NUDGE * min(accuracy, 0.1), 4).Z)
        S = self._minimised(S, M, sigma, self.steps, accuracy, stop)
        R = self.projector.residual(S)
        M = M.updated(Update(sigma, S, R, accuracy, self.steps, self._is_single(accuracy)), stop)

        trail = (*iterate.trail[-2 * STALL_WINDOW :], Residuals.of(self.projector, S, R.norm(), M, stop))
        return Iterate(S, M, next_sigma(sigma, trail), trail)

    def polish(self, iterate: Iterate, stop: Stop) -> Iterator[Factored]:
        S = self._factor(iterate)
        for factor in POLISH_FACTORS:
            S = self._minimised(S, iterate.M, factor * iterate.sigma, POLISH_STEPS, iterate.trail[-1].eta, stop)
            yield S

    def _minimised(
        self, S: Factored, M: Moments, sigma: float, steps: int, accuracy: float, stop: Stop
    ) -> Factored:
        """L-BFGS on the factor of S, with M fixed."""
        fixed, Z = M.projected() + self.projector.minus_cost(sigma), S.Z.copy()
        if self._is_single(accuracy):
            fixed, Z = fixed.single(), single(Z)
        # S's corner |t_I|² grows like n, and the curvature along the rest of t with it.
        t_scale = 1.0 if self.plain else float(1 + abs(Z[0, -1]) ** 2 / 4) ** -0.5

        def unscaled(Z: Array) -> Factored:
            Z = Z.copy()
            Z[0, :-1] *= t_scale
            return S.with_factor(Z)

        def gradient(Z: Array) -> Array:
            out = gradient_in_factor(self.projector, fixed, sigma, unscaled(Z))
            out[0, :-1] *= t_scale
            return out

        Z[0, :-1] /= t_scale
        return unscaled(minimise(gradient, Z, steps, stop)[0].astype(S.Z.dtype))

    def _is_single(self, accuracy: float) -> bool:
        return not self.plain and accuracy > SINGLE_PRECISION_ABOVE

    def begin(self, means: Array | None) -> Iterate:
        projector = self.projector
        S = self._random(self._widths(self.first_ranks), 1.0 if self.plain else SMALL, 0)
        start = projector.M0 if means is None else projector.uncorrelated(means)
        if self.holding != "factored":
            return Iterate(
                S, FeasibleMoments.holding(projector, start, self.holding == "compressed", 0), self.first_sigma
            )
        X = self._random(S.widths, 1.0 if self.plain else len(S.Z) ** -0.5 / 2, 1)
        if not self.plain:
            X.Z[0] = start.near.border.conj()
        return Iterate(S, FactoredMoments(projector, X), self.first_sigma)

    def resume(self, earlier: Iterate) -> Iterate | None:
        S, M = earlier.S, earlier.M.stored
        if not isinstance(S, Factored) or isinstance(M, Factored) != (self.holding == "factored"):
            return None
        ranks = self._ranks(earlier)
        if S.widths != self._widths(ranks) or np.greater(ranks, self.largest_ranks).any() or S.Z[1:, -1].any():
            return None
        moments: Moments
        if isinstance(M, Factored):
            moments = FactoredMoments(self.projector, M)
        else:
            moments = FeasibleMoments.holding(self.projector, earlier.M.projected(), self.holding == "compressed", 0)
        return self._widened(Iterate(S, moments, self.first_sigma, earlier.trail[-1:]), self.first_ranks)

    def rank(self, iterate: Iterate) -> int:
        return max(self._ranks(iterate))

    def _ranks(self, iterate: Iterate) -> tuple[int, ...]:
        top, *others = self._factor(iterate).widths
        return tuple(width // self.projector.layout.columns_per_rank for width in (top - 1, *others))

    def _widths(self, ranks: tuple[int, ...]) -> tuple[int, ...]:
        top, *others = (self.projector.layout.columns_per_rank * rank for rank in ranks)
        return (top + 1, *others)

    def _random(self, widths: tuple[int, ...], size: float, stream: int) -> Factored:
        layout, generator = self.projector.layout, np.random.default_rng([self.seed, stream, *widths])
        return Factored.random(layout.tree, widths, layout.position, size, layout.dtype is complex, generator)

    def _widened(self, iterate: Iterate, ranks: tuple[int, ...]) -> Iterate:
        """The iterate with small new columns on each level that is below `ranks` and may grow."""
        S, M = self._factor(iterate), iterate.M
        wanted = self._widths(tuple(map(min, ranks, self.largest_ranks)))
        more = tuple(max(new - old, 0) for new, old in zip(wanted, S.widths, strict=True))
        if not any(more):
            return iterate

        def widened(X: Factored, stream: int) -> Factored:
            columns = self._random(more, SMALL / 10, stream)
            columns.Z[:, -1] = 0
            return X + columns

        if isinstance(M, FactoredMoments):
            M = replace(M, stored=widened(M.stored, 3))
        return Iterate(widened(S, 2), M, iterate.sigma, iterate.trail[-1:])

    @staticmethod
    def _factor(iterate: Iterate) -> Factored:
        assert isinstance(iterate.S, Factored)
        return iterate.S
