"""L-BFGS on all the segments of a batch in lockstep: one evaluation a step, and each segment with its own history.

One step length for a long chain would be that of its stiffest site. There is no line search to keep the others waiting:
a segment whose step fails stays where it is, learns the curvature from the failure, and tries a shorter step.
"""

from __future__ import annotations

import numpy as np

from cmrviz.channels.kernel import Lagrangian, Point
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check

PAIRS = 8


class _InverseHessians:
    """The compact form of Byrd, Nocedal and Schnabel, for each segment. An empty pair is all zeros."""

    def __init__(self, like: Array, scale: float) -> None:
        segments, length = like.shape
        self._history = np.zeros((segments, 2 * PAIRS, length), like.dtype)  # the steps s, then the changes y
        self._s_y = np.tile(np.eye(PAIRS), (segments, 1, 1))  # s_i · y_j, or zero if pair i is newer than pair j
        self._y_y = np.zeros((segments, PAIRS, PAIRS))
        self._slot = 0
        self.scale = np.full(segments, scale)

    def record(self, s: Array, y: Array, usable: Array) -> None:
        slot, self._slot = self._slot, (self._slot + 1) % PAIRS
        self._history[:, slot], self._history[:, PAIRS + slot] = s, y
        if not usable.all():
            self._history[~usable, slot::PAIRS] = 0
        products = (self._history @ self._history[:, PAIRS + slot, :, None])[:, :, 0]
        self._s_y[:, slot] = 0
        self._s_y[:, :, slot] = products[:, :PAIRS]
        self._s_y[~usable, slot, slot] = 1
        self._y_y[:, slot] = self._y_y[:, :, slot] = products[:, PAIRS:]
        self.scale = np.where(usable, self._s_y[:, slot, slot] / self._y_y[:, slot, slot], self.scale)

    def descent(self, gradient: Array, length: Array) -> Array:
        """−length · (inverse Hessian) · gradient."""
        products = (self._history @ gradient[:, :, None]).astype(float)
        inverse, scale = np.linalg.inv(self._s_y), self.scale[:, None, None]
        u = inverse @ products[:, :PAIRS]
        right = np.diagonal(self._s_y, axis1=1, axis2=2)[:, :, None] * u + scale * (self._y_y @ u - products[:, PAIRS:])
        weights = np.concatenate([-inverse.mT @ right, scale * u], axis=1) * length[:, None, None]
        step = (weights.mT.astype(gradient.dtype) @ self._history)[:, 0]
        step -= (length * self.scale).astype(gradient.dtype)[:, None] * gradient
        return step


def descend(lagrangian: Lagrangian, X: Array, V: Array, first_scale: float, steps: int, stop: Stop) -> Point:
    """The point after that many steps from (X, V). The first step is −first_scale times the gradient."""
    point = lagrangian.at(X, V)
    hessians = _InverseHessians(point.gradient, first_scale)
    length = np.ones(len(point.loss))
    for _ in range(steps):
        check(stop)
        step = hessians.descent(point.gradient, length)
        tried = lagrangian.at(*lagrangian.moved(point, step))
        change = tried.gradient - point.gradient
        slope, curvature = np.vecdot(step, point.gradient), np.vecdot(step, change)
        is_finite = np.isfinite(tried.loss) & np.isfinite(curvature)
        # Rounding blurs the loss, so the slopes at the two ends must show a gain too.
        accepted = is_finite & (tried.loss <= point.loss + lagrangian.noise) & (2 * slope + curvature < 0)
        is_curved = is_finite & (curvature > 1e-3 * np.abs(slope) + 1e-25)
        hessians.record(step, change, is_curved & (accepted | (curvature < 10 * np.abs(slope))))
        hessians.scale[accepted & ~is_curved] *= 2
        length = np.where(accepted, np.minimum(3 * length, 1), length / 3)
        point = tried if accepted.all() else _where(accepted, tried, point)
    return point


def _where(accepted: Array, new: Point, old: Point) -> Point:
    """`new`, overwritten with `old` in the segments that were not accepted."""
    failed = np.flatnonzero(np.repeat(~accepted, len(new.V) // len(accepted)))
    new.X[failed], new.V[failed] = old.X[failed], old.V[failed]
    new.loss[~accepted], new.gradient[~accepted] = old.loss[~accepted], old.gradient[~accepted]
    return new
