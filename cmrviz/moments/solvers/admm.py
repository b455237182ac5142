"""The reference solver: ADMM with dense matrices, and one eigendecomposition for each symmetry sector in a step."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.moments.projector import Projector
from cmrviz.moments.solvers.effort import Effort
from cmrviz.moments.solvers.far_entries import drift, leading_factor
from cmrviz.moments.solvers.iterate import SIGMA_RANGE, Guess, Residuals, SolverIterate
from cmrviz.moments.solvers.moments import FeasibleMoments
from cmrviz.moments.solvers.sectors import Sectors
from cmrviz.moments.solvers.subproblem import POLISH_FACTORS, minimise_in_sectors
from cmrviz.numerics.anderson import Anderson
from cmrviz.numerics.arrays import adjoint
from cmrviz.numerics.caching import cached_property
from cmrviz.numerics.stopping import Stop

POLISH_STEPS = 40  # fewer than the ALM's, since S starts at full rank


@dataclass(frozen=True, eq=False)
class Admm:
    """The alternating direction method of multipliers. An iteration is `steps` steps at one σ.

    It works on a layout of one level, whose only leaf is the whole matrix.
    """

    projector: Projector
    first_sigma: float
    steps: int

    @cached_property
    def sectors(self) -> Sectors:
        return Sectors(self.projector)

    def step(self, iterate: SolverIterate, stop: Stop) -> SolverIterate:
        """One iteration, and a σ for the next."""
        projector, sigma = self.projector, iterate.sigma
        S, M, distance = self.steps_from(iterate, stop)
        R = projector.residual(S)
        residuals = Residuals.of(projector, S, R, M, drift(M.stored, R), stop)
        # σ moves towards the value at which the two sides are equally infeasible, each for its own size.
        balance = (residuals.eta_dual + 1e-14) / (distance / (1 + projector.M0_norm) + 1e-14)
        sigma = float(np.clip(sigma * np.clip(balance**0.25, 0.5, 2), *SIGMA_RANGE))
        return SolverIterate(S, M, sigma, (residuals,))

    def steps_from(self, iterate: SolverIterate, stop: Stop) -> tuple[Factored, FeasibleMoments, float]:
        """S and M after one iteration, and how far that M lies from σ (S − V), which is positive semidefinite.

            V ← S − P(S − J) − M / σ
            S ← the positive part of V
            M ← M0 + σ P(S − V)

        So V alone carries the iteration, and Anderson's method accelerates it.
        """
        sectors, sigma = self.sectors, iterate.sigma
        S, M = sectors.product(sectors.factors(iterate.factored_S)), sectors.packed(iterate.M.feasible())
        V = S - sectors.project(S) + sectors.projected_cost - M / sigma
        anderson, constant = Anderson(V), sectors.projected_cost - sectors.M0 / sigma
        for step in range(self.steps):
            factors = sectors.positive_factors(V, stop)
            S = sectors.product(factors)
            if step + 1 < self.steps:
                V = anderson.next(V, S - sectors.project(2 * S - V) + constant)
        M = sectors.M0 + sigma * sectors.project(S - V)
        distance = float(np.linalg.norm(M - sigma * (S - V)))
        return sectors.factored(factors), FeasibleMoments(self.projector, sectors.unpacked(M)), distance

    def polish(self, iterate: SolverIterate, stop: Stop) -> Iterator[Factored]:
        """The ALM's polish, sector by sector. It does far more for the bound than further projections at a large σ."""
        sectors, M = self.sectors, iterate.M.feasible()
        factors, packed, leading = sectors.factors(iterate.factored_S), sectors.packed(M), leading_factor(M)
        # Turn the first factor so that one row, the paper's t, reaches the identity.
        factors[0] = adjoint(np.linalg.qr(factors[0][:, :, -1:], mode="complete")[0]) @ factors[0]
        factors[0][:, 1:, -1] = 0
        effort = Effort(iterate.trail[-1].eta, POLISH_STEPS)
        for multiple in POLISH_FACTORS[1:]:  # ADMM's σ is small, so the first would gain next to nothing
            factors = minimise_in_sectors(sectors, packed, leading, multiple * iterate.sigma, factors, effort, stop)
            yield sectors.factored(factors)

    def begin(self, guess: Guess | None) -> SolverIterate:
        projector = self.projector
        S = Factored.zero(projector.tree, projector.layout.dtype)
        M = projector.M0 if guess is None else projector.feasible_from(guess.factor(projector.layout))
        return SolverIterate(S, FeasibleMoments.of(projector, M), self.first_sigma)

    def resume(self, earlier: SolverIterate) -> SolverIterate | None:
        if not isinstance(earlier.S, Factored) or not isinstance(earlier.M, FeasibleMoments):
            return None
        return SolverIterate(earlier.S, FeasibleMoments(self.projector, earlier.M.stored), self.first_sigma)

    def rank(self, iterate: SolverIterate) -> int:
        return -(-len(iterate.factored_S.Z) // self.projector.layout.columns_per_rank)
