"""A matrix product state, and its energy with rounding charged.

Each tensor A, of shape (left, 2, right), is as a (2 left, right) matrix an isometry up to rounding. The state whose
energy is bounded is that of the *nearest exact isometries*. Its norm is exactly 1, and no step of a contraction can
magnify an earlier error, so the errors of the sites only add up.

The nearest isometry is A (A†A)^(−1/2). Where the tensors conserve a charge, A†A joins only states of one charge, so
that isometry has the zeros of A, and the state has exactly the charge of the last bond. A saved state lists only the
entries that its charges allow, so no file can describe a state that mixes sectors.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from cmrviz.interface.method import Record
from cmrviz.numerics import memory
from cmrviz.numerics.arrays import EPSILON, Array
from cmrviz.numerics.stopping import Stop, check
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.trial_states.prefixes import DOWNS_ADDED, LETTERS, Prefixes
from cmrviz.trial_states.sector import Sector
from cmrviz.trial_states.state import Factors, energy_above, malformed, saved_array
from cmrviz.trial_states.tensor_train import TensorTrain, allowed_entries, positions, runs

LARGEST_BOND = 1024
_LARGEST_ERROR = 0.01
_LARGEST_DENSE_BOND = 64  # up to here, it takes longer to skip the zeros between charges than to multiply them


@dataclass(frozen=True, eq=False)
class MatrixProductState:
    """A `TrialState`. Sites without a tensor have no term."""

    energy: float
    sites: Array  # the site of each tensor
    train: TensorTrain
    _term_energies: Array

    @classmethod
    def evaluate(
        cls, factors: Factors, prefixes: Prefixes, sites: Array, train: TensorTrain, stop: Stop
    ) -> MatrixProductState:
        """Contract each term's mean from the tensors alone. The prefixes must be those for the train's steps."""
        if train.is_charged and any(tensor[~train.allowed(k)].any() for k, tensor in enumerate(train.tensors)):
            raise malformed("its tensors do not conserve its charge")
        densities, error = _right_densities(train.tensors, stop)
        if not error < _LARGEST_ERROR:
            raise malformed("its tensors are not isometries")
        parts = (prefixes.phases * _string_means(prefixes, train, densities, stop)).real
        means = np.bincount(prefixes.terms, parts, len(factors.lengths)) + (factors.lengths == 0)
        # Π (1 + δ) − 1 is below 1.01 Σ δ here, and the rest of the factor covers the rounding of Σ δ.
        # Each of a term's n strings has a norm of 1, and adding up their means errs by less than n² ε.
        counts = np.bincount(prefixes.terms, minlength=len(means))
        energy = energy_above(factors.coefficients, means, counts * (1.1 * error + counts * EPSILON))
        return cls(energy, sites, train, factors.coefficients * means)

    @classmethod
    def read(cls, H: Hamiltonian, record: Record, stop: Stop) -> MatrixProductState:
        sites, bonds, factors = saved_array(record, "sites", "i"), saved_array(record, "bonds", "i"), Factors.of(H)
        factors.require_among(sites)
        if len(bonds) != len(sites) + 1 or bonds[0] != 1 or bonds[-1] != 1:
            raise malformed("its bonds do not fit its sites")
        if bonds.min() < 1 or bonds.max() > LARGEST_BOND:
            raise malformed(f"its bond dimensions must be 1 to {LARGEST_BOND}")
        what, cure = "The energy of the saved trial state", "Open it on a larger machine."
        memory.require(50 * float((bonds**2).sum()), what, cure)
        train = _read_train(record, bonds)
        prefixes = Prefixes.of(factors, sites, stop, train.steps)
        blocks = train.blocks_per_bond if prefixes.has_shifts else 1
        memory.require(100 * float((prefixes.counts * bonds[1:] ** 2).max()) / blocks, what, cure)
        return cls.evaluate(factors, prefixes, sites, train, stop)

    @property
    def assignment(self) -> None:
        return None

    @property
    def kind(self) -> str:
        return "a matrix product state"

    @property
    def bond_dimension(self) -> int:
        return self.train.bond_dimension

    @property
    def tensors(self) -> Sequence[Array]:
        return self.train.tensors

    def lies_in(self, sector: Sector) -> bool:
        steps, charges = self.train.steps, self.train.charges
        is_counted = sector.is_covered_by(self.sites) and np.array_equal(steps, sector.steps[self.sites])
        return is_counted and int(charges[-1][0]) - int(charges[0][0]) == sector.total

    def term_energies(self) -> Array:
        return self._term_energies.copy()

    def record(self) -> Record:
        train = self.train
        record = {
            "kind": "matrix product",
            "sites": self.sites,
            "bonds": np.array([len(charges) for charges in train.charges]),
            "entries": np.concatenate([tensor[train.allowed(k)] for k, tensor in enumerate(train.tensors)]),
        }
        return record | {"steps": train.steps, "charges": np.concatenate(train.charges)} if train.is_charged else record


def _read_train(record: Record, bonds: Array) -> TensorTrain:
    steps, listed = np.zeros(len(bonds) - 1, np.int64), np.zeros(bonds.sum(), np.int64)
    if "charges" in record or "steps" in record:
        steps, listed = saved_array(record, "steps", "i"), saved_array(record, "charges", "i")
    if len(steps) != len(bonds) - 1 or len(listed) != bonds.sum() or listed[0] != 0:
        raise malformed("its charges do not fit its bonds")
    charges = np.split(listed, np.cumsum(bonds)[:-1])
    if steps.min() < 0 or steps.max() > 2**62 // len(steps) or any((each[1:] < each[:-1]).any() for each in charges):
        raise malformed("its steps are out of range, or a bond's charges do not ascend")
    allowed = [allowed_entries(charges[k], step, charges[k + 1]) for k, step in enumerate(steps.tolist())]
    entries, sizes = saved_array(record, "entries", "fc"), [np.count_nonzero(each) for each in allowed]
    if sum(sizes) != len(entries) or np.abs(entries).max(initial=0) > 2:
        raise malformed("its entries are not those of isometries with its bonds")
    tensors = [np.zeros(each.shape, entries.dtype) for each in allowed]
    for tensor, where, piece in zip(tensors, allowed, np.split(entries, np.cumsum(sizes)[:-1]), strict=True):
        tensor[where] = piece
    return TensorTrain(tensors, charges, steps)


def _string_means(prefixes: Prefixes, train: TensorTrain, densities: list[Array], stop: Stop) -> Array:
    """Carry each prefix along as an operator on the bond, and close it with the density matrix where a string ends.

    A prefix changes the charge by its *shift*. The operators' block for the charges (bra, ket) has the shape
    (prefixes whose shift is bra − ket, bra, ket). Small tensors are taken as one block, as if all charges were 0.
    """
    in_blocks = prefixes.has_shifts and train.bond_dimension > _LARGEST_DENSE_BOND
    means = np.zeros(len(prefixes.terms), np.result_type(*{tensor.dtype for tensor in train.tensors}))
    operators, shifts, slots = {(0, 0): np.ones((1, 1, 1))}, np.zeros(1, np.int64), np.zeros(1, np.int64)
    for place, (tensor, step) in enumerate(zip(train.tensors, (train.steps * in_blocks).tolist(), strict=True)):
        left, right = (runs(charges * in_blocks) for charges in train.charges[place : place + 2])
        weighted = (tensor.reshape(-1, tensor.shape[2]) @ densities.pop()).reshape(tensor.shape)
        sources, letters = prefixes.extended_at(place)
        new_shifts, new_slots = shifts[sources] + DOWNS_ADDED[letters] * step, np.empty(len(sources), np.int64)
        members, new_members = positions(shifts), positions(new_shifts)
        for chosen in new_members.values():
            new_slots[chosen] = np.arange(len(chosen))
        closed, extended = np.zeros((len(shifts), 2, 2), means.dtype), {}  # closed: each prefix times |s><t|
        for ((bra, ket), block), s, t in product(operators.items(), (0, 1), (0, 1)):
            check(stop)
            new_bra, new_ket = bra + s * step, ket + t * step
            if new_bra not in right or new_ket not in right:
                continue
            conjugate, of_ket = tensor[left[bra], s, right[new_bra]].conj(), (left[ket], t, right[new_ket])
            if new_bra == new_ket:
                closing = conjugate @ weighted[of_ket].T
                closed[members[bra - ket], s, t] += block.reshape(len(block), -1) @ closing.ravel()
            signs = LETTERS[letters, s, t] * (shifts[sources] == bra - ket)
            if len(chosen := signs.nonzero()[0]):
                carried = conjugate.T @ (block[slots[sources[chosen]]] @ tensor[of_ket])
                if (new_bra, new_ket) not in extended:
                    shape = len(new_members[new_bra - new_ket]), *carried.shape[1:]
                    extended[new_bra, new_ket] = np.zeros(shape, means.dtype)
                extended[new_bra, new_ket][new_slots[chosen]] += signs[chosen, None, None] * carried
        strings, sources, letters = prefixes.ending_at(place)
        means[strings] = (closed[sources] * LETTERS[letters]).sum(axis=(1, 2))
        operators, shifts, slots = extended, new_shifts, new_slots
    return means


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
