"""The search for a result's trial state."""

import numpy as np

from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.interface.problem import Problem
from cmrviz.interface.settings import Settings
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, after
from cmrviz.physics.hamiltonian import Hamiltonian, is_classical
from cmrviz.runs.methods import method_for
from cmrviz.runs.outcome import Outcome
from cmrviz.trial_states.search import best_chain_state, quick_state
from cmrviz.trial_states.state import TrialState

SKETCH_COLUMNS = 32
SEARCH_SHARE = 0.3  # of a time limit that covers both ends
QUICK_SECONDS = 2.0  # enough for `quick_state`


def search_seconds(problem: Problem, settings: Settings) -> float:
    """What a run leaves for `trial_state_for`, of a time limit that covers both."""
    if settings.time_limit is None or not isinstance(problem, Hamiltonian):
        return 0.0
    share = SEARCH_SHARE * settings.time_limit
    return share if method_for(settings).has_chain_state else min(share, QUICK_SECONDS)


def trial_state_for(outcome: Outcome, stop: Stop) -> TrialState | None:
    """A matrix product state gets the run's time limit over again. A Relaxation has no states."""
    H, settings = outcome.problem, outcome.chosen
    if not isinstance(H, Hamiltonian):
        return None
    if method_for(settings).has_chain_state:
        return best_chain_state(H, settings.seed, after(settings.time_limit, stop))
    is_guided = is_classical(H) and outcome.state.iteration > 0
    return quick_state(
        H, settings.seed, spin_vectors(outcome.state.M, H.n_sites, settings.seed) if is_guided else None, stop
    )


def spin_vectors(M: LabelledMatrix, n_sites: int, seed: int) -> Array:
    """(sites + 1, k): a vector for each Z and for the identity. Their inner products follow M², which has M's leading
    eigenvectors."""
    row_of = {label: row for row, label in enumerate(M.labels)}
    rows = [*(row_of[f"Z{site}"] for site in range(n_sites)), row_of["I"]]
    sketch = np.zeros((len(row_of), SKETCH_COLUMNS))
    sketch[rows] = np.random.default_rng(seed).standard_normal((len(rows), SKETCH_COLUMNS))
    return (M @ sketch)[rows].real
