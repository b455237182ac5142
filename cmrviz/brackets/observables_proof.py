"""From two energies to a bound on an observable, in exact arithmetic.

A ground state has E0 + λ<O> = <H + λO> ≥ L, for any lower bound L on H + λO, or on its mean in the ground
states of H. With an upper bound U ≥ E0,

    <O> ≥ (L − U) / λ  for λ > 0,      <O> ≤ (L − U) / λ  for λ < 0.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from cmrviz.interface.method import Certificate
from cmrviz.lattices.ground_states import GroundStateCertificate
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.magnetisation import conserving_part


@dataclass(frozen=True, eq=False)
class Tilted:
    """H + λO, without the constant of O, as nearly as floats can hold it. In a sector, O is the part that keeps it."""

    strength: float  # λ
    hamiltonian: Hamiltonian
    rounding: Fraction  # Σ |coefficient| of what it misses

    @classmethod
    def of(cls, H: Hamiltonian, observable: Hamiltonian, strength: float) -> Tilted:
        coefficients = {(letters, sites): c for letters, sites, c in H.terms}
        rounding, sector = Fraction(0), H.magnetisation
        for letters, sites, c in (term for term in observable.terms if term[1]):
            for string, share in (
                [((letters, sites), 1)] if sector is None else conserving_part((letters, sites), sector)
            ):
                exact = Fraction(coefficients.get(string, 0.0)) + Fraction(strength) * Fraction(c) * share
                coefficients[string] = float(exact)
                rounding += abs(exact - Fraction(float(exact)))
        terms = tuple((*string, c) for string, c in coefficients.items())
        return cls(strength, Hamiltonian(H.n_sites, terms, magnetisation=sector), rounding)

    def limit(self, lower_bound: float, upper_bound: float) -> Fraction:
        """(L − U) / λ, with the rounding charged."""
        return (Fraction(lower_bound) - self.rounding - Fraction(upper_bound)) / Fraction(self.strength)


@dataclass(frozen=True, eq=False)
class Witness:
    """What proves one end of the interval."""

    tilted: Tilted
    certificate: Certificate | GroundStateCertificate


def norm_of(H: Hamiltonian) -> float:
    """About Σ|coefficient|, the constant aside. It is for choosing scales, and proves nothing."""
    return sum(abs(c) for _, sites, c in H.terms if sites)


def interval(observable: Hamiltonian, upper_bound: float, witnesses: list[Witness]) -> tuple[float, float]:
    """What the witnesses prove, within the constant ± Σ |coefficients|, rounded outwards."""
    upper = sum((Fraction(abs(c)) for _, sites, c in observable.terms if sites), Fraction(0))
    lower = -upper
    for witness in witnesses:
        limit = witness.tilted.limit(witness.certificate.bound, upper_bound)
        lower, upper = (max(lower, limit), upper) if witness.tilted.strength > 0 else (lower, min(upper, limit))
    constant = Fraction(observable.constant)
    return 0.0 - _float_above(-constant - lower), _float_above(constant + upper)


def _float_above(value: Fraction) -> float:
    nearest = float(value)
    return nearest if nearest >= value else math.nextafter(nearest, math.inf)
