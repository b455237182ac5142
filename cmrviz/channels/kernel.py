"""The augmented Lagrangian of a batch of blocks and its gradient, in single precision and by matrix products alone.

The penalty is the relative entropy, not the squared distance. With the multiplier Λ_i = −log M_i, damped,

    M_i⁺ = exp(−σ B_i − Λ_i) / Z_i,      loss = Σ_i log(Z_i) / σ,

and the exponential is taken as (I − (σ B + Λ − level) / p)^p for p = 2^squarings. A dozen squarings cost far less
than the eigendecomposition that the squared distance would need.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cmrviz.channels.blocks import add_beside_site, after_memory, nearer_isometry, pull_back, push_forward, trace_last
from cmrviz.numerics.arrays import Array, adjoint, single
from cmrviz.numerics.stopping import Stop, check, never

_ENTRIES_IN_CACHE = 2**16
_FEWEST_SQUARINGS = 5
_MOST_SQUARINGS = 40
_MOST_SINGLE_SQUARINGS = 17  # beyond, the rounding of single precision, times p, would drown the gradient
_MOST_SINGLE_SQUARINGS_IF_CLOSED = 11  # a lone cell is taken far nearer to its optimum
_SQUARINGS_AFTER_RESCALING = 3
_RAREST_WEIGHT = 3e-4  # the preconditioner takes rarer states to have this weight
_ROTATION_WEIGHT = 1.5  # the length of a step in V beside one in X
_LARGEST_ROTATION = 0.7


@dataclass(frozen=True, eq=False)
class Batch:
    """Consecutive blocks, in segments of equal length. X is held fixed between segments, so they are independent."""

    segments: int
    h: Array
    X: Array  # one more than the blocks
    V: Array
    is_free: Array  # (blocks,) whether X_i may move
    ties: Array  # (2, ties) pairs of i whose X_i are equal and stay so, each pair in one segment
    strength: Array  # (blocks,) the size of the terms nearby, which is the block's unit of energy
    M: Array
    multiplier: Array
    lowest: Array  # (blocks,) the extreme eigenvalues of B_i
    highest: Array
    is_closed: bool = False  # one segment, whose last X is its first


@dataclass(frozen=True, eq=False)
class Point:
    """X and V, with each segment's loss (segments,) and preconditioned gradient (segments, real variables)."""

    X: Array
    V: Array
    loss: Array
    gradient: Array


