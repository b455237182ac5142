"""Hamiltonians as real-weighted sums of Pauli strings."""

import numbers
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.caching import cached_property
from cmrviz.physics.arguments import (
    InputNotice,
    checked_spin,
    real_values,
    require_sites,
    require_terms,
    site_count,
)
from cmrviz.physics.canonical import (
    Term,
    added_terms,
    checked_coefficient,
    checked_terms,
    is_canonical,
    multiplied_terms,
    repeat_notice,
    summed_terms,
)
from cmrviz.physics.geometry import Geometry
from cmrviz.physics.hamiltonian_text import saved_text
from cmrviz.physics.magnetisation import (
    Magnetisation,
    checked_magnetisation,
    common_sector,
    require_conserved,
    sector_words,
)
from cmrviz.physics.matrices import is_complex, require_matrix, sector_matrix, sparse_matrix
from cmrviz.physics.pauli import PauliString, excerpt, label
from cmrviz.storage.atomic import replacing

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_CLIQUE = 4


@dataclass(frozen=True, repr=False, eq=False)
class Hamiltonian:
    """A sum of Pauli strings with real coefficients. Build one with `from_terms` or a model such as `ising`.

    `terms` holds (letters, ascending sites, coefficient) once for each string, the constant first as ("", (), c).
    The constructor checks what it is given, and brings it to that form. Hamiltonians are immutable, and equal when
    their sites, terms and sector are. They can be added, subtracted and scaled:
    `heisenberg(8) + 0.3 * ising(8) - 1`. `H @ G` is the product. All of these keep the `geometry` and the sector.
    """

    n_sites: int
    terms: tuple[Term, ...]
    # A model's field is −h Σ of this letter. It is kept apart because at h = 0 the terms do not show it.
    field_letter: str | None = None
    # With a spin, the field is −h Σ S, where S is half the letter on each of a site's 2 · spin qubits.
    spin: float | None = None
    geometry: Geometry | None = None
    # The sector, if only the states with this Σ Z count. See `in_sector`.
    magnetisation: Magnetisation | None = None

    # NumPy's numbers then leave `number * H` to this class.
    __array_ufunc__ = None

    def __post_init__(self) -> None:
        if not (self.field_letter is None or (isinstance(self.field_letter, str) and self.field_letter in ("X", "Z"))):
            raise ValueError(f"field_letter must be 'X', 'Z' or None, not {excerpt(self.field_letter)}")
        object.__setattr__(self, "n_sites", site_count(self.n_sites))
        object.__setattr__(self, "spin", checked_spin(self.spin))
        geometry = self.geometry
        if geometry is not None and not (isinstance(geometry, Geometry) and len(geometry.positions) == self.n_sites):
            raise ValueError(f"geometry must be None, or a Geometry with a position for each of {self.n_sites} sites")
        if not is_canonical(self.terms, self.n_sites):
            checked = checked_terms(self.terms)
            object.__setattr__(self, "terms", assemble(checked, self.n_sites).terms)
            if notice := repeat_notice(string for string, _ in checked):
                warnings.warn(notice, InputNotice, stacklevel=3)
        if self.magnetisation is not None:
            object.__setattr__(self, "magnetisation", checked_magnetisation(self.magnetisation, self.n_sites))
            require_conserved(self.terms, self.magnetisation)

    @classmethod
    def from_terms(cls, terms: Iterable[tuple[str, Any, complex]], n_sites: int | None = None) -> "Hamiltonian":
        """Sum terms such as ("ZZ", (0, 1), -1.0). A constant is ("", (), c).

        `n_sites` defaults to the highest site plus one. A string given twice adds up, with a warning.
        """
        checked = checked_terms(terms)
        H = assemble(checked, n_sites)
        if notice := repeat_notice(string for string, _ in checked):
            warnings.warn(notice, InputNotice, stacklevel=2)
        return H

    @property
    def constant(self) -> float:
        """The coefficient of the identity."""
        return self.terms[0][2] if self.terms and not self.terms[0][0] else 0.0

    @property
    def positions(self) -> Array | None:
        """Where each qubit lies, a row for each, if the Hamiltonian was built on sites that have positions."""
        return self.geometry.positions if self.geometry else None

    def with_field(self, h: ArrayLike) -> "Hamiltonian":
        """An Ising, Heisenberg or J1-J2 model at field h; any other Hamiltonian with its one-site terms times h.

        h is one number, or one for each site. A model stays one when it is scaled, or is given more terms that are
        not one-site terms.
        """
        require_sites(self.n_sites)
        terms = [((letters, sites), c) for letters, sites, c in self.terms if len(sites) != 1]
        if self.field_letter:
            terms += field_terms(self.field_letter, h, self.n_sites, self.spin)
        else:
            strength = real_values(h, self.n_sites, "h", "site")
            terms += [((letters, sites), c * strength[sites[0]]) for letters, sites, c in self.terms if len(sites) == 1]
        return replace(self, terms=summed_terms(terms))

    def in_sector(self, magnetisation: Magnetisation | None) -> "Hamiltonian":
        """H on the states with Σ Z = magnetisation, which is twice the total Sz. It is refused unless H conserves that.

        A pair fixes Σ Z over the even qubits and over the odd ones, and None gives back all states.

        >>> triplet = heisenberg(ladder(8)).in_sector(magnetisation=2)
        """
        return replace(self, magnetisation=magnetisation)

    def to_sparse(self) -> sparse.csr_array:
        """The (2^N, 2^N) matrix, real if it can be. Site 0 is the lowest bit of an index, as in Qiskit.

        In a sector, it has only the rows and columns of the sector's basis states, in the same order.
        """
        if self.magnetisation is None:
            require_matrix(self.terms, self.n_sites)
            matrix = sparse_matrix(self.terms, self.n_sites)
        else:
            matrix = sector_matrix(self.terms, self.n_sites, self.magnetisation)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        return matrix

    def to_frame(self) -> "pd.DataFrame":
        """A row for each term, with the columns letters, sites and coefficient."""
        import pandas as pd  # slow to import

        if self.magnetisation is not None:
            warnings.warn("the table has the terms but not the sector; H.save keeps both", InputNotice, stacklevel=2)
        return pd.DataFrame(list(self.terms), columns=["letters", "sites", "coefficient"])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file that `read_hamiltonian` reads back exactly. A failed save leaves an older file whole."""
        with replacing(path) as file:
            file.write(to_json(self).encode())

    def __add__(self, other: "Hamiltonian | float") -> "Hamiltonian":
        """The sum, on the larger number of sites. A number stands for that multiple of the identity."""
        if isinstance(other, numbers.Number):
            other = Hamiltonian(1, (("", (), _real_number(other)),))
        if not isinstance(other, Hamiltonian):
            return NotImplemented
        kinds = {(H.field_letter, H.spin) for H in (self, other) if H.field_letter or _has_one_site_terms(H)}
        return _combined(self, other, added_terms(self.terms, other.terms), *(kinds.pop() if len(kinds) == 1 else ()))

    __radd__ = __add__

    def __sub__(self, other: "Hamiltonian | float") -> "Hamiltonian":
        return self + -1 * other if isinstance(other, Hamiltonian | numbers.Number) else NotImplemented

    def __rsub__(self, other: float) -> "Hamiltonian":
        return -self + other if isinstance(other, numbers.Number) else NotImplemented

    def __mul__(self, factor: float) -> "Hamiltonian":
        if not isinstance(factor, numbers.Number):
            return NotImplemented
        number = _real_number(factor)
        return self._with_coefficients(c * number for _, _, c in self.terms)

    __rmul__ = __mul__

    def __matmul__(self, other: "Hamiltonian") -> "Hamiltonian":
        """The product of two operators that commute. That of any others is not Hermitian, and is refused."""
        if not isinstance(other, Hamiltonian):
            return NotImplemented
        count = len(self.terms) * len(other.terms)
        require_terms(count, f"A product of {count:,} pairs of terms", "Multiply shorter sums.")
        return _combined(self, other, multiplied_terms(self.terms, other.terms))

    def __truediv__(self, divisor: float) -> "Hamiltonian":
        if not isinstance(divisor, numbers.Number):
            return NotImplemented
        number = _real_number(divisor)
        return self._with_coefficients(c / number for _, _, c in self.terms)

    def __neg__(self) -> "Hamiltonian":
        return self * -1

    def __pos__(self) -> "Hamiltonian":
        return self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Hamiltonian):
            return NotImplemented
        is_alike = self.n_sites == other.n_sites and self.magnetisation == other.magnetisation
        return is_alike and (self.terms is other.terms or self.terms == other.terms)

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        # Without the kept hash, which differs from one process to the next.
        return Hamiltonian, (self.n_sites, self.terms, self.field_letter, self.spin, self.geometry, self.magnetisation)

    def __repr__(self) -> str:
        shown = " ".join(f"{c:+.6g} [{label((letters, sites))}]" for letters, sites, c in self.terms[:4]) or "0"
        more = " ..." if len(self.terms) > 4 else ""
        sector = "" if self.magnetisation is None else f"; {sector_words(self.magnetisation, self.n_sites)}"
        return f"Hamiltonian({self.n_sites} sites, {len(self.terms)} terms: {shown}{more}{sector})"

    @cached_property
    def _hash(self) -> int:
        return hash((self.n_sites, self.terms, self.magnetisation))

    def _with_coefficients(self, coefficients: Iterable[float]) -> "Hamiltonian":
        terms = tuple((letters, sites, c) for (letters, sites, _), c in zip(self.terms, coefficients, strict=True) if c)
        return replace(self, terms=terms)


def assemble(terms: Iterable[tuple[PauliString, complex]], n_sites: int | None = None, **about: Any) -> Hamiltonian:
    """The Hamiltonian of (canonical string, coefficient) pairs, with `about` as its other fields. Repeats add up."""
    terms = list(terms)
    highest = max((sites[-1] for (_, sites), _ in terms if sites), default=0)
    size = highest + 1 if n_sites is None else site_count(n_sites)
    if highest >= size:
        raise ValueError(f"site {highest} is out of range for {size} sites, which are numbered from 0")
    return Hamiltonian(size, summed_terms(terms), **about)


def field_terms(letter: str, h: ArrayLike, n_qubits: int, spin: float | None) -> list[tuple[PauliString, float]]:
    """−Σ h σ, or −Σ h S for a spin, with one h or one for each site."""
    width, unit = (1, 1.0) if spin is None else (round(2 * spin), 0.5)
    strengths = real_values(h, n_qubits // width, "h", "site")
    return [((letter, (i * width + k,)), -unit * value) for i, value in enumerate(strengths) for k in range(width)]


def to_json(H: Hamiltonian) -> str:
    """The text of H's file."""
    geometry = H.geometry and H.geometry.record()
    about = {"field": H.field_letter, "spin": H.spin, "magnetisation": H.magnetisation, "geometry": geometry}
    return saved_text(H.terms, n_sites=H.n_sites, **about)


