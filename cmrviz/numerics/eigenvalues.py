"""Numbers that are sure to lie at or below the smallest eigenvalue."""

from functools import partial

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.blas import dsyrk
from scipy.sparse import csr_array, tril
from scipy.sparse.csgraph import reverse_cuthill_mckee

from cmrviz.numerics.arrays import EPSILON, Array
from cmrviz.numerics.lanczos import extreme_eigenvalues
from cmrviz.numerics.stopping import Stop, abandonable, check, never

SLOW_ROWS = 1000  # from here on a dense eigenvalue takes long enough to need a thread of its own
PANEL = 128  # columns of a Cholesky factor between two looks at the stop flag


def dense_floor(A: Array, stop: Stop = never) -> float:
    """λmin of a Hermitian array, less the backward error of LAPACK."""
    eigenvalues = partial(np.linalg.eigvalsh, A)
    lowest = (abandonable(eigenvalues, stop) if len(A) >= SLOW_ROWS else eigenvalues())[0]
    return float(lowest - 4 * (len(A) + 2) * EPSILON * np.linalg.norm(A))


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
