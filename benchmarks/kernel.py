"""The gradient's rate of arithmetic as a share of one large float32 matrix product's."""

import argparse
import timeit
from itertools import islice

import numpy as np
from measuring import header, row

import cmrviz
from cmrviz.moments.solvers.subproblem import gradient_in_factor
from cmrviz.numerics.arrays import single
from cmrviz.numerics.threads import one_blas_thread


def best_seconds(function):
    return min(timeit.repeat(function, number=1, repeat=20))


def operations(S, M):
    """Multiplications and additions in the batched products of one gradient."""
    rows, coarse = S.tree.size - 1, S.ends[-2]
    leaves = 4 * rows * S.tree.leaf_size * len(S.Z)
    gram = 2 * rows * (coarse**2 + sum(width * end for width, end in zip(S.widths[:-1], S.ends[1:-1], strict=True)))
    return leaves + gram + sum(4 * split.data.size * S.ends[split.level + 1] for _, split in M.siblings)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[256, 1024, 4096])
    sizes = parser.parse_args().sizes
    A = np.ones((2000, 2000), np.float32)
    peak = 2 * len(A) ** 3 / best_seconds(lambda: A @ A)
    header("N", "Milliseconds a gradient", "GFLOP/s", f"Share of {peak / 1e9:.0f} GFLOP/s")
    for n_sites in sizes:
        *_, state = islice(cmrviz.iterate(cmrviz.ising(n_sites), method="compressed"), 3)
        projector, S, M = state.iterate.projector, state.iterate.inner.S, state.iterate.inner.M.stored
        arguments = projector, (M + projector.minus_cost(64.0)).single(), 64.0, S.with_factor(single(S.Z))
        with one_blas_thread():
            seconds = best_seconds(lambda arguments=arguments: gradient_in_factor(*arguments))
        rate = operations(S, M) / seconds
        row(n_sites, f"{1e3 * seconds:.1f}", f"{rate / 1e9:.0f}", f"{rate / peak:.0%}")


if __name__ == "__main__":
    main()
