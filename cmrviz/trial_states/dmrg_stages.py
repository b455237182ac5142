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
from cmrviz.physics.site_order import SiteOrder
from cmrviz.trial_states.dmrg import Dmrg
from cmrviz.trial_states.first_tensors import likeliest_part, random_train
from cmrviz.trial_states.matrix_product_state import MatrixProductState
from cmrviz.trial_states.prefixes import Prefixes, TooWide
from cmrviz.trial_states.sector import Sector
from cmrviz.trial_states.stages import Stage
from cmrviz.trial_states.state import Factors, held_sites, seems_conserving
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


def dmrg_stages(
    H: Hamiltonian, factors: Factors, order: SiteOrder, seed: int, stop: Stop, earlier: MatrixProductState | None = None
) -> Iterator[Stage]:
    """A round of sweeps at each bond dimension that fits in memory. None if too many terms join distant sites.

    They go on from `earlier`, which lies in the sector of H, if its sites are in their order.
    """
    with suppress(TooWide):
        sites, sector = _narrowest(factors, order, held_sites(H, factors), stop), Sector.of(H)
        train = earlier.train if earlier and np.array_equal(earlier.sites, sites) else None
        bonds = [bond for bond in _BONDS if train is None or bond > train.bond_dimension]
        rounds = partial(_Rounds, factors, sites, seed, stop)
        if sector is not None:
            steps = sector.steps[sites]
            fresh = partial(random_train, steps, sector.spins[sites] < 0, seed)
            yield from rounds(steps, lambda stop: train or fresh(stop)).stages(bonds)
        elif train and train.is_charged and seems_conserving(factors):
            yield from rounds(train.steps, lambda _: train).stages(bonds)
        else:
            free = rounds(0 * sites, lambda _: train and TensorTrain.uncharged(train.tensors))
            yield from _fixing_the_charge(free, partial(rounds, 0 * sites + 1), bonds)


def _fixing_the_charge(free: _Rounds, fixed_from: Callable[[_Start], _Rounds], bonds: list[int]) -> Iterator[Stage]:
    """The free sweeps choose Σ Z, and hand over to sweeps that keep it, if H does and if the energy then falls."""
    least = _LEAST_BOND_TO_FIX
    for k, bond in enumerate(bonds):
        if (last := free.last) and bond >= least and free.would_gain_by_blocks(bond) and seems_conserving(free.factors):
            with suppress(TooWide):
                fixed = fixed_from(partial(likeliest_part, last.train, bond))
                yield from fixed.stages([bond])
                if fixed.last and fixed.last.energy < last.energy:
                    free.release()
                    yield from fixed.stages(bonds[k + 1 :])
                    return
            least = 2 * bond
        yield from free.stages([bond])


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


_Start = Callable[[Stop], TensorTrain | None]


class _Rounds:
    """The stages of one `Dmrg`. It raises `TooWide` if there can be none."""

    def __init__(self, factors: Factors, sites: Array, seed: int, stop: Stop, steps: Array, start: _Start) -> None:
        self.factors, self._sites, self._seed, self._start = factors, sites, seed, start
        self._evaluated = Prefixes.of(factors, sites, stop, steps)
        if self._evaluated.has_shifts != steps.any():
            raise TooWide("The terms flip too many spins for a matrix product state that conserves a charge.")
        strong = factors if self._evaluated.counts.max() <= _MANY_PREFIXES else factors.without_weakest(_WEAK_SHARE)
        self._swept = self._evaluated if strong is factors else Prefixes.of(strong, sites, stop, steps)
        self._coefficients = strong.coefficients * (strong.lengths > 0)
        self._dmrg: Dmrg | None = None
        self.last: MatrixProductState | None = None

    def stages(self, bonds: list[int]) -> Iterator[Stage]:
        for bond in bonds:
            usual = _USUAL_BLOCKS if self._evaluated.has_shifts else 1
            blocks = self.last.train.blocks_per_bond if self.last else usual
            most_bytes = min(_MOST_BYTES, available_bytes() / 2)
            costs = {self._work(bond, count): count for count in (1, blocks) if self._bytes(bond, count) <= most_bytes}
            if not costs:
                return
            work = min(costs)
            yield Stage(partial(self._run, bond, costs[work] > 1), work * (1 if self._dmrg else 1.5), bond)

    def would_gain_by_blocks(self, bond: int) -> bool:
        return self._work(bond, 1) > _SAVING_TO_FIX * self._work(bond, _USUAL_BLOCKS)

    def release(self) -> None:
        self._dmrg = None

    def _run(self, bond: int, in_blocks: bool, stop: Stop) -> MatrixProductState:
        if self._dmrg is None:
            coefficients = self._coefficients / np.abs(self._coefficients).max()
            self._dmrg = Dmrg(self._swept, coefficients, self._seed, self._start(stop))
        train = self._dmrg.improve(bond, stop, in_blocks)
        self.last = MatrixProductState.evaluate(self.factors, self._evaluated, self._sites, train, stop)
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
