"""The lowest eigenpair of a Hermitian matrix, to full precision or roughly, from the Lanczos recurrence."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
from scipy import sparse
from scipy.linalg import eigh_tridiagonal

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.lanczos import lanczos, random_start
from cmrviz.numerics.stopping import Stop, never

_LARGEST_DENSE = 128
# Shares of the matrix's norm.
_SMALL_RESIDUAL = 1e-13
_FAIR_RESIDUAL = 1e-10
_SMALL_CHANGE = 1e-14
_FAIR_CHANGE = 1e-12


@dataclass(frozen=True, eq=False)
class GroundState:
    energy: float  # the mean of the matrix in `vector`
    vector: Array  # of unit length
    converged: bool


def ground_state(matrix: sparse.csr_array, most_steps: int, stop: Stop = never) -> GroundState:
    """The lowest eigenpair, or as near to it as `most_steps` products and `stop` allow. Entries must be near 1."""
    if matrix.shape[0] <= _LARGEST_DENSE:
        vector, converged = np.linalg.eigh(matrix.toarray())[1][:, 0], True
    else:
        # The basis is made twice rather than stored: once to find the weights, and once to add it up.
        start = random_start(matrix.shape[0], matrix.dtype)
        weights, converged = _ritz_weights(lanczos(matrix.__matmul__, start), most_steps, stop)
        vector, basis = np.zeros(matrix.shape[0], matrix.dtype), lanczos(matrix.__matmul__, start)
        for weight, (direction, _, _) in zip(weights, basis, strict=False):
            vector += weight * direction
        vector /= np.linalg.norm(vector)
    # np.sum adds in pairs, which errs less than a dot product does.
    energy = np.sum(vector.conj() * (matrix @ vector)).real / np.sum(vector.conj() * vector).real
    return GroundState(float(energy), vector, converged)


def _ritz_weights(basis: Iterator[tuple[Array, float, float]], most_steps: int, stop: Stop) -> tuple[Array, bool]:
    """The lowest Ritz vector in the Lanczos basis, and whether its value has converged."""
    alphas: list[float] = []
    betas: list[float] = []
    lowest: dict[int, float] = {}  # by the number of steps
    norm, next_look = 0.0, 8
    for steps in count(1):
        _, alpha, beta = next(basis)
        alphas.append(alpha)
        betas.append(beta)
        norm = max(norm, abs(alpha) + beta)
        is_last = steps >= most_steps or stop()
        if steps < next_look and beta > _SMALL_RESIDUAL * norm and not is_last:
            continue
        next_look = steps + max(8, steps // 20)
        values, vectors = eigh_tridiagonal(alphas, betas[:-1], select="i", select_range=(0, min(steps - 1, 20)))
        # Rounding makes copies of a converged value. The start's projection on all of them is one sound vector.
        copies = vectors[:, values <= values[0] + _SMALL_CHANGE * norm]
        weights = copies @ copies[0]
        residual = beta * abs(weights[-1]) / np.linalg.norm(weights)
        lowest[steps] = values[0]
        change = min((value for k, value in lowest.items() if 3 * k <= 2 * steps), default=np.inf) - values[0]
        if residual <= _SMALL_RESIDUAL * norm or (residual <= _FAIR_RESIDUAL * norm and change <= _SMALL_CHANGE * norm):
            return weights, True
        if is_last:
            break
    return weights, bool(change <= _FAIR_CHANGE * norm)


def lowest_ritz_pair(
    multiply: Callable[[Array], Array], start: Array, steps: int, *, negligible: float = 1e-9
) -> tuple[float, Array]:
    """The lowest energy in the Krylov space of `start`, and its unit vector, by a few steps of Lanczos.

    The space ends early at a new direction whose length is `negligible`. This costs far less than a call of ARPACK.
    """
    basis = np.empty((steps, len(start)), start.dtype)
    projected = np.zeros((steps + 1, steps))  # eigh reads the lower triangle
    for k, (_, alpha, beta) in enumerate(islice(lanczos(multiply, start, basis), steps)):
        projected[k, k], projected[k + 1, k] = alpha, beta
        if beta <= negligible:
            break
    values, vectors = np.linalg.eigh(projected[: k + 1, : k + 1])
    lowest = vectors[:, 0] @ basis[: k + 1]
    return float(values[0]), lowest / np.linalg.norm(lowest)
