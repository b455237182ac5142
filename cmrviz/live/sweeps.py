"""The sweeps over h that run beside the solver. Every point is cached, since a click on one asks for the same sweep."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from cmrviz.brackets.sweep import sweep_point
from cmrviz.interface.settings import Settings
from cmrviz.live.cache import CACHE
from cmrviz.live.field import FIELDS, FieldFamily
from cmrviz.live.memory import MEMORY
from cmrviz.live.queue import Job
from cmrviz.runs.run import Run

Row = dict[str, Any]

OVERLAY_FIELDS = FIELDS[:5]
# The column of the observable that the field acts on.
ESTIMATE = "estimate"
# The quickest first. Their errors are small, so the default tolerance would hide them.
RELAXATIONS = {
    "basis site (the paper's)": Settings(tol=1e-4),
    "channel, memory 2": Settings(method="channel", memory=2, tol=1e-4),
    "basis pair": Settings(basis="pair", tol=1e-4),
    "channel, memory 4": Settings(method="channel", memory=4, tol=1e-4),
    "basis bond": Settings(basis="bond", tol=1e-4),
}


def sweep_rows(family: FieldFamily, settings: Settings, job: Job) -> Iterator[tuple[Row, ...]]:
    """The rows of `sweep` found so far, after each point."""
    rows: tuple[Row, ...] = ()
    for h in family.values:
        rows += (_row(family, h, settings, job),)
        yield rows


def overlay_rows(family: FieldFamily, job: Job) -> Iterator[dict[str, tuple[Row, ...]]]:
    """The rows of each of RELAXATIONS found so far."""
    found: dict[str, tuple[Row, ...]] = {}
    for name, settings in RELAXATIONS.items():
        for h in family.values[: len(OVERLAY_FIELDS)]:
            found = found | {name: (*found.get(name, ()), _row(family, h, settings, job))}
            yield found


def _row(family: FieldFamily, h: float, settings: Settings, job: Job) -> Row:
    key = ("sweep", family.at(h), family.observable, h, settings)
    return CACHE.get(key, job, partial(_point, family, h, settings, job))


def _point(family: FieldFamily, h: float, settings: Settings, job: Job) -> Row:
    H, waited = family.at(h), job.seconds_waited
    try:
        needed = Run(H, settings).bytes_needed
    except ValueError:
        needed = 0  # the point will fail at once, and say why
    with MEMORY.reserved(job, needed):
        row = sweep_point(H, h, settings, job.share, {ESTIMATE: family.observable[1]})
    return row | {"seconds": row["seconds"] - (job.seconds_waited - waited)}
