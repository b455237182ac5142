"""What `bound_gap` returns, and its file. docs/sectors.md describes the record."""

from __future__ import annotations

import html
import os

from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.numerics.stopping import Stop, never
from cmrviz.numerics.summation import sum_upward
from cmrviz.numerics.widths import width_of
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.outcome import outcome_record
from cmrviz.runs.result import Result, outcome_of
from cmrviz.runs.result_file import read_result_record
from cmrviz.runs.status import Status
from cmrviz.storage.archive import Archive, write_archive
from cmrviz.storage.atomic import replacing

FORMAT, VERSION = "cmrviz gap", 1  # it holds two records of version 3 of the result file

Ends = tuple[float, float]

# A gap has the first of these that either of its brackets has.
_ENDINGS = {
    Status.INTERRUPTED: "Not converged: the search was interrupted.",
    Status.TIME_LIMIT: "Not converged: a larger time_limit may narrow the interval.",
    Status.NEEDS_MORE_TIME: "Not converged: a larger time_limit may narrow the interval.",
    Status.NARROW_ENOUGH: "The interval is as narrow as was asked.",
    Status.EXHAUSTED: "More time would not narrow the interval.",
}


class GapBounds:
    """`lower` ≤ gap ≤ `upper`, whether or not the search converged. `ground` and `excited` are the two brackets."""

    def __init__(self, ground: Result, excited: Result, seconds: float) -> None:
        self.ground, self.excited, self.seconds = ground, excited, seconds
        assert isinstance(ground.problem, Hamiltonian)
        self.problem = ground.problem
        self.lower, self.upper = difference(self.problem, _ends(ground), _ends(excited))
        self.status = next(status for status in _ENDINGS if status in (ground.status, excited.status))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file from which `load_result` and `cmrviz verify` prove the interval again."""
        record = {name: outcome_record(outcome_of(getattr(self, name))) for name in ("ground", "excited")}
        with replacing(path) as file:
            write_archive(file, FORMAT, VERSION, record | {"seconds": self.seconds})

    def __repr__(self) -> str:
        lines = [
            f"gap at least {rounded_down(self.lower, '.8g')}  (certified)",
            f"gap at most  {rounded_up(self.upper, '.8g')}  (certified)",
            f"width        {rounded_up(width_of(self.lower, self.upper), '.3g')}, in {self.seconds:.3g} s",
        ]
        for name, result in (("ground", self.ground), ("excited", self.excited)):
            lower, upper = _ends(result)
            lines.append(f"{name:13}{rounded_down(lower, '.10g')} to {rounded_up(upper, '.10g')}")
        wider = max(("ground", "excited"), key=lambda name: width_of(*_ends(getattr(self, name))))
        limit = getattr(self, wider).limit
        return "\n".join(
            [*lines, _ENDINGS[self.status], *([f"The {wider} bracket is the wider. {limit}"] * bool(limit))]
        )

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'


def difference(H: Hamiltonian, ground: Ends, excited: Ends) -> Ends:
    """The ends of the gap, rounded outwards. No sector lies below the lowest of all states."""
    lower = 0.0 - sum_upward([ground[1], -excited[0]])
    return max(lower, 0.0) if H.magnetisation is None else lower, sum_upward([excited[1], -ground[0]])


def require_one_model(H: Hamiltonian, excited: Hamiltonian) -> None:
    if excited.magnetisation is None or excited.magnetisation == H.magnetisation:
        raise ValueError(
            "excited must lie in a sector other than that of H, as H.in_sector(magnetisation=2) does. "
            "A gap within one sector cannot be bounded."
        )
    if (H.n_sites, H.terms) != (excited.n_sites, excited.terms):
        raise ValueError("H and excited have different terms. A gap needs one model, in two sectors.")


def read_gap(archive: Archive, stop: Stop = never) -> tuple[GapBounds, str | None]:
    """The interval proved afresh, and words to follow the file's name if the file states more than that."""
    record = archive.record()
    (ground, first), (excited, second) = (read_result_record(record[name], stop) for name in ("ground", "excited"))
    H, G = ground.problem, excited.problem
    are_brackets = all(each.status in _ENDINGS and outcome_of(each).trial_state for each in (ground, excited))
    if not (isinstance(H, Hamiltonian) and isinstance(G, Hamiltonian) and are_brackets):
        raise ValueError("it does not hold two brackets.")
    require_one_model(H, G)
    return GapBounds(ground, excited, float(record["seconds"])), first or second


def _ends(result: Result) -> Ends:
    assert result.lower_bound is not None and result.upper_bound is not None  # a Hamiltonian has both
    return result.lower_bound, result.upper_bound
