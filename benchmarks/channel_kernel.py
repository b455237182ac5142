"""The channel kernel's rate on one thread, beside that of a batched eigendecomposition of the same blocks alone."""

import time
import timeit
from itertools import islice

import numpy as np
from measuring import header, row

import cmrviz
from cmrviz.channels.iteration import ENTRIES_IN_BATCH
from cmrviz.channels.kernel import Batch, Lagrangian
from cmrviz.numerics.threads import one_blas_thread

SIGMA = 300.0


def best_seconds(function):
    return min(timeit.repeat(function, timer=time.process_time, number=1, repeat=10))


def rates(memory):
    """Blocks a second for the loss with its whole gradient, and for eigh."""
    size = 4 * memory
    n = max(ENTRIES_IN_BATCH // size**2, 16)
    H = cmrviz.heisenberg(n, J=np.linspace(0.5, 1.5, n - 1), periodic=False)
    states = cmrviz.iterate(H, method="channel", memory=memory, inner_steps=5)
    iterate = next(islice((state for state in states if state.max_rank == memory), 1, None)).iterate
    chains, now = iterate.decomposition.chains, iterate.variables
    X, no_ties = np.concatenate([now.X, now.X[:1]]), np.zeros((2, 0), int)
    batch = Batch(
        1,
        chains.h,
        X,
        now.V,
        ~chains.is_first,
        no_ties,
        chains.strength,
        now.M,
        now.multiplier,
        now.lowest,
        now.highest,
    )
    lagrangian = Lagrangian(batch, SIGMA)
    point, blocks = lagrangian.at(X, now.V), np.array([iterate.S.block(place) for place in range(n)])
    kernel = best_seconds(lambda: lagrangian.at(point.X, point.V))
    return size, lagrangian.squarings, n / kernel, n / best_seconds(lambda: np.linalg.eigh(blocks))


def main():
    with one_blas_thread():
        header("Memory", "Block size", "Squarings", "Gradients of a block a second", "`eigh` alone a second", "Ratio")
        for memory in (2, 4, 8, 16, 32):
            size, squarings, kernel, eigh = rates(memory)
            row(memory, size, squarings, f"{kernel:,.0f}", f"{eigh:,.0f}", f"{kernel / eigh:.1f}")


if __name__ == "__main__":
    main()
