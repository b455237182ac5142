"""A change of variables for the factor of S, which keeps the S-step as easy in a large problem as in a small one."""

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.hierarchy.tree import by_block
from cmrviz.numerics.arrays import Array

USUAL_CURVATURE = 4.0  # times σ


class Preconditioner:
    """Shrinks the two kinds of direction whose curvature grows with n. The map is Hermitian.

    - M is near m m* for its last column m, so in a block the curvature along m is ‖m‖² on that block.
    - S's corner |t_I|² may grow like n, and the curvature along the rest of t grows with it.
    """

    def __init__(self, S: Factored, means: Array, sigma: float) -> None:
        self._t_scale = float(1 + abs(S.Z[0, -1]) ** 2 / 4) ** -0.5
        self._levels = []
        for level, width in enumerate(S.widths):
            blocks = by_block(means[None, :-1], level)
            lengths = np.linalg.norm(blocks, axis=-1, keepdims=True)
            excess = lengths**2 / (USUAL_CURVATURE * sigma)
            if width and excess.max() > 1:
                directions = blocks / np.where(lengths > 0, lengths, 1)
                self._levels.append((level, slice(*S.ends[level : level + 2]), directions, (1 + excess) ** -0.5))

    def apply(self, Z: Array, power: int = 1) -> Array:
        """Overwrite Z with its image, or with its preimage if `power` is −1."""
        Z[0, :-1] *= self._t_scale**power
        for level, rows, directions, scales in self._levels:
            blocks = by_block(Z[rows, :-1], level)
            blocks += (blocks @ directions.swapaxes(1, 2)) * (scales**power - 1) * directions.conj()
        return Z
