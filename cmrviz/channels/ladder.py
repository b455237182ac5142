"""The memories with which `bracket` tries the channel relaxation, and what each costs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cmrviz.channels.chains import Chains
from cmrviz.channels.plan import LARGEST_BLOCK
from cmrviz.channels.schedule import largest_memory
from cmrviz.channels.splitting import chain_order, open_chains
from cmrviz.interface.ladder import Form, Suitability
from cmrviz.interface.settings import Settings
from cmrviz.numerics.stopping import Stop
from cmrviz.physics.hamiltonian import Hamiltonian

_TOL = 1e-6
_LADDER_REACH = 3  # up to here it beats every basis
_WEAK = 0.02  # of Σ|coefficient|
# One core's seconds for an iteration: for each block, and for each cubed row of one.
_BLOCK_SECONDS, _PRODUCT_SECONDS, _COMPLEX_FACTOR = 2e-5, 3e-8, 3
_ITERATIONS_AFTER_DOUBLING = 8  # until the bound is back above the last


def ladder(H: Hamiltonian, stop: Stop) -> ChannelLadder | None:
    order = chain_order(H, stop)
    if not order.is_chain_like:
        return None
    chains = open_chains(H, order)
    has_weak_tail = 0 < order.tail <= _WEAK * np.abs(chains.coefficients).sum()
    is_made_for_it = has_weak_tail or (order.reach <= _LADDER_REACH and not order.tail)
    return ChannelLadder(chains, Suitability.GOOD if is_made_for_it else Suitability.FAIR)


@dataclass(frozen=True, eq=False)
class ChannelLadder:
    chains: Chains
    suitability: Suitability

    methods = ("channel",)

    def next_form(self, last: Settings | None, stop: Stop) -> Form | None:
        """First the run whose memory grows by itself, and then twice the memory, until that holds a whole chain."""
        chains = self.chains
        if last is None:
            return Form("the channel relaxation", Settings(method="channel", tol=_TOL), self._seconds(2))
        longest = int(np.diff(chains.edges).max())
        memory = last.memory or largest_memory(chains.count, longest, chains.reach)
        if memory.bit_length() > longest - chains.reach or 2 * memory << chains.reach > LARGEST_BLOCK:
            return None
        return Form(
            f"the channel relaxation with a memory of {2 * memory}",
            Settings(method="channel", tol=_TOL, memory=2 * memory),
            _ITERATIONS_AFTER_DOUBLING * self._seconds(2 * memory),
            continues=True,
        )

    def _seconds(self, memory: int) -> float:
        chains = self.chains
        products = _PRODUCT_SECONDS * (memory << chains.reach) ** 3 * (1 if chains.is_real else _COMPLEX_FACTOR)
        return chains.count * (_BLOCK_SECONDS + products)
