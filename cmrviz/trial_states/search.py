"""Finding a trial state, and reading a saved one.

Once `stop` is up, a search returns its best state so far within about a second. It never raises `Stopped`.
If H has a sector, every state that is found or read lies in it.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import takewhile

import numpy as np

from cmrviz.interface.method import Record
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, Stopped, check, in_background, never
from cmrviz.numerics.threads import one_blas_thread
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.site_order import SiteOrder, find_order
from cmrviz.trial_states.bloch_vectors import single_site_state
from cmrviz.trial_states.dmrg_stages import dmrg_stages
from cmrviz.trial_states.matrix_product_state import MatrixProductState
from cmrviz.trial_states.mean_field import LARGEST_BLOCK, mean_field_state, state_vector
from cmrviz.trial_states.product_state import MOST_SITES_OF_A_VECTOR, ProductState
from cmrviz.trial_states.rounding import best_spins
from cmrviz.trial_states.sector import Sector
from cmrviz.trial_states.sector_spins import swapped_spins, tried_spins
from cmrviz.trial_states.spin_chain import best_chain_spins
from cmrviz.trial_states.spin_state import SpinState
from cmrviz.trial_states.stages import Stage, vector_stage
from cmrviz.trial_states.state import Factors, TrialState, Z, malformed

_READERS: dict[str, Callable[[Hamiltonian, Record, Stop], TrialState]] = {
    "spins": SpinState.read,
    "product": ProductState.read,
    "matrix product": MatrixProductState.read,
}

_QUICK_LANCZOS_STEPS = 2000
_QUICK_VECTOR_WORK = 400_000_000  # steps times terms times amplitudes
_QUICK_WORK = 1.5
_MOST_SPINS_IN_A_WINDOW = 16
_MOST_SPIN_WINDOWS = 1e8  # times terms
_ANNEALING_EFFORTS = (2, 4, 8, 16, 32, 64, 128)
_SHORT_CHAIN = 1000
_SLOW_VECTOR = 2.0  # of counted work
# A search has settled once two stages in a row gain less than this share of the energy.
_SETTLED = 1e-10
# Where `best_chain_state` ends. Rings of Heisenberg spins need all of this to come within 0.03%.
_GOOD_ENOUGH = 2e-5
_LARGEST_BOND = 96
_MOST_WORK = 100.0
_WORK_FOR_LARGER_BONDS = 15.0


def quick_state(H: Hamiltonian, seed: int, vectors: Array | None = None, stop: Stop = never) -> TrialState:
    """A state for any H in about a second: annealed spins if H is classical, and otherwise a product state.

    In a sector, where a product of blocks is poor, it is a small matrix product state instead.
    `vectors`, of shape (sites + 1, k), guide the spins: their Gram matrix is near M, and the last is the identity's.
    """
    if H.magnetisation is not None:
        return _early_state(StateSearch(H, seed), stop)
    factors = Factors.of(H)
    states = [_first_guess(H, factors)]
    n_active = len(np.unique(factors.site))
    try:
        with one_blas_thread():
            check(stop)
            if (factors.letter == Z).all():
                if n_active:
                    states.append(SpinState.evaluate(factors, best_spins(factors, H.n_sites, vectors, seed, stop)))
            elif n_active <= LARGEST_BLOCK:
                steps = min(_QUICK_LANCZOS_STEPS, (_QUICK_VECTOR_WORK >> n_active) // min(len(H.terms), 2**n_active))
                states.append(state_vector(H, factors, steps, stop))
            else:
                states.append(single_site_state(factors, seed, stop))
                states.append(mean_field_state(H, factors, seed, stop))
    except Stopped:
        pass
    return min(reversed(states), key=lambda state: state.energy)


def _early_state(search: "StateSearch", stop: Stop) -> TrialState:
    search.look_ahead(stop)
    search.advance(stop)
    while (stage := search.next_stage) and search.work + stage.work < _QUICK_WORK:
        search.advance(stop)
    return search.best


def best_chain_state(H: Hamiltonian, seed: int, stop: Stop = never) -> TrialState:
    """A matrix product state, unless another kind is as good.

    It ends by counted work, and not by the clock. Ctrl-C returns the best state so far.
    """
    search = StateSearch(H, seed)
    with suppress(KeyboardInterrupt):
        search.look_ahead(stop)
        while (stage := search.next_stage) and not search.has_settled(_GOOD_ENOUGH):
            most_work = _MOST_WORK if stage.bond <= _LARGEST_BOND else _WORK_FOR_LARGER_BONDS
            if stage.bond > 4 and search.work + stage.work > most_work:
                break
            search.advance(stop)
    return search.best


def rough_state(H: Hamiltonian, seed: int, stop: Stop = never) -> TrialState:
    """A state from the first few stages. Its error changes little between Hamiltonians that are alike."""
    search = StateSearch(H, seed)
    search.look_ahead(stop)
    search.advance(stop)
    while (stage := search.next_stage) and stage.bond <= 8 and stage.work < 1 and len(search.gains) < 3:
        search.advance(stop)
    return search.best


class StateSearch:
    """An upper bound that falls stage by stage, for as long as its caller can afford.

    >>> search = StateSearch(heisenberg(40), seed=0)
    >>> search.look_ahead()
    >>> while search.next_stage and search.next_stage.work < 1:
    ...     search.advance()
    >>> search.best.energy
    """

    def __init__(self, H: Hamiltonian, seed: int, start: TrialState | None = None) -> None:
        """`start` is a state of H to improve on. The sweeps go on from it if it is a matrix product."""
        start = start if start and _is_allowed(H, start) else None
        self._H, self._seed, self._factors, self._start = H, seed, Factors.of(H), start
        self.best = start or _first_guess(H, self._factors)
        # Gives the `vectors` of `quick_state`. A caller may set it between stages.
        self.find_vectors: Callable[[], Array | None] = lambda: None
        self.work = 0.0  # of the stages so far
        self.gains: list[float] = []  # how much each stage improved on the last of its own kind; infinite at first
        self._lowest_by_kind: dict[str, float] = (
            {start.kind: start.energy} if isinstance(start, MatrixProductState) else {}
        )
        self._order: SiteOrder | None = None
        self._stop: Stop = never  # of the call in progress
        self._stages = self._all_stages()
        self.next_stage: Stage | None = None  # None once nothing more can be gained, or a stage was stopped
        self.is_complete = False  # whether it has ended because nothing more can be gained
        self.is_exact = not len(self._factors.site)  # whether a stage has found the ground state itself

    def order(self, stop: Stop) -> SiteOrder:
        self._order = self._order or in_background(lambda left: find_order(self._H, stop=left), stop)
        return self._order

    def has_settled(self, share: float) -> bool:
        """Whether each of the last two stages gained at most this share of the energy. Annealing never settles."""
        if self.next_stage is None or not self.next_stage.bond or len(self.gains) < 2:
            return False
        return max(self.gains[-2:]) <= share * abs(self.best.energy - self._H.constant)

    def advance(self, stop: Stop = never) -> None:
        """Run the next stage."""
        stage, self.next_stage = self.next_stage, None
        if stage is None:
            return
        try:
            with one_blas_thread():
                state = stage.run(stop)
        except Stopped:
            return
        if not _is_allowed(self._H, state):
            raise RuntimeError(f"A search for an upper bound left its sector, with {state.kind}. This is a bug.")
        self.work, self.is_exact = self.work + stage.work, self.is_exact or (stage.is_exact and not stop())
        earlier = self._lowest_by_kind.get(state.kind, math.inf)
        self.gains.append(max(earlier - state.energy, 0))
        self._lowest_by_kind[state.kind] = min(earlier, state.energy)
        self.best = min(state, self.best, key=lambda state: state.energy)
        self.look_ahead(stop)

    def look_ahead(self, stop: Stop = never) -> None:
        """Find the next stage. The caller does this once, before the first."""
        self._stop = stop
        with suppress(Stopped):
            check(stop)
            self.next_stage = next(self._stages, None)
            if self.next_stage is None or self.has_settled(_SETTLED):
                self.next_stage, self.is_complete = None, True

    def _all_stages(self) -> Iterator[Stage]:
        H, factors = self._H, self._factors
        if not len(factors.site):
            return
        quick = Stage(
            lambda stop: quick_state(H, self._seed, self.find_vectors(), stop), 0.5 + 5e-5 * len(factors.site)
        )
        earlier = self._start if isinstance(self._start, MatrixProductState) else None
        if (sector := Sector.of(H)) is not None:
            yield from self._sector_stages(sector, earlier)
            return
        if H.n_sites > _SHORT_CHAIN and not earlier:  # so that there is a fair state before the sites are put in order
            yield quick
        order = self.order(self._stop)
        if (factors.letter == Z).all():
            yield from self._classical_stages(order, quick)
            return
        vector = vector_stage(H, factors, order)
        is_small = vector is not None and vector.work < quick.work
        is_first = H.n_sites <= _SHORT_CHAIN and not is_small and not earlier
        if is_first and not order.is_chain_like:
            yield quick
        elif is_first:  # the first sweeps take no longer than a product state
            yield Stage(partial(single_site_state, factors, self._seed), 1e-5 * len(factors.site))
        yield from self._entangled_stages(order, vector)

    def _entangled_stages(self, order: SiteOrder, vector: Stage | None) -> Iterator[Stage]:
        # They look ahead in later calls too, each of which has its own flag.
        sweeps = dmrg_stages(self._H, self._factors, order, self._seed, lambda: self._stop(), self.best)
        if vector is None:
            yield from sweeps
            return
        if vector.work > _SLOW_VECTOR:  # there may be no time for it
            yield from takewhile(lambda stage: stage.work < vector.work / 10, sweeps)
        yield vector

    def _sector_stages(self, sector: Sector, earlier: MatrixProductState | None) -> Iterator[Stage]:
        H, factors = self._H, self._factors

        def swapping(effort: int) -> Stage:
            spins = partial(swapped_spins, factors, sector, self._seed + effort, effort=effort)
            return Stage(lambda stop: SpinState.evaluate(factors, spins(stop)), effort * min(0.7, H.n_sites / 500))

        if (factors.letter != Z).any():
            order = self.order(self._stop)
            vector = vector_stage(H, factors, order)
            if not earlier and H.n_sites > LARGEST_BLOCK:
                yield swapping(1)
            yield from self._entangled_stages(order, vector)
        elif H.n_sites <= MOST_SITES_OF_A_VECTOR:
            work = 2e-9 * len(H.terms) * 2**H.n_sites
            yield Stage(lambda stop: SpinState.evaluate(factors, tried_spins(H, stop)), work, is_exact=True)
        else:
            yield from map(swapping, (1, *_ANNEALING_EFFORTS))

    def _classical_stages(self, order: SiteOrder, quick: Stage) -> Iterator[Stage]:
        H, factors = self._H, self._factors

        def walk(reach: int, stop: Stop) -> TrialState:
            return SpinState.evaluate(factors, best_chain_spins(factors, order.folded_sites, reach, stop))

        def anneal(effort: int, stop: Stop) -> TrialState:
            spins = best_spins(factors, H.n_sites, self.find_vectors(), self._seed + effort, stop, effort)
            return SpinState.evaluate(factors, spins)

        places, firsts = factors.places_among(order.folded_sites), np.unique(factors.term, return_index=True)[1]
        longest = 1 + int((np.maximum.reduceat(places, firsts) - np.minimum.reduceat(places, firsts)).max())
        affordable = min(_MOST_SPINS_IN_A_WINDOW, int(math.log2(_MOST_SPIN_WINDOWS / len(H.terms))))
        if longest <= affordable or order.is_chain_like:
            reach = max(2, min(longest, affordable))
            yield Stage(
                partial(walk, reach), 2e-5 * H.n_sites + 1e-8 * len(H.terms) * 2**reach, is_exact=longest <= reach
            )
            if longest <= reach:
                return
        if H.n_sites <= _SHORT_CHAIN:
            yield quick
        for effort in _ANNEALING_EFFORTS:
            yield Stage(partial(anneal, effort), effort * min(quick.work, H.n_sites / 200))


def _first_guess(H: Hamiltonian, factors: Factors) -> TrialState:
    sector = Sector.of(H)
    return SpinState.evaluate(factors, np.ones(H.n_sites, np.int8) if sector is None else sector.even_spins())


def _is_allowed(H: Hamiltonian, state: TrialState) -> bool:
    return (sector := Sector.of(H)) is None or state.lies_in(sector)


def read_trial_state(H: Hamiltonian, record: Record, stop: Stop = never) -> TrialState:
    """The state that `record()` described, with its energy evaluated afresh.

    A ValueError if it is malformed, or if its arrays do not show that it lies in the sector of H.
    If `stop` ends the evaluation, nothing is known of that state, and a plain assignment of spins is returned.
    """
    kind = record.get("kind") if isinstance(record, dict) else None
    if not isinstance(kind, str) or kind not in _READERS:
        raise malformed("its kind is unknown")
    try:
        with one_blas_thread():
            state = _READERS[kind](H, record, stop)
    except Stopped:
        return _first_guess(H, Factors.of(H))
    if not _is_allowed(H, state):
        raise malformed("it does not lie in the Hamiltonian's sector")
    return state
