"""The S-step of the ALM: minimise Tr(M0 S) + ‖P(M + σ (S − J))‖² / (2σ) over the factor of S, with M fixed."""

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.moments.projector import Projector
from cmrviz.moments.solvers.effort import Effort
from cmrviz.moments.solvers.far_entries import leading_factor
from cmrviz.moments.solvers.preconditioner import Preconditioner, Shrinking, damping
from cmrviz.moments.solvers.sectors import Sectors, joined, split_into
from cmrviz.numerics.arrays import Array, single
from cmrviz.numerics.lbfgs import minimise
from cmrviz.numerics.stopping import Stop

# A larger σ trades a little of the dual value for a smaller R, which is what the certificate pays for. So the polish
# repeats the S-step at these multiples of σ.
POLISH_FACTORS = (8, 8**2, 8**3, 8**4, 8**5, 8**6)
POLISH_STEPS = 100


def gradient_in_factor(projector: Projector, fixed: SplitMatrix, sigma: float, S: Factored) -> Array:
    """Half the gradient, shaped like S.Z: blockdiag_l(M⁺) Y_l on each level, with M⁺ = `fixed` + σ P(S)."""
    gradient = (fixed + projector.projected_for_products(S, sigma)).apply(S)
    gradient[1:, -1] = 0  # only t reaches the identity
    return gradient


def best_multiple(projector: Projector, fixed: SplitMatrix, sigma: float, S: Factored) -> Factored:
    """The multiple of S with the least loss, which makes Tr(M⁺ S) = 0 as at an exact minimum.

    primal − dual = Tr(M⁺ S) − Tr(M⁺ R), so whatever L-BFGS leaves of the first term is noise in the primal value.
    """
    slope, curvature = fixed.inner(S), projector.projected_for_products(S, sigma).inner(S)
    return S.with_factor(S.Z * (-slope / curvature) ** 0.5) if slope < 0 < curvature else S


def minimise_lagrangian(
    projector: Projector, M: SplitMatrix, sigma: float, start: Factored, effort: Effort, stop: Stop
) -> Factored:
    """The S that L-BFGS reaches from `start`, for an M that meets the linear constraints."""
    exact = M + projector.minus_cost(sigma)
    if effort.plain:
        Z = minimise(
            lambda Z: gradient_in_factor(projector, exact, sigma, start.with_factor(Z)), start.Z, effort.steps, stop
        )[0]
        return start.with_factor(Z)
    fixed, Z = (exact.single(), single(start.Z)) if effort.is_single else (exact, start.Z)
    preconditioner = Preconditioner(start.with_factor(Z), leading_factor(M), sigma, stop)

    def gradient(move: Array) -> Array:
        moved = preconditioner.to_factor(move)
        moved += Z
        return preconditioner.to_move(gradient_in_factor(projector, fixed, sigma, start.with_factor(moved)))

    move = minimise(gradient, np.zeros_like(Z), effort.steps, stop)[0]
    return best_multiple(projector, exact, sigma, start.with_factor(start.Z + preconditioner.to_factor(move)))


def minimise_in_sectors(
    sectors: Sectors, M: Array, leading: Array, sigma: float, start: list[Array], effort: Effort, stop: Stop
) -> list[Array]:
    """The same S-step on the factors of the sectors, for a packed M and its `leading_factor`.

    Here the rows of a factor are nearly orthogonal, so the preconditioner need only scale each by its length.
    """
    fixed, Z = M - sigma * sectors.projected_cost, joined(start)
    fixed, Z = (single(fixed), single(Z)) if effort.is_single else (fixed, Z)
    shapes = [factor.shape for factor in start]
    curvatures = [np.linalg.norm(part, axis=2, keepdims=True) ** 2 + damping(sigma) for part in split_into(Z, shapes)]
    scales = joined([np.broadcast_to(c**-0.5, shape) for c, shape in zip(curvatures, shapes, strict=True)])
    at_identity = split_into(scales, shapes)[0][0, :, -1]  # which only t may reach
    at_identity[0], at_identity[1:] = (np.linalg.norm(start[0][0, 0, :-1]) ** 2 + damping(sigma)) ** -0.5, 0
    leading = leading.astype(Z.dtype)
    leading[:, -1] = 0
    shrinkings = [
        Shrinking(leading[:, rows].swapaxes(0, 1), c, sigma) for rows, c in zip(sectors.stacks, curvatures, strict=True)
    ]

    def preconditioned(vector: Array) -> Array:
        image = scales * vector
        for shrinking, part in zip(shrinkings, split_into(image, shapes), strict=True):
            shrinking.apply(part)
        return image

    def gradient(move: Array) -> Array:
        factors = split_into(Z + preconditioned(move), shapes)
        M_plus = sectors.blocks(fixed + sigma * sectors.project(sectors.product(factors)))
        slopes = [factor @ block for factor, block in zip(factors, M_plus, strict=True)]
        return preconditioned(joined(slopes))

    move = minimise(gradient, np.zeros_like(Z), effort.steps, stop)[0]
    return split_into(joined(start) + preconditioned(move), shapes)
