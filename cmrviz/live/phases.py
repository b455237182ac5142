"""The certified band and the exact curve of a phase diagram."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cmrviz.brackets.observables import bound_observable_by_work
from cmrviz.brackets.sweep import sweep_point
from cmrviz.interface.settings import Settings
from cmrviz.live.cache import CACHE
from cmrviz.live.field import FieldFamily
from cmrviz.live.queue import Job
from cmrviz.live.sweeps import ESTIMATE, Row
from cmrviz.numerics.stopping import Stop, check, never
from cmrviz.physics.exact import exact_energy, exact_is_quick
from cmrviz.reference.ground_states import ring_magnetisation

# Fields, and a value at each.
Curve = tuple[np.ndarray, np.ndarray]

_STEP = 1e-4  # of a difference quotient, in units of the largest coefficient


def band_row(family: FieldFamily, h: float, effort: int = 1, stop: Stop = never) -> Row:
    """The certified ends at one field."""
    found = bound_observable_by_work(family.at(h), family.observable[1], effort, stop=stop)
    return {"value": h, "lower": found.lower, "upper": found.upper}


def phase_row(family: FieldFamily, h: float, settings: Settings, effort: int = 1) -> Row:
    """A row for `phase_frame`: that of a sweep, with the estimate and the certified ends."""
    return sweep_point(family.at(h), h, settings, never, {ESTIMATE: family.observable[1]}) | band_row(family, h, effort)


def band_rows(family: FieldFamily, effort: int, job: Job) -> Iterator[tuple[Row, ...]]:
    """The certified ends found so far, after each h."""
    rows: tuple[Row, ...] = ()
    for h in family.values:
        key = ("band", family.at(h), family.observable, h, effort)
        rows += (CACHE.get(key, job, partial(band_row, family, h, effort, job.share)),)
        yield rows


def cached_curve(family: FieldFamily, job: Job) -> Iterator[Curve | None]:
    yield CACHE.get(("curve", family), job, partial(true_curve, family, job.share))


def true_curve(family: FieldFamily, stop: Stop = never) -> Curve | None:
    """The true values of the family's observable, if they are within reach."""
    if not (family.is_ising_ring or exact_is_quick(family.at(1.0))):
        return None
    n_sites, observable = family.base.n_sites, family.observable[1]
    if family.is_ising_ring:
        fields = np.linspace(0, family.largest, 126)
        return fields, np.array([ring_magnetisation(n_sites, h) for h in fields])
    fields, values = np.union1d(np.linspace(0, family.largest, 26).round(9), family.values), []
    for h in fields:
        check(stop)
        H = family.at(h) - family.base.constant  # a large constant would drown the difference
        sizes = [max((abs(c) for letters, _, c in one.terms if letters), default=1.0) for one in (H, observable)]
        step = _STEP * sizes[0] / sizes[1]
        # Hellmann and Feynman: ⟨O⟩ = dE/dλ for H + λO. Where levels cross, it lies between their values.
        values.append((exact_energy(H + step * observable) - exact_energy(H - step * observable)) / (2 * step))
    return fields, np.array(values)
