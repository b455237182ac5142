"""An estimate of a run's peak memory, from its sizes alone. `benchmarks/growth.py` compares it with measurements."""

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee

from cmrviz.moments.certificate import DENSE_SIZE
from cmrviz.moments.solvers.moments import LARGEST_BLOCK_RANK
from cmrviz.runs.problem import Problem

BYTES_PER_ROW = 2000  # labels, strings and listed entries
BYTES_PER_CANDIDATE = 160  # while the tied entries are searched for

# How many copies are alive at the peak, counted in double precision.
ADMM_MATRICES = 36  # most of them Anderson's history
FACTORS = 20  # most of them L-BFGS's history
LEAVES = 10
CERTIFICATE_MATRICES = 4


def bytes_needed(problem: Problem, method: str, ranks: tuple[int, ...]) -> int:
    size, levels = problem.size, len(ranks)
    entry = 8 if problem.real_form else 16
    columns = sum(ranks) * (2 if problem.real_form else 1) + 1
    if method == "admm":
        numbers = ADMM_MATRICES * size**2
    elif method == "low-rank":
        numbers = FACTORS * size * columns + size * (_bandwidth(problem) + 300)
    else:
        numbers = FACTORS * size * columns * (2 if method == "primal-dual" else 1) + LEAVES * size * (
            size >> levels - 1
        )
        if method == "dual":
            numbers += 2 * size**2
        elif method == "compressed":
            numbers += 4 * size * (levels - 1) * LARGEST_BLOCK_RANK
        if size <= DENSE_SIZE:
            numbers += CERTIFICATE_MATRICES * size**2
    return int(entry * numbers + BYTES_PER_ROW * size + BYTES_PER_CANDIDATE * problem.crowding[1])


def _bandwidth(problem: Problem) -> int:
    """Of the Cholesky factor that certifies a classical problem. A field joins the identity to every site."""
    if any(len(sites) == 1 for _, sites, _ in getattr(problem.source, "terms", ())):
        return problem.size
    place = np.argsort(reverse_cuthill_mckee(problem.adjacency, symmetric_mode=True))
    i, j = problem.adjacency.nonzero()
    return int(np.abs(place[i] - place[j]).max(initial=0)) + 1
