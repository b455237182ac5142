"""Numbers that are sure to lie at or below the smallest eigenvalue."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.blas import dsyrk
from scipy.sparse import csr_array, tril
from scipy.sparse.csgraph import reverse_cuthill_mckee

from cmrviz.numerics.arrays import EPSILON, Array, adjoint
from cmrviz.numerics.lanczos import extreme_eigenvalues
from cmrviz.numerics.stopping import Stop, abandonable, check, never

T = TypeVar("T")

UNDERFLOW = 1e-300  # above all that a row can lose to numbers too small for a float
SLOW_ROWS = 1000  # from here on a dense eigenvalue takes long enough to need a thread of its own
PANEL = 128  # columns of a Cholesky factor between two looks at the stop flag


def dense_floor(A: Array, stop: Stop = never) -> float:
    """A number just below λmin of a Hermitian array, or −∞. LAPACK suggests it, and a Cholesky factor proves it."""

    def call(work: Callable[[], T]) -> T:
        return abandonable(work, stop) if len(A) >= SLOW_ROWS else work()

    lowest = float(call(partial(np.linalg.eigvalsh, A))[0])
    margin = (len(A) + 2) * EPSILON * float(np.linalg.norm(A)) + UNDERFLOW
    for shift in (lowest - margin, lowest - 1e3 * margin):
        with suppress(np.linalg.LinAlgError):
            floor = math.nextafter(shift - call(partial(_cholesky_error, A, shift, stop)), -math.inf)
            return floor if math.isfinite(floor) else -math.inf
    return -math.inf


def _cholesky_error(A: Array, shift: float, stop: Stop) -> float:
    """A number above ‖A − shift − L L†‖ for some L, so that λmin(A) is at least the shift less this.

    Nothing rests on the accuracy of L, only on that of sums and products: an entry of L L† errs by at most (n + 4) ε
    times that entry of |L| |L|†.
    """
    size, B = len(A), A.copy()
    B.flat[:: size + 1] -= shift
    in_shifting = EPSILON * float(np.abs(B.diagonal()).max())
    L = np.linalg.cholesky(B)
    check(stop)
    B -= L @ adjoint(L)
    # For a matrix G without negative entries and any positive x, ‖G‖ ≤ max (G x)_i / x_i (Collatz and Wielandt).
    sizes, x = np.abs(L), np.ones(size)
    for _ in range(3):
        x = sizes @ (x @ sizes)
        x = x / x.max() + 1e-6
    in_product = (size + 4) * EPSILON * float((sizes @ (x @ sizes) / x).max())
    left_over = max(float(np.linalg.norm(B, 1)), float(np.linalg.norm(B, np.inf)))
    # The factor covers the rounding in these allowances themselves.
    return (in_shifting + in_product + left_over + size * UNDERFLOW) * 1.01


def sparse_floor(A: csr_array, stop: Stop = never, likely: float | None = None) -> float:
    """A number below λmin of a real symmetric matrix, which is banded in some order but for its last row.

    `likely`, or else Lanczos, suggests a shift, and a Cholesky factorisation of A − shift proves it.
    """
    size, diagonal = A.shape[0], A.diagonal()
    row_sums = abs(A).sum(axis=1)
    largest = float(row_sums.max())
    if not 0 < largest < np.inf:
        return -largest
    gershgorin = float((diagonal + np.abs(diagonal) - row_sums).min()) - (size + 4) * EPSILON * largest
    order, width = _band_order(A[:-1, :-1])
    ordered = A[np.append(order, size - 1)][:, np.append(order, size - 1)]

    def allowance(shift: float) -> float:
        # The computed factor is exact for a matrix within (width + 1) ε Tr of this one (Demmel's bound).
        shifted = np.abs(diagonal - shift)
        return 2 * EPSILON * float((width + 3) * shifted.sum() + size * shifted[-1])

    if (
        likely is not None
        and likely > gershgorin
        and _has_cholesky(ordered, width, shift := likely + allowance(likely), stop)
    ):
        return shift - allowance(shift)
    estimate = extreme_eigenvalues(A.__matmul__, size, float, 1e-4, stop)[0]
    margin = 0.01 * abs(estimate) + 1e-11 * largest
    while (shift := estimate - margin) > gershgorin:
        if _has_cholesky(ordered, width, shift, stop):
            return max(shift - allowance(shift), gershgorin)
        margin *= 4
    return gershgorin


def cholesky_numbers(pattern: csr_array) -> int:
    """How many numbers `sparse_floor` holds at once, given the matrix without its last row and column."""
    return 3 * (_band_order(pattern)[1] + PANEL) ** 2


def _band_order(A: csr_array) -> tuple[Array, int]:
    """An order of the rows, and how far from the diagonal an entry then lies."""
    if not A.nnz:
        return np.arange(A.shape[0]), 0
    order = reverse_cuthill_mckee(csr_array(A), symmetric_mode=True)
    place, (rows, columns) = np.argsort(order), A.nonzero()
    return order, int(np.abs(place[rows] - place[columns]).max(initial=0))


def _has_cholesky(A: csr_array, width: int, shift: float, stop: Stop) -> bool:
    """Whether A − shift factorises. A dense window slides down the band, and the factor itself is not kept."""
    size, lower = A.shape[0] - 1, csr_array(tril(A))
    border = lower[[size]].toarray()[0]
    corner, window = border[size] - shift, np.zeros((0, 0))
    for start in range(0, size, PANEL):
        check(stop)
        end, known = min(start + PANEL + width, size), len(window)
        grown = np.zeros((end - start, end - start), order="F")
        grown[:known, :known], grown[known:] = window, lower[start + known : end, start:end].toarray()
        new = np.arange(known, end - start)
        grown[new, new] -= shift
        try:
            factor = np.linalg.cholesky(grown[:PANEL, :PANEL])
        except np.linalg.LinAlgError:
            return False
        below = solve_triangular(factor, grown[PANEL:, :PANEL].T, lower=True, check_finite=False).T
        last = solve_triangular(factor, border[start : start + len(factor)], lower=True, check_finite=False)
        border[start + len(factor) : end] -= below @ last
        corner -= last @ last
        window = grown[PANEL:, PANEL:]
        if len(window):
            window = dsyrk(-1.0, below, 1.0, window, lower=True)
    return bool(corner > 0)
