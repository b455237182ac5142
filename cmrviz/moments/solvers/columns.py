"""The ranks of a hierarchical factor: how they are counted, when they grow, and the random columns that fill them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cmrviz.hierarchy.factored import Factored
from cmrviz.moments.layout import Layout
from cmrviz.moments.solvers.iterate import Residuals

SMALL = 0.03  # the size of a new factor's entries
STALL_WINDOW = 8


def has_stalled(trail: tuple[Residuals, ...]) -> bool:
    """Whether η_P leads the residuals, and has gained less than a fifth in one window of iterations."""
    if len(trail) < 2 * STALL_WINDOW or trail[-1].eta_primal < trail[-1].eta:
        return False
    etas = [residuals.eta_primal for residuals in trail[-2 * STALL_WINDOW :]]
    return min(etas[STALL_WINDOW:]) > 0.8 * min(etas[:STALL_WINDOW])


@dataclass(frozen=True, eq=False)
class FactorColumns:
    """Makes the columns of factors on one layout.

    A *rank* is the paper's r, one for each level from the top. A *width* counts stored columns: two for each unit of
    rank in the real form, and t besides on the top level. Each `stream` of random numbers serves one purpose.
    """

    layout: Layout
    seed: int

    def ranks(self, X: Factored) -> tuple[int, ...]:
        """The rank of each level of X."""
        top, *others = X.widths
        return tuple(width // self.layout.columns_per_rank for width in (top - 1, *others))

    def widths(self, ranks: tuple[int, ...]) -> tuple[int, ...]:
        """The widths of a factor with these ranks."""
        top, *others = (self.layout.columns_per_rank * rank for rank in ranks)
        return (top + 1, *others)

    def random(self, widths: tuple[int, ...], size: float, stream: int) -> Factored:
        """Normal entries of the given size."""
        layout, generator = self.layout, np.random.default_rng([self.seed, stream, *widths])
        return Factored.random(layout.tree, widths, layout.position, size, layout.dtype is complex, generator)

    def widened(self, X: Factored, ranks: tuple[int, ...], stream: int) -> Factored:
        """X with small new columns on each level that is below `ranks`."""
        more = tuple(max(new - old, 0) for new, old in zip(self.widths(ranks), X.widths, strict=True))
        if not any(more):
            return X
        columns = self.random(more, SMALL / 10, stream)
        columns.Z[:, -1] = 0
        return X + columns
