"""Pauli matrices by Kronecker products, to check what the lessons and exercises do by hand."""

from functools import reduce

import numpy as np

_PAULI = {"I": [[1, 0], [0, 1]], "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


def pauli(letters):
    """The first letter acts on site 0."""
    return reduce(np.kron, [np.array(_PAULI[letter], complex) for letter in letters])


def on_site(letter, site, n):
    return pauli("".join(letter if other == site % n else "I" for other in range(n)))


def ising_matrix(n, h):
    return -sum(on_site("Z", i, n) @ on_site("Z", i + 1, n) + h * on_site("X", i, n) for i in range(n))


def square(A):
    return A.conj().T @ A


def lowest(matrix):
    return np.linalg.eigvalsh(matrix)[0]
