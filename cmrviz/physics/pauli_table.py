"""The products of many Pauli strings at once.

A table is a sparse array with a row for each string and a column for each site. It holds 1 for X, 2 for Y and 3 for Z.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from scipy.sparse import csr_array

from cmrviz.numerics.arrays import Array
from cmrviz.physics.pauli import PauliString


def letter_table(strings: Sequence[PauliString], n_sites: int) -> csr_array:
    ends = np.cumsum([0, *(len(sites) for _, sites in strings)])
    codes = np.frombuffer("".join(letters for letters, _ in strings).encode(), np.uint8) - ord("W")
    sites = np.fromiter(chain.from_iterable(sites for _, sites in strings), int)
    return csr_array((codes.astype(int), sites, ends), shape=(len(strings), n_sites))


def string_keys(table: csr_array, x: Array, z: Array) -> Array:
    """For each string, the XOR of the bits x[i] of each X_i and z[i] of each Z_i, where Y counts as both.

    The key of a product is then the XOR of the keys, and the identity's is zero.
    """
    of_letters = np.stack([x, x ^ z, z])[table.data - 1, table.indices]
    running = np.bitwise_xor.accumulate(np.concatenate([np.zeros_like(x[:1]), of_letters]))
    return running[table.indptr[1:]] ^ running[table.indptr[:-1]]


def product_groups(table: csr_array, rows: Array, columns: Array) -> Array:
    """Number the products B_row B_column, their phases aside, in order of first appearance.

    Products are told apart by keys of 128 random bits. The bits are fresh each time, so that no input can be built to
    collide; the numbering does not depend on them.
    """
    keys = string_keys(table, *np.random.default_rng().integers(0, 2**64, (2, table.shape[1], 2), np.uint64))
    products = keys[rows] ^ keys[columns]
    order = np.lexsort(products.T)
    starts = np.append(True, (products[order[1:]] != products[order[:-1]]).any(axis=1))
    first = np.empty(len(rows), int)
    first[order] = order[starts][np.cumsum(starts) - 1]
    return np.unique(first, return_inverse=True)[1]


def product_phases(table: csr_array, rows: Array, columns: Array) -> Array:
    """The phase of each B_row B_column: a factor i for each site with XY, YZ or ZX, and −i for each reverse."""
    x, y, z = (csr_array(table == code, dtype=int) for code in (1, 2, 3))
    forward = x @ y.T + y @ z.T + z @ x.T
    turns = csr_array(forward - forward.T)
    turns.sort_indices()
    return np.array([1, 1j, -1, -1j])[turns[rows, columns] % 4]
