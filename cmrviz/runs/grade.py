"""How good is an energy that was found in some other way?"""

import html
import math
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real

from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.numerics.widths import percentage, width_of
from cmrviz.physics.pauli import excerpt

_LARGEST = 1e300
_PLAUSIBLE = 0.15  # of the energy: a serious trial state lies no farther above the upper bound
_USUAL_CAUSES = (
    "Check the units (a bond of Pauli matrices is 4 times one of spins, S.S), whether it is the total or the energy "
    "per site, and whether the boundary is open or periodic. A Monte Carlo estimate can also be low by chance."
)


@dataclass(frozen=True, repr=False)
class Grade:
    """`least_error` ≤ `energy` − E0 ≤ `most_error`, if `energy` is that of a state. It prints as a sentence.

    An energy below the certified lower bound is that of no state: `is_possible` is False, and both errors are None.
    """

    energy: float
    least_error: float | None
    most_error: float | None
    _sentence: str

    @property
    def is_possible(self) -> bool:
        return self.most_error is not None

    def __repr__(self) -> str:
        return self._sentence

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self._sentence)}</p>"


def checked_energy(energy: object) -> float:
    with suppress(OverflowError):
        if isinstance(energy, Real) and not isinstance(energy, bool) and abs(float(energy)) < _LARGEST:
            return float(energy)
    raise ValueError(f"The energy to grade must be one finite real number, not {excerpt(energy)}.")


def grade(energy: float, lower: float, upper: float | None, n_sites: int) -> Grade:
    """The grade of an energy against certified bounds on E0. The errors are rounded outwards."""
    energy = checked_energy(energy)
    if energy < lower:
        verdict = f"{energy!r} is impossible: no state lies below the certified lower bound, {rounded_down(lower)}."
        return Grade(energy, None, None, f"{verdict} {_USUAL_CAUSES}{_hint(energy, lower, upper, n_sites)}")
    least = 0.0 if upper is None else max(0.0, -width_of(energy, upper))
    most = width_of(lower, energy)
    share = percentage(lower, energy if upper is None else upper, most)
    at_least = f"at least {rounded_down(least, '.3g')} and " if least else ""
    at_most = f"at most {rounded_up(most, '.3g')}{f' ({share})' if share else ''}"
    verdict = f"{energy!r} lies {at_least}{at_most} above the ground-state energy."
    if upper is not None and not least:
        verdict += " If it is the energy of a state, that state is as good as any that cmrviz found."
    return Grade(energy, least, most, verdict + _hint(energy, lower, upper, n_sites))


def _hint(energy: float, lower: float, upper: float | None, n_sites: int) -> str:
    """A change of units that would make a far-off energy a plausible one."""
    ceiling = -math.inf if upper is None else upper + _PLAUSIBLE * abs(upper)
    if lower <= energy <= ceiling:
        return ""
    readings = [
        (4, "in units of S.S, where H has Pauli matrices"),
        (1 / 4, "in units of Pauli matrices, where H has S.S"),
        (n_sites, "the energy per site"),
        (4 * n_sites, "the energy per site, in units of S.S"),
    ]
    return "".join(
        f" Times {factor:g} it would be {factor * energy:.8g}: is it {reading}?"
        for factor, reading in readings
        if lower <= factor * energy <= ceiling
    )
