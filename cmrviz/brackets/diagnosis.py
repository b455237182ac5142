"""Which end keeps a bracket wide, and why, from what its steps measured."""

from __future__ import annotations

import math

from cmrviz.brackets.lower_end import LowerEnd
from cmrviz.brackets.upper_end import UpperEnd
from cmrviz.runs.limit import Limit
from cmrviz.runs.result import outcome_of

# The upper end is blamed if it could remove more than the first share of the width, and cleared below the second.
_MOSTLY, _HARDLY = 0.75, 0.15
_STALLED = 0.03  # of the width
_ENOUGH_ITERATIONS = 12  # to outlast the dip after a relaxation has grown


def diagnose(lower: LowerEnd, upper: UpperEnd, width: float, is_closed: bool, hull: float | None = None) -> Limit:
    """`hull` is the `hull_ceiling` of a sector."""
    if is_closed:
        return Limit("both", "precision", "The two ends agree to the precision of the solvers.")
    lower_cause, of_lower = _of_lower_end(lower, width - upper.room if upper.room < width else width)
    if hull is not None and (height := upper.state.energy - hull) > max(_HARDLY * width, 2 * upper.room):
        of_lower += (
            f". The sector lies about {height:.2g} above the convex hull of the sectors' energies, which a chemical "
            'potential cannot pass; method="lattice" can, on a small system'
        )
    upper_cause, of_upper = _of_upper_end(upper)
    if upper.room <= _HARDLY * width:
        return Limit("lower", lower_cause, f"The lower end limits the width: {of_lower}.")
    if _MOSTLY * width <= upper.room < math.inf:
        return Limit("upper", upper_cause, f"The upper end limits the width: {of_upper}.")
    cause = "time" if upper_cause == "time" else lower_cause
    verdict = "Both ends limit the width" if upper.room < math.inf else "Either end may limit the width"
    return Limit("both", cause, f"{verdict}. Below, {of_lower}. Above, {of_upper}.")


def _of_lower_end(lower: LowerEnd, width: float) -> tuple[str, str]:
    leader = lower.leader
    if not lower.has_iterated and not lower.is_exhausted:
        return "time", "there was no time for a first iteration"
    if leader.is_converging and leader.best_form and leader.best_form is not leader.form:
        return "time", f"time ran out before {leader.activity} had overtaken the smaller one before it"
    if leader.is_converging and (gain := _late_gain(lower)) > _STALLED * width:
        lately = f", and it gained {gain:.2g} in the second half of its time" if gain < math.inf else ""
        return "time", f"{leader.activity} was still rising when time ran out{lately}"
    if leader.is_converging:
        lately = f"gained only {gain:.2g} in the second half of its time"
        return "relaxation", f"{leader.activity} {lately}, so a little more time will not help"
    reached = f"{leader.activity} has converged, and " if lower.has_iterated else ""
    if unfinished := [climb for climb in lower.climbs if climb.is_converging or not climb.is_surveyed]:
        return "time", f"{reached}time ran out for {unfinished[0].activity}, which may be tighter"
    if forms := [climb.upcoming for climb in (leader, *lower.climbs) if climb.upcoming]:
        return "time", f"{reached}the next to try, {forms[0].name}, needs at least {_about(forms[0].seconds)} s"
    obstacle = "fits in memory" if any(climb.lacks_memory for climb in lower.climbs) else "applies to this Hamiltonian"
    return "relaxation", f"{reached}no larger relaxation {obstacle}"


def _late_gain(lower: LowerEnd) -> float:
    """What the best run gained in the second half of its time; infinite if that was too few iterations to tell."""
    rows = outcome_of(lower.standing.best).rows
    early = [row.lower_bound for row in rows if row.seconds <= rows[-1].seconds / 2 and row.lower_bound is not None]
    return lower.bound - early[-1] if early and len(rows) - len(early) >= _ENOUGH_ITERATIONS else math.inf


def _of_upper_end(upper: UpperEnd) -> tuple[str, str]:
    if not upper.has_searched:
        return "time", "there was no time to find a trial state"
    gain = f", whose last steps gained about {upper.room:.2g}" if upper.room < math.inf else ""
    state = f"the trial state is {upper.activity}{gain}"
    if upper.is_exhausted:
        return "trial state", f"{state}, and no better kind fits this Hamiltonian and the memory"
    seconds = upper.next_seconds(0.0)
    return "time", f"{state}, and the next needs {f'about {_about(seconds)} s' if seconds else 'more time'}"


def _about(seconds: float) -> str:
    return f"{float(f'{max(seconds, 1):.1g}'):,.0f}"
