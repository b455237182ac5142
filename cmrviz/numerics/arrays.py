"""The array type, and three operations that every layer needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

EPSILON = float(np.finfo(np.float64).eps)


def adjoint(stack: Array) -> Array:
    """The conjugate transpose of each matrix in a stack; a view for real input."""
    return stack.conj().swapaxes(-1, -2)


def single(array: Array) -> Array:
    """The array in single precision, real or complex as it was."""
    return array.astype(np.complex64 if np.iscomplexobj(array) else np.float32, copy=False)


def standard_normal(generator: np.random.Generator, shape: tuple[int, ...], is_complex: bool) -> Array:
    """Independent entries of mean 0 and variance 1."""
    if is_complex:
        return (generator.standard_normal(shape) + 1j * generator.standard_normal(shape)) / np.sqrt(2)
    return generator.standard_normal(shape)
