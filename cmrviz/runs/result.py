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
from cmrviz.interface.settings import Settings
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, after, never
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.methods import method_for
from cmrviz.runs.outcome import Outcome, write_outcome
from cmrviz.runs.problems import Problem, site_count
from cmrviz.runs.state import State, history_table, joined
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
        self.outcome = outcome  # for cmrviz's own use; it changes only when the upper bound is found

    @property
    def problem(self) -> Problem:
        return self.outcome.problem

    @property
    def settings(self) -> Settings:
        """With every choice that cmrviz made."""
        return self.outcome.chosen

    @property
    def asked(self) -> Settings:
        """The settings as they were given, which repeat the run."""
        return self.outcome.asked

    @property
    def status(self) -> Status:
        return self.outcome.status

    @property
    def converged(self) -> bool:
        return self.status.is_converged

    @property
    def seconds(self) -> float:
        return self.outcome.seconds

    @property
    def lower_bound(self) -> float | None:
        """A certified lower bound on the ground-state energy; None only for a Relaxation with no limit on M."""
        return self.outcome.lower_bound

    @property
    def certificate(self) -> LabelledMatrix | None:
        """The S that proves `lower_bound`."""
        if (best := self.outcome.certificate) is None:
            return None
        return zero_matrix(self.S.labels) if (S := best.S) is None else S

    @property
    def upper_bound(self) -> float | None:
        """The energy of an actual state, found on first use. It can be loose. None for a Relaxation."""
        return self.find_upper_bound()

    @property
    def known_upper_bound(self) -> float | None:
        """`upper_bound` if it has been found. This starts no search."""
        return None if self.outcome.trial_state is None else self.outcome.trial_state.energy

    def find_upper_bound(self, stop: Stop = never) -> float | None:
        """`upper_bound`, or the best so far once `stop` is up. A search that was cut short is not kept."""
        found = self.outcome.trial_state or trial_state_for(self.outcome, stop)
        if self.outcome.trial_state is None and not stop():
            self.outcome = replace(self.outcome, trial_state=found)
        return None if found is None else found.energy

    def with_upper_bound(self, stop: Stop = never) -> Result:
        """A result that keeps the best state found before `stop` goes up."""
        return self.with_trial_state(self.outcome.trial_state or trial_state_for(self.outcome, stop))

    def with_trial_state(self, state: TrialState | None) -> Result:
        return Result(replace(self.outcome, trial_state=state))

    @property
    def assignment(self) -> Array | None:
        """For a classical Hamiltonian, the value ±1 of each Z in the state behind `upper_bound`."""
        self.find_upper_bound()
        state = self.outcome.trial_state
        return None if state is None or state.assignment is None else np.array(state.assignment)

    @property
    def state(self) -> State:
        """The last iteration."""
        return self.outcome.state

    @property
    def primal(self) -> float:
        """Tr(J M) at the last iteration: an estimate of the relaxation's optimum, not a bound."""
        return self.state.primal

    @property
    def dual(self) -> float:
        """The dual value at the last iteration: an estimate too."""
        return self.state.dual

    @property
    def eta(self) -> float:
        return self.state.eta

    @property
    def iterations(self) -> int:
        return self.state.iteration

    @property
    def history(self) -> pd.DataFrame:
        """A row for each iteration of this run."""
        return history_table(self.outcome.rows)

    @property
    def whole_history(self) -> pd.DataFrame:
        """`history` after the iterations of the runs that this one went on from, numbered through."""
        return history_table(joined(self.outcome.earlier_rows, self.outcome.rows))

    @property
    def S(self) -> LabelledMatrix:
        return self.state.S

    @property
    def M(self) -> LabelledMatrix:
        return self.state.M

    @property
    def J(self) -> LabelledMatrix:
        """The cost matrix: `primal` is Tr(J M) plus the problem's constant."""
        return self.state.iterate.J

    def moment(self, name: str | Hamiltonian) -> float | complex:
        """The relaxation's estimate of a moment such as "X3" or "Z0 Z5", or of a sum of them. It is not a bound."""
        return self.state.moment(name)

    def multipliers(self) -> Any:
        """The paper's (Λ, λ, γ) at the last iteration."""
        return self.state.multipliers()

    def plot(self, kind: str = "convergence", **options: Any) -> Any:
        """A figure that displays in a notebook, and whose `save(path)` writes HTML, PNG, SVG or PDF.

        kind: "convergence", "S", "M", "J", "residual", "correlations" or "gap". docs/views.md lists the options.

        >>> result.plot("S").save("S.png")
        """
        from cmrviz.figures.result_figure import result_figure  # the plotting libraries are slow to import

        return result_figure(self, kind, **options)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file for `load_result`, with the upper bound if known. A failed save leaves an older one whole."""
        with replacing(path) as file:
            write_outcome(self.outcome, file)

    def save_proof(self, path: str | os.PathLike[str]) -> None:
        """Write the Hamiltonian and a proof of `lower_bound` as JSON, for `check_proof.py` to check exactly.

        >>> result.save_proof("proof.json")    # then: python check_proof.py proof.json
        """
        H, certificate = self.problem, self.outcome.certificate
        if not isinstance(H, Hamiltonian) or certificate is None:
            raise ValueError(
                "A proof multiplies Pauli strings, so it needs a Hamiltonian and not a Relaxation. "
                "Save the result instead: `cmrviz verify` proves its bound in floating point."
            )
        write_proof(path, H.n_sites, H.terms, certificate.proof())

    def __repr__(self) -> str:
        if site_count(self.problem) <= PRINTED_SITES and not method_for(self.settings).has_chain_state:
            self.find_upper_bound(after(PRINTING_SECONDS))
        return summary(self.outcome)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'
