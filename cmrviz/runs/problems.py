"""The table of the kinds of problem that a user can bring, and what is known of one before any work."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmrviz.interface.method import Record
from cmrviz.interface.problem import Problem
from cmrviz.moments.records import read_relaxation, relaxation_record
from cmrviz.moments.relaxation import Relaxation
from cmrviz.numerics.summation import sum_upward
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.hamiltonian_file import from_json, to_json


@dataclass(frozen=True)
class _Kind:
    key: str  # in a result file
    write: Callable[[Any], Any]
    read: Callable[[Any], Problem]
    is_same: Callable[[Any, Any], bool]
    largest_coefficient: Callable[[Any], float]  # the constant aside


_KINDS = {
    Hamiltonian: _Kind(
        "hamiltonian",
        to_json,
        from_json,
        operator.eq,
        lambda H: max((abs(c) for _, sites, c in H.terms if sites), default=0.0),
    ),
    Relaxation: _Kind(
        "relaxation",
        relaxation_record,
        read_relaxation,
        Relaxation.same_as,
        lambda relaxation: float(abs(relaxation.entries.J).max()),
    ),
}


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


def kind_of(problem: object) -> _Kind:
    """It refuses what is no problem."""
    for its_class, kind in _KINDS.items():
        if isinstance(problem, its_class):
            return kind
    raise ValueError(
        f"Expected a Hamiltonian or a Relaxation, not {type(problem).__name__}. "
        "Make one with ising, Hamiltonian.from_terms, read_hamiltonian or from_qiskit."
    )


def check_problem(problem: object) -> None:
    kind_of(problem)


def check_same_sites(problem: Problem, earlier: Problem) -> None:
    if kind_of(earlier) is not kind_of(problem) or earlier.n_sites != problem.n_sites:
        raise ValueError(f"start solved {earlier!r}, which has other sites than {problem!r}.")


def is_same(first: Problem, second: Problem) -> bool:
    return kind_of(first) is kind_of(second) and kind_of(first).is_same(first, second)


def problem_record(problem: Problem) -> Record:
    return {kind_of(problem).key: kind_of(problem).write(problem)}


def read_problem(record: Record) -> Problem:
    for kind in _KINDS.values():
        if kind.key in record:
            return kind.read(record[kind.key])
    raise ValueError("it holds no problem.")


def physical_sites(problem: Problem) -> int:
    """The sites that an energy per site counts. Qubits at one position, such as Hubbard's two, are one site."""
    positions = problem.positions if isinstance(problem, Hamiltonian) else None
    return problem.n_sites if positions is None else len(np.unique(positions, axis=0))
