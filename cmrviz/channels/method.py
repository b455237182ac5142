"""The channel relaxation as a run sees it: how it starts, takes an iteration and doubles its memory."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cmrviz.channels.blocks import (
    add_beside_site,
    chunks,
    hermitian_part,
    nearest_isometry,
    pull_back,
)
from cmrviz.channels.certificate import ChannelCertificate, certify
from cmrviz.channels.chains import Chains, Decomposition
from cmrviz.channels.iterate import ChannelIterate
from cmrviz.channels.iteration import Variables, next_variables, start_from
from cmrviz.channels.measures import measure
from cmrviz.channels.repeats import CELL
from cmrviz.channels.schedule import FIRST_SIGMA, LARGEST_SIGMA, Progress, first_memory
from cmrviz.interface.method import Diverged, Iterate, Measures
from cmrviz.numerics.arrays import Array, standard_normal
from cmrviz.numerics.stopping import Stop, check

INNER_STEPS = 40
_NOISE = 0.03  # on new channels: without it they would sit on a saddle


@dataclass(frozen=True, eq=False)
class ChannelMethod:
    decomposition: Decomposition
    memory: int  # the largest
    must_reach_memory: bool  # False if it is only a cap
    sigma: float | None  # the user's, for the first iteration
    steps: int
    seed: int

    def begin(self, stop: Stop) -> ChannelIterate:
        X, V = forgetful(self.decomposition.chains, first_memory(self.memory), self.seed, stop)
        return self._unmeasured(X, V, Progress(self.sigma or FIRST_SIGMA), stop)

    def resume(self, earlier: Iterate, stop: Stop) -> ChannelIterate:
        """Go on from the earlier channels if they fit, at a σ that is the lower the more H has changed."""
        chains = self.decomposition.chains
        if not isinstance(earlier, ChannelIterate) or not earlier.decomposition.chains.has_places_of(chains):
            return self.begin(stop)
        old, progress = earlier.variables, earlier.progress
        growth, rest = divmod(self.memory, old.memory)
        if rest or growth & (growth - 1):
            return self.begin(stop)
        dtype = np.result_type(chains.h, old.X)
        change = np.abs(chains.h - earlier.decomposition.chains.h).max(axis=(1, 2)) / chains.strength
        if not change.any():
            progress = replace(progress, sigma=min(self.sigma or progress.sigma, LARGEST_SIGMA))
            return ChannelIterate(self.decomposition, old, progress, earlier.measures)
        if change.max() > 10:
            return self.begin(stop)
        sigma = max(min(progress.sigma, 1 / math.sqrt(np.mean(change**2) + 1e-30)), FIRST_SIGMA)
        fresh = Progress(self.sigma or sigma, progress.iterations, known_gain=progress.doubling_gain)
        return self._unmeasured(old.X.astype(dtype), old.V.astype(dtype), fresh, stop)

    def step(self, iterate: Iterate, stop: Stop) -> ChannelIterate:
        assert isinstance(iterate, ChannelIterate)
        chains, last_primal = self.decomposition.chains, iterate.measures.primal
        if iterate.variables.memory < self.memory and iterate.progress.should_double:
            progress = iterate.progress.after_doubling()
            iterate = self._unmeasured(*doubled(iterate.variables, self.seed, stop), progress, stop)
        sigma = iterate.progress.sigma
        variables = next_variables(chains, iterate.variables, sigma, self.steps, iterate.progress.iterations, stop)
        if not np.isfinite(variables.lowest.sum()):
            raise Diverged
        progress = iterate.progress.after_step(float(variables.lowest.sum()), float(chains.strength.sum()))
        eta = progress.recent_gain
        if variables.memory < self.memory:
            eta = 1.0 if self.must_reach_memory else max(eta, progress.doubling_gain)
        if not chains.coefficients.any():  # a gain has nothing to be relative to
            eta = 0.0
        measures = measure(self.decomposition, variables, sigma, eta, last_primal, stop)
        return ChannelIterate(self.decomposition, variables, progress, measures)

    def is_due(self, iterate: Iterate, count: int) -> bool:
        return True

    def certify(self, iterate: Iterate, stop: Stop) -> ChannelCertificate | None:
        assert isinstance(iterate, ChannelIterate)
        X, V = iterate.variables.X, iterate.variables.V
        # The eigenvalues of an iterate from a file may be wrong, and then no Cholesky factor exists.
        found = certify(self.decomposition, X, V, iterate.variables.lowest, stop)
        return found or certify(self.decomposition, X, V, None, stop)

    def polish(self, iterate: Iterate, tol: float, stop: Stop) -> Iterator[ChannelCertificate]:
        """Nothing: every iterate is dual feasible as it stands."""
        return iter(())

    def _unmeasured(self, X: Array, V: Array, progress: Progress, stop: Stop) -> ChannelIterate:
        progress = replace(progress, sigma=min(progress.sigma, LARGEST_SIGMA))
        variables = start_from(self.decomposition.chains, X, V, progress.sigma, stop)
        return ChannelIterate(self.decomposition, variables, progress, Measures(progress.sigma, variables.memory))


def forgetful(chains: Chains, memory: int, seed: int, stop: Stop) -> tuple[Array, Array]:
    """X = 0, and channels V that forget the oldest site."""
    size = memory << (chains.reach - 1)
    V = np.broadcast_to(np.eye(2 * memory, dtype=chains.h.dtype), (chains.count, 2 * memory, 2 * memory))
    return np.zeros((chains.count, size, size), chains.h.dtype), _shaken(V, seed, stop)


def doubled(old: Variables, seed: int, stop: Stop) -> tuple[Array, Array]:
    """X and V for the memory (old memory, one site). But for the noise, they prove the same bound.

    V_i ← V_(i−1) ⊗ I and X_i ← Φ_(i−1)†(X_i), which makes the new B_i equal to Φ_(i−1)†(B_i).
    """
    count, size, inputs = len(old.X), 2 * old.X.shape[1], 4 * old.memory
    X, V = np.empty((count, size, size), old.X.dtype), np.zeros((count, inputs, inputs), old.V.dtype)
    for index in chunks(count, size):
        check(stop)
        X[index] = hermitian_part(pull_back(old.V[index - 1], old.X[index]))
        V[index] = add_beside_site(V[index], old.V[index - 1])
    return X, _shaken(V, seed, stop)


def _shaken(V: Array, seed: int, stop: Stop) -> Array:
    """V with a little noise, which repeats from cell to cell so that a chain that repeats itself can be shortened."""
    inputs, shaken = V.shape[2], np.empty(V.shape, V.dtype)
    noise = standard_normal(np.random.default_rng([seed, inputs]), (CELL, inputs, inputs), np.iscomplexobj(V))
    for index in chunks(len(V), inputs):
        check(stop)
        shaken[index] = nearest_isometry(V[index] + _NOISE / math.sqrt(inputs / 2) * noise[index % CELL])
    return shaken
