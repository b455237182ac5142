"""L-BFGS that needs gradients only, and so works in single precision.

SciPy's L-BFGS-B is float64 only, and its line search compares function values, whose differences float32 loses.
"""

from collections.abc import Callable

import numpy as np

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check, never

MEMORY = 3  # as good as 5 on these problems, and each pair costs two passes over memory
CURVATURE = 0.9  # a step is accepted once the slope has shrunk by this factor (the strong Wolfe condition)
TRIALS = 12


class InverseHessians:
    """The L-BFGS model of each of several independent problems, whose gradients are the rows of one array.

    It has the compact form of Byrd, Nocedal and Schnabel, and takes two passes over its history for each step.
    """

    def __init__(self, gradient: Array, scale: float, pairs: int) -> None:
        problems, length = gradient.shape
        self._pairs, self._slot = pairs, 0
        # The steps s, then the changes y of the gradient. An empty pair is all zeros.
        self._history = np.zeros((problems, 2 * pairs, length), gradient.dtype)
        self._dots = np.zeros((problems, 2 * pairs))  # the history against the present gradient
        self._s_y = np.tile(np.eye(pairs), (problems, 1, 1))  # s_i · y_j, or zero if pair i is newer than pair j
        self._y_y = np.zeros((problems, pairs, pairs))
        self.scale = np.full(problems, float(scale))  # the model in the directions that the history has not seen

    def record(
        self, step: Array, old: Array, new: Array, unusable: Array | None = None, refused: Array | None = None
    ) -> None:
        """Learn that `step` changed the gradient from `old` to `new`, and forget the oldest pair.

        Two masks of the problems: the `unusable` learn nothing, and the `refused` stay where the gradient was `old`.
        """
        pairs, slot = self._pairs, self._slot
        self._slot = (slot + 1) % pairs
        pair = self._history[:, slot::pairs]
        pair[:, 0] = step
        np.subtract(new, old, out=pair[:, 1])
        if unusable is not None:
            pair[unusable] = 0
        dots = (self._history @ new[:, :, None])[:, :, 0].astype(float)
        against_y = dots - self._dots
        against_y[:, slot::pairs] = np.vecdot(pair, pair[:, 1:])
        if refused is not None:
            self._dots[:, slot::pairs] = np.vecdot(pair, old[:, None])
            dots[refused] = self._dots[refused]
        if unusable is not None:
            against_y[unusable] = np.eye(2 * pairs)[slot]
        self._s_y[:, slot] = 0
        self._s_y[:, :, slot] = against_y[:, :pairs]
        self._y_y[:, slot] = self._y_y[:, :, slot] = against_y[:, pairs:]
        self._dots, s_y, y_y = dots, against_y[:, slot], against_y[:, pairs + slot]
        np.divide(s_y, y_y, out=self.scale, where=y_y > 0)

    @property
    def is_curved(self) -> Array:
        """Whether each problem's newest pair has s · y > 0, without which the model is no longer positive."""
        return self._s_y[:, self._slot - 1, self._slot - 1] > 0

    def descent(self, gradient: Array, length: Array | float = 1.0) -> Array:
        """−length · (inverse Hessian) · gradient, for the gradient at which each problem now stands."""
        s_g, y_g = self._dots[:, : self._pairs, None], self._dots[:, self._pairs :, None]
        inverse, scale = np.linalg.inv(self._s_y), self.scale[:, None, None]
        u = inverse @ s_g
        right = self._s_y.diagonal(0, 1, 2)[:, :, None] * u + scale * (self._y_y @ u - y_g)
        weights = np.concatenate([-inverse.mT @ right, scale * u], axis=1).T * length
        step = (weights.T.mT.astype(gradient.dtype) @ self._history)[:, 0]
        step -= (length * self.scale).astype(gradient.dtype)[:, None] * gradient
        return step


def _line_search(
    gradient: Callable[[Array], Array], x: Array, direction: Array, slope: float, stop: Stop
) -> tuple[float, Array, Array] | None:
    """A step length at which the slope is small, with the point and gradient there; None if rounding hides it."""
    low, low_slope, high, high_slope, length = 0.0, slope, np.inf, np.inf, 1.0
    for _ in range(TRIALS):
        check(stop)
        point = x + direction if length == 1.0 else x + length * direction
        new = gradient(point)
        new_slope = float(new @ direction)
        if abs(new_slope) <= -CURVATURE * slope:
            return length, point, new
        if new_slope < 0:
            low, low_slope = length, new_slope
        else:  # overshot, or overflowed
            high, high_slope = length, new_slope if np.isfinite(new_slope) else np.inf
        if high == np.inf:
            length *= 4
        else:
            length = low + (high - low) * min(max(low_slope / (low_slope - high_slope), 0.1), 0.9)
    return None


def minimise(
    gradient: Callable[[Array], Array], start: Array, steps: int, stop: Stop = never, tolerance: float = 0.0
) -> tuple[Array, int]:
    """Take up to `steps` steps from `start`, a real or complex array; return the last point and the steps taken.

    `gradient` may be off by a constant positive factor, and must return a new array.
    It ends early when the gradient's norm is at most `tolerance`, or when rounding allows no further progress.
    """
    real = start.real.dtype

    def shaped(x: Array) -> Array:
        return x.view(start.dtype).reshape(start.shape)

    def flat_gradient(x: Array) -> Array:
        return gradient(shaped(x)).ravel().view(real)

    x = np.ascontiguousarray(start).ravel().view(real)
    with np.errstate(all="ignore"):  # the line search backs away from overflow
        check(stop)
        g = flat_gradient(x)
        hessian = InverseHessians(g[None], 0.01 * (1 + np.linalg.norm(x)) / np.linalg.norm(g), MEMORY)
        for step in range(steps):
            direction = hessian.descent(g[None])[0]
            slope = float(g @ direction)
            if not -np.inf < slope < 0 or (tolerance and np.linalg.norm(g) <= tolerance):
                return shaped(x), step
            found = _line_search(flat_gradient, x, direction, slope, stop)
            if found is None:
                return shaped(x), step
            length, x, new = found
            hessian.record((direction if length == 1.0 else length * direction)[None], g[None], new[None])
            g = new
            if not hessian.is_curved[0]:
                return shaped(x), step + 1
    return shaped(x), steps
