"""The S-step of the ALM: minimise Tr(M0 S) + ‖P(M + σ (S − J))‖² / (2σ) over the factor of S, with M fixed."""

from collections.abc import Iterator
from dataclasses import dataclass

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.numerics.arrays import Array, single
from cmrviz.numerics.lbfgs import Stop, minimise
from cmrviz.relaxation.projector import Projector
from cmrviz.solvers.moments import Moments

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
    plain: bool = False  # L-BFGS alone, in float64 and with no scaling of t

    @property
    def is_single(self) -> bool:
        return not self.plain and self.eta > SINGLE_PRECISION_ABOVE

    def minimised(self, S: Factored, sigma: float, steps: int, stop: Stop) -> Factored:
        exact = self.M.projected() + self.projector.minus_cost(sigma)
        fixed, Z = (exact.single(), single(S.Z)) if self.is_single else (exact, S.Z.copy())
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
        found = unscaled(minimise(gradient, Z, steps, stop)[0].astype(S.Z.dtype))
        return found if self.plain else best_multiple(self.projector, exact, sigma, found)

    def polish(self, S: Factored, sigma: float, stop: Stop) -> Iterator[Factored]:
        """A larger σ trades a little of the dual value for a smaller R, which is what the certificate pays for.

        The caller takes as many rounds as are worth their time.
        """
        for factor in POLISH_FACTORS:
            S = self.minimised(S, factor * sigma, POLISH_STEPS, stop)
            yield S
