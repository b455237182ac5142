"""Estimates of the extreme eigenvalues of a Hermitian operator. They prove nothing: both lie inside the spectrum."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check, never

MOST_STEPS = 300
CHECK_EVERY = 20


def extreme_eigenvalues(
    apply: Callable[[Array], Array], size: int, dtype: type, accuracy: float = 0.02, stop: Stop = never
) -> tuple[float, float]:
    """The smallest and largest Ritz values, once the smallest moves by less than `accuracy` of itself in 20 steps.

    No basis is kept: lost orthogonality only repeats Ritz values that have converged (Paige).
    """
    vector: Array = np.random.default_rng(0).standard_normal(size).astype(dtype)
    vector /= np.linalg.norm(vector)
    previous = np.zeros_like(vector)
    diagonal, beside = np.zeros(MOST_STEPS), np.zeros(MOST_STEPS)
    lowest = highest = np.inf
    for step in range(MOST_STEPS):
        check(stop)
        image = apply(vector) - beside[step - 1] * previous
        diagonal[step] = np.vdot(vector, image).real
        image -= diagonal[step] * vector
        beside[step] = np.linalg.norm(image)
        if not np.isfinite(beside[step]):
            return np.nan, np.nan
        exhausted = beside[step] <= 1e-13 * np.abs(diagonal).max()
        if exhausted or (step + 1) % CHECK_EVERY == 0:
            values = eigvalsh_tridiagonal(diagonal[: step + 1], beside[:step], lapack_driver="sterf")
            settled = lowest - values[0] <= accuracy * abs(values[0])
            lowest, highest = float(values[0]), float(values[-1])
            if exhausted or settled:
                break
        previous, vector = vector, image / beside[step]
    return lowest, highest
