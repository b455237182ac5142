"""What `bound_observable` returns, and its file. docs/brackets.md describes the record."""

from __future__ import annotations

import html
import math
import os

from cmrviz.brackets.observables_proof import Tilted, Witness, interval, norm_of
from cmrviz.lattices import ground_states
from cmrviz.numerics.caching import cached_property
from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.numerics.stopping import Stop, check, never
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.hamiltonian_file import from_json, to_json
from cmrviz.runs.outcome import REPROVING_SLACK, proved_certificate
from cmrviz.runs.status import Status
from cmrviz.storage.archive import Archive, write_archive
from cmrviz.storage.atomic import replacing
from cmrviz.trial_states.search import read_trial_state
from cmrviz.trial_states.state import TrialState

FORMAT, VERSION = "cmrviz observable", 2

_ENDINGS = {
    Status.EXHAUSTED: "More time would not narrow the interval.",
    Status.TIME_LIMIT: "Not converged: a larger time_limit may narrow the interval.",
    Status.ITERATION_LIMIT: "Not converged: more effort may narrow the interval.",
    Status.INTERRUPTED: "Not converged: the search was interrupted.",
}


class ObservableBounds:
    """`lower` ≤ <observable> ≤ `upper` in every ground state of `problem`, whether or not the search converged.

    If `energy_at_most` is not None, the interval rests on that upper bound of the user's, which cmrviz has not proved.
    """

    def __init__(
        self,
        H: Hamiltonian,
        observable: Hamiltonian,
        state: TrialState,
        witnesses: list[Witness],
        status: Status,
        seconds: float,
        energy_at_most: float | None = None,
    ) -> None:
        self.problem, self.observable, self.status, self.seconds = H, observable, status, seconds
        self._state, self._witnesses = state, witnesses
        is_needed = energy_at_most is not None and energy_at_most < state.energy
        self.energy_at_most = energy_at_most if is_needed else None
        upper_bound = state.energy if self.energy_at_most is None else self.energy_at_most
        self.lower, self.upper = interval(observable, upper_bound, witnesses)

    @property
    def is_trivial(self) -> bool:
        """Whether the interval is only the constant ± Σ |coefficients|, which holds in any state at all."""
        return (self.lower, self.upper) == interval(self.observable, 0.0, [])

    @cached_property
    def estimate(self) -> float:
        """The mean in the trial state, moved into the interval. It is not a bound."""
        try:
            mean = math.fsum(read_trial_state(self.observable, self._state.record()).term_energies())
        except ValueError:  # the state leaves out the sites on which H does not act
            return self.lower / 2 + self.upper / 2
        return min(max(mean, self.lower), self.upper)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file from which `load_result` and `cmrviz verify` prove the interval again."""
        record = {
            "hamiltonian": to_json(self.problem),
            "observable": to_json(self.observable),
            "trial_state": self._state.record(),
            "energy_at_most": self.energy_at_most,
            "witnesses": [
                {"strength": witness.tilted.strength, "certificate": witness.certificate.record()}
                for witness in self._witnesses
            ],
            "lower": self.lower,
            "upper": self.upper,
            "status": self.status.value,
            "seconds": self.seconds,
        }
        with replacing(path) as file:
            write_archive(file, FORMAT, VERSION, record)

    def __repr__(self) -> str:
        digits = ".17g" if 0 < self.upper - self.lower < 1e-6 * abs(self.upper) else ".8g"
        condition = "" if self.energy_at_most is None else f", if E0 <= {self.energy_at_most!r}"
        lines = [
            f"lower bound  {rounded_down(self.lower, digits)}  (certified for every ground state{condition})",
            f"upper bound  {rounded_up(self.upper, digits)}  (certified for every ground state{condition})",
            f"width        {rounded_up(self.upper - self.lower, '.3g')}, in {self.seconds:.3g} s",
            _ENDINGS[self.status],
        ]
        if condition:
            lines.append("Both ends rest on energy_at_most, the upper bound that you gave. cmrviz has not proved it.")
        least, most = interval(self.observable, 0.0, [])
        if self.is_trivial and least < most:
            lines.append(
                "The interval is no better than the trivial one, which holds in any state. Either the ground states "
                "differ this much, or the energy's bracket is too wide: an average over the lattice needs least."
            )
        elif not self.is_trivial and (self.lower == least or self.upper == most):
            end = "lower" if self.lower == least else "upper"
            lines.append(f"The {end} bound is no better than the trivial one, which holds in any state.")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'


def read_observable(archive: Archive, stop: Stop = never) -> tuple[ObservableBounds, str | None]:
    """The interval proved afresh, and words to follow the file's name if the file states a narrower one."""
    record = archive.record()
    H, observable = from_json(record["hamiltonian"]), from_json(record["observable"])
    status, claimed = Status(record["status"]), (float(record["lower"]), float(record["upper"]))
    if observable.n_sites != H.n_sites or status not in _ENDINGS or len(record["witnesses"]) > 2:
        raise ValueError("its observable, status or witnesses do not fit.")
    assumed = None if archive.version == 1 or record["energy_at_most"] is None else float(record["energy_at_most"])
    witnesses = []
    for saved in record["witnesses"]:
        tilted = Tilted.of(H, observable, float(saved["strength"]))
        if saved["certificate"]["kind"] == ground_states.KIND:
            witnesses.append(Witness(tilted, ground_states.prove(H, tilted.hamiltonian, saved["certificate"], stop)))
            continue
        certificate = proved_certificate(tilted.hamiltonian, saved["certificate"], stop)
        assert certificate is not None  # a Hamiltonian always has one
        witnesses.append(Witness(tilted, certificate))
    state = read_trial_state(H, record["trial_state"], stop)
    check(stop)
    found = ObservableBounds(H, observable, state, witnesses, status, float(record["seconds"]), assumed)
    if found.lower > found.upper:
        raise ValueError("its energy_at_most is below the ground-state energy.")

    # A file chooses λ, so the slack is also held to a millionth of the trivial interval.
    least, most = interval(observable, 0.0, [])
    size = norm_of(H)
    slack = max((REPROVING_SLACK * size / abs(witness.tilted.strength) for witness in witnesses), default=0.0)
    slack = min(slack, 1e-6 * (most - least))
    if claimed[0] <= found.lower + slack and claimed[1] >= found.upper - slack:
        return found, None
    return found, f"claims the interval {list(claimed)}, but proves only {[found.lower, found.upper]}."
