"""The figures of a finished run, for `result.plot`."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from cmrviz.figures import convergence, correlations, gap, zone
from cmrviz.figures.captioned import Layout, Overlay, captioned
from cmrviz.figures.energy import usable_rows
from cmrviz.figures.heatmap import heatmap
from cmrviz.figures.matrix import meaning, whole_tile
from cmrviz.figures.phase import phase
from cmrviz.figures.words import problem_words, setting_words
from cmrviz.interface.extras import HasMomenta, HasWidthBySite
from cmrviz.interface.settings import Settings
from cmrviz.numerics.checks import whole_number
from cmrviz.numerics.rounding import rounded_down, rounded_up, typeset
from cmrviz.physics.exact import exact_energy, exact_is_quick
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt
from cmrviz.reference.ground_states import true_moments
from cmrviz.trial_states.state import TrialState


@dataclass(frozen=True, eq=False)
class FinishedRun:
    """What the figures read of a result."""

    problem: Any
    settings: Settings
    state: Any  # the last iteration
    history: pd.DataFrame
    converged: bool
    lower_bound: float | None
    find_trial_state: Callable[[], TrialState | None]  # which may take long


# The plots, and the sentences under them.
_Drawn = tuple[list[Any], list[str]]


def _convergence(run: FinishedRun, *, axis: str = "iteration", quantity: str = "both", late: bool = False) -> _Drawn:
    if quantity not in ("both", "residuals", "values"):
        raise ValueError(f"Unknown quantity {excerpt(quantity)}. Choose 'both', 'residuals' or 'values'.")
    history, H, bound = run.history, run.problem, run.lower_bound
    parts = []
    remarks = [] if bound is None else [f"The certified bound is {typeset(rounded_down(bound, '.6g'))}."]
    if quantity != "values":
        parts.append(convergence.residuals(history, run.settings.tol, axis=axis))
    if quantity != "residuals":
        exact = exact_energy(H) if isinstance(H, Hamiltonian) and exact_is_quick(H) else None
        parts.append(convergence.values(history, exact=exact, polished=bound, axis=axis, late=late))
        remarks += [convergence.POLISH] * convergence.is_raised(history, bound)
    return parts, remarks


def _matrix(name: str, run: FinishedRun, level: int = 0, block: int = 0, momentum: Any = None, **tile: Any) -> _Drawn:
    if level and name != "S":
        raise ValueError(f'Only S is a sum of levels, so {name} takes no level. Use plot("S", level=...).')
    matrix, block = run.state.iterate.J if name == "J" else getattr(run.state, name), whole_number("block", block, 0)
    where = ""
    if momentum is not None:
        if not isinstance(iterate := run.state.iterate, HasMomenta):
            raise ValueError('Only the method "lattice" has a block for each momentum. Leave `momentum` out.')
        number = zone.momentum_number(iterate.zone, momentum)
        matrix, where = matrix.at_momentum(number), f", at the momentum {zone.in_pi(iterate.zone.momenta[number])}"
    shown = whole_tile(matrix, level=level, block=block, **tile)
    words = f"Level {level} of the {matrix.levels} that add up to S" if level else meaning(name, matrix, block)
    return [heatmap(shown)], [f"{words}{where}.", shown.tile.words if shown.tile else ""]


def _correlations(run: FinishedRun, *, pair: str = "ZZ", site: int = 0, exact: bool = True) -> _Drawn:
    H = run.problem
    found = correlations.correlations_in(run.state, H, pair, whole_number("site", site, 0))
    true = true_moments(H) if exact and isinstance(H, Hamiltonian) else None
    remarks = ["Estimates read from M, not bounds.", *run.state.caveats, true.remark if true else ""]
    return [correlations.correlations(found, true.of if true else None)], remarks


def _structure(run: FinishedRun, *, letters: str = "XYZ", site: int = 0) -> _Drawn:
    found = zone.structure_of(run.state, run.problem, letters, whole_number("site", site, 0))
    return zone.structure_maps(found), [zone.ESTIMATES, found.peak, *run.state.caveats]


def _gap(run: FinishedRun) -> _Drawn:
    iterate, lower = run.state.iterate, run.lower_bound
    if not isinstance(iterate, HasWidthBySite) or lower is None or (trial := run.find_trial_state()) is None:
        raise ValueError(gap.NO_SHARES)
    ends = typeset(f"{rounded_down(lower, '.7g')} and {rounded_up(trial.energy, '.7g')}")
    drawn = gap.widths(*gap.shares_of(run.problem, iterate, lower, trial))
    return [drawn], [f"Estimated shares of the width between the bounds {ends}."]


KINDS: dict[str, Callable[..., _Drawn]] = {
    "convergence": _convergence,
    **{name: partial(_matrix, name) for name in ("S", "M", "J", "residual")},
    "correlations": _correlations,
    "structure factor": _structure,
    "gap": _gap,
}
_TITLES = {"convergence": "", "gap": "estimates: ", "correlations": "estimates: ", "structure factor": "estimates: "}


def result_figure(run: FinishedRun, kind: str = "convergence", *, label: str = "", **options: Any) -> Overlay | Layout:
    """One of KINDS. The options are the parameters of the view that shows the same. `label` names the run.

    >>> result_figure(run, "M", part="real", pair="ZZ").save("M.pdf")
    """
    if not isinstance(kind, str) or kind not in KINDS:
        raise ValueError(f"There is no plot {excerpt(kind)}. Choose one of {', '.join(map(repr, KINDS))}.")
    known = list(inspect.signature(KINDS[kind]).parameters)[1:]
    known = ["part", "pair", "order", "outlines", *known[:-1]] if "tile" in known else known
    if unknown := [name for name in options if name not in known]:
        raise ValueError(f"The plot {kind!r} has no option {unknown[0]!r}. It takes {', '.join(known) or 'none'}.")
    parts, remarks = KINDS[kind](run, **options)
    outcome = "converged" if run.converged else "not converged"
    remarks.append(f"Method {run.settings.method}, iteration {len(run.history)}, {outcome}.")
    facts = {"label": label} if label else {"problem": problem_words(run.problem), **setting_words(run.settings)}
    title = f"{_TITLES.get(kind, f'{kind}: ')}{label or run.settings.method}, {outcome}"
    return captioned(
        parts, " ".join(filter(None, remarks)), title, facts | {"outcome": "" if run.converged else outcome}
    )


def plot_sweep(table: pd.DataFrame, name: str) -> Overlay | Layout:
    """An observable of a sweep: its certified band, where the sweep has one, and the estimates in it.

    >>> table = sweep(ising(8).with_field, [0.5, 1, 1.5], method="bracket", observables={"X": X})
    >>> plot_sweep(table, "X").save("X.pdf")
    """
    if not isinstance(table, pd.DataFrame) or not {"value", "converged"} <= set(table):
        raise ValueError(f"plot_sweep takes the table that sweep returns, not {excerpt(table)}.")
    if not isinstance(name, str) or name not in table:
        raise ValueError(f"The table has no column {excerpt(name)}. Give sweep observables={{{excerpt(name)}: O}}.")
    if not all(pd.api.types.is_numeric_dtype(table[column]) for column in ("value", name)):
        raise ValueError(f"The columns 'value' and {name!r} must hold numbers. Sweep over numbers, or replace them.")
    columns = {"estimate": name, "lower": f"{name}_lower", "upper": f"{name}_upper"}
    rows = [{**row, **{key: row.get(column) for key, column in columns.items()}} for row in usable_rows(table)]
    hollow = sum(not row["converged"] for row in rows)
    remarks = ["The triangles are certified bounds; the shading only joins them."] * (columns["lower"] in table)
    remarks += ["The dots are estimates, not bounds.", *[f"{hollow} did not converge (hollow)."] * bool(hollow)]
    remarks += [f"{len(table) - len(rows)} of the {len(table)} points failed."] * (len(rows) < len(table))
    title = f"{hollow} of {len(rows)} not converged" if hollow else ""
    return captioned([phase(rows, x="value", name=name, rises=None)], " ".join(remarks), title, {"observable": name})
