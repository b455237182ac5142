"""What the projector P does to the block of M between two clusters that nothing else ties."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.gram import GramTerm, as_real
from cmrviz.hierarchy.siblings import LowRankSplit, Siblings, Split, halves
from cmrviz.hierarchy.tree import Tree
from cmrviz.numerics.arrays import Array, adjoint
from cmrviz.numerics.caching import cached_property


def _same_sector(tree: Tree, rows: Array, columns: Array) -> Array:
    sector = np.repeat(np.arange(len(tree.sector_sizes)), tree.sector_sizes)
    return sector[rows % tree.leaf_size] == sector[columns % tree.leaf_size]


class RealPart:
    """Commuting Hermitian operators: X ↦ Re X. In the real form, a mask that keeps the entries inside a sector."""

    symmetric = True
    offset_norm = 0.0

    def on_leaves(self, tree: Tree, leaves: Array) -> Array:
        """May overwrite `leaves`."""
        if np.iscomplexobj(leaves):
            leaves.imag = 0
        for sector in tree.sectors[1:]:
            leaves[:, : sector.start, sector] = leaves[:, sector, : sector.start] = 0
        return leaves

    def on_links(self, tree: Tree, rows: Array, columns: Array, values: Array, projected: Array) -> Array:
        return values.real * _same_sector(tree, rows, columns)

    def siblings(self, S: Factored) -> Siblings:
        return Siblings.of(S, as_real, 2 if np.iscomplexobj(S.Z) else 1)

    def term(self, S: Factored, weight: float, coarse_leaves: Array) -> GramTerm:
        """The same entries as `siblings`, times `weight`, in the form that multiplies fastest."""
        coarse_leaves *= weight
        return GramTerm(S, weight, S.tree.sectors, True, self.on_leaves(S.tree, coarse_leaves))

    def offset(self, tree: Tree, present: Array, dtype: type) -> tuple[Array, Siblings]:
        """M0 between clusters, on the leaves and between them."""
        return np.zeros((tree.leaves, tree.leaf_size, tree.leaf_size), dtype), self.siblings(Factored.zero(tree, float))


@dataclass(frozen=True, eq=False)
class BlockMap:
    """Any real-linear projector on the C × C block M_ij with i < j, and the block `fixed` that M0 holds there.

    `basis` is (C², k), orthonormal under Re⟨·,·⟩, on blocks flattened row by row: X ↦ basis · Re(basis* X).
    """

    basis: Array
    fixed: Array

    @property
    def offset_norm(self) -> float:
        return float(np.linalg.norm(self.fixed))

    @cached_property
    def _tensors(self) -> tuple[Array, Array]:
        """P(X)_pq = Σ linear_pqrs X_rs + antilinear_pqrs conj(X_rs)."""
        shape = (len(self.fixed),) * 4
        return (self.basis @ adjoint(self.basis) / 2).reshape(shape), (self.basis @ self.basis.T / 2).reshape(shape)

    @cached_property
    def _kronecker(self) -> list[tuple[bool, Array, Array]]:
        """P(X) = Σ a X bᵀ, with conj(X) for X in the terms so marked. Low rank stays low under each term."""
        size, terms = len(self.fixed), []
        for conjugated, tensor in enumerate(self._tensors):
            u, values, v = np.linalg.svd(tensor.transpose(0, 2, 1, 3).reshape(size * size, -1))
            for k in np.flatnonzero(values > 1e-14):
                terms.append((bool(conjugated), values[k] * u[:, k].reshape(size, size), v[k].reshape(size, size)))
        return terms or [(False, np.zeros((size, size)), np.zeros((size, size)))]

    @cached_property
    def symmetric(self) -> bool:
        """Whether i and j may change places, so that the clusters can be reordered."""
        pairs = [(tensor, tensor.transpose(1, 0, 3, 2).conj()) for tensor in self._tensors]
        return all(np.abs(a - b).max() < 1e-14 for a, b in [*pairs, (self.fixed, adjoint(self.fixed))])

    @property
    def is_real_part(self) -> bool:
        half = np.eye(self.fixed.size).reshape(self._tensors[0].shape) / 2
        return not self.fixed.any() and all(np.abs(tensor - half).max() < 1e-14 for tensor in self._tensors)

    def _mirrored(self, blocks: Array) -> Array:
        """Hermitian leaves from the blocks with i < j of a (leaves, i, j, p, q) array."""
        count, clusters, _, size, _ = blocks.shape
        upper = blocks * np.triu(np.ones((clusters, clusters), bool), 1)[:, :, None, None]
        leaves = upper.swapaxes(2, 3).reshape(count, clusters * size, clusters * size)
        return leaves + adjoint(leaves)

    def on_leaves(self, tree: Tree, leaves: Array) -> Array:
        size, basis = len(self.fixed), self.basis.astype(leaves.dtype)
        blocks = leaves.reshape(tree.leaves, -1, size, tree.leaf_size // size, size).swapaxes(2, 3)
        return self._mirrored(((blocks.reshape(-1, size * size) @ basis.conj()).real @ basis.T).reshape(blocks.shape))

    def on_links(self, tree: Tree, rows: Array, columns: Array, values: Array, projected: Array) -> Array:
        return projected  # links come in whole blocks, which only this map ties

    def siblings(self, S: Factored) -> Siblings:
        size = len(self.fixed)

        def transformed(_: int, split: Split) -> LowRankSplit:
            terms = []
            for conjugated, a, b in self._kronecker:
                clusters = (split.data.conj() if conjugated else split.data).reshape(-1, size)
                term, right = ((clusters @ m.astype(S.Z.dtype)).reshape(split.data.shape) for m in (adjoint(a), b.T))
                halves(term, split.level)[1][...] = halves(right, split.level)[1]
                terms.append(term)
            return LowRankSplit(split.level, np.concatenate(terms))

        return Siblings.of(S, lambda Z: Z).map(transformed)

    def term(self, S: Factored, weight: float, coarse_leaves: Array) -> Siblings:
        return self.siblings(S.with_factor(weight**0.5 * S.Z))

    def offset(self, tree: Tree, present: Array, dtype: type) -> tuple[Array, Siblings]:
        size = len(self.fixed)
        clusters = present[:-1:size].reshape(tree.leaves, -1)
        leaves = self._mirrored((clusters[:, :, None] & clusters[:, None, :])[..., None, None] * self.fixed)
        left, right = (
            np.tile(block, clusters.size) * present[:-1] for block in (np.eye(size, dtype=dtype), self.fixed)
        )
        splits = tuple(LowRankSplit(level, left.copy()) for level in range(tree.levels - 1))
        for split in splits:
            halves(split.data, split.level)[1][...] = halves(right, split.level)[1]
        return leaves, Siblings(tree, (splits,))


PairMap = RealPart | BlockMap
