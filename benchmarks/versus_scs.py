"""The default solve against CVXPY with SCS on the Ising ring at h = 1, both in the real form."""

import argparse
import time

import numpy as np
from measuring import header, isolated, measure, percent, row

import cmrviz
from cmrviz.reference.ring import ring_optimum

ACCURACY = 1e-3  # of the primal value, for both solvers
SCS_TOLERANCES = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4)


def solve_with_scs(n_sites, eps):
    """The rows are X, iY and Z of each site, then the identity."""
    import cvxpy as cp

    began, last = time.perf_counter(), 3 * n_sites
    x, y, z = (np.arange(axis, last, 3) for axis in range(3))
    M = cp.Variable((last + 1, last + 1), PSD=True)
    odd, even = (grid.ravel() for grid in np.meshgrid(y, np.concatenate([x, z, [last]])))
    apart = odd // 3 != even // 3
    constraints = [
        cp.diag(M) == 1,
        M[odd[apart], even[apart]] == 0,
        M[x, z] == 0,
        M[x, y] == -M[z, last],
        M[y, z] == M[x, last],
    ]
    problem = cp.Problem(cp.Minimize(-cp.sum(M[z, np.roll(z, 1)]) - cp.sum(M[x, last])), constraints)
    return problem.solve(solver=cp.SCS, eps=eps), time.perf_counter() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[64, 128, 256])
    sizes = parser.parse_args().sizes
    header("N", "cmrviz, seconds", "Primal − optimum", "SCS, seconds", "Primal − optimum", "SCS `eps`", "Ratio")
    for n_sites in sizes:
        optimum, ours = ring_optimum(n_sites, 1), measure(cmrviz.ising(n_sites))
        for eps in SCS_TOLERANCES:  # only the loosest that is accurate enough is charged to SCS
            value, seconds = isolated(solve_with_scs, n_sites, eps)
            if abs(value / optimum - 1) <= ACCURACY:
                break
        cells = f"{ours.seconds:.1f}", percent(ours.primal, optimum), f"{seconds:.1f}", percent(value, optimum)
        row(n_sites, *cells, f"{eps:g}", f"{seconds / ours.seconds:.1f}")


if __name__ == "__main__":
    main()
