"""The Hamiltonian as one tensor sees it, in blocks by charge.

An environment holds an operator on a bond for each channel. A channel changes the charge by its *shift*, so the block
for the charges (bra, ket) has the shape (bra, channels whose shift is bra − ket, ket). If all charges, steps and
shifts are given as 0, there is one dense block, which is quicker for small tensors.
"""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import product
from typing import TypeVar

import numpy as np

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, check
from cmrviz.numerics.threads import run_all
from cmrviz.physics.eigenpairs import lowest_ritz_pair
from cmrviz.trial_states.tensor_train import runs

Environment = dict[tuple[int, int], Array]
Channels = dict[int, Array]  # by shift
T = TypeVar("T")

_ENTRIES_FOR_THREADS = 1_000_000


class LocalProblem:
    """The environment before a site, with that site taken in. It acts on the rows of a (2 left, right) matrix."""

    def __init__(
        self, before: Environment, operator: Array, channels: list[Channels], left: Array, step: int, stop: Stop
    ) -> None:
        """`operator` is (bra, channel after, ket, channel before), and `channels` has those before and those after."""
        self._stop = stop
        self.rows: dict[int, Array] = {}  # by charge
        spans: dict[tuple[int, int], slice] = {}  # where the rows of a left charge and a spin stand in their block
        for (charge, run), spin in product(runs(left).items(), (0, 1)):
            rows = np.arange(2 * run.start + spin, 2 * run.stop, 2)
            if (earlier := self.rows.get(charge + spin * step)) is not None:
                rows = np.concatenate([earlier, rows])
            self.rows[charge + spin * step] = rows
            spans[charge, spin] = slice(len(rows) - (run.stop - run.start), len(rows))

        self._blocks: Environment = {}
        for (shift, incoming), (new_shift, outgoing) in product(channels[0].items(), channels[1].items()):
            table = operator.take(outgoing, 1).take(incoming, 3)
            spins = [(s, t) for s, t in product((0, 1), repeat=2) if shift + (s - t) * step == new_shift]
            for ((bra, ket), block), (s, t) in product(before.items(), spins):
                if bra - ket != shift:
                    continue
                key = bra + s * step, ket + t * step
                if key not in self._blocks:
                    shape = len(self.rows[key[0]]), len(outgoing), len(self.rows[key[1]])
                    self._blocks[key] = np.zeros(shape, operator.dtype)
                np.matmul(table[s, :, t], block, out=self._blocks[key][spans[bra, s], :, spans[ket, t]])
        self._is_large = sum(block.size for block in self._blocks.values()) > _ENTRIES_FOR_THREADS

    def split(self, matrix: Array, right: Array) -> dict[int, Array]:
        """The blocks of a matrix whose columns have the charges `right`."""
        return {charge: matrix[self.rows[charge], run] for charge, run in runs(right).items() if charge in self.rows}

    def lowest(self, start: dict[int, Array], after: Environment, steps: int) -> dict[int, Array]:
        """A state of lower energy than `start`, of unit length, by a few steps of Lanczos."""
        spans, size = {}, 0
        for charge, block in start.items():
            spans[charge], size = slice(size, size + block.size), size + block.size
        kets = {bra: [ket for ket in self._kets(bra, start) if (bra, ket) in after] for bra in start}

        def unpacked(vector: Array) -> dict[int, Array]:
            return {charge: vector[span].reshape(start[charge].shape) for charge, span in spans.items()}

        def product_at(state: dict[int, Array], result: dict[int, Array], bra: int) -> None:
            for ket in kets[bra]:
                result[bra] += self._applied(bra, ket, state) @ after[bra, ket].reshape(result[bra].shape[1], -1).T

        def multiply(vector: Array) -> Array:
            result = np.zeros(size, vector.dtype)
            self._for_each(partial(product_at, unpacked(vector), unpacked(result)), start)
            return result

        vector = np.concatenate([block.ravel() for block in start.values()])
        return unpacked(lowest_ritz_pair(multiply, vector, steps)[1])

    def reached(self, state: dict[int, Array]) -> dict[int, Array]:
        """The density matrix, by charge, of the states to which the terms that cross the next bond lead."""

        def density_at(bra: int) -> Array:
            density = np.zeros((len(self.rows[bra]),) * 2, next(iter(state.values())).dtype)
            for ket in self._kets(bra, state):
                applied, width = self._applied(bra, ket, state), state[ket].shape[1]
                crossing = applied[:, width:-width] if bra == ket else applied  # the first and last channels do not
                density += crossing @ crossing.conj().T
            return density

        return self._for_each(density_at, self.rows)

    def environment(self, isometry: dict[int, Array]) -> Environment:
        """The environment on the next bond, whose states are the isometry's columns."""

        def blocks_at(bra: int) -> Environment:
            adjoint, blocks = isometry[bra].conj().T, {}
            for ket in self._kets(bra, isometry):
                shape = len(adjoint), -1, isometry[ket].shape[1]
                blocks[bra, ket] = (adjoint @ self._applied(bra, ket, isometry)).reshape(shape)
            return blocks

        return {key: block for blocks in self._for_each(blocks_at, isometry).values() for key, block in blocks.items()}

    def _kets(self, bra: int, state: dict[int, Array]) -> list[int]:
        return [ket for ket in state if (bra, ket) in self._blocks]

    def _applied(self, bra: int, ket: int, state: dict[int, Array]) -> Array:
        """(rows, channels · columns): a block of the state under each channel's operator."""
        check(self._stop)
        block = self._blocks[bra, ket]
        return (block.reshape(-1, block.shape[2]) @ state[ket]).reshape(len(block), -1)

    def _for_each(self, function: Callable[[int], T], charges: Iterable[int]) -> dict[int, T]:
        if not self._is_large:
            return {charge: function(charge) for charge in charges}
        largest_first = sorted(charges, key=lambda charge: -len(self.rows[charge]))
        results = run_all([partial(function, charge) for charge in largest_first], parallel=True)
        return dict(zip(largest_first, results, strict=True))
