"""The sweep over h that runs beside the solver."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from cmrviz.interface.settings import Settings
from cmrviz.live.cache import CACHE
from cmrviz.live.field import FieldFamily
from cmrviz.live.memory import MEMORY
from cmrviz.live.queue import Job
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.run import Run
from cmrviz.runs.sweep import sweep_point

Row = dict[str, Any]

# Coarse to fine, so that the shape of the curve shows early. The paper's three come first.
FIELDS = (1.5, 1.0, 0.5, 2.0, 0.75, 1.25, 0.25, 0.9, 1.1, 1.75, 2.5)


def sweep_rows(family: FieldFamily, settings: Settings, job: Job) -> Iterator[tuple[Row, ...]]:
    """The rows of `sweep` found so far, after each point."""
    rows: tuple[Row, ...] = ()
    for h in FIELDS:
        H = family.at(h)
        rows += (CACHE.get(("sweep", H, h, settings), job, partial(_point, H, h, settings, job)),)
        yield rows


def _point(H: Hamiltonian, h: float, settings: Settings, job: Job) -> Row:
    waited = job.seconds_waited
    with MEMORY.reserved(job, Run(H, settings).bytes_needed):
        row = sweep_point(H, h, settings, job.share)
    return row | {"seconds": row["seconds"] - (job.seconds_waited - waited)}
