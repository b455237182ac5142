"""What the rest of cmrviz calls: plan a channel run, read its iterate from a file, and prove its bound again."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cmrviz.channels import records
from cmrviz.channels.certificate import ChannelCertificate, certify
from cmrviz.channels.chains import Chains, decompose
from cmrviz.channels.iterate import ChannelIterate, read_iterate
from cmrviz.channels.iteration import ENTRIES_IN_BATCH
from cmrviz.channels.method import INNER_STEPS, ChannelMethod
from cmrviz.channels.schedule import largest_memory
from cmrviz.channels.splitting import chain_order, chains_with_tails
from cmrviz.interface.method import Earlier, Record
from cmrviz.interface.settings import Settings
from cmrviz.numerics import memory as free_memory
from cmrviz.numerics.stopping import Stop, check, never
from cmrviz.numerics.threads import MOST_THREADS
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.site_order import LONGEST_REACH

__all__ = ["make_plan", "prove", "read_iterate"]

LARGEST_BLOCK = 512


@dataclass(frozen=True, eq=False)
class ChannelPlan:
    H: Hamiltonian
    chains: Chains
    settings: Settings  # `memory` stays None if the user left it open
    memory: int  # the largest that the run may reach
    keeps_certificate: bool

    uses_blas_threads = False

    @property
    def rows(self) -> int:
        return self.chains.count * self.memory << self.chains.reach

    @property
    def bytes_needed(self) -> int:
        """Per entry of the blocks: some for the iterates and the certificate, and more for the batches in work."""
        size, width = self.memory << self.chains.reach, 1 if self.chains.is_real else 2
        entries = self.rows * size
        in_work = min(entries, MOST_THREADS * max(ENTRIES_IN_BATCH, 32 * size**2))
        return width * (60 * entries + 150 * in_work) + 500 * len(self.chains.places)

    def prepare(self, stop: Stop = never) -> ChannelMethod:
        settings, decomposition = self.settings, decompose(self.H, self.chains, stop)
        steps = settings.inner_steps or INNER_STEPS
        return ChannelMethod(
            decomposition, self.memory, settings.memory is not None, settings.sigma, steps, settings.seed
        )


def make_plan(H: object, settings: Settings, earlier: Earlier | None = None, stop: Stop = never) -> ChannelPlan:
    """Order the sites and size the run, or say why this relaxation does not fit."""
    if not isinstance(H, Hamiltonian):
        raise ValueError("method='channel' needs a Hamiltonian. For a Relaxation, leave method at 'auto'.")
    for name in ("basis", "levels", "rank", "preset"):
        if getattr(settings, name) != getattr(Settings(), name):
            raise ValueError(f"{name} does not apply to method='channel'. Leave it out; memory sets how tight it is.")
    order = chain_order(H, stop)
    if not order.is_chain_like:
        raise ValueError(
            f"This Hamiltonian is not chain-like: in the narrowest order found, its terms reach across {order.reach} "
            f"sites, and method='channel' allows {LONGEST_REACH}. Use method='auto' with basis='bond', or "
            "cmrviz.bracket, which chooses for you."
        )
    check(stop)
    before = earlier.iterate if earlier and isinstance(earlier.iterate, ChannelIterate) else None
    chains = chains_with_tails(H, order, settings.seed, stop)
    if earlier and before:
        inherited = {
            name: getattr(settings, name) or getattr(earlier.settings, name) for name in ("memory", "inner_steps")
        }
        settings = replace(settings, **inherited)
    memory = settings.memory or largest_memory(chains.count, int(np.diff(chains.edges).max()), chains.reach)
    if memory << chains.reach > LARGEST_BLOCK:
        raise ValueError(
            f"memory={memory} is too large for terms that reach across {chains.reach} sites. "
            f"Choose at most {LARGEST_BLOCK >> chains.reach}."
        )
    settings = replace(settings, inner_steps=settings.inner_steps or INNER_STEPS)
    plan = ChannelPlan(H, chains, settings, memory, before is not None and before.decomposition.H == H)
    free_memory.require(plan.bytes_needed, f"A memory of {memory} on {H.n_sites:,} sites", "Choose a smaller memory.")
    return plan


def prove(H: Hamiltonian, record: Record, stop: Stop = never) -> ChannelCertificate:
    """The bound that a record's chains and channels prove for H."""
    chains, X, V = records.read_channels(H, record)
    try:
        certificate = certify(decompose(H, chains, stop), X, V, None, stop)
    except OverflowError:
        certificate = None
    if certificate is None:
        raise records.malformed("its numbers are too large to prove a bound")
    return certificate
