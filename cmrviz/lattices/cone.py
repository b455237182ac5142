"""The positive matrices on one basis, held as vectors of their distinct entries."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from cmrviz.lattices.basis import Basis
from cmrviz.lattices.blocks import Sector, Stack
from cmrviz.lattices.model import Model
from cmrviz.lattices.operators import Operator, distinct_entries
from cmrviz.lattices.squares import Squares
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.caching import cached_property
from cmrviz.numerics.lapack import symmetric_eigenpairs
from cmrviz.numerics.stopping import Stop, check
from cmrviz.numerics.threads import run_all


class Cone:
    """A vector may go on after the entries. That part is ignored here."""

    def __init__(self, model: Model, basis: Basis, stop: Stop) -> None:
        self.model, self.basis = model, basis
        group, alphabet = model.group, model.alphabet
        ordered = sorted(basis, key=lambda operator: not operator.sites)
        self.labels = sorted({alphabet.sector_of(kind) for kind, _ in basis})
        self.operators = [tuple(o for o in ordered if alphabet.sector_of(o.kind) == label) for label in self.labels]
        self.entries = [distinct_entries(group.moves, operators, stop) for operators in self.operators]
        self.sectors = [Sector(model.fourier, entries) for entries in self.entries]
        self.edges = np.cumsum([0, *(len(entries.a) for entries in self.entries)])
        # With these the norm of a vector is that of the whole scaled matrix, per site.
        self.scales = [
            np.array(
                [
                    basis[o] / np.sqrt(len(o.kind.words) * len(own[0]))
                    for o, own in zip(ops, entries.stabilisers, strict=True)
                ]
            )
            * (len(group.moves) / group.n_sites) ** 0.25
            for ops, entries in zip(self.operators, self.entries, strict=True)
        ]
        self.weights = np.concatenate(
            [s.roots * u[e.a] * u[e.b] for s, u, e in zip(self.sectors, self.scales, self.entries, strict=True)]
        )

    @property
    def largest_block(self) -> int:
        return max(stack.size for sector in self.sectors for stack in sector.stacks)

    @property
    def image_counts(self) -> dict[Operator, int]:
        order = len(self.model.group.moves)
        pairs = (
            zip(ops, entries.stabilisers, strict=True)
            for ops, entries in zip(self.operators, self.entries, strict=True)
        )
        return {operator: order // len(fixing) for some in pairs for operator, (fixing, _) in some}

    @cached_property
    def diagonal(self) -> dict[Operator, int]:
        """The entry ⟨a† a⟩ of each operator."""
        found: dict[Operator, int] = {}
        for operators, entries, edge in zip(self.operators, self.entries, self.edges, strict=False):
            at = np.flatnonzero((entries.g == 0) & (entries.a == entries.b))
            found |= dict(zip(operators, (at + edge).tolist(), strict=True))
        return found

    def row_norms(self, vector: Array) -> Array:
        """Of all the rows of each operator, in the order of `diagonal`."""
        sums = [
            np.bincount(entries.a, part**2, len(operators)) + np.bincount(entries.b, part**2, len(operators))
            for operators, entries, part in zip(self.operators, self.entries, self.parts(vector), strict=True)
        ]
        return np.sqrt(np.concatenate(sums) / 2)

    def diagonal_of(self, vector: Array) -> Array:
        """The diagonal of the scaled matrix, in the order of `diagonal`."""
        at = list(self.diagonal.values())
        return vector[at] / self.identity[at]

    @cached_property
    def identity(self) -> Array:
        vector = np.zeros(self.edges[-1], np.float32)
        for operator, at in self.diagonal.items():
            vector[at] = self.weights[at] * len(operator.kind.words) / self.basis[operator] ** 2
        return vector

    def parts(self, vector: Array) -> list[Array]:
        return np.split(vector, self.edges[1:])[:-1]

    def negative_part(self, V: Array, stop: Stop) -> Array:
        results = [sector.empty() for sector in self.sectors]

        def work(index: int, stack: Stack, blocks: Array) -> None:
            Y = negative_factors(blocks)
            if Y.size:
                self.sectors[index].put(stack, Y @ Y.swapaxes(1, 2), results[index])

        self.for_each_stack(V, work, stop)
        tasks = [partial(sector.vector, result) for sector, result in zip(self.sectors, results, strict=True)]
        return np.concatenate(run_all(tasks, self._is_large))

    @property
    def _is_large(self) -> bool:
        return self.edges[-1] > 20_000

    def for_each_stack(self, V: Array, work: Callable[[int, Stack, Array], None], stop: Stop) -> None:
        """Call `work` with the sector's index, the stack and its blocks of V."""
        tables = run_all(
            [partial(s.transformed, part) for s, part in zip(self.sectors, self.parts(V), strict=True)], self._is_large
        )

        def one(index: int, stack: Stack) -> None:
            check(stop)
            work(index, stack, self.sectors[index].blocks(stack, tables[index]))

        stacks = [(index, stack) for index, sector in enumerate(self.sectors) for stack in sector.stacks]
        run_all([partial(one, *item) for item in sorted(stacks, key=lambda item: -item[1].size)], self._is_large)

    def squares(self, V: Array, stop: Stop) -> list[Squares]:
        """Factors in real space for the negative part of V.

        The transform of F is a factor of each block, with the block's own structure. Y is any factor; the polar part
        of its product with a fixed random matrix, alike on each row of the representation, turns it into such a one.
        """
        found: list[dict[Stack, Array]] = [{} for _ in self.sectors]

        def work(index: int, stack: Stack, blocks: Array) -> None:
            if (Y := negative_factors(blocks)).size:
                found[index][stack] = self.sectors[index].widened(stack, Y).astype(float)

        self.for_each_stack(V, work, stop)
        sums = []
        for sector, factors, operators, scales in zip(self.sectors, found, self.operators, self.scales, strict=True):
            count, fourier = sector.count, sector.fourier
            columns = min(
                count, 1 + max((-(-Y.shape[2] // stack.rows.shape[1]) for stack, Y in factors.items()), default=0)
            )
            mixer = np.random.default_rng(0).standard_normal((columns, count))
            transformed = np.zeros((fourier.size, count, columns))
            for stack, Y in factors.items():
                check(stop)
                blocks, d, _ = stack.rows.shape
                left, _, right = np.linalg.svd(
                    (mixer @ Y.reshape(blocks, d, count, -1)).reshape(blocks, d * columns, -1), full_matrices=False
                )
                F = (left @ right @ Y.swapaxes(1, 2)) * np.sqrt(stack.weights)[:, None, None]
                transformed[stack.rows] = F.reshape(blocks, d, columns, d, count).transpose(0, 1, 3, 4, 2)
            table = fourier.backward(transformed.reshape(fourier.size, -1)).reshape(-1, count, columns)
            sums.append(
                Squares(
                    operators, (table[fourier.place_of(np.arange(len(table)))] * scales[:, None]).astype(np.float32)
                )
            )
        return sums


def negative_factors(blocks: Array) -> Array:
    """Y with Y Yᵀ the negative part of each block, negated."""
    values, vectors = symmetric_eigenpairs(blocks)
    rank = int((values < 0).sum(1).max())
    return vectors[:, :, :rank] * np.sqrt(np.maximum(-values[:, None, :rank], 0))
