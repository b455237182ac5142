"""Rounds of DMRG with ever larger bonds: in which order of the sites, with which charge, and at what cost."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.memory import available_bytes
from cmrviz.numerics.stopping import Stop
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.magnetisation import require_conserved
from cmrviz.physics.site_order import SiteOrder
from cmrviz.trial_states.dmrg import Dmrg
from cmrviz.trial_states.first_tensors import likeliest_part, random_train
from cmrviz.trial_states.matrix_product_state import MatrixProductState
from cmrviz.trial_states.prefixes import Prefixes, TooWide
from cmrviz.trial_states.sector import Sector
from cmrviz.trial_states.spin_state import SpinState
from cmrviz.trial_states.stages import Stage
from cmrviz.trial_states.state import Factors, TrialState, held_sites
from cmrviz.trial_states.tensor_train import TensorTrain

_BONDS = (4, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
_MOST_BYTES = 2e9
# Where more prefixes than this cross a bond, the sweeps leave out the weakest terms, up to this share of Σ|c|.
_MANY_PREFIXES = 16
_WEAK_SHARE = 1e-4
# Without a sector, Σ Z is fixed once the bonds are large enough to have found its best value, if that saves so much.
_LEAST_BOND_TO_FIX = 64
_SAVING_TO_FIX = 2
_USUAL_BLOCKS = 4.0
_SPREAD_ROUND_SPINS = 0.1
_BOND_TO_CHOOSE = 12  # between starts

_Start = Callable[[Stop], TensorTrain | None]  # None for a product state without charges


def dmrg_stages(
    H: Hamiltonian, factors: Factors, order: SiteOrder, seed: int, stop: Stop, earlier: TrialState
) -> Iterator[Stage]:
    """A round of sweeps at each bond dimension that fits in memory. None if too many terms join distant sites.

    `earlier` lies in the sector of H. They go on from it if it is a matrix product with the sites in their order.
    """
    with suppress(TooWide):
        sites, sector = _narrowest(factors, order, held_sites(H, factors), stop), Sector.of(H)
        train = None
        if isinstance(earlier, MatrixProductState) and np.array_equal(earlier.sites, sites):
            train = earlier.train
        bonds = [bond for bond in _BONDS if train is None or bond > train.bond_dimension]
        rounds = partial(_Rounds, factors, sites, seed, stop)
        if train and train.is_charged and (sector or _conserves(H)):
            yield from rounds(train.steps, [lambda _: train]).stages(bonds)
        elif sector:
            # A sweep moves charge only a little way. An even start suits quick particles, and annealing slow ones.
            steps = sector.steps[sites]
            starts: list[_Start] = [partial(random_train, steps, sector.even_spins(sites)[sites] < 0, 1.0, seed)]
            if isinstance(earlier, SpinState):
                starts.append(partial(random_train, steps, earlier.spins[sites] < 0, _SPREAD_ROUND_SPINS, seed))
            yield from rounds(steps, starts).stages(bonds)
        else:
            free = rounds(np.zeros_like(sites), [lambda _: train and TensorTrain.uncharged(train.tensors)])
            yield from _fixing_the_charge(H, free, partial(rounds, np.ones_like(sites)), bonds)


def _fixing_the_charge(
    H: Hamiltonian, free: _Rounds, fixed_from: Callable[[list[_Start]], _Rounds], bonds: list[int]
) -> Iterator[Stage]:
    """The free sweeps choose Σ Z, and hand over to sweeps that keep it, if H does and if the energy then falls."""
    least = _LEAST_BOND_TO_FIX
    for k, bond in enumerate(bonds):
        if (last := free.last) and bond >= least and free.would_gain_by_blocks(bond) and _conserves(H):
            with suppress(TooWide):
                fixed = fixed_from([partial(likeliest_part, last.train, bond)])
                yield from fixed.stages([bond])
                if fixed.last and fixed.last.energy < last.energy:
                    free.release()
                    yield from fixed.stages(bonds[k + 1 :])
                    return
            least = 2 * bond
        yield from free.stages([bond])


def _conserves(H: Hamiltonian) -> bool:
    try:
        require_conserved(H.terms, 0)
    except ValueError:
        return False
    return True


def _narrowest(factors: Factors, order: SiteOrder, held: Array, stop: Stop) -> Array:
    """The sites in the order that has the fewest prefixes."""
    # A ring stays unfolded. Then only its one long bond costs extra states, and not each bond of both halves.
    found = order.sites[np.isin(order.sites, held)]
    if order.is_chain_like:
        return found

    def prefixes(sites: Array) -> float:
        with suppress(TooWide):
            return float(Prefixes.of(factors, sites, stop).starts[-1])
        return math.inf

    return min(found, held, key=prefixes)


class _Rounds:
    """The stages of a `Dmrg` from each start, of which soon only the best goes on. `TooWide` if there can be none."""

    def __init__(
        self, factors: Factors, sites: Array, seed: int, stop: Stop, steps: Array, starts: list[_Start]
    ) -> None:
        self._factors, self._sites, self._seed, self._starts = factors, sites, seed, starts
        self._evaluated = Prefixes.of(factors, sites, stop, steps)
        if self._evaluated.has_shifts != steps.any():
            raise TooWide("The terms flip too many spins for a matrix product state that conserves a charge.")
        strong = factors if self._evaluated.counts.max() <= _MANY_PREFIXES else factors.without_weakest(_WEAK_SHARE)
        self._swept = self._evaluated if strong is factors else Prefixes.of(strong, sites, stop, steps)
        self._coefficients = strong.coefficients * (strong.lengths > 0)
        self._dmrgs: list[Dmrg] = []
        self.last: MatrixProductState | None = None

    def stages(self, bonds: list[int]) -> Iterator[Stage]:
        """Each is dense or in blocks, whichever is quicker."""
        for bond in bonds:
            usual = _USUAL_BLOCKS if self._evaluated.has_shifts else 1
            blocks = self.last.train.blocks_per_bond if self.last else usual
            most_bytes = min(_MOST_BYTES, available_bytes() / 2)
            costs = {self._work(bond, count): count for count in (1, blocks) if self._bytes(bond, count) <= most_bytes}
            if not costs:
                return
            work, runs = min(costs), len(self._dmrgs) or 1.5 * len(self._starts)  # starting takes half a round
            yield Stage(partial(self._run, bond, costs[work] > 1), work * runs, bond)

    def would_gain_by_blocks(self, bond: int) -> bool:
        return self._work(bond, 1) > _SAVING_TO_FIX * self._work(bond, _USUAL_BLOCKS)

    def release(self) -> None:
        """Give back the memory."""
        self._dmrgs = []

    def _run(self, bond: int, in_blocks: bool, stop: Stop) -> MatrixProductState:
        if not self._dmrgs:
            coefficients = self._coefficients / np.abs(self._coefficients).max()
            self._dmrgs = [Dmrg(self._swept, coefficients, self._seed, start(stop)) for start in self._starts]
        evaluate = partial(MatrixProductState.evaluate, self._factors, self._evaluated, self._sites)
        states = {dmrg: evaluate(dmrg.improve(bond, stop, in_blocks), stop) for dmrg in self._dmrgs}
        best = min(states, key=lambda dmrg: states[dmrg].energy)
        self._dmrgs, self.last = [best] if bond >= _BOND_TO_CHOOSE else self._dmrgs, states[best]
        return self.last

    def _sizes(self, bond: int) -> tuple[Array, Array, int]:
        """Each bond's dimension and channels, and the floats in a number."""
        places = np.arange(len(self._sites))
        bonds = np.minimum(bond, 2.0 ** np.minimum(1 + np.minimum(places, places[::-1]), math.log2(bond) + 1))
        return bonds, self._swept.counts + 1.0, 2 if np.iscomplexobj(self._swept.phases) else 1

    def _work(self, bond: int, blocks: float) -> float:
        """Of two sweeps and one evaluation, with each bond in so many blocks."""
        bonds, channels, numbers = self._sizes(bond)
        products = bonds**3 * ((130 * channels + 8 * self._evaluated.counts + 250) / blocks**1.7 + 15)
        operations = products + 30 * (bonds * channels) ** 2 / blocks**2
        calls = 8e-4 * len(bonds) * (1 if blocks == 1 else 3 * blocks)
        return float(calls + numbers**1.6 * (operations.sum() / 2.5e10 + 1e-6 * (bonds**2).sum() / blocks))

    def _bytes(self, bond: int, blocks: float) -> float:
        bonds, channels, numbers = self._sizes(bond)
        stored = (bonds**2 * (channels / blocks + 4) + 4 * channels**2).sum()
        passing = 6 * (bonds**2 * self._evaluated.counts).max() / blocks
        return float(8 * numbers * (stored + passing) + 2000 * len(bonds))
