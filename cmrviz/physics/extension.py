"""Operators on all states that agree with H in a sector, so that their lower bounds hold for it.

In the sector each Q = Σ Z has its value m, and the product Π of all Z has its value s = ±1. So nothing changes there if
μ (Q − m) + λ (Q − m)² is added to H, or if a term W is replaced by s W Π. The first makes the sector the lowest one.
The second makes the bond that closes a ring of fermions local: its Jordan-Wigner string cancels against Π.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations

from cmrviz.numerics.caching import cached_property
from cmrviz.physics.canonical import summed_terms
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.magnetisation import charges, down_counts
from cmrviz.physics.pauli import IDENTITY, PauliString, multiplied

# A term on more sites is shortened where it can be. Saved certificates are for the terms that this rule gives.
_LONGEST_KEPT = 5


@dataclass(frozen=True, eq=False)
class Extension:
    """For the sector of H or, if it has none, for all the states in which Π is `parity`."""

    H: Hamiltonian
    parity: int
    shifts: tuple[float, ...] = ()  # μ, for each Q
    penalty: float = 0.0  # λ

    @property
    def hamiltonian(self) -> Hamiltonian:
        """It has no sector."""
        return self._rounded[0]

    def bound_from(self, lower_bound: float) -> float:
        """What a lower bound on `hamiltonian` proves, once the rounding of its coefficients is charged."""
        exact = Fraction(lower_bound) - self._rounded[1]
        return float(exact) if float(exact) <= exact else math.nextafter(float(exact), -math.inf)

    @cached_property
    def _rounded(self) -> tuple[Hamiltonian, Fraction]:
        H = self.H
        coefficients = {(letters, sites): c for letters, sites, c in H.terms}
        added: dict[PauliString, Fraction] = defaultdict(Fraction)
        for index, (short, sign) in shortened(H).items():
            added[short] += self.parity * sign * Fraction(coefficients.pop(H.terms[index][:2]))
        penalty = Fraction(self.penalty)
        for shift, (qubits, m) in zip(map(Fraction, self.shifts), charges_of(H), strict=True):
            added[IDENTITY] += penalty * (len(qubits) + m * m) - shift * m
            for qubit in qubits:
                added["Z", (qubit,)] += shift - 2 * penalty * m
            for pair in combinations(qubits, 2) if penalty else ():
                added["ZZ", pair] += 2 * penalty
        rounding = Fraction()
        for string, change in added.items():
            exact = Fraction(coefficients.get(string, 0.0)) + change
            coefficients[string] = float(exact)
            rounding += abs(exact - Fraction(coefficients[string]))
        return replace(H, terms=summed_terms(coefficients.items()), magnetisation=None), rounding


def charges_of(H: Hamiltonian) -> list[tuple[range, int]]:
    return [] if H.magnetisation is None else charges(H.magnetisation, H.n_sites)


def parities_of(H: Hamiltonian) -> tuple[int, ...]:
    """The values of Π among which a ground state is sure to be found; empty if H does not conserve Π."""
    if H.magnetisation is not None:
        return ((-1) ** sum(count for _, count in down_counts(H.magnetisation, H.n_sites)),)
    return (1, -1) if all(_keeps_parity(letters) for letters, _, _ in H.terms) else ()


def shortened(H: Hamiltonian) -> dict[int, tuple[PauliString, int]]:
    """By its index in H.terms, the string and the sign of W Π for each long term W that this makes shorter."""
    found = {}
    for index, (letters, sites, _) in enumerate(H.terms):
        if len(sites) > max(_LONGEST_KEPT, H.n_sites - letters.count("Z")) and _keeps_parity(letters):
            string, phase = multiplied(letters + "Z" * H.n_sites, (*sites, *range(H.n_sites)))
            found[index] = string, round(phase.real)
    return found


def has_closing_bond(H: Hamiltonian) -> bool:
    """Whether H conserves Π, and has a long term that Π makes local, as a ring of fermions does."""
    return any(len(sites) <= _LONGEST_KEPT for (_, sites), _ in shortened(H).values()) and bool(parities_of(H))


def _keeps_parity(letters: str) -> bool:
    return (len(letters) - letters.count("Z")) % 2 == 0
