"""One iteration of the augmented Lagrangian method on all the blocks, in batches that threads share."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from cmrviz.channels.blocks import (
    chunks,
    form_blocks,
    from_spectrum,
    hermitian_part,
    nearer_isometry,
)
from cmrviz.channels.chains import Chains
from cmrviz.channels.descent import descend
from cmrviz.channels.kernel import Batch, Lagrangian
from cmrviz.numerics.arrays import Array, single
from cmrviz.numerics.stopping import Stop, check
from cmrviz.numerics.threads import run_all

_DAMPING = 0.65  # of the multiplier. Undamped, the channels chase it and the bound swings.
_HALF_DAMPED_SIGMA = 30.0  # and more so at a small σ, where the multiplier outweighs σ B
_DEEPEST = 12.0  # the multiplier counts no state as rarer than exp(−12), so that any can come back
_FIRST_STEP = 0.2  # times 1 / σ
_LONGEST_SEGMENT = 64
_SHORTEST_SEGMENT = 12
_ENTRIES_IN_BATCH = 2**17
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class Variables:
    """One entry of each for every place. Energies are in the units of H."""

    X: Array
    V: Array
    M: Array  # in single precision, like the multiplier
    multiplier: Array
    lowest: Array  # the extreme eigenvalues of B_i
    highest: Array

    @property
    def memory(self) -> int:
        return self.V.shape[2] // 2

    @property
    def nbytes(self) -> int:
        return sum(getattr(self, field.name).nbytes for field in fields(self))


def start_from(chains: Chains, X: Array, V: Array, sigma: float, stop: Stop) -> Variables:
    """X and V with the thermal states of their blocks, and no multiplier yet."""

    def weigh(index: Array) -> tuple[Array, ...]:
        check(stop)
        B = form_blocks(chains.h[index], X[index], V[index], X[(index + 1) % chains.count])
        values, vectors = np.linalg.eigh(B)
        M = _thermal((values - values[:, :1]) / chains.strength[index, None] * sigma, vectors)
        return M, np.zeros_like(M), values[:, 0], values[:, -1]

    pieces = run_all([partial(weigh, index) for index in chunks(chains.count, 2 * X.shape[1])], True)
    return Variables(X, V, *(np.concatenate(part) for part in zip(*pieces, strict=True)))


def sweep(chains: Chains, old: Variables, sigma: float, steps: int, turn: int, stop: Stop) -> Variables:
    """Improve X and V, then update M and the multiplier. The cuts between segments move with `turn`."""
    new = Variables(*(np.empty_like(getattr(old, field.name)) for field in fields(old)))
    unit = 2.0 ** math.floor(math.log2(chains.strength.max()))  # a power of two, so that scaling does not round

    def improve(places: Array) -> None:
        check(stop)
        with np.errstate(all="ignore"):
            found = _improved(_batch(chains, old, places, unit), sigma, steps, stop)
        index = places.ravel()
        is_kept = index < chains.count
        for field in fields(new):
            scale = unit if field.name in ("X", "lowest", "highest") else 1
            getattr(new, field.name)[index[is_kept]] = getattr(found, field.name)[is_kept] * scale

    run_all([partial(improve, places) for places in batches(chains, old.M.shape[1], turn)], True)
    return new


def batches(chains: Chains, block_size: int, turn: int) -> Array:
    """(batches, segments, length) the places in each segment. Numbers past the last place are padding.

    They depend on sizes alone, so the result does not depend on the number of threads.
    """
    count, entries = chains.count, chains.count * block_size**2
    pairs = min(math.ceil(entries / (2 * _ENTRIES_IN_BATCH)), count // (2 * _SHORTEST_SEGMENT))
    number = 2 * pairs if pairs and 4 * entries > _ENTRIES_IN_BATCH else 1
    segments = math.ceil(count / (number * _LONGEST_SEGMENT))
    length = math.ceil(count / (number * segments))
    places = np.arange(number * segments * length)
    cuts_nothing = chains.is_first[::length].all()
    return np.roll(places, 0 if cuts_nothing else int(turn * _GOLDEN % 1 * length)).reshape(number, segments, length)


def _batch(chains: Chains, old: Variables, places: Array, unit: float) -> Batch:
    """Padding becomes blocks with neither terms nor X, whose results are dropped."""
    index = np.minimum(places.ravel(), chains.count - 1)
    is_padding = places.ravel() >= chains.count
    is_free = ~(chains.is_first[index] | is_padding)
    is_free[:: places.shape[1]] = False
    X = old.X[np.append(index, (index[-1] + 1) % chains.count)] / unit
    X[:-1][is_padding] = 0
    h, lowest, highest = (
        np.where(is_padding, 0, part[index].T).T / unit for part in (chains.h, old.lowest, old.highest)
    )
    strength = chains.strength[index] / unit
    return Batch(
        len(places), h, X, old.V[index], is_free, strength, old.M[index], old.multiplier[index], lowest, highest
    )


def _improved(batch: Batch, sigma: float, steps: int, stop: Stop) -> Variables:
    # X, V ← a minimiser of Σ log Tr exp(−σ B_i − Λ_i)
    point = descend(Lagrangian(batch, sigma), batch.X, batch.V, _FIRST_STEP / sigma, steps, stop)
    X = batch.X.copy()
    X[:-1][batch.is_free] = hermitian_part(point.X[:-1][batch.is_free].astype(X.dtype))
    V = nearer_isometry(nearer_isometry(nearer_isometry(point.V.astype(X.dtype))))
    B = form_blocks(batch.h, X[:-1], V, X[1:])

    # M_i ← exp(−σ B_i − Λ_i) / Z_i, and Λ_i ← −damping · log M_i
    exponents, vectors = np.linalg.eigh((sigma / batch.strength)[:, None, None] * B + batch.multiplier)
    exponents = exponents - exponents[:, :1]
    damping = _DAMPING * sigma / (sigma + _HALF_DAMPED_SIGMA)
    multiplier = single(from_spectrum(damping * np.minimum(exponents, _DEEPEST), vectors))
    check(stop)
    values = np.linalg.eigvalsh(B)
    return Variables(X[:-1], V, _thermal(exponents, vectors), multiplier, values[:, 0], values[:, -1])


def _thermal(exponents: Array, vectors: Array) -> Array:
    weights = np.exp(-np.minimum(exponents, 40))
    return single(from_spectrum(weights / weights.sum(axis=1, keepdims=True), vectors))
