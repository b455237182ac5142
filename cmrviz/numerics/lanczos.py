"""The Lanczos recurrence, and the estimates of eigenvalues that it gives. They lie inside the spectrum.

It is a loop in Python, so it answers Ctrl-C, and it does not fail on a cluster of eigenvalues, as ARPACK does.
"""

from collections.abc import Callable, Iterator
from itertools import count, islice

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import eigvalsh_tridiagonal

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check, never

MOST_STEPS = 300
CHECK_EVERY = 20


def lanczos(
    apply: Callable[[Array], Array], start: Array, basis: Array | None = None
) -> Iterator[tuple[Array, float, float]]:
    """(v_k, α_k, β_k), where A v_k = β_(k−1) v_(k−1) + α_k v_k + β_k v_(k+1) for the Hermitian A that `apply` applies.

    With a `basis`, its rows keep the v_k, and each is made orthogonal to all before it. Without one nothing is kept,
    and lost orthogonality only repeats the Ritz values that have converged (Paige). The caller ends at a β of zero.
    """
    vector, previous, beta = start / np.linalg.norm(start), start, 0.0
    for k in count():
        following = apply(vector) - beta * previous
        alpha = float(np.vdot(vector, following).real)
        following -= alpha * vector
        if basis is not None:
            basis[k] = vector
            following -= (basis[: k + 1] @ following.conj()).conj() @ basis[: k + 1]
        beta = float(np.sqrt(np.vdot(following, following).real))
        yield vector, alpha, beta
        previous, vector = vector, following * (1 / beta)


def random_start(size: int, dtype: DTypeLike) -> Array:
    """It overlaps every symmetry sector, and is the same each time."""
    return np.random.default_rng(0).standard_normal(size).astype(dtype)


def extreme_eigenvalues(
    apply: Callable[[Array], Array], size: int, dtype: type, accuracy: float = 0.02, stop: Stop = never
) -> tuple[float, float]:
    """The smallest and largest Ritz values, once the smallest moves by less than `accuracy` of itself in 20 steps."""
    alphas, betas = np.zeros(MOST_STEPS), np.zeros(MOST_STEPS)
    lowest = highest = np.inf
    for k, (_, alpha, beta) in enumerate(islice(lanczos(apply, random_start(size, dtype)), MOST_STEPS)):
        check(stop)
        if not np.isfinite(beta):
            return np.nan, np.nan
        alphas[k], betas[k] = alpha, beta
        exhausted = beta <= 1e-13 * np.abs(alphas).max()
        if exhausted or (k + 1) % CHECK_EVERY == 0:
            values = eigvalsh_tridiagonal(alphas[: k + 1], betas[:k], lapack_driver="sterf")
            settled = lowest - values[0] <= accuracy * abs(values[0])
            lowest, highest = float(values[0]), float(values[-1])
            if exhausted or settled:
                break
    return lowest, highest
