"""The moments that the entries share, and the nearest matrix that has such moments.

There is one unknown for each orbit of words, or of pairings. The entries are A y, and the energy is c · y.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from cmrviz.lattices.orbits import Orbits
from cmrviz.lattices.pairings import pairing_table, placed_pairings
from cmrviz.lattices.products import Batch
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, abandonable, check
from cmrviz.numerics.threads import run_all

SIZE_BITS = 4  # the top bits of a key hold the number of its sites, so the identity's key is 0
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)
_RIDGE = 1e-9  # some combinations of the unknowns occur in no entry


@dataclass(frozen=True, eq=False)
class Expansion:
    """Some rows, as sums of unknowns. An unknown is named by a hash; two that clashed could only loosen the bound."""

    rows: Array
    keys: Array
    coefficients: Array


def expand(orbits: Orbits, has_su2: bool, batches: Iterable[Batch], stop: Stop) -> Expansion:
    def one(batch: Batch, table: tuple[Array, Array] | None) -> tuple[Array, Array, Array]:
        check(stop)
        placement = orbits.place(batch.sites)
        if table:
            codes, values = placed_pairings(placement, table[0][batch.piece_of]), table[1][batch.piece_of]
        else:
            codes, signs = orbits.of_words(placement, batch.words[batch.piece_of])
            values = batch.coefficients[batch.piece_of] * signs
        at, _ = present = np.nonzero(values)
        keys = (placement.hashes[at].astype(np.uint64) + codes[present].astype(np.uint64)) * _SCRAMBLE
        return (
            batch.rows[at],
            keys >> np.uint64(SIZE_BITS) | np.uint64(batch.sites.shape[1] << 64 - SIZE_BITS),
            values[present],
        )

    tasks = [
        partial(one, batch, pairing_table(batch.pieces) if has_su2 else None)
        for batch in batches
        if not (has_su2 and batch.sites.shape[1] % 2)
    ]
    nothing = np.zeros(0, int), np.zeros(0, np.uint64), np.zeros(0)
    return Expansion(*map(np.concatenate, zip(nothing, *run_all(tasks, parallel=True), strict=True)))


def sizes_of(keys: Array) -> Array:
    return (keys >> np.uint64(64 - SIZE_BITS)).astype(int)


class Projection:
    """Least squares for A y, with y_0 = 1 for the identity.

    An entry that has an unknown to itself can take any value. Most do, and they are left out of A. Most unknowns that
    remain share no entry with another, so only a small part of AᵀA is factorised.
    """

    def __init__(self, A: sparse.csr_array, is_wanted: Array, norms: Array, stop: Stop) -> None:
        is_tied = _tied_rows(A, is_wanted, stop)
        self.free_norms = (abs(A) @ norms * ~is_tied).astype(np.float32)  # of the operator in each free entry
        self.tied = np.flatnonzero(is_tied)
        A = A[self.tied]
        self.offset = A[:, [0]].toarray().ravel()
        lengths = np.sqrt(np.bincount(A.indices, A.data**2, A.shape[1]))
        self.unknowns = 1 + np.flatnonzero(lengths[1:])
        self.lengths = lengths[self.unknowns]
        self._A = (A[:, self.unknowns] @ sparse.diags_array(1 / self.lengths)).tocsr()
        gram = (self._A.T @ self._A).tocsc()
        self._coupled = np.flatnonzero(np.diff(gram.indptr) > 1)
        gram = (gram[self._coupled][:, self._coupled] + _RIDGE * sparse.eye_array(len(self._coupled))).tocsc()
        gram = sparse.csc_array((gram.data, gram.indices.astype(np.int32), gram.indptr.astype(np.int32)), gram.shape)
        options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
        self._factor = abandonable(lambda: splu(gram, **options), stop) if len(self._coupled) else None

    def gradient(self, entries: Array) -> Array:
        """Aᵀ entries, for the `unknowns`."""
        return self._A.T @ entries[self.tied] * self.lengths

    def fixes(self, unknown: int) -> bool:
        """Whether the entries determine one of the `unknowns`."""
        unit = 1.0 * (self._coupled == unknown)
        return not (self._factor and unit.any()) or bool(_RIDGE * self._factor.solve(unit) @ unit < 1e-3)

    def nearest(self, entries: Array, cost: Array) -> tuple[Array, Array]:
        """A y and the `unknowns` of y, for the y that minimises cost · y + ‖A y − entries‖² / 2."""
        y = self._A.T @ (entries[self.tied] - self.offset) - cost / self.lengths
        if self._factor:
            y[self._coupled] = self._factor.solve(y[self._coupled])
        fitted = entries.copy()
        fitted[self.tied] = self._A @ y + self.offset
        return fitted, y / self.lengths


def _tied_rows(A: sparse.csr_array, is_wanted: Array, stop: Stop) -> Array:
    """Setting one free entry aside may leave an unknown to another alone."""
    is_tied, (rows, columns) = np.ones(A.shape[0], bool), A.tocoo().coords
    while True:
        check(stop)
        is_private = (np.bincount(columns, minlength=A.shape[1]) == 1) & ~is_wanted
        freed = rows[is_private[columns]]
        if len(freed) <= len(rows) // 1000:
            return is_tied
        is_tied[freed] = False
        rows, columns = rows[is_tied[rows]], columns[is_tied[rows]]
