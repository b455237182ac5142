"""The S-step of the ALM: minimise Tr(M0 S) + ‖P(M + σ (S − J))‖² / (2σ) over the factor of S, with M fixed."""

from collections.abc import Iterator
from dataclasses import dataclass

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.moments.projector import Projector
from cmrviz.moments.solvers.moments import Moments
from cmrviz.moments.solvers.preconditioner import Preconditioner
from cmrviz.numerics.arrays import Array, single
from cmrviz.numerics.lbfgs import minimise
from cmrviz.numerics.stopping import Stop

SINGLE_PRECISION_ABOVE = 1e-4  # in η; below it float32 gradients are too coarse
POLISH_FACTORS = (8, 8**2, 8**3, 8**4, 8**5, 8**6)
POLISH_STEPS = 100


def gradient_in_factor(projector: Projector, fixed: SplitMatrix, sigma: float, S: Factored) -> Array:
    """Half the gradient: blockdiag_l(M⁺) Y_l on each level, with M⁺ = `fixed` + σ P(S)."""
    gradient = (fixed + projector.for_products(S, sigma)).apply(S)
    gradient[1:, -1] = 0  # only t reaches the identity
    return gradient


def best_multiple(projector: Projector, fixed: SplitMatrix, sigma: float, S: Factored) -> Factored:
    """The multiple of S with the least loss, which makes Tr(M⁺ S) = 0 as at an exact minimum.

    primal − dual = Tr(M⁺ S) − Tr(M⁺ R), so whatever L-BFGS leaves of the first term is noise in the primal value.
    """
    slope, curvature = fixed.inner(S), projector.for_products(S, sigma).inner(S)
    return S.with_factor(S.Z * (-slope / curvature) ** 0.5) if slope < 0 < curvature else S


@dataclass(frozen=True, eq=False)
class Subproblem:
    projector: Projector
    M: Moments
    eta: float  # the residual that the run has reached
    plain: bool = False  # L-BFGS alone, in float64 and with no preconditioner

    @property
    def is_single(self) -> bool:
        return not self.plain and self.eta > SINGLE_PRECISION_ABOVE

    def minimised(self, S: Factored, sigma: float, steps: int, stop: Stop) -> Factored:
        projector, M = self.projector, self.M.projected()
        exact = M + projector.minus_cost(sigma)
        if self.plain:
            Z = minimise(lambda Z: gradient_in_factor(projector, exact, sigma, S.with_factor(Z)), S.Z, steps, stop)[0]
            return S.with_factor(Z)
        fixed, Z = (exact.single(), single(S.Z)) if self.is_single else (exact, S.Z)
        change = Preconditioner(S, M.near.border.astype(Z.dtype), sigma)

        def gradient(Z: Array) -> Array:
            return change.apply(gradient_in_factor(projector, fixed, sigma, S.with_factor(change.apply(Z.copy()))))

        Z = change.apply(minimise(gradient, change.apply(Z.copy(), -1), steps, stop)[0])
        return best_multiple(projector, exact, sigma, S.with_factor(Z.astype(S.Z.dtype)))

    def polish(self, S: Factored, sigma: float, stop: Stop) -> Iterator[Factored]:
        """A larger σ trades a little of the dual value for a smaller R, which is what the certificate pays for.

        The caller takes as many rounds as are worth their time.
        """
        for factor in POLISH_FACTORS:
            S = self.minimised(S, factor * sigma, POLISH_STEPS, stop)
            yield S
