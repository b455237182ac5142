"""Numbers that are sure to lie at or below the smallest eigenvalue."""

import numpy as np
from scipy.linalg import LinAlgError, cholesky_banded, eigvalsh
from scipy.sparse import csr_array, tril
from scipy.sparse.csgraph import reverse_cuthill_mckee

from cmrviz.numerics.arrays import EPSILON, Array
from cmrviz.numerics.lanczos import extreme_eigenvalues
from cmrviz.numerics.stopping import Stop, check, never


def dense_floor(A: Array) -> float:
    """λmin of a Hermitian array, less the backward error of LAPACK."""
    lowest = eigvalsh(A, subset_by_index=(0, 0), check_finite=False)[0]
    return float(lowest - 4 * len(A) * EPSILON * np.linalg.norm(A))


def sparse_floor(A: csr_array, stop: Stop = never) -> float:
    """A shift below λmin of a real symmetric matrix. Lanczos suggests it, and a banded Cholesky factor proves it."""
    size, diagonal = A.shape[0], A.diagonal()
    row_sums = abs(A).sum(axis=1)
    largest = float(row_sums.max())
    if not 0 < largest < np.inf:
        return -largest
    gershgorin = float((diagonal + np.abs(diagonal) - row_sums).min()) - size * EPSILON * largest
    order = reverse_cuthill_mckee(A, symmetric_mode=True)
    lower = tril(A[order][:, order]).tocoo()
    width = int((lower.row - lower.col).max()) + 1
    estimate = extreme_eigenvalues(A.__matmul__, size, float, 1e-4, stop)[0]
    margin = 0.01 * abs(estimate) + 1e-11 * largest
    while (shift := estimate - margin) > gershgorin:
        check(stop)
        band = np.zeros((width, size), order="F")
        band[lower.row - lower.col, lower.col] = lower.data
        band[0] -= shift
        # The computed factor is exact for a matrix within (width + 1) ε Tr of this one (Demmel's bound).
        allowance = 2 * (width + 2) * EPSILON * float(np.abs(band[0]).sum())
        try:
            cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)
        except LinAlgError:
            margin *= 4
        else:
            return shift - allowance
    return gershgorin
