"""A change of variables that evens out the curvature among the columns of a hierarchical factor."""

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.tree import by_block
from cmrviz.numerics.arrays import Array, adjoint
from cmrviz.numerics.decompositions import stoppable_eigh
from cmrviz.numerics.stopping import Stop


class ColumnScaling:
    """Turns the columns of each block Y to the eigenvectors of Y* Y + damping · I, and scales each to unit curvature.

    A change δY changes Y Y* by δY Y* + Y δY*, so a least-squares loss has the curvature Y* Y among the columns. The
    column t is scaled alone, because no other may reach the identity. A *move* has the shape of the factor.
    """

    def __init__(self, X: Factored, damping: float, stop: Stop) -> None:
        self._slabs = [slice(X.ends[level], X.ends[level + 1]) for level in range(X.tree.levels)]
        self.curvatures: list[Array] = []  # for each level, (blocks, width, 1)
        self._maps = []  # for each level, (blocks, width, width)
        for level in range(X.tree.levels):
            blocks = by_block(X.slab(level)[0 if level else 1 :, :-1], level)
            values, vectors = stoppable_eigh(blocks @ adjoint(blocks), stop)
            if level == 0:
                values, vectors = np.pad(values, ((0, 0), (1, 0))), np.pad(vectors, ((0, 0), (1, 0), (1, 0)))
                values[0, 0], vectors[0, 0, 0] = np.linalg.norm(X.Z[0]) ** 2, 1
            self.curvatures.append(np.abs(values)[:, :, None] + damping)
            self._maps.append(vectors / np.sqrt(self.curvatures[-1]).swapaxes(1, 2))
        self._adjoints = [np.ascontiguousarray(adjoint(stack)) for stack in self._maps]
        self._corner = (float(np.linalg.norm(X.Z[0, :-1])) ** 2 + damping) ** -0.5

    def to_factor(self, move: Array) -> Array:
        """The change of the factor that a move stands for, as a new array."""
        return self._applied(self._maps, move)

    def to_move(self, gradient: Array) -> Array:
        """The gradient in the move, from the gradient in the factor, as a new array."""
        return self._applied(self._adjoints, gradient)

    def _applied(self, maps: list[Array], Z: Array) -> Array:
        image = np.empty_like(Z)
        for level, (slab, stack) in enumerate(zip(self._slabs, maps, strict=True)):
            np.matmul(stack, by_block(Z[slab, :-1], level), out=by_block(image[slab, :-1], level))
        image[:, -1] = 0
        image[0, -1] = self._corner * Z[0, -1]
        return image
