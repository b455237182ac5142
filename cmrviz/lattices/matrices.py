"""S, M and J of the lattice relaxation, as the blocks that the solver works on; and a certificate's S."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.interface.extras import Zone
from cmrviz.lattices.blocks import Stack
from cmrviz.lattices.group import Group
from cmrviz.lattices.kinds import name_of
from cmrviz.lattices.operators import Operator
from cmrviz.lattices.relaxation import Relaxation
from cmrviz.lattices.squares import Squares
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.caching import cached_property
from cmrviz.numerics.stopping import never


@dataclass(frozen=True, eq=False)
class Block:
    star: int
    sector: int
    first_row: int  # in the transformed table, which tells the representations apart
    names: list[str]
    values: Array


class MomentumBlocks(LabelledMatrix):
    """A block-diagonal matrix. Its levels are the whole, the stars of momenta, and the blocks.

    Row "k3 σ0×σ1" is a wave of that operator with a momentum of star 3. The rows of an operator that has several in
    one block, or in one star, are numbered: "k3 σ0×σ1 #2".
    """

    def __init__(self, blocks: Sequence[Block], zone: Zone) -> None:
        self._edges = np.cumsum([0, *(len(block.names) for block in blocks)])
        super(LabelledMatrix, self).__init__(np.dtype(complex), (int(self._edges[-1]),) * 2)
        self._blocks, self._zone = blocks, zone

    @classmethod
    def of(cls, relaxation: Relaxation, vector: Array, factor: float, power: int) -> MomentumBlocks:
        """The solver's scales are undone: M has been multiplied by them (power 1), and S and J divided (power −1).

        The blocks of M are then means of products, and those of S and J count for all the copies of their block.
        """
        model, blocks = relaxation.model, []
        names = [[name_of(o) for o in operators] for operators in relaxation.operators]
        scales = [np.array([relaxation.basis[o] for o in operators]) for operators in relaxation.operators]
        whole = (len(model.group.moves) / model.H.n_sites) ** 0.5

        def collect(sector: int, stack: Stack, values: Array) -> None:
            for index, owners in enumerate(stack.owners):
                undone = (scales[sector][owners] * (stack.weights[index] * whole) ** 0.5) ** -power
                star, first_row = int(model.zone.star_numbers[stack.momenta[index]]), int(stack.rows[index, 0, 0])
                block = factor * undone[:, None] * values[index] * undone
                blocks.append(Block(star, sector, first_row, [names[sector][owner] for owner in owners], block))

        relaxation.for_each_stack(vector, collect, never)
        return cls(sorted(blocks, key=lambda block: (block.star, block.sector, block.first_row)), model.zone)

    def at_momentum(self, index: int) -> MomentumBlocks:
        """The blocks of `zone.momenta[index]`, which serve its whole star."""
        return MomentumBlocks(
            [block for block in self._blocks if block.star == self._zone.star_numbers[index]], self._zone
        )

    @cached_property
    def labels(self) -> tuple[str, ...]:
        seen: dict[str, int] = {}
        labels = []
        for name in (f"k{block.star} {name}" for block in self._blocks for name in block.names):
            seen[name] = seen.get(name, 0) + 1
            labels.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
        return tuple(labels)

    @property
    def order(self) -> Array:
        return np.arange(self.shape[0])

    @property
    def place_of(self) -> Array:
        """The block of each row."""
        return np.repeat(np.arange(len(self._blocks)), np.diff(self._edges))

    @property
    def levels(self) -> int:
        return 3

    def block_edges(self, level: int) -> Array:
        self._check_level(level)
        changes = np.flatnonzero(np.diff([-1, *(block.star for block in self._blocks), -1]))
        return (self._edges[[0, -1]], self._edges[changes], self._edges.copy())[level]

    def level(self, level: int) -> LabelledMatrix:
        self._check_level(level)
        emptied = [replace(block, values=0 * block.values) for block in self._blocks]
        return self if level == 2 else MomentumBlocks(emptied, self._zone)

    def _tile(self, rows: Array, columns: Array) -> Array:
        tile, place_of = np.zeros((len(rows), len(columns)), complex), self.place_of
        for place in np.intersect1d(place_of[rows], place_of[columns]).tolist():
            i, j = (np.flatnonzero(place_of[index] == place) for index in (rows, columns))
            begin = self._edges[place]
            tile[np.ix_(i, j)] = self._blocks[place].values[np.ix_(rows[i] - begin, columns[j] - begin)]
        return tile

    def _times(self, X: Array) -> Array:
        parts = np.split(np.asarray(X, complex), self._edges[1:-1])
        return np.concatenate([block.values @ part for block, part in zip(self._blocks, parts, strict=True)])


class SquaresMatrix(LabelledMatrix):
    """w F Fᵀ, with a row for each permutation of each operator. The bound rests on its average over the group."""

    def __init__(self, moves: Group, weight: float, sums: Sequence[Squares]) -> None:
        self._factor = weight**0.5 * block_diag(*(np.vstack(list(squares.factors)).astype(float) for squares in sums))
        super(LabelledMatrix, self).__init__(np.dtype(complex), (len(self._factor),) * 2)
        self._moves, self._sums = moves, sums

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(
            name_of(Operator(kind, tuple(images[list(sites)].tolist())))
            for squares in self._sums
            for images in self._moves.sites
            for kind, sites in squares.operators
        )

    @property
    def order(self) -> Array:
        return np.arange(self.shape[0])

    @property
    def place_of(self) -> Array:
        return np.zeros(self.shape[0], int)

    @property
    def levels(self) -> int:
        return 1

    def _tile(self, rows: Array, columns: Array) -> Array:
        return (self._factor[rows] @ self._factor[columns].T).astype(complex)

    def _times(self, X: Array) -> Array:
        return self._factor @ (self._factor.T @ np.asarray(X, complex))
