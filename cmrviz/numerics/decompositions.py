"""Dense decompositions that answer a stop flag, however large the matrix."""

from functools import partial

import numpy as np

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, abandonable, check

LONG_CALL_ROWS = 1000  # a larger eigendecomposition may outlast a user's patience after Ctrl-C


def stoppable_eigh(stack: Array, stop: Stop) -> tuple[Array, Array]:
    """The rising eigenvalues and the eigenvectors of each Hermitian matrix in a stack, as NumPy's `eigh` gives them."""
    check(stop)
    call = partial(np.linalg.eigh, stack)
    return abandonable(call, stop) if stack.shape[-1] >= LONG_CALL_ROWS else call()
