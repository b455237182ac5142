"""Bounds that hold for any S, converged or not.

A true moment matrix has M = M0 + P(M), so with R = P(S − J) and dual = Tr(M0 (J − S)),

    Tr(J M) = dual + Tr((S − R) M).

M ⪰ 0 and a limit on its size then bound the last term from below. Everything is computed in float64, and an
allowance for rounding is taken off.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.sparse_matrix import SparseMatrix
from cmrviz.moments.projector import Projector
from cmrviz.numerics.arrays import EPSILON
from cmrviz.numerics.eigenvalues import dense_floor, sparse_floor
from cmrviz.numerics.stopping import Stop, check, never

DENSE_SIZE = 3200  # up to this many rows a dense eigenvalue is affordable, once


@dataclass(frozen=True, eq=False)
class Certificate:
    """A lower bound in the user's units, and the S that proves it."""

    bound: float
    S: Factored | SparseMatrix
    projector: Projector


def better(old: Certificate | None, new: Certificate | None) -> Certificate | None:
    return new if old is None or (new is not None and new.bound > old.bound) else old


def _issued(projector: Projector, S: Factored | SparseMatrix, value: float) -> Certificate | None:
    layout = projector.layout
    if not np.isfinite(value):
        return None
    rounding = 2 * EPSILON * (layout.scale * abs(value) + abs(layout.relaxation.constant)) if value else 0.0
    return Certificate(float(layout.energy(value) - rounding), S, projector)


def certify(
    projector: Projector,
    S: Factored | SparseMatrix,
    dense_size: int = DENSE_SIZE,
    stop: Stop = never,
) -> Certificate | None:
    """The best bound that S proves; None if nothing limits the size of M, or if S is not finite."""
    layout, entries = projector.layout, projector.entries
    relaxation, extent = layout.relaxation, layout.relaxation.extent
    if extent is None:
        return None
    if isinstance(S, SparseMatrix):
        return _certify_sparse(projector, S, stop)
    R = projector.residual(S)
    radii = layout.padded(extent.radii)
    # S ⪰ 0, so Tr((S − R) M) ≥ −Tr(R M), which two norms of R limit.
    last_term = -min(R.absolute_sum(radii), R.norm() * extent.trace)
    if not np.isfinite(last_term):
        return None
    if relaxation.size <= dense_size:
        check(stop)
        floor = dense_floor(S.tile(layout.position, layout.position) - R.tile(layout.position, layout.position))
        last_term = max(last_term, floor * (extent.trace if floor < 0 else extent.least_trace))
    # An entry of S is a sum of len(Z) products, so it errs by at most len(Z) · ε · |Z_a| |Z_b|; P then mixes entries.
    mass = (radii @ np.linalg.norm(S.Z, axis=0)) ** 2
    mass += entries.inner(np.abs(entries.J), radii[entries.rows] * radii[entries.columns])
    dual = projector.dual(S)
    allowance = 4 * (len(S.Z) + relaxation.rounding) * mass + 4 * relaxation.size * (abs(dual) + abs(last_term))
    return _issued(projector, S, dual + last_term - EPSILON * allowance)


def _certify_sparse(projector: Projector, S: SparseMatrix, stop: Stop) -> Certificate | None:
    """For S = J + a diagonal, where M has a unit diagonal: Tr(J M) ≥ −Tr(S − J) + n λmin(S)."""
    entries, size = projector.entries, projector.layout.relaxation.size
    diagonal = S.matrix.diagonal()
    value = -diagonal.sum() + size * sparse_floor(S.matrix, stop)
    mass = np.abs(diagonal).sum() + entries.inner(np.abs(entries.J), np.ones(len(entries.J)))
    return _issued(projector, S, float(value - 4 * EPSILON * size * mass))
