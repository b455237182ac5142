"""The choice of method and of every setting that the user left open, and the memory that it will take."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np

from cmrviz.hierarchy.tree import check_levels, most_levels
from cmrviz.interface.settings import Settings
from cmrviz.moments.bases import choose_basis
from cmrviz.moments.projector import Projector
from cmrviz.moments.relaxation import Relaxation
from cmrviz.moments.solvers.admm import Admm
from cmrviz.moments.solvers.alm import Alm, Holding
from cmrviz.moments.solvers.iterate import Method
from cmrviz.moments.solvers.low_rank import LowRank
from cmrviz.numerics import memory
from cmrviz.physics.hamiltonian import Hamiltonian, InputNotice, is_classical
from cmrviz.runs.footprint import BYTES_PER_ROW, bytes_needed
from cmrviz.runs.problem import GeneralProblem, PauliProblem, Problem

HOLDINGS: dict[str, Holding] = {
    "dense": "dense",
    "dual": "dense",
    "primal-dual": "factored",
    "compressed": "compressed",
}
ONE_LEVEL = ("admm", "dense", "low-rank")
SIGMA_AND_STEPS = {"alm": (4.0, 80), "admm": (8.0, 30), "low-rank": (1.0, 30)}

ADMM_ROWS = 700  # ADMM is the quickest up to here (benchmarks/choice.py)
WIDE_ADMM_ROWS = 900  # and up to here where the hierarchy cuts more bonds than it does in a periodic ladder
LADDER_CUT = 4
LEAF_ROWS = 48
LEAF_CLUSTERS = 8
LEAF_SHARE = 0.75  # of a leaf's full rank: most of S lies there
COARSE_COLUMNS = 12  # on a coarser level, for a ring with three strings a site
GROWTH = 3  # a rank that cmrviz chose may grow by this factor


@dataclass(frozen=True, eq=False)
class Plan:
    problem: Problem
    settings: Settings  # with every choice made
    first_ranks: tuple[int, ...]  # for each level
    largest_ranks: tuple[int, ...]

    @property
    def bytes_needed(self) -> int:
        return bytes_needed(self.problem, self.settings.method, self.largest_ranks)

    def method(self, projector: Projector) -> Method:
        s = self.settings
        assert s.sigma is not None and s.inner_steps is not None
        if s.method == "admm":
            return Admm(projector, s.sigma, s.inner_steps)
        if s.method == "low-rank":
            return LowRank(projector, self.first_ranks[0], self.largest_ranks[0], s.sigma, s.inner_steps, s.seed)
        ranks = self.first_ranks, self.largest_ranks
        return Alm(projector, HOLDINGS[s.method], *ranks, s.sigma, s.inner_steps, s.seed, s.preset == "paper")


def pose(source: Hamiltonian | Relaxation, settings: Settings) -> Problem:
    """The problem that the settings make of the user's object."""
    if isinstance(source, Relaxation):
        if settings.basis != "site":
            raise ValueError("basis does not apply to a Relaxation, whose clusters are already chosen. Leave it out.")
        return GeneralProblem(source)
    if not isinstance(source, Hamiltonian):
        raise ValueError(
            f"Expected a Hamiltonian or a Relaxation, not {type(source).__name__}. "
            "Make one with ising, Hamiltonian.from_terms, read_hamiltonian or from_qiskit."
        )
    rows = source.n_sites * (1 if is_classical(source) else 3)
    memory.require(rows * BYTES_PER_ROW, f"A problem of {source.n_sites:,} sites", "No method fits; use fewer sites.")
    return PauliProblem(source, choose_basis(source, settings.basis), settings.preset != "paper")


def make_plan(problem: Problem, settings: Settings) -> Plan:
    """Fill in the settings, or refuse them by name."""
    if settings.levels is not None:
        check_levels(settings.levels, problem.adjacency.shape[0])
    choices = _preference(problem, settings) if settings.method == "auto" else [settings.method]
    plans = [_filled(problem, replace(settings, method=method)) for method in choices]
    plans.append(replace(plans[-1], largest_ranks=plans[-1].first_ranks))  # as a last resort, ranks that cannot grow
    free = memory.available_bytes()
    plan = next((plan for plan in plans if plan.bytes_needed <= free), plans[-1])
    if plan.bytes_needed > free:
        purpose = f'method="{plan.settings.method}" with M of size {problem.size:,}'
        memory.require(plan.bytes_needed, purpose, _what_would_fit(problem, free))
    if _is_crowded(problem):
        warnings.warn(
            f"This basis ties most of the entries of M, of size {problem.size:,}, so every method will cost as a dense "
            'one does. Disjoint clusters (basis="site" or "pair") avoid that, unless H has many long terms.',
            InputNotice,
            stacklevel=4,
        )
    return plan


def _is_crowded(problem: Problem) -> bool:
    return problem.size > 300 and problem.crowding[0] > problem.size * max(100, problem.size / 6)


