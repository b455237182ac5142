"""A matrix product state that repeats, and its energy per site with rounding charged.

Each tensor A, of shape (left, 2, right), is as a (2 left, right) matrix an isometry up to rounding, and the state is
that of the nearest exact isometries. An operator Y on a bond moves to the next as T(Y) = A† (Y ⊗ I) A. Let G_p be the
terms that end at place p, as an operator on the bond after it. Take any Hermitian Y_0, and over one period

    Y_(p+1) = T_p(Y_p) + G_p.

Along n periods the Y cancel as the X of the lower bound do, so ⟨H⟩ ≤ n λmax(Y_last − Y_0) + a number that does not grow
with n. No fixed point of T has to be found or to be unique: a poor Y_0 only proves a poor bound.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from cmrviz.channels.blocks import hermitian_part
from cmrviz.channels.records import array_in
from cmrviz.infinite.cell import Cell
from cmrviz.interface.method import Record
from cmrviz.numerics.arrays import EPSILON, Array, adjoint
from cmrviz.numerics.stopping import Stop, check, never
from cmrviz.numerics.summation import sum_upward
from cmrviz.trial_states.state import malformed

_LARGEST_DEFECT = 1e-3
_UNDERFLOW = 1e-300


@dataclass(frozen=True, eq=False)
class UniformState:
    energy: float  # at least the state's energy per site
    tensors: Array  # (places, bond, 2, bond)
    Y: Array  # (bond, bond), before the first place

    @classmethod
    def evaluate(cls, cell: Cell, tensors: Array, Y: Array, stop: Stop = never) -> UniformState | None:
        """None if the tensors are not isometries, or the numbers overflow."""
        with np.errstate(all="ignore"):
            # Dividing by a power of two keeps the squares in the norms from overflow. Any Y will do, so it may round.
            energy = cell.unit * _energy_of_a_period(cell, tensors, hermitian_part(Y / cell.unit), stop) + _UNDERFLOW
        return cls(cell.per_site(energy, len(tensors), math.inf), tensors, Y) if math.isfinite(energy) else None

    @classmethod
    def read(cls, cell: Cell, record: Record, stop: Stop) -> UniformState:
        Y = array_in(record, "Y", "fc", (None, None))
        tensors = array_in(record, "tensors", "fc", (None, len(Y), 2, len(Y)))
        if not Y.size or Y.shape != Y.T.shape or not len(tensors) or len(tensors) % cell.qubits:
            raise malformed("its tensors do not fit the cell")
        if found := cls.evaluate(cell, tensors, Y, stop):
            return found
        raise malformed("its tensors are not isometries, or its numbers are too large")

    @property
    def bond_dimension(self) -> int:
        return len(self.Y)

    def record(self) -> Record:
        return {"tensors": self.tensors, "Y": self.Y}


def transfer(A: Array, Y: Array) -> Array:
    """A† (Y ⊗ I) A."""
    bond = len(A)
    return adjoint(A.reshape(-1, bond)) @ (Y @ A.reshape(bond, -1)).reshape(-1, bond)


def _energy_of_a_period(cell: Cell, tensors: Array, first_Y: Array, stop: Stop) -> float:
    """At least λmax(Y_last − Y_0), in the cell's unit.

    T never magnifies an error, so those of the places add up. Each is bounded through Frobenius norms: a product whose
    entries are sums of n terms errs by at most (n + 4) ε ‖A‖_F ‖B‖_F, and an isometry has ‖A‖²_F = χ.
    """
    count, bond = tensors.shape[:2]
    loop = cell.scaled.loop(count)
    reach, room = loop.reach, loop.reach - 1 - loop.extents
    # Each term moves to the window that ends where it does.
    loop = replace(loop, places=(loop.places - room) % count, codes=loop.codes << 2 * room)
    sizes, counts = loop.by_block(np.abs(loop.coefficients)), loop.by_block(np.ones(len(loop.places)))

    # e ≥ ‖A† A − I‖, which is at least the distance from A to its polar factor.
    matrices = tensors.reshape(count, -1, bond)
    defects = np.linalg.norm(adjoint(matrices) @ matrices - np.eye(bond), axis=(1, 2))
    e = float(defects.max()) + (2 * bond + 4) * EPSILON * bond
    if not e < _LARGEST_DEFECT:
        return math.inf
    error_of_T = 2 * e + 2 * (2 * bond + 4) * EPSILON * bond  # times ‖Y‖_F
    error_of_window = reach * (e + (bond + 4) * EPSILON * bond)
    error_of_G = 2 * error_of_window + (counts + 2 * (bond * 2**reach + 4)) * EPSILON * bond  # times Σ|coefficient|

    Y, error = first_Y, float(error_of_G @ sizes)
    for place, A in enumerate(tensors):
        check(stop)
        first = (place - reach + 1) % count
        window = np.eye(bond)
        for offset in range(reach):
            window = window.reshape(-1, bond) @ tensors[(first + offset) % count].reshape(bond, -1)
        acted = loop.h[first] @ window.reshape(bond, -1, bond)
        error += error_of_T * _frobenius(Y)
        Y = transfer(A, Y) + adjoint(window.reshape(-1, bond)) @ acted.reshape(-1, bond)
        error += EPSILON * _frobenius(Y)

    change = Y - first_Y
    mean = float(change.trace().real) / bond
    spread = _frobenius(change - mean * np.eye(bond))
    error += EPSILON * (_frobenius(change) + (bond**2 + 4) * spread)
    # The factor 2 covers the terms of second order in e, underflow, and the rounding in these allowances themselves.
    parts = [mean, spread, 2 * error]
    return sum_upward(parts) if np.isfinite(sum(map(abs, parts))) else math.inf


def _frobenius(A: Array) -> float:
    return float(np.linalg.norm(A))
