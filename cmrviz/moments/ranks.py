"""The levels of the hierarchy and their ranks, where the user has left them open."""

import math

import numpy as np

from cmrviz.hierarchy.tree import most_levels
from cmrviz.moments.problem import PosedProblem

# The rank of each level at the start, top level first, and the most that it may grow to.
Ranks = tuple[tuple[int, ...], tuple[int, ...]]

LEAF_ROWS = 48
LEAF_CLUSTERS = 8
LEAF_SHARE = 0.75  # of a leaf's full rank: most of S lies there
COARSE_COLUMNS = 12  # on a coarser level, for a ring with three strings a site
GROWTH = 3  # a rank that cmrviz chose may grow by this factor
PAPER_RANK = 20


def chosen_levels(problem: PosedProblem, is_paper: bool) -> int:
    clusters = problem.adjacency.shape[0]
    if is_paper:
        return min(max(problem.n_sites.bit_length() - 4, 1), most_levels(clusters))
    leaves = min(problem.size / LEAF_ROWS, clusters / LEAF_CLUSTERS)
    return 1 + max(0, math.floor(math.log2(leaves) + 0.25))


def bonds_cut(problem: PosedProblem) -> int:
    """How many bonds the top split cuts."""
    left, right = np.split(problem.order, [(len(problem.order) + 1) // 2])
    return int(problem.adjacency[left][:, right].count_nonzero())


def crossing(problem: PosedProblem) -> float:
    """What a coarse level carries: the bonds that the top split cuts, from 2 to 32, times the rows of a cluster."""
    return min(max(bonds_cut(problem), 2), 32) * (problem.size - 1) / len(problem.order)


def full_rank(problem: PosedProblem, rows: float) -> int:
    """The rank, in complex columns, of a block of so many rows."""
    return math.ceil(rows / (2 if problem.real_form else 1))


def fixed(rank: int, levels: int) -> Ranks:
    return (rank,) * levels, (rank,) * levels


def full(problem: PosedProblem, levels: int) -> Ranks:
    return fixed(full_rank(problem, problem.size), levels)


def for_unit_diagonal(problem: PosedProblem, levels: int) -> Ranks:
    enough = math.ceil(math.sqrt(2 * problem.size) / 2) + 1  # Barvinok and Pataki: some optimum has no higher rank
    return (min(enough, 12),), (enough,)


def for_hierarchy(problem: PosedProblem, levels: int, coarse_factor: float = 1) -> Ranks:
    most = [full_rank(problem, math.ceil(problem.size / 2**level)) for level in range(levels)]
    coarse = full_rank(problem, coarse_factor * COARSE_COLUMNS * math.sqrt(crossing(problem) / 6))
    first = [*(min(coarse, rank) for rank in most[:-1]), most[-1] if levels == 1 else math.ceil(LEAF_SHARE * most[-1])]
    return tuple(first), tuple(min(GROWTH * rank, limit) for rank, limit in zip(first, most, strict=True))
