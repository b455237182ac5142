"""The choice of solver and of every setting that the user left open, and the memory that it will take."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cmrviz.hierarchy.tree import check_levels
from cmrviz.interface.method import Earlier
from cmrviz.interface.problem import Problem
from cmrviz.interface.settings import Settings
from cmrviz.moments import ranks, starts
from cmrviz.moments.certificate import DENSE_SIZE
from cmrviz.moments.layout import Layout
from cmrviz.moments.method import MomentMethod
from cmrviz.moments.problem import BYTES_PER_CANDIDATE, BYTES_PER_ROW, PosedProblem, equivalent_rows, problem_in_basis
from cmrviz.moments.projector import Projector
from cmrviz.moments.recipes import ADMM, COMPRESSED, DUAL, LOW_RANK, PRIMAL_DUAL, RECIPES, Recipe
from cmrviz.moments.solvers.pieces import pieces_can_help
from cmrviz.numerics import memory
from cmrviz.numerics.stopping import Stop, check, never

# Where ADMM is the quickest (benchmarks/choice.py). SECTOR_ROWS count the `equivalent_rows` of the symmetry sectors.
ADMM_ROWS = 700
SECTOR_ROWS = 500
WIDE_SECTOR_ROWS = 1000  # where the hierarchy needs higher ranks than for a periodic ladder with three strings a site
LADDER_CROSSING = 12
PLANE_BONDS = 20  # if the top split cuts so many, ADMM wins at any size that it can hold, given two sectors or more
THREADED_BLAS_ROWS = 1000  # dense methods gain from BLAS's own threads from here on


@dataclass(frozen=True, eq=False)
class MomentPlan:
    problem: PosedProblem
    recipe: Recipe
    settings: Settings  # with every choice made
    first_ranks: tuple[int, ...]  # for each level
    largest_ranks: tuple[int, ...]
    inheritance: starts.Inheritance = starts.NOTHING

    @property
    def rows(self) -> int:
        return self.problem.size

    @property
    def bytes_needed(self) -> int:
        problem = self.problem
        matrices = (8 if problem.real_form else 16) * self.recipe.numbers_held(problem, self.largest_ranks)
        return int(matrices + BYTES_PER_ROW * problem.size + BYTES_PER_CANDIDATE * problem.entry_counts.possibly_tied)

    @property
    def keeps_certificate(self) -> bool:
        return self.inheritance.certificate

    @property
    def uses_blas_threads(self) -> bool:
        """Only for large dense products. Sectors of about one size are better spread over the cores whole."""
        if self.recipe is ADMM and np.bincount(self.problem.sector_of).max() < 0.9 * equivalent_rows(self.problem):
            return False
        return self.recipe.is_dense and self.rows >= THREADED_BLAS_ROWS

    def notices(self) -> tuple[str, ...]:
        if not _ties_most_entries(self.problem):
            return ()
        return (
            f"This run will be slow: most strings of this basis share sites, which ties most of the entries of M (size "
            f'{self.rows:,}) to each other. basis="site" or "pair" avoids that, unless H has many long terms.',
        )

    def prepare(self, stop: Stop) -> MomentMethod:
        relaxation = self.problem.relaxation(stop)
        layout = Layout(
            relaxation, len(self.first_ranks), starts.cluster_order(self.problem, self.recipe, self.inheritance)
        )
        check(stop)
        projector = Projector(layout)
        solver = self.recipe.build(projector, self.settings, (self.first_ranks, self.largest_ranks))
        use_pieces = self.recipe.starts_from_pieces and self.settings.preset is None and pieces_can_help(layout)
        return MomentMethod(self.problem, projector, solver, use_pieces, self.inheritance.sigma)


def make_plan(source: Problem, asked: Settings, earlier: Earlier | None = None, stop: Stop = never) -> MomentPlan:
    """Fill in the settings, or refuse them by name."""
    if asked.memory is not None:
        raise ValueError('memory applies only to method="channel". Choose that method, or leave memory out.')
    problem = problem_in_basis(source, asked)
    check(stop)
    settings = starts.inherited_settings(problem, asked, earlier) if earlier else asked
    if settings.levels is not None:
        check_levels(settings.levels, problem.adjacency.shape[0])
    recipes = _preference(problem, settings) if settings.method == "auto" else [RECIPES[settings.method]]
    plan = _first_that_fits(problem, settings, recipes, stop)
    return replace(plan, inheritance=starts.inheritance(problem, asked, plan.settings, earlier)) if earlier else plan


def _first_that_fits(problem: PosedProblem, settings: Settings, recipes: list[Recipe], stop: Stop) -> MomentPlan:
    free = memory.available_bytes()
    for recipe in recipes:
        check(stop)
        if (plan := _filled(problem, recipe, settings)).bytes_needed <= free:
            return plan
    plan = replace(plan, largest_ranks=plan.first_ranks)  # as a last resort, ranks that cannot grow
    if plan.bytes_needed > free:
        purpose = f'method="{plan.recipe.name}" with M of size {problem.size:,}'
        memory.require(plan.bytes_needed, purpose, _what_would_fit(problem, free))
    return plan


def _ties_most_entries(problem: PosedProblem) -> bool:
    return problem.size > 300 and problem.entry_counts.overlapping > problem.size * max(100, problem.size / 6)


def _preference(problem: PosedProblem, settings: Settings) -> list[Recipe]:
    """The solvers that "auto" would take, best first."""
    if settings.preset == "paper":
        return [DUAL, PRIMAL_DUAL]
    if (settings.levels or 1) > 1:
        return [COMPRESSED]
    if problem.has_unit_diagonal_only:
        return [LOW_RANK, COMPRESSED]
    if settings.rank is not None:
        return [COMPRESSED]
    return (
        [ADMM, COMPRESSED]
        if settings.levels == 1 or _ties_most_entries(problem) or _is_small(problem)
        else [COMPRESSED]
    )


def _is_small(problem: PosedProblem) -> bool:
    """Whether ADMM should be quicker than the hierarchy."""
    if problem.size <= ADMM_ROWS or problem.size > DENSE_SIZE:  # ADMM's S and M are dense, whatever the sectors
        return problem.size <= ADMM_ROWS
    if ranks.bonds_cut(problem) >= PLANE_BONDS and problem.sector_of.any():
        return True
    return equivalent_rows(problem) <= (WIDE_SECTOR_ROWS if ranks.crossing(problem) > LADDER_CROSSING else SECTOR_ROWS)


def _what_would_fit(problem: PosedProblem, free: int) -> str:
    for recipe in (LOW_RANK,) * problem.has_unit_diagonal_only + (COMPRESSED,):
        plan = _filled(problem, recipe, Settings())
        if (needed := replace(plan, largest_ranks=plan.first_ranks).bytes_needed) <= free:
            return f'method="{recipe.name}" with its default levels and rank would fit, in {memory.in_words(needed)}.'
    return "No method fits; use fewer sites or a smaller basis."


def _filled(problem: PosedProblem, recipe: Recipe, settings: Settings) -> MomentPlan:
    _refuse_mismatch(problem, recipe, settings)
    is_paper = settings.preset == "paper"
    levels = (settings.levels or ranks.chosen_levels(problem, is_paper)) if "levels" in recipe.takes else 1
    rank = settings.rank or (ranks.PAPER_RANK if is_paper and not recipe.is_dense else None)
    first_ranks, largest_ranks = ranks.fixed(rank, levels) if rank else recipe.ranks(problem, levels)
    sigma, inner_steps = recipe.sigma, recipe.inner_steps
    if is_paper:
        sigma, inner_steps = 0.1 if problem.n_sites >= 1024 else 1.0, 100
    filled = replace(
        settings,
        method=recipe.name,
        levels=levels,
        rank=max(first_ranks),
        sigma=settings.sigma or sigma,
        inner_steps=settings.inner_steps or inner_steps,
    )
    return MomentPlan(problem, recipe, filled, first_ranks, largest_ranks)


def _refuse_mismatch(problem: PosedProblem, recipe: Recipe, settings: Settings) -> None:
    method = f'method="{recipe.name}"'
    if recipe.is_classical and not problem.has_unit_diagonal_only:
        raise ValueError(
            f'{method} needs a classical Hamiltonian, with only Z and ZZ terms, and basis="site". Use method="auto".'
        )
    if "levels" not in recipe.takes and (settings.levels or 1) > 1:
        raise ValueError(
            f'{method} has one level, not levels={settings.levels}. Leave levels out, or use method="dual".'
        )
    if "rank" not in recipe.takes and (settings.rank or problem.size) < ranks.full_rank(problem, problem.size):
        raise ValueError(f'{method} has full rank, not rank={settings.rank}. Leave rank out, or use method="dual".')
    if settings.preset == "paper" and "preset" not in recipe.takes:
        raise ValueError(f'The paper has no {method}. With preset="paper" use dense, dual or primal-dual.')
