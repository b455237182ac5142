"""The search for the μ and λ that give the highest bound. Any values give a true one.

The bound is concave in both, and its slopes are the relaxation's estimates of Q − m and of (Q − m)². So μ moves by
the secant method, within limits because those estimates are rough. λ never lowers the optimum but slows the solvers,
so it starts small, and grows only while it promises to help.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from cmrviz.interface.method import Iterate
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop
from cmrviz.numerics.watching import watched
from cmrviz.physics.extension import Extension, charges_of, parities_of
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.magnetisation import conserves_total_spin

_PATIENCE = 3  # iterations whose slopes must agree
_GROWTH = 3.0  # the most by which one move changes λ or a boost
_NEGLIGIBLE = 1e-7  # of the energy
_WORTHWHILE, _LARGEST_ETA = 0.01, 0.03  # a move must promise this share of η, which is what staying has yet to gain
_SLIGHT = 0.02  # of the recent gain, for a relaxation that goes on from a move as if nothing had happened
_FIRST_LEAN = 0.1  # in units of `_strength`
# The penalty joins every pair of sites, and its slope needs an estimate for each.
MOST_PENALISED_SITES, _MOST_SITES_FOR_GROWTH = 128, 48
# The directions in which one μ, or two, move.
_AXES = {1: np.ones((1, 1)), 2: np.array([[1.0, 1.0], [1.0, -1.0]])}


@dataclass(frozen=True, eq=False)
class Tuning:
    """`boosts`, the slopes and `has_turned` have an entry for each axis."""

    boosts: tuple[float, ...]  # how much longer a step is than in a typical metal with the same slope
    last_slopes: Array | float = 0.0  # at the last move
    has_turned: Array | bool = False  # whether that move went back on the one before
    recent: tuple[tuple[float, Array], ...] = ()  # the dual value and the slopes of the last iterations since then
    move: tuple[Extension, Tuning] | None = None  # what the next iteration should begin with, if not the same
    promise: float = 0.0  # the share of the energy that a move might gain


def first_extensions(H: Hamiltonian, takes_penalty: bool) -> list[Extension]:
    """μ cancels the typical field of H, and leans towards the sector. At m = 0 a symmetry often makes that the best."""
    fields = {sites[0]: c for letters, sites, c in H.terms if letters == "Z"}
    unit, shifts = _strength(H), []
    for qubits, m in charges_of(H):
        own = [fields.get(qubit, 0.0) for qubit in qubits] or [0.0]
        shifts.append(float(-np.median(own) - unit * (np.sign(m) * _FIRST_LEAN + m / len(own) / 2)))
    extensions = [Extension(H, parity, tuple(shifts)) for parity in parities_of(H)]
    if not takes_penalty or H.magnetisation is None or H.n_sites > MOST_PENALISED_SITES:
        return extensions
    # Every multiplet has a state with m = 0, so there the penalty would only break the symmetry.
    if H.magnetisation == 0 and conserves_total_spin(extensions[0].hamiltonian.terms):
        return extensions
    return [replace(extensions[0], penalty=unit / 2 ** (H.n_sites.bit_length() + 1))]


def reviewed(tuning: Tuning, extension: Extension, iterate: Iterate, is_set_back: bool, stop: Stop) -> Tuning:
    """After an iteration. A move must promise more than staying would give, and far more if it sets the run back."""
    if not extension.shifts:
        return tuning
    H, measures, axes = extension.H, iterate.measures, _AXES[len(extension.shifts)]
    means = np.array([_mean(iterate, f"Z{qubit}") for qubit in watched(range(H.n_sites), stop)])
    unit, excess = _strength(H), np.array([means[qubits].sum() - m for qubits, m in charges_of(H)])
    size = max(abs(measures.dual - H.constant), 1e-3 * unit * H.n_sites)
    recent = (*tuning.recent, (measures.dual, axes @ excess))[-_PATIENCE:]
    lately = abs(measures.dual - recent[0][0]) * (1 / _PATIENCE if is_set_back else _SLIGHT)
    staying = max(lately, _WORTHWHILE * min(measures.eta, _LARGEST_ETA) * size)

    seen = np.array([slopes for _, slopes in recent])
    slopes = np.clip(0, seen.min(axis=0), seen.max(axis=0))  # as much as the iterations agree on
    remaining = np.divide(slopes, tuning.last_slopes, np.zeros(len(slopes)), where=tuning.last_slopes != 0)
    # Above the hull the slope jumps. Not to grow just after a turn makes the search a bisection there.
    shrinking = np.clip(1 - remaining, np.where(tuning.has_turned, 1, 1 / _GROWTH), _GROWTH)
    boosts = np.clip(tuning.boosts / shrinking, 1e-6, 1e6)
    steps = unit * np.clip(boosts * slopes / H.n_sites, -0.5, 0.5)
    promise = float(slopes @ steps) / 2
    shifts = tuple((extension.shifts + steps @ axes).tolist())
    move = replace(extension, shifts=shifts), Tuning(tuple(boosts.tolist()), slopes, remaining < 0)

    if 0 < extension.penalty < unit and H.n_sites <= _MOST_SITES_FOR_GROWTH:
        more = extension.penalty * _spread(H, iterate, means) / 2
        if more > 4 * promise and more > measures.eta * size / 4:
            promise, move = more, (replace(extension, penalty=_GROWTH * extension.penalty), Tuning(tuning.boosts))

    promise = promise if promise > _NEGLIGIBLE * size else 0.0
    is_due = len(recent) == _PATIENCE and promise > staying
    return replace(tuning, recent=recent, move=move if is_due else None, promise=min(promise / size, 1.0))


def _spread(H: Hamiltonian, iterate: Iterate, means: Array) -> float:
    """The estimate of Σ (Q − m)², given that of each Z."""
    total = 0.0
    for qubits, m in charges_of(H):
        pairs = sum(_mean(iterate, f"Z{i} Z{j}") for i, j in combinations(qubits, 2))
        total += len(qubits) + 2 * pairs - 2 * m * means[qubits].sum() + m * m
    return total


def _mean(iterate: Iterate, name: str) -> float:
    with suppress(ValueError):  # a basis may lack a string on which no term depends
        return iterate.moment(name).real
    return 0.0


def _strength(H: Hamiltonian) -> float:
    """A power of two near the mean Σ|coefficient| of the terms on a site, with a uniform field left out."""
    fields = [c for letters, _, c in H.terms if letters == "Z"]
    uniform = float(np.median(fields + [0.0] * (H.n_sites - len(fields))))
    total = 2 * sum(abs(c) for _, sites, c in H.terms if len(sites) > 1) + sum(abs(c - uniform) for c in fields)
    return 2.0 ** round(math.log2(total / H.n_sites or abs(uniform) or 1.0))
