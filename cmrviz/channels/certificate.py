"""The bound that any channels and any X prove, with every rounding charged.

    E0 ≥ constant + Σ_i [λ_i − ‖B_i − λ_i − L_i L_i†‖ − (2e_i + e_i²) ‖X_(i+1)‖] − Σ|coefficient| of the remainder

λ_i lies just below the smallest eigenvalue of B_i, L_i is a Cholesky factor, and e_i = ‖V_i† V_i − I‖. Each norm is
bounded by the largest row sum of |real part| + |imaginary part|, as in the exact checker. Nothing rests on the accuracy
of LAPACK, only on that of sums and products: one of n terms errs by at most n ε times the sum of their sizes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from cmrviz.channels import records
from cmrviz.channels.blocks import chunks, form_blocks
from cmrviz.channels.chains import Chains, Decomposition
from cmrviz.channels.matrices import dual_matrix
from cmrviz.channels.tails import proof_chain
from cmrviz.hierarchy.operator import LabelledMatrix
from cmrviz.interface.method import Record
from cmrviz.numerics.arrays import EPSILON, Array, adjoint
from cmrviz.numerics.caching import cached_property
from cmrviz.numerics.stopping import Stop, check, never
from cmrviz.numerics.summation import sum_upward
from cmrviz.numerics.threads import run_all
from cmrviz.storage.proof_file import matrix_json

MOST_PROOF_NUMBERS = 5_000_000
_UNDERFLOW = 1e-300  # above all that a block can lose to numbers too small for a float


@dataclass(frozen=True, eq=False)
class ChannelCertificate:
    """A proved bound. Only `certify` makes one."""

    bound: float
    decomposition: Decomposition
    X: Array
    V: Array
    floors: Array  # λ_i

    @cached_property
    def S(self) -> LabelledMatrix:
        return dual_matrix(self.decomposition.chains, self.X, self.V, self.floors)

    def record(self) -> Record:
        return records.write_channels(self.decomposition.chains, self.X, self.V)

    def why_no_proof(self) -> str | None:
        count, size = len(self.X), 2 * self.X.shape[1]
        numbers = (self.X.size + self.V.size + count * size * (size + 1) // 2) * (1 + np.iscomplexobj(self.X))
        if numbers <= MOST_PROOF_NUMBERS:
            return None
        return f"The proof would hold {numbers:,} numbers, and the limit is {MOST_PROOF_NUMBERS:,}."

    def factors(self) -> list[Record]:
        """The L_i, as a proof holds them."""
        chains = self.decomposition.chains
        return [
            matrix_json(L)
            for index in chunks(chains.count, 2 * self.X.shape[1])
            for L in np.linalg.cholesky(_lowered(_blocks(chains, self.X, self.V, index), self.floors[index]))
        ]

    def proof(self) -> Record:
        chains, factors = self.decomposition.chains, self.factors()
        terms: list[list[list[object]]] = [[] for _ in chains.edges[1:]]
        for (letters, sites), place, c in zip(chains.strings(), chains.places, chains.coefficients, strict=True):
            terms[chains.chain_of[place]].append([letters, list(sites), float(c)])
        signs = [] if chains.tail_signs is None else chains.tail_signs.tolist()
        return {
            "kind": "channels",
            "chains": [
                {
                    "sites": chains.sites[begin:end].tolist(),
                    "reach": chains.reach,
                    "memory": self.V.shape[2] // 2,
                    "terms": own_terms,
                    "V": [matrix_json(V) for V in self.V[begin:end]],
                    "X": [matrix_json(X) for X in self.X[begin + 1 : end]],
                    "floors": self.floors[begin:end].tolist(),
                    "factors": factors[begin:end],
                }
                for (begin, end), own_terms in zip(pairwise(chains.edges.tolist()), terms, strict=True)
            ]
            + [proof_chain(term, s) for term, s in zip(self.decomposition.H.terms, signs, strict=False) if s],
        }


def certify(
    decomposition: Decomposition, X: Array, V: Array, lowest: Array | None = None, stop: Stop = never
) -> ChannelCertificate | None:
    """What X and V prove; None if the numbers overflow. `lowest` is a guess at each λmin(B_i), which saves time."""
    chains = decomposition.chains
    if X[chains.is_first].any() or not np.array_equal(X, adjoint(X), equal_nan=True):
        raise ValueError("X must be Hermitian, and zero where a chain begins.")
    term_sizes = chains.by_block(np.abs(chains.coefficients))
    term_counts = chains.by_block(np.ones(len(chains.places)))

    def bound_blocks(index: Array) -> tuple[Array, Array]:
        check(stop)
        with np.errstate(all="ignore"):
            guess = None if lowest is None else lowest[index]
            return _floors_and_charges(chains, X, V, index, guess, term_sizes[index], term_counts[index])

    try:
        pieces = run_all([partial(bound_blocks, index) for index in chunks(chains.count, 2 * X.shape[1])], True)
        floors, charges = (np.concatenate(part) for part in zip(*pieces, strict=True))
        if not np.isfinite(floors - charges).all():
            return None
        losses = [-decomposition.H.constant, decomposition.charge, *(-floors).tolist(), *charges.tolist()]
        bound = 0.0 - sum_upward(losses)
    except (np.linalg.LinAlgError, OverflowError):
        return None
    return ChannelCertificate(bound, decomposition, X, V, floors) if math.isfinite(bound) else None


def _floors_and_charges(
    chains: Chains, X: Array, V: Array, index: Array, lowest: Array | None, term_sizes: Array, term_counts: Array
) -> tuple[Array, Array]:
    """For some blocks, λ_i and all that must be taken off it."""
    B = _blocks(chains, X, V, index)
    size, inputs = B.shape[1], V.shape[2]
    next_norm = _norm(X[(index + 1) % chains.count])
    V_norms = _norm(V[index]) * _norm(adjoint(V[index]))  # bounds the row sums of |V|† |V|

    # e bounds the exact V† V − I. The polar factor of V is an exact channel, whose Φ†(X) is within (2e + e²) ‖X‖.
    e = _norm(adjoint(V[index]) @ V[index] - np.eye(inputs)) + _rounding(inputs) * (V_norms + 1)
    not_a_channel = (2 * e + e * e) * next_norm

    # An entry of B is a sum over the terms, an entry of X_i, and products of D and then 2D numbers.
    magnitude = term_sizes + _norm(X[index]) + V_norms * next_norm
    forming = _rounding(term_counts + 2 * inputs) * magnitude

    lowest = np.linalg.eigvalsh(B)[:, 0] if lowest is None else lowest
    floors = lowest - (_rounding(4 * size) * magnitude + _UNDERFLOW)
    A = _lowered(B, floors)
    L = np.linalg.cholesky(A)
    factoring = _norm(A - L @ adjoint(L)) + _rounding(size) * (_norm(A) + _norm(L) * _norm(adjoint(L)))

    # The factor 2 covers the rounding in these allowances themselves.
    return floors, 2 * (not_a_channel + forming + factoring) + _UNDERFLOW


def _rounding(terms: Array | int) -> Array | float:
    """The relative error of a sum of that many real or complex products, and of a few more additions."""
    return (terms + 4) * EPSILON


def _norm(A: Array) -> Array:
    sizes = np.abs(A.real) + np.abs(A.imag) if np.iscomplexobj(A) else np.abs(A)
    return sizes.sum(axis=2).max(axis=1)


def _blocks(chains: Chains, X: Array, V: Array, index: Array) -> Array:
    return form_blocks(chains.h[index], X[index], V[index], X[(index + 1) % chains.count])


def _lowered(B: Array, floors: Array) -> Array:
    return B - floors[:, None, None] * np.eye(B.shape[1])