def _cut_width(problem: Problem) -> int:
    """How many bonds cross the top split of the hierarchy."""
    left, right = np.split(problem.order, [(len(problem.order) + 1) // 2])
    return int(problem.adjacency[left][:, right].count_nonzero())


def _preference(problem: Problem, settings: Settings) -> list[str]:
    """The methods that "auto" would take, best first."""
    if settings.preset == "paper":
        return ["dual", "primal-dual"]
    if (settings.levels or 1) > 1:
        return ["compressed"]
    if problem.has_unit_diagonal_only:
        return ["low-rank", "compressed"]
    if settings.rank is not None:
        return ["compressed"]
    is_small = problem.size <= ADMM_ROWS or (problem.size <= WIDE_ADMM_ROWS and _cut_width(problem) > LADDER_CUT)
    if is_small or settings.levels == 1 or _is_crowded(problem):
        return ["admm", "compressed"]
    return ["compressed"]


def _what_would_fit(problem: Problem, free: int) -> str:
    for method in ("low-rank",) * problem.has_unit_diagonal_only + ("compressed",):
        needed = bytes_needed(problem, method, _filled(problem, Settings(method=method)).first_ranks)
        if needed <= free:
            return f'method="{method}" with its default levels and rank would fit, in {memory.in_words(needed)}.'
    return "No method fits; use fewer sites or a smaller basis."


def _filled(problem: Problem, settings: Settings) -> Plan:
    method, is_paper = settings.method, settings.preset == "paper"
    _refuse_mismatch(problem, settings)
    clusters = problem.adjacency.shape[0]
    if method in ONE_LEVEL:
        levels = 1
    elif is_paper:
        levels = settings.levels or min(max(problem.n_sites.bit_length() - 4, 1), most_levels(clusters))
    else:
        leaves = min(problem.size / LEAF_ROWS, clusters / LEAF_CLUSTERS)
        levels = settings.levels or 1 + max(0, math.floor(math.log2(leaves) + 0.25))
    first_ranks, largest_ranks = _ranks(problem, settings, levels)
    sigma, inner_steps = SIGMA_AND_STEPS.get(method, SIGMA_AND_STEPS["alm"])
    if is_paper:
        sigma, inner_steps = 0.1 if problem.n_sites >= 1024 else 1.0, 100
    filled = replace(
        settings,
        levels=levels,
        rank=settings.rank or max(first_ranks),
        sigma=settings.sigma or sigma,
        inner_steps=settings.inner_steps or inner_steps,
    )
    return Plan(problem, filled, first_ranks, largest_ranks)


def _refuse_mismatch(problem: Problem, settings: Settings) -> None:
    method = settings.method
    if method == "low-rank" and not problem.has_unit_diagonal_only:
        raise ValueError(
            'method="low-rank" needs a classical Hamiltonian, with only Z and ZZ terms, and basis="site". '
            'Use method="auto".'
        )
    if method in ONE_LEVEL and (settings.levels or 1) > 1:
        raise ValueError(
            f'method="{method}" has one level, not levels={settings.levels}. Leave levels out, or use method="dual".'
        )
    if method == "admm" and (settings.rank or problem.size) < _full_rank(problem, problem.size):
        raise ValueError(
            f'method="admm" has full rank, not rank={settings.rank}. Leave rank out, or use method="dual".'
        )
    if settings.preset == "paper" and method in ("admm", "compressed", "low-rank"):
        raise ValueError(f'The paper has no method="{method}". With preset="paper" use dense, dual or primal-dual.')


def _full_rank(problem: Problem, rows: float) -> int:
    return math.ceil(rows / (2 if problem.real_form else 1))


def _ranks(problem: Problem, settings: Settings, levels: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The rank of each level at the start, and the most that it may grow to."""
    method, size = settings.method, problem.size
    fixed = settings.rank
    if method in ("admm", "dense"):
        fixed = fixed or _full_rank(problem, size)
    elif settings.preset == "paper":
        fixed = fixed or 20
    if fixed:
        return (fixed,) * levels, (fixed,) * levels
    if method == "low-rank":
        enough = math.ceil(math.sqrt(2 * size) / 2) + 1  # Barvinok and Pataki: some optimum has no higher rank
        return (min(enough, 12),), (enough,)
    full = [_full_rank(problem, math.ceil(size / 2**level)) for level in range(levels)]
    # A coarse level carries what crosses its cuts, which grows with the clusters and with the bonds that are cut.
    crossing = (size - 1) / problem.adjacency.shape[0] * min(max(_cut_width(problem), 2), 32)
    coarse = _full_rank(problem, COARSE_COLUMNS * math.sqrt(crossing / 6))
    if method == "primal-dual":  # M has the same ranks as S, and needs more
        coarse *= 2
    first = [*(min(coarse, rank) for rank in full[:-1]), full[-1] if levels == 1 else math.ceil(LEAF_SHARE * full[-1])]
    return tuple(first), tuple(min(GROWTH * rank, most) for rank, most in zip(first, full, strict=True))
