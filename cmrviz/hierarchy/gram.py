"""The product of two hierarchical matrices through Gram matrices, in O(n m² r²) (the paper's Lemma 1)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.tree import by_block
from cmrviz.numerics.arrays import Array, adjoint, single


def as_real(Z: Array) -> Array:
    """Real and imaginary parts as alternate rows, so that Re(Z* Z) = as_real(Z)ᵀ as_real(Z)."""
    return np.stack([Z.real, Z.imag], axis=1).reshape(2 * len(Z), Z.shape[1]) if np.iscomplexobj(Z) else Z


def as_complex(Z: Array) -> Array:
    """Undo `as_real`."""
    return Z[0::2] + 1j * Z[1::2]


def gram_product(X: Array, x_ends: list[int], Z: Array, z_ends: list[int], weight: float) -> Array:
    """Each level l of Z times the level-l diagonal blocks of weight · Σ_k blockdiag(X_k* X_k).

    Levels k and l meet on the blocks of the finer one. Their Gram matrices are spread over the finest blocks, so that
    the output is written once, by one product.
    """
    finest = len(z_ends) - 2
    gram = np.empty((1 << finest, len(Z), len(X)), Z.dtype)
    for level in range(finest + 1):
        (x0, x1), (z0, z1) = x_ends[level : level + 2], z_ends[level : level + 2]
        x_blocks, z_blocks = by_block(X, level), by_block(Z, level)
        with_coarser = z_blocks[:, z0:z1] @ adjoint(x_blocks[:, :x1])
        with_coarser *= weight
        if X is Z:
            of_coarser = adjoint(with_coarser[:, :, :x0])
        else:
            of_coarser = weight * (z_blocks[:, :z0] @ adjoint(x_blocks[:, x0:x1]))
        spread = gram.reshape(1 << level, 1 << (finest - level), len(Z), len(X))
        spread[:, :, z0:z1, :x1] = with_coarser[:, None]
        spread[:, :, :z0, x0:x1] = of_coarser[:, None]
    out = np.empty(Z.shape, Z.dtype)
    np.matmul(gram, by_block(X, finest), out=by_block(out, finest))
    return out


@dataclass(frozen=True, eq=False)
class GramTerm:
    """The entries of weight · X between different leaves and inside one sector; their real part if `real_part`.

    Gram matrices cannot skip the leaves, so a product counts `overlap` there too, and the caller takes it off.
    """

    X: Factored
    weight: float
    sectors: tuple[slice, ...]
    real_part: bool
    overlap: Array

    @property
    def nbytes(self) -> int:
        return self.X.nbytes + self.overlap.nbytes

    def single(self) -> GramTerm:
        """The term in single precision."""
        return replace(self, X=self.X.with_factor(single(self.X.Z)), overlap=single(self.overlap))

    def product(self, Y: Factored, sector: int, Z: Array) -> Array:
        """Z times this term's diagonal blocks, level by level. Z is Y.coarse on one sector: (columns, its rows)."""
        X = Z if Y is self.X else Y.tree.sector_part(self.X.coarse, self.sectors[sector])
        x_ends, z_ends = list(self.X.ends[:-1]), list(Y.ends[:-1])
        if not (self.real_part and np.iscomplexobj(Z)):
            return gram_product(X, x_ends, Z, z_ends, self.weight)
        Z = as_real(Z)
        X = Z if Y is self.X else as_real(X)
        return as_complex(gram_product(X, [2 * e for e in x_ends], Z, [2 * e for e in z_ends], self.weight))
