"""Bounds that hold for any S, converged or not.

A true moment matrix has M = M0 + P(M), so with R = P(S − J) and dual = Tr(M0 (J − S)),

    Tr(J M) = dual + Tr((S − R) M).

M ⪰ 0 and a limit on its size then bound the last term from below, in one of three ways:

    −Σ r_a r_b |R_ab|    if S ⪰ 0 and |M_ab| ≤ r_a r_b
    −‖R‖ Tr M            if S ⪰ 0; it can be the better only where the limit is on the trace
    λmin(S − R) Tr M     for any S

Everything is computed in float64. No allowance for rounding is relative to a computed difference, which may have
cancelled: each is relative to the magnitudes that went into it. docs/proofs.md lists them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.norms import absolute_sum_above, norm_above
from cmrviz.hierarchy.sparse_matrix import SparseMatrix
from cmrviz.moments.projector import Projector
from cmrviz.moments.relaxation import Extent, Relaxation
from cmrviz.numerics.arrays import EPSILON, Array
from cmrviz.numerics.eigenvalues import dense_floor, sparse_floor
from cmrviz.numerics.stopping import Stop, check, never
from cmrviz.numerics.summation import sum_upward

DENSE_SIZE = 3200  # up to this many rows a dense eigenvalue is affordable, once
EXTENT_ERROR = 500  # times ε: relations count as fixing an entry if they leave it this little freedom


@dataclass(frozen=True, eq=False)
class ProvedBound:
    """A lower bound in the user's units, and the S that proves it."""

    bound: float
    S: Factored | SparseMatrix
    projector: Projector
    floor: float | None  # a number at or below λmin(S − R), if the bound rests on one


def certify(
    projector: Projector,
    S: Factored | SparseMatrix,
    dense_size: int = DENSE_SIZE,
    stop: Stop = never,
    likely_floor: float | None = None,
) -> ProvedBound | None:
    """The best bound that S proves; None if nothing limits the size of M, or if S is not finite."""
    relaxation = projector.layout.relaxation
    if relaxation.extent is None:
        return None
    if isinstance(S, SparseMatrix):
        return _certify_sparse(projector, S, stop, likely_floor)
    extent, R = _widened(relaxation), projector.residual(S)
    last_term, floor = -absolute_sum_above(R, projector.layout.padded(extent.radii), stop), None
    if not np.isfinite(last_term):
        return None
    if extent.trace < 0.999 * (extent.radii @ extent.radii):  # otherwise Cauchy–Schwarz favours the first form
        last_term = max(last_term, -norm_above(R) * extent.trace)
    if relaxation.size <= dense_size:
        check(stop)
        lowest = dense_floor(dense_slack(projector, S), stop)
        if (by_eigenvalue := lowest * (extent.trace if lowest < 0 else extent.least_trace)) > last_term:
            last_term, floor = by_eigenvalue, lowest
    value = _dual(projector, S) + last_term - _allowance(projector, S, extent, last_term)
    return _issued(projector, S, value, floor)


def dense_slack(projector: Projector, S: Factored | SparseMatrix) -> Array:
    """S − R on the user's rows, in the solver's phases and units."""
    rows = projector.layout.position
    slack = S.tile(rows, rows)
    return slack - projector.residual(S).tile(rows, rows) if isinstance(S, Factored) else slack


def _widened(relaxation: Relaxation) -> Extent:
    """The limits on M, with room for the rounding in the relations that they were solved from."""
    extent = relaxation.extent
    assert extent is not None
    if relaxation.relations is None:  # a Pauli string squares to exactly 1
        return extent
    error = EPSILON * (relaxation.rounding + EXTENT_ERROR) * extent.radii.max() ** 2
    in_trace = relaxation.size * error
    return Extent(np.sqrt(extent.radii**2 + error), extent.trace + in_trace, max(extent.least_trace - in_trace, 0))


def _dual(projector: Projector, S: Factored) -> float:
    """Tr(M0 (J − S)), summed so that no sum is longer than a row or a column of the factor."""
    by_row = (S.Z.conj() * projector.M0.apply(S)).real.sum(axis=0)
    return projector.primal(projector.entries.M0) - float(by_row.sum())


def _allowance(projector: Projector, S: Factored, extent: Extent, last_term: float) -> float:
    """What rounding can have added to dual + last_term."""
    relaxation, entries = projector.layout.relaxation, projector.entries
    lengths, depth = np.linalg.norm(S.Z, axis=0), len(S.Z) + relaxation.rounding
    # An entry of S is a sum of len(Z) products, so it errs by at most len(Z) · ε · |Z_a| |Z_b|. P then mixes entries of
    # S and J, each of which meets an entry of M no larger than the largest.
    cost = entries.inner(np.abs(entries.J), np.ones(len(entries.J)))
    in_residual = 8 * depth * extent.radii.max() ** 2 * (lengths.sum() ** 2 + cost)
    # The two parts of the dual value can cancel. For Pauli strings M0 = I, and Tr(M0 J) is exactly zero.
    spread = 1.0 if relaxation.relations is None else projector.M0_norm
    in_dual = 2 * (projector.tree.size + depth) * spread * (lengths @ lengths)
    in_dual += len(entries.J) * entries.inner(np.abs(entries.J), np.abs(entries.M0))
    return float(EPSILON * (in_residual + in_dual + 4 * abs(last_term)))


def _certify_sparse(projector: Projector, S: SparseMatrix, stop: Stop, likely: float | None) -> ProvedBound | None:
    """For S = J + a diagonal, where M has a unit diagonal: Tr(J M) ≥ −Tr(S − J) + n λmin(S)."""
    entries, size = projector.entries, projector.layout.relaxation.size
    diagonal, floor = S.matrix.diagonal(), sparse_floor(S.matrix, stop, likely)
    mass = np.abs(diagonal).sum() + entries.inner(np.abs(entries.J), np.ones(len(entries.J))) + abs(floor)
    return _issued(projector, S, float(-diagonal.sum() + size * floor - 4 * EPSILON * size * mass), floor)


def _issued(projector: Projector, S: Factored | SparseMatrix, value: float, floor: float | None) -> ProvedBound | None:
    """Back in the user's units, rounded down. The constant is added exactly, however large it is."""
    layout = projector.layout
    scaled = math.nextafter(layout.scale * value, -math.inf) if value else 0.0
    if not math.isfinite(abs(scaled) + abs(layout.relaxation.constant)):
        return None
    return ProvedBound(0.0 - sum_upward([-scaled, -layout.relaxation.constant]), S, projector, floor)
