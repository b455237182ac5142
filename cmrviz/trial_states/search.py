"""Finding a trial state, and reading a saved one.

Once `stop` is up, a search returns its best state so far within about a second. It never raises `Stopped`.
"""

import numpy as np

from cmrviz.interface.method import Record
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, Stopped, never
from cmrviz.numerics.threads import one_blas_thread
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.trial_states.mean_field import mean_field_state
from cmrviz.trial_states.product_state import ProductState
from cmrviz.trial_states.rounding import best_spins
from cmrviz.trial_states.spin_state import SpinState
from cmrviz.trial_states.state import Factors, TrialState, Z, malformed

_READERS = {"spins": SpinState.read, "product": ProductState.read}


def quick_state(H: Hamiltonian, seed: int, vectors: Array | None = None, stop: Stop = never) -> TrialState:
    """A state for any H in about a second: annealed spins if H is classical, and otherwise a product state.

    `vectors`, of shape (sites + 1, k), guide the spins: their Gram matrix is near M, and the last is the identity's.
    """
    factors = Factors.of(H)
    states: list[TrialState] = [SpinState.evaluate(factors, np.ones(H.n_sites, np.int8))]
    try:
        with one_blas_thread():
            if (factors.letter != Z).any():
                states.append(mean_field_state(H, factors, seed, stop))
            elif len(factors.letter):
                states.append(SpinState.evaluate(factors, best_spins(factors, H.n_sites, vectors, seed, stop)))
    except Stopped:
        pass
    return min(reversed(states), key=lambda state: state.energy)


def best_chain_state(H: Hamiltonian, seed: int, stop: Stop = never) -> TrialState:
    """The best state that we can find for a chain, a ring or a ladder."""
    return quick_state(H, seed, stop=stop)


def read_trial_state(H: Hamiltonian, record: Record, stop: Stop = never) -> TrialState:
    """The state that `record()` described, with its energy evaluated afresh. A ValueError if it is malformed.

    If `stop` ends the evaluation, nothing is known of that state, and the one with all spins up is returned.
    """
    kind = record.get("kind") if isinstance(record, dict) else None
    if not isinstance(kind, str) or kind not in _READERS:
        raise malformed("its kind is unknown")
    try:
        with one_blas_thread():
            return _READERS[kind](H, record, stop)
    except Stopped:
        return SpinState.evaluate(Factors.of(H), np.ones(H.n_sites, np.int8))
