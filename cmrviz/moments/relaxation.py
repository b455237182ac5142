"""The semidefinite programme (P), with no trace of what its rows stand for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, sparray

from cmrviz.moments.entries import Entries
from cmrviz.moments.pair_maps import PairMap
from cmrviz.moments.relations import Relations, read_cost
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.checks import positive_number, whole_number


@dataclass(frozen=True, eq=False)
class Extent:
    """How large a true moment matrix can be. The certificate rests on it."""

    radii: Array  # |M_ab| ≤ radii_a · radii_b
    trace: float  # Tr M ≤ trace
    least_trace: float


@dataclass(frozen=True, eq=False, repr=False)
class Relaxation:
    """Minimise Tr(J M) + constant over M ⪰ 0 with M = M0 + P(M). Make one with `Relaxation.from_relations`.

    P is `pair_map` on every pair of clusters, overruled on the listed `entries`. The fields are internal.
    """

    labels: tuple[str, ...]
    cluster_of: Array  # for each row but the last, which is the identity's
    adjacency: csr_array  # how strongly the clusters are coupled
    entries: Entries
    pair_map: PairMap
    constant: float
    extent: Extent | None
    rounding: float  # by how much P can magnify a rounding error
    odd: Array | None = None  # the rows that the real form multiplies by i, if there is a real form
    relations: Relations | None = None
    options: Mapping[str, Any] | None = None  # the other arguments of `from_relations`, kept for saving
    sector_of: Array | None = None  # each row's symmetry sector: some optimum has no entry between two of them

    @property
    def size(self) -> int:
        return len(self.labels)

    @property
    def n_clusters(self) -> int:
        return self.adjacency.shape[0]

    @property
    def n_sites(self) -> int:
        return self.n_clusters

    def __repr__(self) -> str:
        return f"<Relaxation of {self.n_clusters} clusters, M of size {self.size}>"

    def same_as(self, other: Relaxation) -> bool:
        """Whether `from_relations` made both from the same arguments."""
        assert self.relations is not None and other.relations is not None
        arrays = [(array, other.relations.arrays[name]) for name, array in self.relations.arrays.items()]
        arrays += [(getattr(self.entries, name), getattr(other.entries, name)) for name in ("rows", "columns", "J")]
        same_rest = (self.options, self.constant) == (other.options, other.constant)
        return same_rest and all(np.array_equal(*pair) for pair in arrays)

    @classmethod
    def from_relations(
        cls,
        n_clusters: int,
        cluster_size: int,
        *,
        J: ArrayLike | sparray,
        D: ArrayLike | None = None,
        D_U: ArrayLike | None = None,
        D_L: ArrayLike | None = None,
        z: ArrayLike | None = None,
        A_U: ArrayLike | None = None,
        A_L: ArrayLike | None = None,
        w: ArrayLike | None = None,
        entry_bound: float | None = None,
        trace_bound: float | None = None,
        labels: list[str] | None = None,
    ) -> Relaxation:
        """The paper's problem (P) for K = `n_clusters` clusters of C = `cluster_size` operators.

        J is Hermitian of size CK + 1, dense or sparse, with the identity last. With vec stacking columns and m_j the
        part of M's last column that belongs to cluster j, the relations are

            D vec(M_jj) + D_U m_j + D_L conj(m_j) = z     for each cluster j
            A_U vec(M_ij) + A_L vec(M_ji) = w             for each pair i < j

        A matrix or vector left out is zero. Rows may be complex, and may repeat one another.

        A certificate needs a limit on M that holds at the true minimum: |M_ab| ≤ `entry_bound` or Tr M ≤ `trace_bound`.
        Neither is needed where the relations fix the diagonal or its sum. `labels` names one cluster's operators:
        with ["x", "x²"] the rows are x_0, x²_0, x_1 and so on.
        """
        clusters, size = whole_number("n_clusters", n_clusters, 1), whole_number("cluster_size", cluster_size, 1)
        cost = read_cost(J, clusters * size + 1)
        relations = Relations.read(size, {"D": D, "D_U": D_U, "D_L": D_L, "z": z, "A_U": A_U, "A_L": A_L, "w": w})
        names = [f"v{k}" for k in range(size)] if labels is None else list(labels)
        if len(names) != size or len(set(names)) != size or not all(isinstance(name, str) for name in names):
            raise ValueError(f"labels must be {size} different strings, one for each operator of a cluster.")
        between = abs(cost[:-1, :-1]).tocoo()
        i, j = between.row // size, between.col // size
        adjacency = csr_array((between.data[i != j], (i[i != j], j[i != j])), shape=(clusters, clusters))
        constant = float(cost[-1, -1].real)
        return cls(
            labels=(*(f"{name}_{cluster}" for cluster in range(clusters) for name in names), "I"),
            cluster_of=np.arange(clusters * size) // size,
            adjacency=adjacency,
            entries=relations.entries(cost, adjacency),
            pair_map=relations.pair_map,
            constant=constant,
            extent=_extent(relations, clusters, entry_bound, trace_bound),
            rounding=relations.rounding,
            relations=relations,
            options={"entry_bound": entry_bound, "trace_bound": trace_bound, "labels": names},
        )


def _extent(relations: Relations, clusters: int, entry_bound: float | None, trace_bound: float | None) -> Extent | None:
    fixed, cluster_trace = relations.fixed_diagonal()
    least = np.append(np.tile(np.nan_to_num(fixed), clusters), 1.0)
    diagonal = np.append(np.tile(np.where(np.isnan(fixed), cluster_trace, fixed), clusters), 1.0)
    trace = clusters * cluster_trace + 1
    least_trace = trace if np.isfinite(trace) else least.sum()
    if entry_bound is not None:
        if positive_number("entry_bound", entry_bound) < least[:-1].max() * (1 - 1e-9):
            raise ValueError(f"entry_bound={entry_bound} is below a diagonal entry of {least[:-1].max():g}.")
        diagonal[:-1] = np.minimum(diagonal[:-1], entry_bound)
    if trace_bound is not None:
        if positive_number("trace_bound", trace_bound) < least_trace * (1 - 1e-9):
            raise ValueError(f"trace_bound={trace_bound} is below {least_trace:g}, the least that the relations allow.")
        trace = min(trace, trace_bound)
    trace = min(trace, diagonal.sum())
    return Extent(np.sqrt(np.minimum(diagonal, trace)), float(trace), float(least_trace)) if trace < np.inf else None
