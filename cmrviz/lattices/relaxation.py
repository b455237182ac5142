"""The relaxation for one basis: minimise c · y while every block of A y is positive, and one step towards that."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cmrviz.lattices.basis import Basis
from cmrviz.lattices.conditions import Conditions
from cmrviz.lattices.cone import Cone
from cmrviz.lattices.letters import Word
from cmrviz.lattices.model import Model
from cmrviz.lattices.moments import Projection, expand, sizes_of
from cmrviz.lattices.products import product_batches, word_batches
from cmrviz.lattices.squares import LONGEST_TERM
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop, never

KEPT_MOMENTS = 4  # sites, up to which a moment is solved for even if one entry alone has it


@dataclass(frozen=True, eq=False)
class Step:
    """V = M − S, as vectors of entries. The dual matrix is σ S."""

    S: Array
    y: Array
    following: Array  # the next V


class Relaxation(Cone):
    """The rows of any further conditions follow the entries, in A and in every vector."""

    def __init__(self, model: Model, basis: Basis, stop: Stop, conditions: Conditions | None = None) -> None:
        super().__init__(model, basis, stop)
        self.conditions, has_su2 = conditions, model.alphabet.has_su2
        parts = [
            expand(model.orbits, has_su2, product_batches(model.group, operators, entries, stop), stop)
            for operators, entries in zip(self.operators, self.entries, strict=True)
        ]
        weights = self.weights
        if conditions:
            parts, weights = [*parts, conditions.rows], np.concatenate([weights, conditions.weights])
        self.size = len(weights)
        energy = expand(model.orbits, has_su2, word_batches(model.terms.words), stop)
        keys, columns = np.unique(np.concatenate([part.keys for part in (energy, *parts)]), return_inverse=True)
        of_energy, of_entries = np.split(columns, [len(energy.keys)])
        rows = np.concatenate([part.rows + edge for part, edge in zip(parts, self.edges, strict=False)])
        values = np.concatenate([part.coefficients for part in parts]) * weights[rows]
        A = sparse.coo_array((values, (rows, of_entries)), (self.size, len(keys))).tocsr()
        A.data[np.abs(A.data) < 1e-9 * np.repeat(weights, np.diff(A.indptr))] = 0  # what has cancelled
        A.eliminate_zeros()
        coefficients = energy.coefficients * (model.terms.coefficients / model.unit)[energy.rows]
        cost = np.bincount(of_energy, coefficients, len(keys))
        sizes = sizes_of(keys)
        norms = 3.0 ** (sizes / 2) if has_su2 else np.ones(len(keys))
        self.projection = Projection(A, (sizes <= KEPT_MOMENTS) | (cost != 0), norms, stop)
        unknowns = self.projection.unknowns
        self.keys, self.cost, self._norms = keys[unknowns], cost[unknowns], norms[unknowns]
        self.unreached = float(np.delete(np.abs(cost) * norms, unknowns).sum())  # terms that no product has

    def step(self, V: Array, sigma: float, stop: Stop) -> Step:
        """The paper's augmented Lagrangian method with one step an update, which is Douglas-Rachford splitting."""
        S = self.dual_part(V, stop)
        fitted, y = self.projection.nearest(V + 2 * S, self.cost / sigma)
        return Step(S, y, fitted - S)

    def dual_part(self, V: Array, stop: Stop) -> Array:
        S = self.negative_part(V, stop)
        return np.concatenate([S, self.conditions.dual_part(V[len(S) :], stop)]) if self.conditions else S

    def shifted(self, V: Array, step: Step, shift: float) -> Array:
        """The feasible matrix next to S, plus a multiple of the identity that makes it nearly positive.

        What the certificate charges for an infeasible S grows with the number of moments. This costs far less.
        """
        change = V - step.following
        identity = np.concatenate([self.identity, self.conditions.identity]) if self.conditions else self.identity
        return step.S + change + np.float32(shift * np.linalg.norm(change) / np.linalg.norm(identity)) * identity

    def estimates(self, S: Array, sigma: float) -> tuple[float, float]:
        """The dual value, and about what a certificate will charge for S not being feasible."""
        projection = self.projection
        charge = np.abs(self.cost - sigma * projection.gradient(S)) @ self._norms
        charge += sigma * (np.abs(S) @ projection.free_norms)
        return -sigma * float(projection.offset @ S[projection.tied]), float(charge)

    def cost_entries(self) -> Array:
        """A vector whose product with A y is c · y."""
        zeros, projection = np.zeros(self.size), self.projection
        base = projection.nearest(zeros, 0 * self.cost)[0]
        J = projection.nearest(zeros, -self.cost)[0] - base
        one = self.diagonal[next(o for o in self.basis if not o.sites)]
        J[one] -= J[projection.tied] @ projection.offset / self.weights[one]
        return J

    def means(self, words: Sequence[tuple[Word, tuple[int, ...]]], y: Array) -> Array:
        """The estimate of each word, or NaN if the entries do not fix it."""
        model, is_short = self.model, np.array([len(sites) <= LONGEST_TERM for _, sites in words], bool)
        short = [word for word, kept in zip(words, is_short, strict=True) if kept]
        found = expand(model.orbits, model.alphabet.has_su2, word_batches(short), never)
        at = np.searchsorted(self.keys[:-1], found.keys)
        is_known = np.append(self.keys, np.uint64(0))[at] == found.keys
        if model.alphabet.has_su2:  # a pairing of four or more sites may occur only in sums
            for index in np.flatnonzero(is_known & (sizes_of(found.keys) > 2)):
                is_known[index] = self.projection.fixes(at[index])
        means = np.full(len(words), np.nan)
        means[is_short] = np.bincount(
            found.rows, found.coefficients * np.where(is_known, np.append(y, 0)[at], np.nan), len(short)
        )
        return means
