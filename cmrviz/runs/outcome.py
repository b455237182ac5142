"""Everything that a run leaves behind, and its record in a result file. docs/results.md describes that record."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import IO

from cmrviz.interface.extras import HasProofLimit
from cmrviz.interface.method import Certificate, Iterate, Record
from cmrviz.interface.problem import Problem
from cmrviz.interface.settings import SETTINGS, Settings
from cmrviz.numerics.stopping import Stop
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.limit import Limit
from cmrviz.runs.methods import READERS, method_for
from cmrviz.runs.problems import TermCertificate, problem_record, read_problem, term_certificate
from cmrviz.runs.sectors import records as sectors
from cmrviz.runs.state import COLUMNS, HistoryRow, State, Unstarted
from cmrviz.runs.status import Status
from cmrviz.storage.archive import write_archive
from cmrviz.storage.result_format import FORMAT, VERSION
from cmrviz.trial_states.search import read_trial_state
from cmrviz.trial_states.state import TrialState

# Another BLAS, or another release's allowances, may prove a bound that is lower by this share, the constant aside.
REPROVING_SLACK = 5e-10

_ROW_KEYS = (
    *("iteration", "seconds", "primal", "dual", "lower_bound", "eta"),
    *("eta_primal", "eta_dual", "eta_gap", "energy_change", "sigma", "max_rank"),
)


@dataclass(frozen=True, eq=False)
class Outcome:
    problem: Problem
    asked: Settings
    chosen: Settings
    status: Status
    seconds: float
    state: State
    rows: tuple[HistoryRow, ...]
    earlier_rows: tuple[HistoryRow, ...]  # of the runs that this one went on from
    certificate: Certificate | None
    lower_bound: float | None  # at most the certificate's
    trial_state: TrialState | None = None
    is_bracket: bool = False  # `bracket` chose the settings, so a user's only lever is the time
    limit: Limit | None = None  # what keeps a bracket from being narrower

    @property
    def upper_bound(self) -> float | None:
        """None until a trial state has been found."""
        return None if self.trial_state is None else self.trial_state.energy

    @property
    def why_no_proof(self) -> str | None:
        """A sentence, if the exact proof of the lower bound would be too large to write."""
        return self.certificate.why_no_proof() if isinstance(self.certificate, HasProofLimit) else None


def better(old: Certificate | None, new: Certificate | None) -> Certificate | None:
    return new if old is None or (new is not None and new.bound > old.bound) else old


def write_outcome(outcome: Outcome, file: IO[bytes]) -> None:
    write_archive(file, FORMAT, VERSION, outcome_record(outcome))


def outcome_record(outcome: Outcome) -> Record:
    def row(which: HistoryRow) -> Record:
        return {key: getattr(which, name) for key, name in zip(_ROW_KEYS, COLUMNS, strict=True)}

    return {
        "problem": problem_record(outcome.problem),
        "asked": asdict(outcome.asked),
        "chosen": asdict(outcome.chosen),
        "status": outcome.status.value,
        "seconds": outcome.seconds,
        "is_bracket": outcome.is_bracket,
        "limit": outcome.limit and outcome.limit.record(),
        "last": row(outcome.state),
        "history": list(map(row, outcome.rows)),
        "earlier_history": list(map(row, outcome.earlier_rows)),
        "iterate": outcome.state.whole.record(),
        "lower_bound": outcome.lower_bound,
        "certificate": outcome.certificate and outcome.certificate.record(),
        "trial_state": outcome.trial_state and outcome.trial_state.record(),
    }


def read_outcome(record: Record, stop: Stop) -> Outcome:
    """The outcome with both bounds proved afresh. No number in it is above what the certificate proves."""
    problem = read_problem(record["problem"])
    asked, chosen = _read_settings(record["asked"]), _read_settings(record["chosen"])
    iterate: Iterate
    kind = record["iterate"]["kind"]
    if kind == Unstarted.KIND:
        iterate = Unstarted(problem, asked, chosen)
    elif kind == sectors.KIND:
        iterate = sectors.read_iterate(
            problem, record["iterate"], lambda G, own: READERS[own["kind"]].iterate(G, own, stop)
        )
    else:
        iterate = READERS[kind].iterate(problem, record["iterate"], stop)
    certificate = proved_certificate(problem, record["certificate"], stop)
    bound = None if certificate is None else min(certificate.bound, claimed_bound(record))
    trial_state = None
    if record["trial_state"] is not None and isinstance(problem, Hamiltonian):
        trial_state = read_trial_state(problem, record["trial_state"], stop)

    rows, earlier_rows = (
        tuple(_read_row(row, bound) for row in record[name]) for name in ("history", "earlier_history")
    )
    state = State(**vars(_read_row(record["last"], bound)), whole=iterate)
    status, seconds = Status(record["status"]), float(record["seconds"])
    bounds = certificate, bound, trial_state
    of_bracket = record["is_bracket"] is True, None if record["limit"] is None else Limit(**record["limit"])
    return Outcome(problem, asked, chosen, status, seconds, state, rows, earlier_rows, *bounds, *of_bracket)


def proved_certificate(problem: Problem, record: Record | None, stop: Stop) -> Certificate | None:
    """What a saved certificate proves, or the bound that needs no solving if that is higher."""
    if record is None or record["kind"] == TermCertificate.KIND:
        return term_certificate(problem)

    def prove(relaxed: Problem, own: Record) -> Certificate:
        return READERS[own["kind"]].prove(relaxed, own, stop)

    found = sectors.prove(problem, record, prove) if record["kind"] == sectors.KIND else prove(problem, record)
    return better(found, term_certificate(problem))


def claimed_bound(record: Record) -> float:
    """The lower bound that a file states, which proves nothing; infinite if it states none."""
    if record["lower_bound"] is None:
        return math.inf
    if not isinstance(record["lower_bound"], float | int) or not abs(record["lower_bound"]) < 1.7e308:
        raise ValueError("its lower bound is not a finite number.")
    return float(record["lower_bound"])


def _read_settings(values: Record) -> Settings:
    settings = Settings(**{key: values[key] for key in SETTINGS if key in values})
    method_for(settings)
    return settings


def _read_row(values: Record, proved: float | None) -> HistoryRow:
    """A row's bound is kept as far as the file's one certificate proves it."""
    row = {name: values[key] for key, name in zip(_ROW_KEYS, COLUMNS, strict=True)}
    claimed = row.pop("lower_bound")
    if not all(isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**53) for value in row.values()):
        raise ValueError("the history holds something that is not a number.")
    return HistoryRow(**row, lower_bound=None if proved is None or claimed is None else min(proved, float(claimed)))
