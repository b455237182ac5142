"""What `solve` returns."""

from __future__ import annotations

import html
import os
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.hierarchy.sparse_matrix import zero_matrix
from cmrviz.interface.extras import HasShapes
from cmrviz.interface.problem import Problem
from cmrviz.interface.settings import Settings
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, after, never
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.grade import Grade, checked_energy, grade
from cmrviz.runs.limit import Limit
from cmrviz.runs.methods import method_for
from cmrviz.runs.outcome import Outcome, write_outcome
from cmrviz.runs.problems import physical_sites
from cmrviz.runs.state import history_table, joined
from cmrviz.runs.status import Status
from cmrviz.runs.summary import summary
from cmrviz.runs.upper_bound import trial_state_for
from cmrviz.storage.atomic import replacing
from cmrviz.storage.proof_file import write_proof
from cmrviz.trial_states.state import TrialState

# Printing must stay quick, so a larger or slower problem shows its upper bound only once that has been asked for.
PRINTED_SITES = 256
PRINTING_SECONDS = 5.0


class Result:
    """The outcome of `solve`. `lower_bound` and `upper_bound` hold whether or not the run converged.

    >>> result = solve(ising(16))
    >>> result.lower_bound <= exact_energy(result.problem) <= result.upper_bound
    True
    """

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome  # it changes only when the upper bound is found

    @property
    def problem(self) -> Problem:
        return self._outcome.problem

    @property
    def settings(self) -> Settings:
        """With every choice that cmrviz made."""
        return self._outcome.chosen

    @property
    def asked(self) -> Settings:
        """The settings as they were given, which repeat the run."""
        return self._outcome.asked

    @property
    def status(self) -> Status:
        return self._outcome.status

    @property
    def limit(self) -> Limit | None:
        """Of a result of `bracket`: which `end` keeps it from being narrower, and the `cause`. It is not certified."""
        return self._outcome.limit

    @property
    def converged(self) -> bool:
        return self.status.is_converged

    @property
    def seconds(self) -> float:
        return self._outcome.seconds

    @property
    def lower_bound(self) -> float | None:
        """A certified lower bound on the ground-state energy; None only for a Relaxation with no limit on M."""
        return self._outcome.lower_bound

    @property
    def certificate(self) -> LabelledMatrix | None:
        """The S that proves `lower_bound`."""
        if (best := self._outcome.certificate) is None:
            return None
        return zero_matrix(self.S.labels) if (S := best.S) is None else S

    @property
    def upper_bound(self) -> float | None:
        """The energy of an actual state, found on first use. It can be loose. None for a Relaxation."""
        state = self._trial_state()
        return None if state is None else state.energy

    @property
    def assignment(self) -> Array | None:
        """For a classical Hamiltonian, the value ±1 of each Z in the state behind `upper_bound`."""
        state = self._trial_state()
        return None if state is None or state.assignment is None else np.array(state.assignment)

    @property
    def primal(self) -> float:
        """Tr(J M) at the last iteration: an estimate of the relaxation's optimum, not a bound."""
        return self._outcome.state.primal

    @property
    def dual(self) -> float:
        """The dual value at the last iteration: an estimate too."""
        return self._outcome.state.dual

    @property
    def eta(self) -> float:
        return self._outcome.state.eta

    @property
    def iterations(self) -> int:
        return self._outcome.state.iteration

    @property
    def history(self) -> pd.DataFrame:
        """A row for each iteration of this run."""
        return history_table(self._outcome.rows)

    @property
    def whole_history(self) -> pd.DataFrame:
        """`history` after the iterations of the runs that this one went on from, numbered through."""
        return history_table(joined(self._outcome.earlier_rows, self._outcome.rows))

    @property
    def S(self) -> LabelledMatrix:
        return self._outcome.state.S

    @property
    def M(self) -> LabelledMatrix:
        return self._outcome.state.M

    @property
    def J(self) -> LabelledMatrix:
        """The cost matrix: `primal` is Tr(J M) plus the problem's constant."""
        return self._outcome.state.iterate.J

    @property
    def description(self) -> str | None:
        """The symmetry and the basis of method="lattice", in words that a paper could quote. None for the others."""
        iterate = self._outcome.state.iterate
        return iterate.description if isinstance(iterate, HasShapes) else None

    @property
    def shapes(self) -> tuple[tuple[int, ...], ...] | None:
        """The sets of sites that the operators of method="lattice" are on, up to symmetry. None for the others."""
        iterate = self._outcome.state.iterate
        return iterate.shapes if isinstance(iterate, HasShapes) else None

    def moment(self, name: str | Hamiltonian) -> float | complex:
        """The relaxation's estimate of a moment such as "X3" or "Z0 Z5", or of a sum of them. It is not a bound."""
        return self._outcome.state.moment(name)

    def multipliers(self) -> Any:
        """The paper's (Λ, λ, γ) at the last iteration."""
        return self._outcome.state.multipliers()

    def grade(self, energy: float) -> Grade:
        """The certified least and greatest error of an energy of your own, such as a variational one.

        energy: the total, in the units of H. One that lies below `lower_bound` is impossible, and the grade says so.

        >>> grade = bracket(heisenberg(8)).grade(-14.5)
        >>> grade.least_error, grade.most_error, grade.is_possible
        """
        energy = checked_energy(energy)
        if self.lower_bound is None:
            raise ValueError(f"Nothing can be graded without a lower bound. {self.status.message}")
        return grade(energy, self.lower_bound, self.upper_bound, physical_sites(self.problem))

    def plot(self, kind: str = "convergence", **options: Any) -> Any:
        """A HoloViews object with a `caption`, whose `save(path)` writes HTML, PNG, SVG or PDF.

        kind: "convergence", "S", "M", "J", "residual", "correlations", "structure factor" or "gap" (the width by
        site). docs/views.md lists the options.

        >>> result.plot("S").save("S.png")
        """
        from cmrviz.figures.result_figure import FinishedRun, result_figure  # slow to import

        last = self._outcome.state, self.whole_history, self.converged, self.lower_bound
        return result_figure(FinishedRun(self.problem, self.settings, *last, self._trial_state), kind, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file for `load_result`, with the upper bound if known. A failed save leaves an older one whole."""
        with replacing(path) as file:
            write_outcome(self._outcome, file)

    def save_proof(self, path: str | os.PathLike[str]) -> None:
        """Write the Hamiltonian and a proof of `lower_bound` as JSON, for `check_proof.py` to check exactly.

        >>> result.save_proof("proof.json")    # then: python check_proof.py proof.json
        """
        H, certificate = self.problem, self._outcome.certificate
        if not isinstance(H, Hamiltonian) or certificate is None:
            raise ValueError(
                "A proof multiplies Pauli strings, so it needs a Hamiltonian and not a Relaxation. "
                "Save the result instead: `cmrviz verify` proves its bound in floating point."
            )
        if reason := self._outcome.why_no_proof:
            raise ValueError(f"{reason} Save the result instead: `cmrviz verify` proves its bound in floating point.")
        write_proof(path, H.n_sites, H.terms, certificate.proof(), magnetisation=H.magnetisation)

    def _trial_state(self, stop: Stop = never) -> TrialState | None:
        """The best state found before `stop` goes up. A search that was cut short is not kept."""
        found = self._outcome.trial_state or trial_state_for(self._outcome, stop)
        if self._outcome.trial_state is None and not stop():
            self._outcome = replace(self._outcome, trial_state=found)
        return found

    def __repr__(self) -> str:
        if self.problem.n_sites <= PRINTED_SITES and not method_for(self.settings).has_chain_state:
            self._trial_state(after(PRINTING_SECONDS))
        return summary(self._outcome)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'


# These are functions, because every member of Result is a promise to users.


def outcome_of(result: Result) -> Outcome:
    """What the result holds now. Reading it starts no search for an upper bound."""
    return result._outcome


def with_trial_state(result: Result, state: TrialState | None) -> Result:
    return Result(replace(result._outcome, trial_state=state))


def with_upper_bound(result: Result, stop: Stop) -> Result:
    """A result that keeps the best state found before `stop` goes up."""
    return with_trial_state(result, result._trial_state(stop))
