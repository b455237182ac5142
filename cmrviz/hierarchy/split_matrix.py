"""A Hermitian matrix as its near part plus terms for the entries between leaves."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.gram import GramTerm
from cmrviz.hierarchy.near_part import Links, NearPart
from cmrviz.hierarchy.siblings import LowRankSplit, Siblings
from cmrviz.numerics.arrays import Array, single
from cmrviz.numerics.threads import run_all

PARALLEL_ENTRIES = 60_000  # a smaller factor is done before a second thread has woken


@dataclass(frozen=True, eq=False)
class SplitMatrix:
    """near + Σ far. Adding two is cheap: the near parts are summed and the far terms are listed together."""

    near_part: NearPart
    far_terms: tuple[Siblings | GramTerm, ...] = ()

    @classmethod
    def of(cls, X: Factored, links: Links, weight: float = 1.0) -> SplitMatrix:
        """weight · X, with zeros on the links."""
        coarse, leaves = X.leaf_blocks()
        near = NearPart(links, weight * leaves, weight * X.border(), np.zeros(len(links.rows), X.Z.dtype))
        return cls(near, (GramTerm(X, weight, (slice(0, X.tree.leaf_size),), False, weight * coarse),))

    @property
    def nbytes(self) -> int:
        return self.near_part.nbytes + sum(term.nbytes for term in self.far_terms)

    def __add__(self, other: SplitMatrix) -> SplitMatrix:
        return SplitMatrix(self.near_part + other.near_part, self.far_terms + other.far_terms)

    def times(self, weight: float) -> SplitMatrix:
        """A positive multiple of a matrix whose one far term is of low rank."""
        far = self.siblings.map(lambda _, split: LowRankSplit(split.level, weight**0.5 * split.data))
        return SplitMatrix(self.near_part.map(lambda array: weight * array), (far,))

    @property
    def siblings(self) -> Siblings:
        """The far term of a matrix that has just one, with explicit blocks."""
        (far,) = self.far_terms
        assert isinstance(far, Siblings)
        return far

    def single(self) -> SplitMatrix:
        return SplitMatrix(self.near_part.map(single), tuple(term.single() for term in self.far_terms))

    def apply(self, Y: Factored) -> Array:
        """(blockdiag_l(A) Y_l)* for every level l, stacked like Y.Z: half the gradient of Tr(A Y) in the factor."""
        tree = Y.tree
        coarse_leaves = self.near_part.leaves
        if not len(Y.coarse):
            return self.near_part.apply(Y, coarse_leaves)
        for term in self.far_terms:
            if term.overlap is not None:
                coarse_leaves = coarse_leaves - term.overlap
        jobs = [(term, index, sector) for term in self.far_terms for index, sector in enumerate(term.sectors)]
        parts = {(s.start, s.stop): s for _, _, s in jobs}
        Z = {edges: tree.sector_part(Y.coarse, sector) for edges, sector in parts.items()}
        tasks = [partial(term.product, Y, index, Z[sector.start, sector.stop]) for term, index, sector in jobs]
        out, *products = run_all([partial(self.near_part.apply, Y, coarse_leaves), *tasks], Y.Z.size > PARALLEL_ENTRIES)
        totals: dict[tuple[int, int], Array] = {}
        for (_, _, sector), product in zip(jobs, products, strict=True):
            total = totals.setdefault((sector.start, sector.stop), product)
            if total is not product:
                total += product
        for edges, total in totals.items():
            tree.by_leaf(out[: len(total)])[:, :, parts[edges]] += total.reshape(len(total), tree.leaves, -1)
        return out

    def inner(self, Y: Factored) -> float:
        """Tr(A Y)."""
        return float(np.vdot(Y.Z, self.apply(Y)).real)

    def left_product(self, X: Array) -> Array:
        """X times this matrix, for X of shape (k, size)."""
        return self.apply(Factored.on_top(self.near_part.links.tree, X))

    def tile(self, rows: Array, columns: Array) -> Array:
        tile = self.near_part.tile(rows, columns)
        for term in self.far_terms:
            assert isinstance(term, Siblings), "Gram terms exist only inside a product"
            term.add_tile(rows, columns, tile)
        return tile

    def low_rank_far(self) -> tuple[list[tuple[slice, LowRankSplit]], Array]:
        """The blocks of a matrix whose one far term is of low rank, and that term's entries on the links."""
        far = self.siblings
        splits = [(far.sectors[sector], split) for sector, split in far if isinstance(split, LowRankSplit)]
        assert len(splits) == len(list(far))
        return splits, far.entries(self.near_part.links.rows, self.near_part.links.columns)

    def norm(self) -> float:
        """An estimate of the Frobenius norm. It can be too small by √ε of the factors' size: see `norms.py`."""
        near = self.near_part
        splits, far = self.low_rank_far()
        upper = sum(split.square_sum() for _, split in splits) + np.linalg.norm(near.border[:-1]) ** 2
        upper += np.linalg.norm(far + near.values) ** 2 - np.linalg.norm(far) ** 2
        return float(np.sqrt(abs(2 * upper + np.linalg.norm(near.leaves) ** 2 + abs(near.border[-1]) ** 2)))
