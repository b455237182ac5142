"""A matrix product state, and its energy with rounding charged.

Each tensor A, of shape (left, 2, right), is as a (2 left, right) matrix an isometry up to rounding. The state whose
energy is bounded is that of the *nearest exact isometries*. Its norm is exactly 1, and no step of a contraction can
magnify an earlier error, so the errors of the sites only add up.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cmrviz.interface.method import Record
from cmrviz.numerics import memory
from cmrviz.numerics.arrays import EPSILON, Array
from cmrviz.numerics.stopping import Stop, check
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.trial_states.prefixes import LETTERS, Prefixes
from cmrviz.trial_states.state import Factors, energy_above, malformed, saved_array

LARGEST_BOND = 512
_LARGEST_ERROR = 0.01


@dataclass(frozen=True, eq=False)
class MatrixProductState:
    """A `TrialState`. Sites without a tensor have no term."""

    energy: float
    _sites: Array  # the site of each tensor
    _tensors: tuple[Array, ...]
    _term_energies: Array

    @classmethod
    def evaluate(
        cls, factors: Factors, prefixes: Prefixes, sites: Array, tensors: Sequence[Array], stop: Stop
    ) -> MatrixProductState:
        """Contract each term's mean from the tensors alone."""
        densities, error = _right_densities(tensors, stop)
        if not error < _LARGEST_ERROR:
            raise malformed("its tensors are not isometries")
        means = np.ones(len(factors.lengths), tensors[0].dtype)
        operators = np.ones((1, 1, 1))  # (prefixes, bra, ket): each prefix as an operator on the bond
        for place, tensor in enumerate(tensors):
            check(stop)
            left, _, right = tensor.shape
            acted = LETTERS[:, None] @ tensor  # (letters, left, 2, right)
            bra = tensor.conj()
            terms, sources, letters = prefixes.ending_at(place)
            weighted = (acted.reshape(-1, right) @ densities.pop()).reshape(4, left, -1)
            closing = bra.reshape(left, -1) @ weighted.swapaxes(1, 2)  # (letters, bra, ket)
            means[terms] = (operators.reshape(len(operators), -1) @ closing.reshape(4, -1).T)[sources, letters]
            sources, letters = prefixes.extended_at(place)
            extended = operators[sources] @ acted.reshape(4, left, -1)[letters]
            operators = bra.reshape(-1, right).T @ extended.reshape(len(sources), -1, right)
        means = (prefixes.phases * means).real
        # Π (1 + δ) − 1 is below 1.01 Σ δ here, and the rest of the factor covers the rounding of the sum.
        energy = energy_above(factors.coefficients, means, 1.1 * error * (factors.lengths > 0))
        return cls(energy, sites, tuple(tensors), factors.coefficients * means)

    @classmethod
    def read(cls, H: Hamiltonian, record: Record, stop: Stop) -> MatrixProductState:
        sites, bonds = saved_array(record, "sites", "i"), saved_array(record, "bonds", "i")
        entries, factors = saved_array(record, "entries", "fc"), Factors.of(H)
        factors.require_among(sites)
        if len(bonds) != len(sites) + 1 or bonds[0] != 1 or bonds[-1] != 1:
            raise malformed("its bonds do not fit its sites")
        if bonds.min() < 1 or bonds.max() > LARGEST_BOND:
            raise malformed(f"its bond dimensions must be 1 to {LARGEST_BOND}")
        sizes = 2 * bonds[:-1] * bonds[1:]
        if sizes.sum() != len(entries) or np.abs(entries).max() > 2:
            raise malformed("its entries are not those of isometries with its bond dimensions")
        pieces = np.split(entries, np.cumsum(sizes)[:-1])
        tensors = [piece.reshape(left, 2, -1) for piece, left in zip(pieces, bonds.tolist(), strict=False)]
        prefixes = Prefixes.of(factors, sites, stop)
        needed = 160 * float((prefixes.counts * bonds[1:] ** 2).max())  # ten complex copies of one bond's operators
        memory.require(needed, "The energy of the saved trial state", "Open it on a larger machine.")
        return cls.evaluate(factors, prefixes, sites, tensors, stop)

    @property
    def assignment(self) -> None:
        return None

    @property
    def kind(self) -> str:
        return "a matrix product state"

    @property
    def bond_dimension(self) -> int:
        return max(len(tensor) for tensor in self._tensors)

    def tensors_on(self, sites: Array) -> tuple[Array, ...]:
        """Its tensors if they are for the sites in this order, and otherwise none."""
        return self._tensors if np.array_equal(sites, self._sites) else ()

    def term_energies(self) -> Array:
        return self._term_energies.copy()

    def record(self) -> Record:
        return {
            "kind": "matrix product",
            "sites": self._sites,
            "bonds": np.array([*(len(tensor) for tensor in self._tensors), 1]),
            "entries": np.concatenate([tensor.ravel() for tensor in self._tensors]),
        }


def _right_densities(tensors: Sequence[Array], stop: Stop) -> tuple[list[Array], float]:
    """The density matrix on the bond after each place, last place first, and the sum of all places' errors δ.

    A mean passes each place once: in an operator of norm 1, or in a density matrix of trace norm 1. With bond
    dimensions up to χ, a place adds to the error in that norm
      - 2e + e² < 3e, where e ≥ ‖A†A − I‖ is computed with an error of (2χ + 2) ε ‖A‖²_F, and ‖A‖²_F ≈ χ;
      - (3χ + 4) ε ‖A‖²_F √χ for two products, where √χ converts to and from the Frobenius norm;
      - χ² ε √χ where an operator meets a density matrix.
    """
    densities, error = [np.ones((1, 1))], 0.0
    for tensor in reversed(tensors):
        check(stop)
        left, _, right = tensor.shape
        matrix, bond = tensor.reshape(-1, right), max(left, right)
        defect = matrix.conj().T @ matrix - np.eye(right)
        error += 3 * math.sqrt(np.vdot(defect, defect).real)
        error += EPSILON * bond * (6 * bond + 6 + (4 * bond + 4) * math.sqrt(bond))
        if not error < _LARGEST_ERROR:
            break
        densities.append((matrix @ densities[-1]).reshape(left, -1) @ tensor.reshape(left, -1).conj().T)
    return densities[:-1], error
