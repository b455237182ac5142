"""What `bracket_per_site` returns, and its file. docs/infinite.md describes the record."""

from __future__ import annotations

import html
import math
import os

from cmrviz.infinite.cell import Cell
from cmrviz.infinite.lower_end import CellBound
from cmrviz.infinite.uniform_state import UniformState
from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.numerics.stopping import Stop, never
from cmrviz.numerics.widths import percentage, width_of
from cmrviz.physics.hamiltonian_file import from_json, to_json
from cmrviz.runs.status import Status
from cmrviz.storage.archive import Archive, write_archive
from cmrviz.storage.atomic import replacing
from cmrviz.storage.proof_file import write_proof

FORMAT, VERSION = "cmrviz bracket per site", 1

_ENDINGS = {
    Status.NARROW_ENOUGH: Status.NARROW_ENOUGH.message,
    Status.EXHAUSTED: Status.EXHAUSTED.message,
    Status.TIME_LIMIT: "Not converged: a larger time_limit may narrow the bracket.",
    Status.INTERRUPTED: "Not converged: the run was interrupted.",
}
# Another BLAS may prove bounds that are looser by this share of the terms' size.
_REPROVING_SLACK = 1e-8


class PerSiteBracket:
    """`lower_bound` ≤ the infinite chain's ground-state energy per site ≤ `upper_bound`, converged or not."""

    def __init__(self, cell: Cell, lower: CellBound, state: UniformState, status: Status, seconds: float) -> None:
        self.problem, self.status, self.seconds = cell, status, seconds
        self.lower_bound, self.upper_bound = lower.bound, state.energy
        self.memory, self.bond_dimension = lower.memory, state.bond_dimension
        self._lower, self._state = lower, state

    @property
    def width(self) -> float:
        return width_of(self.lower_bound, self.upper_bound)

    @property
    def converged(self) -> bool:
        return self.status.is_converged

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file from which `load_result` and `cmrviz verify` prove both bounds again."""
        cell = self.problem
        record = {
            "cell": {"hamiltonian": to_json(cell.hamiltonian), "qubits": cell.qubits, "sites": cell.sites},
            "channels": self._lower.record(),
            "trial_state": self._state.record(),
            "lower_bound": self.lower_bound,
            "upper_bound": self.upper_bound,
            "status": self.status.value,
            "seconds": self.seconds,
        }
        with replacing(path) as file:
            write_archive(file, FORMAT, VERSION, record)

    def save_proof(self, path: str | os.PathLike[str]) -> None:
        """Write the cell and a proof of `lower_bound` as JSON, for `check_proof.py` to check exactly."""
        if reason := self._lower.blocks.why_no_proof():
            raise ValueError(f"{reason} Ask for a larger width, which a smaller memory reaches.")
        cell, H = self.problem, self.problem.hamiltonian
        write_proof(path, H.n_sites, H.terms, self._lower.proof(), cell={"qubits": cell.qubits, "sites": cell.sites})

    def __repr__(self) -> str:
        digits = ".17g" if self.width < 1e-8 * abs(self.upper_bound) else ".10g"
        lower, upper = rounded_down(self.lower_bound, digits), rounded_up(self.upper_bound, digits)
        share = percentage(self.lower_bound, self.upper_bound)
        lines = [
            f"lower bound  {lower} per site  (certified by channels with a memory of {self.memory})",
            f"upper bound  {upper} per site  (certified by a state of bond dimension {self.bond_dimension})",
            f"width        {rounded_up(self.width, '.3g')}{f' ({share})' if share else ''}, in {self.seconds:.3g} s",
            _ENDINGS[self.status],
        ]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'


def read_bracket(archive: Archive, stop: Stop = never) -> tuple[PerSiteBracket, str | None]:
    """The bracket proved afresh, and words to follow the file's name if the file states a narrower one."""
    record = archive.record()
    cell = Cell(from_json(record["cell"]["hamiltonian"]), record["cell"]["qubits"], record["cell"]["sites"])
    status, claimed = Status(record["status"]), [float(record["lower_bound"]), float(record["upper_bound"])]
    if status not in _ENDINGS:
        raise ValueError(f"no bracket ends with the status {status.value!r}.")
    lower, state = CellBound.read(cell, record["channels"], stop), UniformState.read(cell, record["trial_state"], stop)
    found = PerSiteBracket(cell, lower, state, status, float(record["seconds"]))
    slack = _REPROVING_SLACK * cell.size + 4 * math.ulp(found.lower_bound)
    if claimed[0] <= found.lower_bound + slack and claimed[1] >= found.upper_bound - slack:
        return found, None
    return found, f"claims the bracket {claimed}, but proves only {[found.lower_bound, found.upper_bound]}."
