"""The ground state's own conditions, as further rows of a relaxation of H + λO.

The rows are the symmetric part of N (see `ground_states.py`), which must be positive; its antisymmetric part, which
must vanish; and U − ⟨H⟩, which must not be negative. The multiplier of the last is the share by which λ was too large.
"""

from __future__ import annotations

import numpy as np

from cmrviz.lattices.basis import Basis
from cmrviz.lattices.cone import Cone
from cmrviz.lattices.ground_states import Condition, commutators
from cmrviz.lattices.model import Model
from cmrviz.lattices.moments import Expansion, expand
from cmrviz.lattices.products import product_batches, word_batches
from cmrviz.lattices.squares import Terms
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop

_ENERGY_WEIGHT = 3.0  # of the last row
_GAP = 4.0  # in units of the terms on one site
_LEAST_SHARE = 1e-3  # of H that is left in the cost


class Conditions:
    """For a solver with σ = 1."""

    def __init__(self, model: Model, terms: Terms, upper_bound: float, basis: Basis, stop: Stop) -> None:
        """`model` is that of H + λO, and `terms` are those of H."""
        cone = self._cone = Cone(model, basis, stop)
        count, has_su2 = int(cone.edges[-1]), model.alphabet.has_su2
        # About the energy of an excitation, by which N is larger than M.
        self.gap = _GAP * float(np.linalg.norm(terms.coefficients)) * (2 / model.H.n_sites) ** 0.5
        energy = expand(model.orbits, has_su2, word_batches(terms.words), stop)
        coefficients = np.append(-energy.coefficients * terms.coefficients[energy.rows], upper_bound - terms.constant)
        keys = np.append(energy.keys, np.uint64(0))
        parts = [(np.full(len(keys), 2 * count), keys, coefficients / model.unit)]
        for operators, entries, edge in zip(cone.operators, cone.entries, cone.edges, strict=False):
            found = commutators(terms, model.group.moves, operators, entries, stop)
            N = expand(model.orbits, has_su2, product_batches(model.group, found.operators, found.cells, stop), stop)
            is_mirrored, rows = np.divmod(found.entry_of[N.rows], len(entries.a))
            halves = N.coefficients * found.coefficients[N.rows] / (2 * self.gap)
            parts += [(edge + rows, N.keys, halves), (count + edge + rows, N.keys, halves * (1 - 2 * is_mirrored))]
        self.rows = Expansion(*map(np.concatenate, zip(*parts, strict=True)))
        self.weights = np.concatenate([cone.weights, cone.weights, [_ENERGY_WEIGHT]])
        self.identity = np.pad(cone.identity, (0, count + 1))

    def dual_part(self, V: Array, stop: Stop) -> Array:
        S, count = -V, self._cone.edges[-1]
        S[:count] = self._cone.negative_part(V, stop)
        S[-1] = max(S[-1], (_LEAST_SHARE - 1) / _ENERGY_WEIGHT)
        return S

    def multipliers(self, V: Array, stop: Stop) -> tuple[float, list[Condition]]:
        """The factor of H in the cost, and the conditions, for the dual part of V."""
        cone, S = self._cone, self.dual_part(V, stop).astype(float)
        antisymmetric = cone.parts(S[cone.edges[-1] : -1] * cone.weights / 2)
        found = [Condition(*pair) for pair in zip(cone.squares(V, stop), antisymmetric, strict=True)]
        return 1 + _ENERGY_WEIGHT * float(S[-1]), found
