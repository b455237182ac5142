"""Where a run begins: from an earlier result, from small pieces, or cold."""

from dataclasses import replace

import numpy as np

from cmrviz.interface.settings import Settings
from cmrviz.moments.projector import Projector
from cmrviz.moments.solvers.iterate import Iterate, Method
from cmrviz.moments.solvers.pieces import means_from_pieces
from cmrviz.numerics.stopping import Stop
from cmrviz.runs.plan import Plan
from cmrviz.runs.problem import Problem
from cmrviz.runs.result import Result

PIECES_FROM_ROWS = 150


def inherited(problem: Problem, settings: Settings, start: Result) -> Settings:
    """The settings, with the open ones that a continuation depends on taken from the earlier run."""
    if not isinstance(start, Result):
        raise ValueError(f"start must be an earlier result or the path of a saved one, not {type(start).__name__}.")
    earlier = start._state._problem
    if type(earlier) is not type(problem) or earlier.n_sites != problem.n_sites:
        raise ValueError(f"start solved {earlier.source!r}, which has other sites than {problem.source!r}.")
    if not _same_rows(problem, start):
        return settings
    if settings.method == "auto" and problem.same_as(earlier) and (settings.levels, settings.rank) == (None, None):
        settings = replace(settings, method=start.settings.method if not settings.preset else "auto")
    if settings.method != start.settings.method:
        return settings
    return replace(settings, levels=settings.levels or start.settings.levels)


def _same_rows(problem: Problem, start: Result) -> bool:
    earlier = start._state._problem
    return (problem.size, problem.adjacency.shape) == (earlier.size, earlier.adjacency.shape)


def cluster_order(plan: Plan, start: Result | None) -> np.ndarray:
    """The order of the clusters in the tree. An earlier run's is kept where it can be, so that its S still fits."""
    problem = plan.problem
    if plan.settings.method == "low-rank":
        return np.arange(problem.adjacency.shape[0])
    if start is not None and start.settings.levels == plan.settings.levels and _same_rows(problem, start):
        layout = start._state._projector.layout
        same_bonds = ((problem.adjacency != 0) != (layout.relaxation.adjacency != 0)).nnz == 0
        if same_bonds and problem.relaxation.pair_map.symmetric:
            return layout.order
    return problem.order


def first_iterate(
    plan: Plan, projector: Projector, method: Method, start: Result | None, keep_sigma: bool, stop: Stop
) -> Iterate:
    layout = projector.layout
    if start is not None and start.iterations:
        state = start._state
        if _same_layout(state._projector, projector):
            earlier = state._iterate if plan.problem.same_as(state._problem) else replace(state._iterate, trail=())
            if (resumed := method.resume(earlier)) is not None:
                same_method = start.settings.method == plan.settings.method
                return replace(resumed, sigma=earlier.sigma) if same_method and not keep_sigma else resumed
        known = dict(zip(start.M.labels, start.M[:, -1], strict=True))
        if known.keys() >= set(layout.relaxation.labels):
            return method.begin(np.array([known[label] for label in layout.relaxation.labels]))
    has_means = layout.entries.J[layout.entries.columns == layout.tree.size - 1].any()
    is_long = layout.relaxation.size >= PIECES_FROM_ROWS and plan.settings.method not in ("admm", "low-rank")
    use_pieces = has_means and is_long and plan.settings.preset is None
    return method.begin(means_from_pieces(layout, stop) if use_pieces else None)


def _same_layout(old: Projector, new: Projector) -> bool:
    """Whether S and M of the one mean the same in the other: only J may differ."""
    a, b = old.layout, new.layout
    if (a.tree, a.dtype, a.relaxation.labels) != (b.tree, b.dtype, b.relaxation.labels):
        return False
    pairs = [(a.position, b.position), (old.links.rows, new.links.rows), (old.links.columns, new.links.columns)]
    if a.relaxation.relations and b.relaxation.relations:
        pairs += [(array, b.relaxation.relations.arrays[name]) for name, array in a.relaxation.relations.arrays.items()]
    return all(np.array_equal(*pair) for pair in pairs)
