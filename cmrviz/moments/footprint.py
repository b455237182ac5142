"""Estimates of a run's peak memory, from its sizes alone. `benchmarks/growth.py` compares them with measurements.

Each function counts the numbers that one method holds at its peak, given the largest rank of each level.
"""

import numpy as np

from cmrviz.moments.certificate import DENSE_SIZE
from cmrviz.moments.problem import PosedProblem
from cmrviz.moments.solvers.alm import MOMENT_RANKS
from cmrviz.moments.solvers.moments import LARGEST_BLOCK_RANK
from cmrviz.numerics.eigenvalues import cholesky_numbers

# How many copies are alive at the peak, counted in double precision.
PACKED_MATRICES = 32  # of the sectors alone; most of them are Anderson's history
WHOLE_MATRICES = 10  # S, M, R and the certificate, in ADMM
FACTORS = 20  # most of them L-BFGS's history
LEAVES = 10
CERTIFICATE_MATRICES = 4


def of_admm(problem: PosedProblem, ranks: tuple[int, ...]) -> float:
    return PACKED_MATRICES * float((np.bincount(problem.sector_of) ** 2.0).sum()) + WHOLE_MATRICES * problem.size**2


def of_low_rank(problem: PosedProblem, ranks: tuple[int, ...]) -> float:
    return _factors(problem, ranks) + 300 * problem.size + cholesky_numbers(problem.adjacency)


def of_dense(problem: PosedProblem, ranks: tuple[int, ...]) -> float:
    """What every ALM method needs: the factor of S, the leaves of M, and the last certificate."""
    size = problem.size
    certificate = CERTIFICATE_MATRICES * size**2 if size <= DENSE_SIZE else 0
    return _factors(problem, ranks) + LEAVES * size * (size >> len(ranks) - 1) + certificate


def of_dual(problem: PosedProblem, ranks: tuple[int, ...]) -> float:
    return of_dense(problem, ranks) + 2 * problem.size**2


def of_primal_dual(problem: PosedProblem, ranks: tuple[int, ...]) -> float:
    return of_dense(problem, ranks) + MOMENT_RANKS * _factors(problem, ranks)


def of_compressed(problem: PosedProblem, ranks: tuple[int, ...]) -> float:
    return of_dense(problem, ranks) + 4 * problem.size * (len(ranks) - 1) * LARGEST_BLOCK_RANK


def _factors(problem: PosedProblem, ranks: tuple[int, ...]) -> float:
    return FACTORS * problem.size * (sum(ranks) * (2 if problem.real_form else 1) + 1)
