"""What a run takes over from the earlier one that `start=` names."""

from dataclasses import dataclass, replace

import numpy as np

from cmrviz.interface.method import Earlier
from cmrviz.interface.settings import Settings
from cmrviz.moments.iterates import MomentIterate
from cmrviz.moments.problem import PosedProblem
from cmrviz.moments.recipes import Recipe
from cmrviz.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Inheritance:
    certificate: bool = False  # the earlier one holds for this problem and basis
    sigma: bool = False  # σ goes on from where it had got to
    order: Array | None = None  # of the clusters, so that the earlier S still fits


NOTHING = Inheritance()


def inherited_settings(problem: PosedProblem, asked: Settings, earlier: Earlier) -> Settings:
    """The settings, with the open ones that a continuation depends on taken from the earlier run."""
    before = earlier.iterate
    if not isinstance(before, MomentIterate) or not _same_rows(problem, before.problem):
        return asked
    is_open = (asked.method, asked.levels, asked.rank, asked.preset) == ("auto", None, None, None)
    if is_open and problem.same_as(before.problem):
        asked = replace(asked, method=earlier.settings.method)
    if asked.method != earlier.settings.method:
        return asked
    return replace(asked, levels=asked.levels or earlier.settings.levels)


def inheritance(problem: PosedProblem, asked: Settings, chosen: Settings, earlier: Earlier) -> Inheritance:
    before = earlier.iterate
    if not isinstance(before, MomentIterate):
        return NOTHING
    layout = before.projector.layout
    same_tree = (
        earlier.settings.levels == chosen.levels
        and _same_rows(problem, before.problem)
        and ((problem.adjacency != 0) != (layout.relaxation.adjacency != 0)).nnz == 0
    )
    return Inheritance(
        certificate=problem.same_as(before.problem),
        sigma=earlier.settings.method == chosen.method and asked.sigma is None,
        order=layout.order if same_tree and problem.may_reorder else None,
    )


def cluster_order(problem: PosedProblem, recipe: Recipe, inherited: Inheritance) -> Array:
    """The order of the clusters in the tree."""
    if recipe.is_classical:
        return np.arange(problem.adjacency.shape[0])
    return problem.order if inherited.order is None else inherited.order


def _same_rows(problem: PosedProblem, other: PosedProblem) -> bool:
    return (problem.size, problem.adjacency.shape) == (other.size, other.adjacency.shape)
