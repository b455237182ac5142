"""Models that repeat, and their energies by ways of their own."""

from functools import reduce

import numpy as np
from hypothesis import strategies as st

import cmrviz

PAULI = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}


def repeating(words, period=1):
    """The model with each (first site, word such as "XIZ", coefficient) in every cell that it fits."""

    def model(graph):
        terms = [
            (word.replace("I", ""), [shift + first + j for j, letter in enumerate(word) if letter != "I"], c)
            for shift in range(0, len(graph), period)
            for first, word, c in words
            if shift + first + len(word) <= len(graph)
        ]
        return cmrviz.Hamiltonian.from_terms(terms, len(graph))

    return model


def matrix(word):
    return reduce(np.kron, [PAULI[letter] for letter in word])


def after_checks(count):
    """A stop flag that does not depend on the clock."""
    left = iter(range(count))
    return lambda: next(left, None) is None


def _cells(words):
    def of_period(period):
        keys = st.tuples(st.integers(0, period - 1), st.sampled_from(words))
        terms = st.dictionaries(keys, st.integers(-20, 20).filter(bool), min_size=1, max_size=6)
        return terms.map(lambda found: ([(*key, c / 7) for key, c in found.items()], period))

    return st.integers(1, 3).flatmap(of_period)


any_cells = _cells(["X", "Y", "Z", "XX", "XY", "YY", "ZY", "ZZ", "XIZ", "YZX", "ZIZ", "YIY"])
free_cells = _cells(["Z", *(a + between + b for a in "XY" for b in "XY" for between in ("", "Z"))])


def free_energy(words, period):
    """The energy per site of `free_cells`, from the bands of the Majorana operators a = Z…Z X and b = Z…Z Y.

    Z = −i a b, and a longer word is −i (b if it begins with X, or −a) times (a if it ends with X, or b).
    """
    momenta = 2 * np.pi * (np.arange(4000) + 0.5) / 4000
    bloch = np.zeros((len(momenta), 2 * period, 2 * period), complex)
    for first, word, c in words:
        cells, last = divmod(first + len(word) - 1, period)
        row, column = 2 * first + (word[0] == "X"), 2 * last + (word[-1] != "X")
        bloch[:, row, column] += (1j if word[0] == "Y" else -1j) * c * np.exp(1j * cells * momenta)
    return -np.abs(np.linalg.eigvalsh(bloch + bloch.conj().mT)).sum(axis=1).mean() / (2 * period)
