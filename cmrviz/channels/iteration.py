"""One iteration of the augmented Lagrangian method on all the blocks, in batches that threads share."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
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
from cmrviz.channels.repeats import CELL, Shortening, shorten
from cmrviz.numerics.arrays import Array, single
from cmrviz.numerics.stopping import Stop, check
from cmrviz.numerics.threads import run_all

_DAMPING = 0.65  # of the multiplier. Undamped, the channels chase it and the bound swings.
_HALF_DAMPED_SIGMA = 30.0  # and more so at a small σ, where the multiplier outweighs σ B
_DEEPEST = 12.0  # the multiplier counts no state as rarer than exp(−12), so that any can come back
_FIRST_STEP = 0.2  # times 1 / σ
_LONGEST_SEGMENT = 64
_SHORTEST_SEGMENT = 16
ENTRIES_IN_BATCH = 2**17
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


def next_variables(chains: Chains, old: Variables, sigma: float, steps: int, turn: int, stop: Stop) -> Variables:
    """Improve X and V, then update M and the multiplier. The cuts between segments move with `turn`."""
    short = shorten(chains, old.X, old.V)
    unit = 2.0 ** math.floor(math.log2(chains.strength.max()))  # a power of two, so that scaling does not round
    layout = _batches(short, chains.is_first[short.kept], old.M.shape[1], turn)

    def improve(positions: Array) -> Variables:
        check(stop)
        with np.errstate(all="ignore"):
            found = improved(_batch(chains, old, short, positions, unit), sigma, steps, stop)
        return replace(found, X=found.X * unit, lowest=found.lowest * unit, highest=found.highest * unit)

    pieces = run_all([partial(improve, positions) for positions in layout], True)
    where = np.argsort(layout.ravel())[short.source]
    return Variables(*(np.concatenate([getattr(piece, f.name) for piece in pieces])[where] for f in fields(old)))


def _batches(short: Shortening, is_first: Array, block_size: int, turn: int) -> Array:
    """(batches, segments, length) the positions of the shortened chains in each segment, with padding past the last.

    They do not depend on the number of threads, and so neither does the result.
    """
    count = len(short.kept)
    entries = count * block_size**2
    pairs = min(math.ceil(entries / (2 * ENTRIES_IN_BATCH)), count // (2 * _SHORTEST_SEGMENT))
    number = 2 * pairs if pairs and 4 * entries > ENTRIES_IN_BATCH else 1
    segments = math.ceil(count / (number * _LONGEST_SEGMENT))
    length = math.ceil(count / (number * segments))
    shifts = [int((turn + 5 * later) * _GOLDEN % 1 * length) for later in range(8)]
    if is_first[::length].all():  # the segments are the chains
        shifts = [0]
    shift = min(shifts, key=lambda shift: np.sum(-(short.cells + shift) % length <= CELL))  # the fewest cells cut
    return np.roll(np.arange(number * segments * length), shift).reshape(number, segments, length)


def _batch(chains: Chains, old: Variables, short: Shortening, positions: Array, unit: float) -> Batch:
    """Padding becomes blocks with neither terms nor X, whose results are dropped."""
    (segments, length), positions = positions.shape, positions.ravel()
    is_padding = positions >= len(short.kept)
    index = short.kept[np.minimum(positions, len(short.kept) - 1)]
    is_free = ~(chains.is_first[index] | is_padding)
    is_free[::length] = False

    # The two ends of a cell move together, or not at all if a cut meets the cell.
    begins, ends = (np.flatnonzero(np.isin(positions, short.cells + offset)) for offset in (0, CELL))
    is_free[begins] = is_free[ends] = False
    begins = begins[-begins % length > CELL]
    is_free[begins] = is_free[begins + CELL] = True

    def energies(values: Array) -> Array:
        scaled = values[index] / unit
        scaled[is_padding] = 0
        return scaled

    return Batch(
        segments,
        h=energies(chains.h),
        X=np.concatenate([energies(old.X), old.X[[(index[-1] + 1) % chains.count]] / unit]),
        V=old.V[index],
        is_free=is_free,
        ties=np.array([begins, begins + CELL]),
        strength=chains.strength[index] / unit,
        M=old.M[index],
        multiplier=old.multiplier[index],
        lowest=energies(old.lowest),
        highest=energies(old.highest),
    )


def improved(batch: Batch, sigma: float, steps: int, stop: Stop) -> Variables:
    """One iteration on one batch, in its units."""
    # X, V ← a minimiser of Σ log Tr exp(−σ B_i − Λ_i)
    point = descend(Lagrangian(batch, sigma, stop), batch.X, batch.V, _FIRST_STEP / sigma, steps, stop)
    X = batch.X.copy()
    X[:-1][batch.is_free] = hermitian_part(point.X[:-1][batch.is_free].astype(X.dtype))
    X[batch.ties[1]] = X[batch.ties[0]]
    if batch.is_closed:
        X[-1] = X[0]
    V = nearer_isometry(nearer_isometry(nearer_isometry(point.V.astype(X.dtype))))
    damping = _DAMPING * sigma / (sigma + _HALF_DAMPED_SIGMA)

    # M_i ← exp(−σ B_i − Λ_i) / Z_i, and Λ_i ← −damping · log M_i
    def update(index: Array) -> tuple[Array, ...]:
        check(stop)
        B = form_blocks(batch.h[index], X[index], V[index], X[index + 1])
        sigmas = sigma / batch.strength[index, None, None]
        exponents, vectors = np.linalg.eigh(sigmas * B + batch.multiplier[index])
        exponents, values = exponents - exponents[:, :1], np.linalg.eigvalsh(B)
        multiplier = single(from_spectrum(damping * np.minimum(exponents, _DEEPEST), vectors))
        return _thermal(exponents, vectors), multiplier, values[:, 0], values[:, -1]

    pieces = [update(index) for index in chunks(len(V), batch.M.shape[1])]
    return Variables(X[:-1], V, *(np.concatenate(part) for part in zip(*pieces, strict=True)))


def _thermal(exponents: Array, vectors: Array) -> Array:
    weights = np.exp(-np.minimum(exponents, 40))
    return single(from_spectrum(weights / weights.sum(axis=1, keepdims=True), vectors))
