"""Ever better uniform states: the bond dimension grows, and a longer period goes on as long as it leads."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator

import numpy as np

from cmrviz.infinite.cell import Cell
from cmrviz.infinite.uniform_state import UniformState
from cmrviz.infinite.vumps import Vumps
from cmrviz.numerics.memory import available_bytes
from cmrviz.numerics.stopping import Stop

# In cells. A ground state may repeat less often than its model does, as an antiferromagnet's does.
_PERIODS = (2, 3, 4)
_LONG_CELL, _PERIODS_OF_A_LONG_CELL = 16, (1, 2)  # from so many qubits
_LONGER_PERIOD_GAINS = 1e-4  # of the size of the terms, or it is not worth its cost
# Grown from a product state, a state tends to keep its filling, whether or not that is the best one.
_BONDS = (8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_MOST_ROUNDS = 8  # at one bond dimension. With a period that does not suit it, the state never settles.
_RECENT = 3
_SETTLED = 0.03  # the gain of the recent rounds, as a share of all that this bond dimension has gained
_NEGLIGIBLE = 1e-10  # of the size of the terms
_BYTES_PER_ENTRY = 1000  # of a tensor, with its environments


def first_state(cell: Cell) -> UniformState:
    """Every qubit up."""
    found = UniformState.evaluate(cell, np.tile([1.0, 0.0], cell.qubits).reshape(-1, 1, 2, 1), np.zeros((1, 1)))
    assert found is not None  # a cell's coefficients are far from overflow
    return found


def uniform_states(cell: Cell, seed: int, stop: Stop) -> Iterator[UniformState]:
    """The state after each round. Its energy falls on the whole, but not in every round."""
    periods = _PERIODS if cell.qubits < _LONG_CELL else _PERIODS_OF_A_LONG_CELL
    lowest = {Vumps(cell.scaled, cells, seed, stop): math.inf for cells in periods}
    for bond in _BONDS:
        if _BYTES_PER_ENTRY * periods[-1] * cell.qubits * bond**2 > available_bytes() / 2:
            return
        to_beat = math.inf
        for search in list(lowest):
            lowest[search] = yield from _rounds(cell, search, bond, lowest[search], stop)
            if lowest[search] <= to_beat:
                to_beat = lowest[search] - _LONGER_PERIOD_GAINS * cell.size
            else:
                del lowest[search]


def _rounds(cell: Cell, search: Vumps, bond: int, before: float, stop: Stop) -> Generator[UniformState, None, float]:
    """Improve the state at this bond dimension until it settles, and return the least energy so far."""
    search.grow(bond)
    energies: list[float] = []
    for _ in range(_MOST_ROUNDS):
        search.improve()
        if state := UniformState.evaluate(cell, search.tensors, search.Y * cell.unit, stop):
            energies.append(state.energy)
            yield state
        if len(energies) > _RECENT:
            gain = min(before, energies[0]) - min(energies)
            if np.ptp(energies[-_RECENT - 1 :]) <= max(_SETTLED * gain, _NEGLIGIBLE * cell.size):
                break
    return min([before, *energies])
