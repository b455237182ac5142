"""The part of M that reaches across the whole system, and whether it has settled. The energy hardly feels it."""

import numpy as np

from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.numerics.arrays import Array, adjoint

LARGE_EIGENVALUE = 6.0  # of M, whose diagonal is 1: correlations then reach over many sites
DIRECTIONS = 4
POWER_STEPS = 3
NOTICEABLE_DRIFT = 5e-5  # 0.3% an iteration at σ = 64


def leading_factor(M: SplitMatrix) -> Array:
    """W with W* W near the part of M that grows with n: first the means, then any order. Shape (directions, size)."""
    means = M.near_part.border.conj()[None]
    images: Array = np.random.default_rng(0).standard_normal((DIRECTIONS, means.size)).astype(means.dtype)
    for _ in range(POWER_STEPS + 1):  # subspace iteration on M − m m*
        vectors = np.ascontiguousarray(np.linalg.qr(images.T)[0].T)
        images = M.left_product(vectors) - (vectors @ adjoint(means)) @ means
    values, turn = np.linalg.eigh(images @ adjoint(vectors))
    large = values > LARGE_EIGENVALUE
    return np.concatenate([means, adjoint(turn[:, large] / np.sqrt(values[large])) @ images])


def drift(M: SplitMatrix, R: SplitMatrix) -> float:
    """The share by which M ← M + R changes the large eigenvalues of M − m m*; zero if it has none.

    σ is left out, since a small one slows M without bringing it nearer. So is the direction of the means, along
    which the optimum often leaves M free.
    """
    means, patterns = np.split(leading_factor(M), [1])
    means[0, -1] = 0
    patterns -= (patterns @ adjoint(means)) @ means / (np.linalg.norm(means) ** 2 + 1e-6)
    eigenvalues = np.linalg.norm(patterns, axis=1) ** 2
    patterns, eigenvalues = (array[eigenvalues > LARGE_EIGENVALUE] for array in (patterns, eigenvalues))
    if not len(patterns):
        return 0.0
    changes = (R.left_product(patterns) * patterns.conj()).sum(axis=1).real / eigenvalues
    return float(np.abs(changes).sum() / eigenvalues.sum())


def drift_caveats(share: float) -> tuple[str, ...]:
    """What to tell a reader of M, given its drift."""
    if not share >= NOTICEABLE_DRIFT:
        return ()
    return (
        "Correlations between distant sites are still moving, and may have far to go. "
        "That does not affect the bound. A smaller tol lets them settle.",
    )