class Lagrangian:
    """The loss of a batch at one σ, in variables in which its curvature is about σ in every direction.

    X moves by addition, and V by a rotation V exp(A) of the channel's input. A direction that joins two states of
    weights a and b, in the density matrix on which it acts, has a curvature of about their mean. So steps are taken in
    the eigenvectors of that matrix, and divided by the root of the mean.
    """

    def __init__(self, batch: Batch, sigma: float, stop: Stop = never) -> None:
        self._segments, self._sigmas = batch.segments, sigma / batch.strength
        self._is_closed = batch.is_closed
        self._stop, self._blocks_at_once = stop, max(_ENTRIES_IN_CACHE // batch.M[0].size, 1)
        spread = self._sigmas * (batch.highest - batch.lowest)
        self.squarings = int(np.clip(np.ceil(np.log2(spread.max() + 16)), _FEWEST_SQUARINGS, _MOST_SQUARINGS))
        most = _MOST_SINGLE_SQUARINGS_IF_CLOSED if batch.is_closed else _MOST_SINGLE_SQUARINGS
        self._cast = single if self.squarings <= most else np.asarray
        power, size, inputs = 2**self.squarings, batch.M.shape[1], batch.V.shape[2]

        # I − (σ B + Λ − level) / p = slope · (constant + X_i ⊗ I − Φ†(X_(i+1)))
        sigmas = self._sigmas[:, None, None]
        shift = (batch.lowest[:, None, None] + power / sigmas) * np.eye(size)
        self._constant = self._cast(after_memory(batch.h, inputs // 2) + batch.multiplier / sigmas - shift)
        self._slope = self._cast(-sigmas / power)
        self.noise = float(np.finfo(self._slope.dtype).eps) * power * self._by_segment(1 / self._sigmas)

        root = np.sqrt(batch.strength)[:, None, None]
        density, self._ties = trace_last(batch.M), batch.ties
        density[self._ties] = density[self._ties].mean(axis=0)
        a, b, self._X_basis = self._weights(density)
        logarithmic_mean = np.sqrt(a * b) * np.sinc(0.5j * np.log(a / b) / np.pi).real
        self._X_steps = self._cast(root * batch.is_free[:, None, None] / np.sqrt(logarithmic_mean))
        a, b, self._V_basis = self._weights(trace_last(batch.M, size // inputs))
        self._V_steps = self._cast(_ROTATION_WEIGHT / root / np.sqrt((a + b) / 2))
        self._X_inverse, self._V_inverse = (np.ascontiguousarray(adjoint(Q)) for Q in (self._X_basis, self._V_basis))

    def at(self, X: Array, V: Array) -> Point:
        """The loss and its gradient. A segment whose powers overflow gets a loss that is not finite."""
        X, V = self._cast(X), self._cast(V)
        in_X, in_A, log_trace = np.zeros_like(X), np.empty_like(V), np.empty(len(V))
        for begin in range(0, len(V), self._blocks_at_once):
            check(self._stop)
            end = min(begin + self._blocks_at_once, len(V))
            own, following = slice(begin, end), slice(begin + 1, end + 1)
            pulled = pull_back(V[own], X[following])
            base = add_beside_site(self._constant[own] - pulled, X[own])
            base *= self._slope[own]
            M, log_trace[own] = _normalised_power(base, self.squarings)
            # in X_i: Φ_(i−1)(M_(i−1)) − Tr_last M_i
            in_X[following] = push_forward(V[own], M)
            in_X[own] -= trace_last(M)
            # in A_i: Tr_sites [Φ_i†(X_(i+1)), M_i], of which this is the first product
            by_input = end - begin, V.shape[2], -1
            np.matmul(pulled.reshape(by_input), adjoint(M.reshape(by_input)), out=in_A[own])

        if self._is_closed:
            in_X[0] += in_X[-1]
        if self._ties.size:
            in_X[self._ties] = in_X[self._ties].mean(axis=0)
        in_X = self._X_inverse @ in_X[:-1] @ self._X_basis
        in_X = (in_X + adjoint(in_X)) * (self._X_steps / 2)
        in_A = self._V_inverse @ in_A @ self._V_basis
        in_A = (in_A - adjoint(in_A)) * self._V_steps

        gradient = np.concatenate([in_X.reshape(self._segments, -1), in_A.reshape(self._segments, -1)], axis=1)
        return Point(X, V, self._by_segment(log_trace / self._sigmas), gradient.view(self._slope.dtype))

    def moved(self, point: Point, step: Array) -> tuple[Array, Array]:
        """X and V after a step shaped like the gradient. A rotation that is too large is shortened, in `step` too."""
        in_X, in_A = np.split(step.view(point.X.dtype), [self._X_steps.size // self._segments], axis=1)
        X = point.X.copy()
        X[:-1] += self._X_basis @ (in_X.reshape(self._X_steps.shape) * self._X_steps) @ self._X_inverse
        if self._is_closed:
            X[-1] = X[0]
        A = in_A.reshape(self._V_steps.shape) * self._V_steps
        flat = A.reshape(len(A), -1)
        angles = np.sqrt(np.vecdot(flat, flat).real)
        largest = angles.max()
        if largest > _LARGEST_ROTATION:
            shortening = _LARGEST_ROTATION / np.maximum(angles, _LARGEST_ROTATION)
            A *= shortening[:, None, None]
            in_A *= np.repeat(shortening, A[0].size).reshape(in_A.shape)
        A = self._V_basis @ A @ self._V_inverse
        turned = point.V @ A
        V = nearer_isometry(point.V + turned + 0.5 * (turned @ A))
        return X, nearer_isometry(V) if largest > 0.2 else V

    def _weights(self, density: Array) -> tuple[Array, Array, Array]:
        """The eigenvalues, as a column and as a row, and the eigenvectors."""
        values, vectors = np.linalg.eigh(density)
        values = np.maximum(values, 0) + _RAREST_WEIGHT
        return values[:, :, None], values[:, None, :], vectors.astype(self._constant.dtype)

    def _by_segment(self, values: Array) -> Array:
        return values.reshape(self._segments, -1).sum(axis=1)


def _normalised_power(base: Array, squarings: int) -> tuple[Array, Array]:
    """base^p / Tr base^p and log Tr base^p, for p = 2^squarings. `base` is overwritten."""
    power, spare = base, np.empty_like(base)
    log_trace = np.zeros(len(base))
    for left in reversed(range(squarings)):
        power, spare = np.matmul(power, power, out=spare), power
        if left in (_SQUARINGS_AFTER_RESCALING, 0):
            trace = np.einsum("nii->n", power).real
            power *= (1 / trace)[:, None, None]
            log_trace += np.log(trace, dtype=float) * 2**left
    return power, log_trace
