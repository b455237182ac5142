"""Where a chain repeats itself, one cell does the work for all.

A long stretch of equal cells is cut down to one, whose X is tied to be the same at both ends. The shortened chain is
optimised, and the cell is copied back. The certificate knows nothing of this, and proves every block of the full chain.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from cmrviz.channels.chains import Chains
from cmrviz.numerics.arrays import Array

CELL = 12  # places: a multiple of the usual periods, with room for a ground state that doubles them
_MARGIN = 24  # places next to an end or a defect, which keep channels of their own
_FEWEST_CELLS = 4
_SAME = 1e-9


@dataclass(frozen=True, eq=False)
class Shortening:
    kept: Array  # the places of the shortened chains
    source: Array  # (places,) the position in `kept` that stands for each place
    cells: Array  # the positions in `kept` at which the cells begin. X is the same CELL positions later.


def shorten(chains: Chains, X: Array, V: Array) -> Shortening:
    """Cut out the stretches in which the terms repeat, and X and V already do."""
    source = np.arange(chains.count)
    starts, free_from = [], 0
    changes = np.flatnonzero(np.diff(_repeats(chains, X, V), prepend=False, append=False))
    for begin, end in changes.reshape(-1, 2).tolist():
        begin = max(begin, free_from)
        cells = (end - begin) // CELL + 1
        if cells >= _FEWEST_CELLS:
            source[begin : begin + cells * CELL] = begin + np.arange(cells * CELL) % CELL
            starts.append(begin)
            free_from = begin + cells * CELL + 1
    kept, source = np.unique(source, return_inverse=True)
    return Shortening(kept, source, source[np.array(starts, int)])


def _repeats(chains: Chains, X: Array, V: Array) -> Array:
    """For each place, whether its block is the same as that one cell further on."""
    if chains.count < 2 * _MARGIN + _FEWEST_CELLS * CELL:
        return np.zeros(0, bool)

    def change(stack: Array) -> Array:
        return np.abs(stack[CELL:] - stack[:-CELL]).max(axis=(1, 2))

    same_terms = (change(chains.h) == 0) & (chains.chain_of[CELL:] == chains.chain_of[:-CELL])
    same = ndimage.minimum_filter1d(same_terms, 2 * _MARGIN + 1, mode="constant")
    if not same.any():
        return same
    same_X = change(X) <= _SAME * chains.strength[CELL:]
    return same & same_X & np.roll(same_X, -1) & (change(V) <= _SAME)
