"""The two kinds of problem that a user can bring, and what is known of one before any work."""

from dataclasses import dataclass

from cmrviz.interface.method import Record
from cmrviz.moments.records import read_relaxation, relaxation_record
from cmrviz.moments.relaxation import Relaxation
from cmrviz.numerics.summation import sum_upward
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.hamiltonian_file import from_json, to_json

Problem = Hamiltonian | Relaxation


@dataclass(frozen=True)
class TermCertificate:
    """A Pauli string has norm 1, so E0 ≥ the constant − Σ |coefficients|. It follows `interface.method.Certificate`."""

    bound: float

    KIND = "terms"
    S = None

    def record(self) -> Record:
        return {"kind": self.KIND}

    def proof(self) -> Record:
        return {"kind": "squares", "weight": 0, "strings": [], "factor": {"real": []}}


def term_certificate(problem: Problem) -> TermCertificate | None:
    """The bound that needs no solving. A Relaxation has none."""
    if not isinstance(problem, Hamiltonian):
        return None
    try:
        return TermCertificate(0.0 - sum_upward([abs(c) if sites else -c for _, sites, c in problem.terms]))
    except OverflowError:
        raise ValueError("The sum of the coefficients is beyond float64. Change units.") from None


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise ValueError(
            f"Expected a Hamiltonian or a Relaxation, not {type(problem).__name__}. "
            "Make one with ising, Hamiltonian.from_terms, read_hamiltonian or from_qiskit."
        )


def check_same_sites(problem: Problem, earlier: Problem) -> None:
    if type(earlier) is not type(problem) or site_count(earlier) != site_count(problem):
        raise ValueError(f"start solved {earlier!r}, which has other sites than {problem!r}.")


def site_count(problem: Problem) -> int:
    return problem.n_sites if isinstance(problem, Hamiltonian) else problem.n_clusters


def largest_coefficient(problem: Problem) -> float:
    """The constant aside."""
    if isinstance(problem, Hamiltonian):
        return max((abs(c) for _, sites, c in problem.terms if sites), default=0.0)
    return float(abs(problem.entries.J).max())


def is_same(first: Problem, second: Problem) -> bool:
    if isinstance(first, Relaxation) and isinstance(second, Relaxation):
        return first.same_as(second)
    return first == second


def problem_record(problem: Problem) -> Record:
    if isinstance(problem, Hamiltonian):
        return {"hamiltonian": to_json(problem)}
    return {"relaxation": relaxation_record(problem)}


def read_problem(record: Record) -> Problem:
    return read_relaxation(record["relaxation"]) if "relaxation" in record else from_json(record["hamiltonian"])
