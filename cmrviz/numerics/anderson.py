"""Anderson acceleration of a fixed-point iteration x ← g(x)."""

import numpy as np

from cmrviz.numerics.arrays import Array

MEMORY = 10


class Anderson:
    """Mixes the latest values of g so as to cancel their residuals g(x) − x, and falls back where that does harm."""

    def __init__(self, like: Array) -> None:
        self._real = like.real.dtype
        self._residuals = np.zeros((MEMORY + 1, like.nbytes // self._real.itemsize), self._real)
        self._images = np.zeros_like(self._residuals)
        self._gram = np.zeros((MEMORY + 1, MEMORY + 1))
        self._count = 0

    def next(self, x: Array, image: Array) -> Array:
        """The point to try after learning that g(x) = image."""
        residual = (image - x).ravel().view(self._real)
        last = (self._count - 1) % (MEMORY + 1)
        if self._count > 1 and residual @ residual > 4 * self._gram[last, last]:
            self._count = 0
            return self._images[last].view(x.dtype).reshape(x.shape).copy()
        slot = self._count % (MEMORY + 1)
        self._count += 1
        used = min(self._count, MEMORY + 1)
        self._residuals[slot], self._images[slot] = residual, image.ravel().view(self._real)
        self._gram[slot, :used] = self._gram[:used, slot] = self._residuals[:used] @ residual
        gram = self._gram[:used, :used]
        if used == 1 or not 0 < gram[slot, slot] < np.inf:
            return image
        # Minimise ‖Σ c_k residual_k‖ with Σ c_k = 1, regularised towards the plain step.
        differences = gram - gram[slot] - gram[:, slot, None] + gram[slot, slot]
        ridge = 1e-8 * (np.trace(differences) + gram[slot, slot])
        weights = np.linalg.solve(differences + ridge * np.eye(used), gram[slot, slot] - gram[slot])
        weights[slot] += 1 - weights.sum()
        return (weights.astype(self._real) @ self._images[:used]).view(x.dtype).reshape(x.shape)
