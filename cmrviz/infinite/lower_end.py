"""The channel bound on one cell whose X is the same at both ends.

Along n cells the X cancel but for the first and the last, so E0 ≥ n Σ λmin(B_i) − a number that does not grow with n.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cmrviz.channels import records
from cmrviz.channels.certificate import ChannelCertificate, certify
from cmrviz.channels.chains import Decomposition
from cmrviz.channels.iteration import Variables, improved, start_from
from cmrviz.channels.kernel import Batch
from cmrviz.channels.method import doubled, forgetful
from cmrviz.channels.plan import LARGEST_BLOCK
from cmrviz.channels.schedule import FIRST_SIGMA, Progress
from cmrviz.infinite.cell import Cell, Loop
from cmrviz.interface.method import Record
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.memory import available_bytes
from cmrviz.numerics.stopping import Stop, never
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.storage.proof_file import matrix_json

# Steps of L-BFGS in an iteration: many while they are cheap, counted in places × (size³ + overhead).
_FEWEST_STEPS, _MOST_STEPS, _WORK_OF_AN_ITERATION = 40, 200, 2e9
_OVERHEAD = 4e4
_FIRST_MEMORY = 2
_BYTES_PER_ENTRY = 500
_SETTLED = 1e-6  # a relative gain


@dataclass(frozen=True, eq=False)
class CellBound:
    """A proved lower bound on the energy per site."""

    bound: float
    blocks: ChannelCertificate

    @classmethod
    def prove(cls, cell: Cell, X: Array, V: Array, stop: Stop = never) -> CellBound | None:
        """What X and V prove; None if the numbers overflow."""
        loop = cell.loop(len(X))
        # The loop has every term, so nothing remains to be charged, and `per_site` adds the constant.
        nothing = Decomposition(Hamiltonian(1, ()), loop, np.full(len(loop.places), -1), np.zeros(0), 0.0)
        blocks = certify(nothing, X, V, None, stop)
        return None if blocks is None else cls(cell.per_site(blocks.bound, loop.count, -math.inf), blocks)

    @classmethod
    def read(cls, cell: Cell, record: Record, stop: Stop) -> CellBound:
        V = records.array_in(record, "V", "fc", (cell.qubits, None, None))
        if V.shape[1] != V.shape[2] or V.shape[2] % 2 or not V.size:
            raise records.malformed("V must hold square matrices of twice the memory's size")
        size = V.shape[2] << (cell.reach - 2)
        X = records.array_in(record, "X", "fc", (cell.qubits, size, size))
        dtype = np.result_type(X, V)
        if found := cls.prove(cell, X.astype(dtype), V.astype(dtype), stop):
            return found
        raise records.malformed("its numbers are too large to prove a bound")

    @property
    def memory(self) -> int:
        return self.blocks.V.shape[2] // 2

    def record(self) -> Record:
        return {"X": self.blocks.X, "V": self.blocks.V}

    def proof(self) -> Record:
        blocks = self.blocks
        return {
            "kind": "cell",
            "reach": blocks.decomposition.chains.reach,
            "memory": self.memory,
            "V": [matrix_json(V) for V in blocks.V],
            "X": [matrix_json(X) for X in blocks.X],
            "floors": blocks.floors.tolist(),
            "factors": blocks.factors(),
        }


def first_bound(cell: Cell) -> CellBound:
    """The sum of the least eigenvalues of the blocks' own terms."""
    size, V = 2 ** (cell.reach - 1), np.tile(np.eye(2), (cell.qubits, 1, 1))
    found = CellBound.prove(cell, np.zeros((cell.qubits, size, size)), V)
    assert found is not None  # a cell's coefficients are far from overflow
    return found


def cell_bounds(cell: Cell, seed: int, stop: Stop) -> Iterator[CellBound]:
    """The bound after each iteration, with a memory that doubles as far as it may. It dips after a doubling."""
    loop = cell.scaled.loop(cell.qubits)
    if not _fits(loop, _FIRST_MEMORY):
        return
    progress = Progress(FIRST_SIGMA)
    variables = start_from(loop, *forgetful(loop, _FIRST_MEMORY, seed, stop), progress.sigma, stop)
    while True:
        variables = _iteration(loop, variables, progress.sigma, stop)
        if not np.isfinite(variables.lowest.sum()):
            return
        if found := CellBound.prove(cell, variables.X * cell.unit, variables.V, stop):
            yield found
        progress = progress.after_step(float(variables.lowest.sum()), float(loop.strength.sum()))
        if progress.should_double and _fits(loop, 2 * variables.memory):
            progress = progress.after_doubling()
            variables = start_from(loop, *doubled(variables, seed, stop), progress.sigma, stop)
        elif progress.recent_gain <= _SETTLED:
            return


def _fits(loop: Loop, memory: int) -> bool:
    size = memory << loop.reach
    return size <= LARGEST_BLOCK and _BYTES_PER_ENTRY * loop.count * size**2 < available_bytes() / 2


def _iteration(loop: Loop, old: Variables, sigma: float, stop: Stop) -> Variables:
    batch = Batch(
        segments=1,
        h=loop.h,
        X=np.concatenate([old.X, old.X[:1]]),
        V=old.V,
        is_free=~loop.is_first,
        ties=np.zeros((2, 0), int),
        strength=loop.strength,
        M=old.M,
        multiplier=old.multiplier,
        lowest=old.lowest,
        highest=old.highest,
        is_closed=True,
    )
    work = loop.count * (old.M.shape[1] ** 3 + _OVERHEAD)
    steps = np.clip(_WORK_OF_AN_ITERATION / work, _FEWEST_STEPS, _MOST_STEPS)
    with np.errstate(all="ignore"):
        return improved(batch, sigma, int(steps), stop)
