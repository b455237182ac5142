"""L-BFGS that needs gradients only, and so works in single precision.

SciPy's L-BFGS-B is float64 only, and its line search compares function values, whose differences float32 loses.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import dtrsv

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check, never

MEMORY = 3  # as good as 5 on these problems, and each pair costs two passes over memory
CURVATURE = 0.9  # a step is accepted once the slope has shrunk by this factor (the strong Wolfe condition)
TRIALS = 12


class _InverseHessian:
    """The compact form of Byrd, Nocedal and Schnabel: two passes over the history for each direction."""

    def __init__(self, like: Array) -> None:
        self.history = np.zeros((MEMORY, 2, like.size), like.dtype)  # pairs of a step s and a gradient change y
        self.slots: list[int] = []  # oldest first
        self.s_y = np.zeros((MEMORY, MEMORY))
        self.y_y = np.zeros((MEMORY, MEMORY))
        self.dots = np.zeros((MEMORY, 2))  # the history against the current gradient

    def record(self, direction: Array, length: float, old: Array, new: Array) -> None:
        slot = self.slots.pop(0) if len(self.slots) == MEMORY else len(self.slots)
        self.slots.append(slot)
        s, y = self.history[slot]
        np.multiply(direction, length, out=s)
        np.subtract(new, old, out=y)
        dots = (self.history.reshape(2 * MEMORY, -1) @ new).reshape(MEMORY, 2).astype(np.float64)
        against_y = dots - self.dots
        against_y[slot] = s @ y, y @ y
        self.s_y[:, slot] = against_y[:, 0]
        self.y_y[:, slot] = self.y_y[slot] = against_y[:, 1]
        self.dots = dots

    def descent(self, gradient: Array) -> Array:
        slots, newest = self.slots, self.slots[-1]
        s_y, y_y = self.s_y[slots][:, slots], self.y_y[slots][:, slots]
        gamma = float(self.s_y[newest, newest] / self.y_y[newest, newest])
        u = dtrsv(s_y, self.dots[slots, 0])  # a solve with the upper triangle
        right = s_y.diagonal() * u + gamma * (y_y @ u - self.dots[slots, 1])
        weights = np.zeros((MEMORY, 2), gradient.dtype)
        weights[slots, 0] = -dtrsv(s_y, right, trans=1)
        weights[slots, 1] = gamma * u
        direction = weights.ravel() @ self.history.reshape(2 * MEMORY, -1)
        direction -= gamma * gradient
        return direction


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
        hessian = _InverseHessian(x)
        for step in range(steps):
            if hessian.slots:
                direction = hessian.descent(g)
            else:
                direction = g * (-0.01 * (1 + np.linalg.norm(x)) / np.linalg.norm(g))
            slope = float(g @ direction)
            if not -np.inf < slope < 0 or (tolerance and np.linalg.norm(g) <= tolerance):
                return shaped(x), step
            found = _line_search(flat_gradient, x, direction, slope, stop)
            if found is None:
                return shaped(x), step
            length, x, new = found
            hessian.record(direction, length, g, new)
            g = new
            if not hessian.s_y.diagonal()[hessian.slots[-1]] > 0:
                return shaped(x), step + 1
    return shaped(x), steps
