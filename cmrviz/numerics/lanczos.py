"""Estimates of the extreme eigenvalues of a Hermitian operator. They prove nothing: both lie inside the spectrum."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.lbfgs import Stop, check, never

MOST_STEPS = 300
CHECK_EVERY = 20


def extreme_eigenvalues(
    apply: Callable[[Array], Array], size: int, dtype: type, accuracy: float = 0.02, stop: Stop = never
) -> tuple[float, float]:
    """The smallest and largest Ritz values, once the smallest moves by less than `accuracy` of itself in 20 steps."""
    steps = min(size, MOST_STEPS)
    basis: Array = np.empty((steps, size), dtype)
    vector: Array = np.random.default_rng(0).standard_normal(size).astype(dtype)
    vector /= np.linalg.norm(vector)
    diagonal, beside = np.zeros(steps), np.zeros(steps)
    lowest = highest = np.inf
    for step in range(steps):
        check(stop)
        basis[step] = vector
        vector = apply(vector)
        diagonal[step] = np.vdot(basis[step], vector).real
        scale = np.linalg.norm(vector)
        if not np.isfinite(scale):
            return np.nan, np.nan
        for _ in range(2):  # twice is enough to keep the basis orthogonal
            vector = vector - (basis[: step + 1] @ vector.conj()).conj() @ basis[: step + 1]
        beside[step] = np.linalg.norm(vector)
        exhausted = step + 1 == steps or beside[step] <= 10 * np.finfo(dtype).eps * scale
        if exhausted or (step + 1) % CHECK_EVERY == 0:
            values = eigvalsh_tridiagonal(diagonal[: step + 1], beside[:step])
            settled = lowest - values[0] <= accuracy * abs(values[0])
            lowest, highest = float(values[0]), float(values[-1])
            if exhausted or settled:
                break
        vector /= beside[step]
    return lowest, highest