def is_real(H: Hamiltonian) -> bool:
    """Whether the matrix of H is real: every term has an even number of Y."""
    return not is_complex(H.terms)


def is_classical(H: Hamiltonian) -> bool:
    """Whether H has no letter but Z."""
    return not any(letters.strip("Z") for letters, _, _ in H.terms)


def couplings(H: Hamiltonian) -> sparse.csr_array:
    """Symmetric (sites, sites): the summed |coefficient| of the terms that join two sites.

    A term on more than four sites joins only consecutive ones, which keeps the cost linear in its length.
    """
    entries = [
        (i, j, abs(c))
        for _, sites, c in H.terms
        for i, j in (combinations(sites, 2) if len(sites) <= _LONGEST_CLIQUE else pairwise(sites))
    ]
    table = np.array(entries).reshape(-1, 3)
    rows, columns = table[:, :2].T.astype(np.int32)
    upper = sparse.csr_array((table[:, 2], (rows, columns)), shape=(H.n_sites, H.n_sites))
    return upper + upper.T


def _combined(
    H: Hamiltonian, G: Hamiltonian, terms: tuple[Term, ...], field_letter: str | None = None, spin: float | None = None
) -> Hamiltonian:
    """The sum or product that has these canonical terms. To check them again would make `sum()` slow."""
    n_sites = max(H.n_sites, G.n_sites)
    geometries = [part.geometry for part in (H, G) if part.geometry and part.n_sites == n_sites]
    # In `heisenberg(square(4)) + ising(16, J=0)`, the ring only stands for a number of sites.
    geometry = min(geometries, key=lambda geometry: geometry.is_row, default=None)
    combined = object.__new__(Hamiltonian)
    vars(combined).update(n_sites=n_sites, terms=terms, field_letter=field_letter, spin=spin, geometry=geometry)
    vars(combined).update(magnetisation=common_sector(H, G))
    return combined


def _has_one_site_terms(H: Hamiltonian) -> bool:
    return any(len(sites) == 1 for _, sites, _ in H.terms[:2])  # they come right after the constant


def _real_number(value: Any) -> float:
    number = checked_coefficient(value)
    if number.imag:
        raise ValueError(f"with the complex number {number} the Hamiltonian would not be Hermitian; give a real one")
    return number.real
