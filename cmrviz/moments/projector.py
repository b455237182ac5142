"""P, J and M0 on hierarchical matrices."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array, diags_array

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.near_part import Links, NearPart
from cmrviz.hierarchy.sparse_matrix import SparseMatrix
from cmrviz.hierarchy.split_matrix import SplitMatrix
from cmrviz.moments.layout import Layout
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.caching import cached_property


class Projector:
    """The linear algebra of one laid-out relaxation. No method forms more than the leaves."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.tree, self.entries = layout, layout.tree, layout.entries
        self.pair_map = layout.relaxation.pair_map
        tree, rows, columns = self.tree, self.entries.rows, self.entries.columns
        inside = int(np.argmax(columns == tree.size - 1))
        linked = inside + layout.relaxation.size
        self._inside, self._border, self.linked = slice(inside), slice(inside, linked), slice(linked, None)
        self._upper = rows[:inside] * tree.leaf_size + columns[:inside] % tree.leaf_size
        self._lower = columns[:inside] * tree.leaf_size + rows[:inside] % tree.leaf_size
        self._border_rows = rows[self._border]
        self.links = Links(tree, rows[linked:], columns[linked:])
        self.J_norm = self.entries.inner(self.entries.J, self.entries.J) ** 0.5

    def gather(self, leaves: Array, border: Array, on_links: Array) -> Array:
        """The listed entries of a matrix."""
        return np.concatenate([leaves.ravel()[self._upper], border[self._border_rows], on_links])

    def scatter(self, leaves: Array, values: Array, far_on_links: Array | float = 0.0) -> NearPart:
        """Write the listed entries into `leaves`. The links keep what a far term does not already supply."""
        leaves = np.ascontiguousarray(leaves)
        leaves.ravel()[self._lower] = values[self._inside].conj()
        leaves.ravel()[self._upper] = values[self._inside]
        border = np.zeros(self.tree.size, values.dtype)
        border[self._border_rows] = values[self._border]
        return NearPart(self.links, leaves, border, values[self.linked] - far_on_links)

    def listed_entries(self, X: Factored) -> Array:
        """X on the entries that the relaxation lists, in the order of `entries`."""
        return self.gather(X.leaf_blocks()[1], X.border(), self.links.entries(X))

    def projected_near_part(self, leaves: Array, border: Array, on_links: Array) -> NearPart:
        """The near part of P(X), from those entries of X. It may overwrite `leaves`."""
        values = self.entries.project(self.gather(leaves, border, on_links))
        far = self.pair_map.on_links(self.tree, self.links.rows, self.links.columns, on_links, values[self.linked])
        return self.scatter(self.pair_map.on_leaves(self.tree, leaves), values, far)

    def projected_for_products(self, X: Factored, weight: float = 1.0) -> SplitMatrix:
        """weight · P(X), in the form that multiplies fastest."""
        coarse, leaves = X.leaf_blocks()
        leaves *= weight
        near = self.projected_near_part(leaves, weight * X.border(), weight * self.links.entries(X))
        return SplitMatrix(near, (self.pair_map.term(X, weight, coarse),) if self.tree.levels > 1 else ())

    def projected_in_blocks(self, X: Factored) -> SplitMatrix:
        """P(X), with its blocks between siblings written as low-rank products."""
        return SplitMatrix(
            self.projected_near_part(X.leaf_blocks()[1], X.border(), self.links.entries(X)),
            (self.pair_map.siblings(X),),
        )

    def residual(self, S: Factored) -> SplitMatrix:
        """R = P(S − J)."""
        return self.projected_in_blocks(S) + self.minus_cost(1.0)

    def minus_cost(self, weight: float) -> SplitMatrix:
        """−weight · P(J)."""
        leaves: Array = np.zeros((self.tree.leaves, self.tree.leaf_size, self.tree.leaf_size), self.layout.dtype)
        return SplitMatrix(self.scatter(leaves, -weight * self.entries.project(self.entries.J)))

    @cached_property
    def M0(self) -> SplitMatrix:
        """The feasible matrix nearest to zero, which is I for Pauli strings."""
        present = self.layout.padded(np.ones(self.layout.relaxation.size, bool))
        leaves, far = self.pair_map.offset(self.tree, present, self.layout.dtype)
        return SplitMatrix(
            self.scatter(leaves, self.entries.M0, far.entries(self.links.rows, self.links.columns)), (far,)
        )

    @cached_property
    def M0_norm(self) -> float:
        """‖M0‖, the paper's ‖b‖."""
        entries, relaxation = self.entries, self.layout.relaxation
        unlisted_blocks = relaxation.n_clusters * (relaxation.n_clusters - 1) - relaxation.adjacency.count_nonzero()
        return (entries.inner(entries.M0, entries.M0) + unlisted_blocks * self.pair_map.offset_norm**2) ** 0.5

    def project_keeping_means(self, listed: Array) -> Array:
        """P on the listed entries, except that entries tied to the last column follow it and are not averaged."""
        entries = self.entries
        values = entries.project(listed)
        read, missing = entries.ties[self._border], (listed - values - entries.M0)[self._border]
        weights = np.maximum(np.asarray(abs(read).power(2).sum(axis=0)), 1e-2 / self.layout.relaxation.rounding)
        return values + entries.ties @ ((read.conj().T @ missing).real / weights)

    def feasible_from(self, X: Factored) -> SplitMatrix:
        """M0 + P(X), but with the last column of X kept, there and on the entries that are tied to it."""
        values, matrix = self.project_keeping_means(self.listed_entries(X)), self.projected_in_blocks(X)
        far = self.pair_map.siblings(X).entries(self.links.rows, self.links.columns)
        return self.M0 + SplitMatrix(self.scatter(matrix.near_part.leaves, values, far), matrix.far_terms)

    @cached_property
    def cost(self) -> csr_array:
        """J, each term on the entry where it was placed."""
        return self.entries.to_sparse(self.entries.J, self.tree.size)

    def cost_plus(self, diagonal: Array) -> SparseMatrix:
        """J plus a diagonal of shape (size,)."""
        return SparseMatrix(csr_array(self.cost + diags_array(diagonal)))

    def primal(self, values: Array) -> float:
        """Tr(J M), from the listed entries of M."""
        return self.entries.inner(self.entries.J, values)

    def dual(self, S: Factored) -> float:
        """Tr(M0 (J − S)), which is −Tr S for Pauli strings."""
        return self.primal(self.entries.M0) - self.M0.inner(S)
