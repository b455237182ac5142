"""The terms that an infinite chain repeats, and the closed loop of blocks that they make."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from cmrviz.channels.chains import LETTERS, Chains
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.caching import cached_property
from cmrviz.numerics.checks import whole_number
from cmrviz.physics.hamiltonian import Hamiltonian

LONGEST_REACH = 6
_LARGEST_COEFFICIENT = 1e200


@dataclass(frozen=True, eq=False)
class Loop(Chains):
    """A chain with no first place: the block after the last is the first again."""

    @cached_property
    def is_first(self) -> Array:
        return np.zeros(self.count, bool)


@dataclass(frozen=True, repr=False)
class Cell:
    """The infinite chain Σ_n (`hamiltonian` shifted by n · `qubits`), in which each cell counts as `sites` sites.

    Each term begins within the first cell, and may reach into the next ones.
    """

    hamiltonian: Hamiltonian
    qubits: int
    sites: int

    def __post_init__(self) -> None:
        whole_number("a cell's qubits", self.qubits, 1)
        whole_number("a cell's sites", self.sites, 1)
        if self.hamiltonian.magnetisation is not None:
            raise ValueError("an infinite chain cannot be held to a sector")
        if any(sites and sites[0] >= self.qubits for _, sites, _ in self.hamiltonian.terms):
            raise ValueError("each term of a cell must begin within it")
        if any(abs(c) > _LARGEST_COEFFICIENT for _, _, c in self.hamiltonian.terms):
            raise ValueError(f"a coefficient is over {_LARGEST_COEFFICIENT:g}; choose a larger unit of energy")
        if self.reach > LONGEST_REACH:
            raise ValueError(f"a cell's terms must lie within {LONGEST_REACH} neighbouring qubits")

    @property
    def reach(self) -> int:
        return max([2, *(sites[-1] - sites[0] + 1 for _, sites, _ in self.hamiltonian.terms if sites)])

    @property
    def size(self) -> float:
        """Σ |coefficient| per site, without the constant."""
        return math.fsum(abs(c) for _, sites, c in self.hamiltonian.terms if sites) / self.sites

    @cached_property
    def unit(self) -> float:
        """A power of two near the largest coefficient, so that dividing by it does not round."""
        largest = max((abs(c) for _, sites, c in self.hamiltonian.terms if sites), default=1.0)
        return 2.0 ** math.floor(math.log2(largest))

    @cached_property
    def scaled(self) -> Cell:
        """The terms in that unit, without the constant."""
        terms = [(letters, sites, c / self.unit) for letters, sites, c in self.hamiltonian.terms if sites]
        return replace(self, hamiltonian=Hamiltonian.from_terms(terms, self.hamiltonian.n_sites))

    def loop(self, places: int) -> Loop:
        """The terms on so many places, which must be a whole number of cells. The constant is left out."""
        if places < 1 or places % self.qubits:
            raise ValueError(f"{places} places are not a whole number of cells")
        terms = [term for term in self.hamiltonian.terms if term[1]]
        firsts = np.array([sites[0] for _, sites, _ in terms], int)
        codes = [
            sum(LETTERS.index(letter) << 2 * (site - sites[0]) for letter, site in zip(letters, sites, strict=True))
            for letters, sites, _ in terms
        ]
        shifts = np.arange(0, places, self.qubits)
        return Loop(
            sites=np.arange(places),
            edges=np.array([0, places]),
            reach=self.reach,
            places=(shifts[:, None] + firsts).ravel(),
            codes=np.tile(np.array(codes, int), len(shifts)),
            coefficients=np.tile([c for _, _, c in terms], len(shifts)),
        )

    def per_site(self, energy: float, places: int, towards: float) -> float:
        """The energy of a loop shared among its sites, with the constant, and rounded towards −inf or inf."""
        exact = (Fraction(energy) * self.qubits / places + Fraction(self.hamiltonian.constant)) / self.sites
        nearest = float(exact)
        is_inside = nearest > exact if towards < 0 else nearest < exact
        return math.nextafter(nearest, towards) if is_inside else nearest

    def __repr__(self) -> str:
        sites, qubits = (f"{n} {word}{'s' * (n > 1)}" for n, word in ((self.sites, "site"), (self.qubits, "qubit")))
        terms = repr(self.hamiltonian).partition(", ")[2]
        return f"Infinite chain(a cell of {sites} on {qubits}, {terms}"
