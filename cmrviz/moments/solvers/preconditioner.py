"""A change of variables for the factor of S, which keeps the S-step as easy in a large problem as in a small one."""

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.scaling import ColumnScaling
from cmrviz.hierarchy.tree import by_block
from cmrviz.moments.solvers.far_entries import LARGE_EIGENVALUE
from cmrviz.numerics.arrays import Array, adjoint
from cmrviz.numerics.stopping import Stop

LEAST_DAMPING = 1e-3


def damping(sigma: float) -> float:
    """What M adds to the curvature Y* Y of a column, in units of σ. Its usual eigenvalue is 1, like its diagonal."""
    return max(1 / sigma, LEAST_DAMPING)


class Shrinking:
    """Shrinks each column of each block along the directions in which M is large. The map is Hermitian.

    `leading` is (blocks, directions, rows of a block), and `curvatures` is (blocks, columns, 1).
    """

    def __init__(self, leading: Array, curvatures: Array, sigma: float) -> None:
        _, lengths, self._directions = np.linalg.svd(leading, full_matrices=False)
        self._adjoint = np.ascontiguousarray(adjoint(self._directions))
        self._lost = 1 - (1 + lengths[:, None, :] ** 2 / (sigma * curvatures)) ** -0.5

    def apply(self, blocks: Array) -> None:
        """Overwrite a stack of shape (blocks, columns, rows of a block)."""
        blocks -= ((blocks @ self._adjoint) * self._lost) @ self._directions


class Preconditioner:
    """Evens out the curvature of the S-step, which for a block Y of the factor is about σ Y* Y + M.

    The first term acts on the columns. The second acts on the rows, and is large only along `leading`, where it grows
    like n. L-BFGS works on a move of the factor's shape.
    """

    def __init__(self, S: Factored, leading: Array, sigma: float, stop: Stop) -> None:
        self._columns = ColumnScaling(S, damping(sigma), stop)
        self._levels = []
        for level, curvatures in enumerate(self._columns.curvatures):
            blocks = by_block(leading[:, :-1].astype(S.Z.dtype), level)
            if S.widths[level] and np.linalg.norm(blocks, axis=2).max() ** 2 > LARGE_EIGENVALUE:
                self._levels.append((level, slice(*S.ends[level : level + 2]), Shrinking(blocks, curvatures, sigma)))

    def to_factor(self, move: Array) -> Array:
        """The change of the factor that a move stands for, as a new array."""
        return self._columns.to_factor(self._shrunk(move.copy()))

    def to_move(self, gradient: Array) -> Array:
        """The gradient in the move, from the gradient in the factor, as a new array."""
        return self._shrunk(self._columns.to_move(gradient))

    def _shrunk(self, Z: Array) -> Array:
        for level, slab, shrinking in self._levels:
            shrinking.apply(by_block(Z[slab, :-1], level))
        return Z
