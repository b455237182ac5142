"""L-BFGS on all the segments of a batch in lockstep: one evaluation a step, and each segment with its own history.

One step length for a long chain would be that of its stiffest site. There is no line search to keep the others waiting:
a segment whose step fails stays where it is, learns the curvature from the failure, and tries a shorter step.
"""

from __future__ import annotations

import numpy as np

from cmrviz.channels.kernel import Lagrangian, Point
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.lbfgs import InverseHessians
from cmrviz.numerics.stopping import Stop, check

PAIRS = 8


def descend(lagrangian: Lagrangian, X: Array, V: Array, first_scale: float, steps: int, stop: Stop) -> Point:
    """The point after that many steps from (X, V). The first step is −first_scale times the gradient."""
    point = lagrangian.at(X, V)
    hessians = InverseHessians(point.gradient, first_scale, PAIRS)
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
        is_usable = is_curved & (accepted | (curvature < 10 * np.abs(slope)))
        hessians.record(step, point.gradient, tried.gradient, ~is_usable, ~accepted)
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
