"""The paper's linear relations, turned into a projector, and its multipliers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csr_array, sparray

from cmrviz.moments.entries import Entries
from cmrviz.moments.pair_maps import BlockMap, PairMap, RealPart
from cmrviz.numerics.arrays import Array, adjoint
from cmrviz.numerics.caching import cached_property

TOLERANCE = 1e-10
LARGEST_CLUSTER = 40  # the maps on a block are C² × C²


class Multipliers(NamedTuple):
    """The multipliers of (P). They are complex only where a relation is a complex equation."""

    Lambda: Array  # (K, K, rows of A_U); [i, j] is Λ_ij for i < j, and zero otherwise
    lambda_: Array  # (K, rows of D)
    gamma: float


def _numbers(name: str, value: ArrayLike) -> Array:
    try:
        array = np.array(value.toarray() if hasattr(value, "toarray") else value, complex)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be an array of numbers.") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinite entries.")
    return array


def read_cost(J: ArrayLike | sparray, size: int) -> csr_array:
    matrix = J if sparse.issparse(J) else _numbers("J", J)
    if np.shape(matrix) != (size, size):
        raise ValueError(f"J must be {size} × {size} (n_clusters · cluster_size + 1), not {np.shape(matrix)}.")
    cost = csr_array(matrix, dtype=complex)
    _numbers("J", cost.data)
    if abs(cost - cost.conj().T).max() > 1e-12 * abs(cost).max():
        raise ValueError("J is not Hermitian. Pass (J + J.conj().T) / 2, which puts half of a term on each side.")
    return csr_array((cost + cost.conj().T) / 2)


def _read_group(given: Mapping[str, ArrayLike | None], widths: dict[str, int], right: str) -> dict[str, Array]:
    arrays = {name: _numbers(name, value) for name in (*widths, right) if (value := given.get(name)) is not None}
    count = next((len(array) for array in arrays.values() if array.ndim), 0)
    for name, shape in {**{name: (count, width) for name, width in widths.items()}, right: (count,)}.items():
        if arrays.setdefault(name, np.zeros(shape, complex)).shape != shape:
            raise ValueError(f"{name} must have shape {shape}, one row for each relation, not {arrays[name].shape}.")
    return arrays


class _Equations:
    """Complex equations on some entries of a Hermitian matrix: linear · x + antilinear · conj(x) = right.

    `units` (entries × real coordinates) is orthonormal in the Frobenius norm of the whole matrix.
    """

    def __init__(self, linear: Array, antilinear: Array, right: Array, units: Array, where: str) -> None:
        matrix = linear @ units + antilinear @ units.conj()
        self.units, self.matrix = units, np.concatenate([matrix.real, matrix.imag])
        lengths = np.sqrt(np.linalg.norm(linear, axis=1) ** 2 + np.linalg.norm(antilinear, axis=1) ** 2)
        lengths = np.tile(np.where(lengths > 0, lengths, 1), 2)  # so that a relation's scale does not matter
        equations, target = self.matrix / lengths[:, None], np.concatenate([right.real, right.imag]) / lengths
        u, values, v = np.linalg.svd(equations, full_matrices=len(equations) < units.shape[1])
        rank = int((values > TOLERANCE).sum())
        solution = v[:rank].T @ ((u[:, :rank].T @ target) / values[:rank])
        missed = np.abs(equations @ solution - target) > 10 * TOLERANCE * np.abs(target).max(initial=0)
        if missed.any():
            rows = ", ".join(map(str, np.flatnonzero(missed.reshape(2, -1).any(axis=0))))
            raise ValueError(f"The relations {where} are contradictory: no Hermitian M satisfies row(s) {rows}.")
        self.fixed, self.free = units @ solution, units @ v[rank:].T
        self.condition = float(values[0] / values[rank - 1]) if rank else 1.0

    def multipliers(self, weighted: Array) -> Array:
        """The smallest multipliers whose adjoint map gives the constrained part of the entries (times multiplicity)."""
        parts = (weighted @ self.units.conj()).real @ np.linalg.pinv(self.matrix, rcond=TOLERANCE)
        real, imaginary = np.split(parts, 2, axis=-1)
        is_real = np.abs(self.matrix[len(self.matrix) // 2 :]).max(initial=0) < TOLERANCE
        return real if is_real else real + 1j * imaginary


@dataclass(frozen=True, eq=False)
class Relations:
    """The relations inside a cluster and between two clusters, solved once for all of them."""

    size: int
    arrays: dict[str, Array]
    inside: _Equations  # on the upper triangle of M_jj, then m_j
    between: _Equations  # on M_ij, row by row

    @classmethod
    def read(cls, size: int, given: Mapping[str, ArrayLike | None]) -> Relations:
        if size > LARGEST_CLUSTER:
            raise ValueError(f"cluster_size={size} is above the limit of {LARGEST_CLUSTER}.")
        a = _read_group(given, {"D": size**2, "D_U": size, "D_L": size}, "z")
        a |= _read_group(given, {"A_U": size**2, "A_L": size**2}, "w")
        p, q = np.triu_indices(size)
        off = np.append(p != q, np.ones(size, bool))
        units = np.diag(np.where(off, 0.5**0.5, 1.0))
        inside = _Equations(
            np.hstack([a["D"][:, q * size + p], a["D_U"]]),
            np.hstack([a["D"][:, p * size + q] * (p != q), a["D_L"]]),
            a["z"],
            np.hstack([units, 1j * units[:, off]]),
            "inside a cluster (D, D_U, D_L, z)",
        )
        p, q = np.divmod(np.arange(size**2), size)
        units = np.eye(size**2) * 0.5**0.5
        between = _Equations(
            a["A_U"][:, q * size + p],
            a["A_L"],
            a["w"],
            np.hstack([units, 1j * units]),
            "between clusters (A_U, A_L, w)",
        )
        return cls(size, a, inside, between)

    @cached_property
    def pair_map(self) -> PairMap:
        block_map = BlockMap(2**0.5 * self.between.free, self.between.fixed.reshape(self.size, self.size))
        return RealPart() if block_map.is_real_part else block_map

    @property
    def rounding(self) -> float:
        return 4 * self.size**2 * max(self.inside.condition, self.between.condition)

    def fixed_diagonal(self) -> tuple[Array, float]:
        """A cluster's diagonal, NaN where it is free, and its sum, infinite if that is free."""
        diagonal = np.flatnonzero(np.equal(*np.triu_indices(self.size)))
        free, values = self.inside.free[diagonal], self.inside.fixed[diagonal].real
        fixed = np.where(np.linalg.norm(free, axis=1) < 1e-13, values, np.nan)
        trace = float(values.sum()) if np.linalg.norm(free.sum(axis=0)) < 1e-13 else np.inf
        if trace < -TOLERANCE or (fixed < -TOLERANCE).any():
            raise ValueError("The relations inside a cluster contradict M ⪰ 0: they make its diagonal negative.")
        return np.maximum(fixed, 0), max(trace, 0.0)

    def _inside_entries(self, clusters: int) -> tuple[Array, Array]:
        p, q = np.triu_indices(self.size)
        first = self.size * np.arange(clusters)[:, None]
        columns = np.hstack([first + q, np.full((clusters, self.size), clusters * self.size)])
        return first + np.append(p, np.arange(self.size)), columns

    def entries(self, cost: csr_array, adjacency: csr_array) -> Entries:
        """Each cluster's block and border, each whole block that J touches, and the corner."""
        clusters, last = adjacency.shape[0], cost.shape[0] - 1
        inside_rows, inside_columns = self._inside_entries(clusters)
        i, j = sparse.triu(adjacency, 1).nonzero()
        p, q = np.divmod(np.arange(self.size**2), self.size)
        rows = np.concatenate([inside_rows.ravel(), (self.size * i[:, None] + p).ravel(), [last]])
        columns = np.concatenate([inside_columns.ravel(), (self.size * j[:, None] + q).ravel(), [last]])
        groups = ((clusters, self.inside), (len(i), self.between))
        blocks = [sparse.kron(sparse.eye_array(count), group.free, format="csr") for count, group in groups]
        ties = csr_array(sparse.block_diag([*blocks, csr_array((1, 1))]), dtype=complex)
        M0 = np.concatenate([*(np.tile(group.fixed, count) for count, group in groups), [1]])
        return Entries(rows, columns, ties, M0, np.append(cost[rows[:-1], columns[:-1]], 0))

    def multipliers(self, slack: Array) -> Multipliers:
        """The multipliers whose F*(Λ, λ, γ) is nearest to `slack`, which is J − S."""
        clusters = (len(slack) - 1) // self.size
        rows, columns = self._inside_entries(clusters)
        inside = self.inside.multipliers(slack[rows, columns] * np.where(rows == columns, 1, 2))
        blocks = slack[:-1, :-1].reshape(clusters, self.size, clusters, self.size).swapaxes(1, 2)
        between = self.between.multipliers(2 * blocks.reshape(clusters, clusters, -1))
        between[np.tril_indices(clusters)] = 0
        return Multipliers(between, inside, float(slack[-1, -1].real))


def pauli_site_relations() -> Relations:
    """The relations of X, Y and Z on one site, row for row as in the paper's appendix."""
    products = np.zeros((3, 3, 3), complex)  # σ_p σ_q = Σ_r products_pqr σ_r for p ≠ q
    for p in range(3):
        products[p, (p + 1) % 3, (p + 2) % 3], products[(p + 1) % 3, p, (p + 2) % 3] = 1j, -1j
    to_means = -products.swapaxes(0, 1).reshape(9, 3)
    transpose = np.eye(9).reshape(3, 3, 9).swapaxes(0, 1).reshape(9, 9)
    given = {
        "D": np.eye(12, 9),
        "D_U": np.vstack([to_means, np.eye(3)]) / 2,
        "D_L": np.vstack([to_means, -np.eye(3)]) / 2,
        "z": np.append(np.eye(3).ravel(), np.zeros(3)),
        "A_U": np.eye(9) / 2j,
        "A_L": adjoint(transpose / 2j),
    }
    return Relations.read(3, given)
