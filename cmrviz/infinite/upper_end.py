"""Ever better uniform states: first the period is chosen, and then the bond dimension grows."""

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
_LONGER_PERIOD_GAINS = 1e-4  # of the size of the terms, or it is not worth its cost
_TRIAL_BONDS = (1, 2, 4, 8)
_BONDS = (12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_MOST_ROUNDS = 30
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
    chosen, lowest = None, math.inf
    for cells in _PERIODS:
        search, energy = Vumps(cell.scaled, cells, seed, stop), math.inf
        for bond in _TRIAL_BONDS:
            energy = yield from _rounds(cell, search, bond, energy, stop)
        if chosen is None or energy < lowest - _LONGER_PERIOD_GAINS * cell.size:
            chosen, lowest = search, energy
    assert chosen is not None
    for bond in _BONDS:
        if _BYTES_PER_ENTRY * len(chosen.tensors) * bond**2 < available_bytes() / 2:
            lowest = yield from _rounds(cell, chosen, bond, lowest, stop)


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
