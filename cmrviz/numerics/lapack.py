"""Eigenpairs in single precision, on several threads at once.

NumPy's `eigh` always works in double precision, which takes twice as long, and SciPy's holds the interpreter lock. So
this calls the routine that SciPy offers to compiled code, and ctypes releases the lock.
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import LowLevelCallable
from scipy.linalg import cython_lapack

from cmrviz.numerics.arrays import Array

_SMALLEST = 24  # rows, below which the call costs more than the work


@cache
def _ssyevd() -> Callable[..., None]:
    routine = LowLevelCallable.from_cython(cython_lapack, "ssyevd")
    pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 11)(pointer_in(routine.function, routine.signature.encode()))


def symmetric_eigenpairs(matrices: Array) -> tuple[Array, Array]:
    """`np.linalg.eigh` for a stack of real symmetric matrices, in float32."""
    count, n, _ = matrices.shape
    if n < _SMALLEST:
        return np.linalg.eigh(matrices.astype(np.float32))
    vectors, values = np.array(matrices, np.float32, order="C"), np.empty((count, n), np.float32)
    work, indices = np.empty(2 * n * n + 134 * n + 5000, np.float32), np.empty(5 * n + 3, np.intc)
    size, room, index_room, failure = map(ctypes.c_int, (n, len(work), len(indices), 0))
    at = ctypes.byref
    for matrix, spectrum in zip(vectors, values, strict=True):
        scratch = work.ctypes.data, at(room), indices.ctypes.data, at(index_room)
        _ssyevd()(b"V", b"L", at(size), matrix.ctypes.data, at(size), spectrum.ctypes.data, *scratch, at(failure))
        if failure.value:
            raise np.linalg.LinAlgError("Eigenvalues did not converge")
    return values, vectors.swapaxes(1, 2)
