"""Hamiltonians as real-weighted sums of Pauli strings."""

import numbers
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cmrviz.numerics.memory import require
from cmrviz.physics.canonical import (
    Term,
    added_terms,
    checked_coefficient,
    checked_terms,
    is_canonical,
    repeat_notice,
    summed_terms,
)
from cmrviz.physics.pauli import PauliString, excerpt, label
from cmrviz.storage.atomic import replacing

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_CLIQUE = 4
_MOST_MATRIX_SITES = 30


class InputNotice(UserWarning):
    """The input was accepted, but was read in a way that its author may not expect."""


@dataclass(frozen=True, repr=False, eq=False)
class Hamiltonian:
    """A sum of Pauli strings with real coefficients. Build one with `from_terms` or a model such as `ising`.

    `terms` holds (letters, ascending sites, coefficient) once for each string, the constant first as ("", (), c).
    The constructor checks what it is given, and brings it to that form. Hamiltonians are immutable, and equal when
    their sites and terms are. They can be added, subtracted and scaled: `heisenberg(8) + 0.3 * ising(8) - 1`.
    """

    n_sites: int
    terms: tuple[Term, ...]
    # A model's field is −h Σ of this letter. It is kept apart because at h = 0 the terms do not show it.
    field_letter: str | None = None

    # NumPy's numbers then leave `number * H` to this class.
    __array_ufunc__ = None

    def __post_init__(self) -> None:
        if not (self.field_letter is None or (isinstance(self.field_letter, str) and self.field_letter in ("X", "Z"))):
            raise ValueError(f"field_letter must be 'X', 'Z' or None, not {excerpt(self.field_letter)}")
        object.__setattr__(self, "n_sites", _checked_size(self.n_sites))
        if not is_canonical(self.terms, self.n_sites):
            checked = checked_terms(self.terms)
            object.__setattr__(self, "terms", assemble(checked, self.n_sites).terms)
            if notice := repeat_notice(string for string, _ in checked):
                warnings.warn(notice, InputNotice, stacklevel=3)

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

    def with_field(self, h: ArrayLike) -> "Hamiltonian":
        """An Ising, Heisenberg or J1-J2 model at field h; any other Hamiltonian with its one-site terms times h.

        h is one number, or one for each site. A model stays one when it is scaled, or is given more terms that are
        not one-site terms.
        """
        strength = real_values(h, self.n_sites, "h", "site")
        terms = [((letters, sites), c) for letters, sites, c in self.terms if len(sites) != 1]
        if self.field_letter:
            terms += [((self.field_letter, (site,)), -value) for site, value in enumerate(strength)]
        else:
            terms += [((letters, sites), c * strength[sites[0]]) for letters, sites, c in self.terms if len(sites) == 1]
        return assemble(terms, self.n_sites, self.field_letter)

    def to_sparse(self) -> sparse.csr_array:
        """The (2^N, 2^N) matrix, real if it can be. Site 0 is the lowest bit of an index, as in Qiskit."""
        from cmrviz.physics.matrices import bit_masks, sparse_matrix  # that module imports this one

        cure = "Use fewer sites, or to_frame() for the terms."
        if self.n_sites > _MOST_MATRIX_SITES:
            raise ValueError(f"to_sparse takes at most {_MOST_MATRIX_SITES} sites, not {self.n_sites}. {cure}")
        entries = len({0} | {bit_masks(letters, sites)[0] for letters, sites, _ in self.terms}) << self.n_sites
        if entries >= 2**31:
            raise ValueError(f"The matrix would have {entries:,} entries, too many for its indices. {cure}")
        # Each entry has a value and an index, and a few vectors of 2^N are needed on the way.
        require(entries * (12 if is_real(self) else 20) + 48 * 2**self.n_sites, "The matrix", cure)
        matrix = sparse_matrix(self.terms, self.n_sites)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        return matrix

    def to_frame(self) -> "pd.DataFrame":
        """A row for each term, with the columns letters, sites and coefficient."""
        import pandas as pd  # slow to import

        return pd.DataFrame(list(self.terms), columns=["letters", "sites", "coefficient"])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file that `read_hamiltonian` reads back exactly. A failed save leaves an older file whole."""
        from cmrviz.physics.hamiltonian_file import to_json  # that module needs this class

        with replacing(path) as file:
            file.write(to_json(self).encode())

    def __add__(self, other: "Hamiltonian | float") -> "Hamiltonian":
        """The sum, on the larger number of sites. A number stands for that multiple of the identity."""
        if isinstance(other, numbers.Number):
            other = Hamiltonian(1, (("", (), _real_number(other)),))
        if not isinstance(other, Hamiltonian):
            return NotImplemented
        letters = {H.field_letter for H in (self, other) if H.field_letter or _has_one_site_terms(H)}
        field_letter = letters.pop() if len(letters) == 1 else None
        return _unchecked(max(self.n_sites, other.n_sites), added_terms(self.terms, other.terms), field_letter)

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
        return self.n_sites == other.n_sites and (self.terms is other.terms or self.terms == other.terms)

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        # Without the kept hash, which differs from one process to the next.
        return Hamiltonian, (self.n_sites, self.terms, self.field_letter)

    def __repr__(self) -> str:
        shown = " ".join(f"{c:+.6g} [{label((letters, sites))}]" for letters, sites, c in self.terms[:4]) or "0"
        more = " ..." if len(self.terms) > 4 else ""
        return f"Hamiltonian({self.n_sites} sites, {len(self.terms)} terms: {shown}{more})"

    @cached_property
    def _hash(self) -> int:
        return hash((self.n_sites, self.terms))

    def _with_coefficients(self, coefficients: Iterable[float]) -> "Hamiltonian":
        terms = tuple((letters, sites, c) for (letters, sites, _), c in zip(self.terms, coefficients, strict=True) if c)
        return Hamiltonian(self.n_sites, terms, self.field_letter)


def assemble(
    terms: Iterable[tuple[PauliString, complex]], n_sites: int | None = None, field_letter: str | None = None
) -> Hamiltonian:
    """The Hamiltonian of (canonical string, coefficient) pairs; repeated strings add up."""
    terms = list(terms)
    highest = max((sites[-1] for (_, sites), _ in terms if sites), default=0)
    size = highest + 1 if n_sites is None else _checked_size(n_sites)
    if highest >= size:
        raise ValueError(f"site {highest} is out of range for {size} sites, which are numbered from 0")
    return Hamiltonian(size, summed_terms(terms), field_letter)


def real_values(values: ArrayLike, count: int, name: str, unit: str) -> list[float]:
    """A model's parameter, given once or once for each site or bond, as `count` floats."""
    array = np.asarray(values)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} is complex, so the Hamiltonian would not be Hermitian; give real numbers")
    if array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be a real number or an array of them, not {excerpt(values)}")
    if array.shape not in ((), (count,)):
        raise ValueError(f"{name} has shape {array.shape}; give one number, or one for each of the {count} {unit}s")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, not NaN or infinite")
    return np.broadcast_to(array.astype(float), count).tolist()


def is_real(H: Hamiltonian) -> bool:
    """Whether the matrix of H is real: every term has an even number of Y."""
    return all(letters.count("Y") % 2 == 0 for letters, _, _ in H.terms)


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


def _checked_size(n_sites: Any) -> int:
    if isinstance(n_sites, bool) or not isinstance(n_sites, numbers.Integral) or n_sites < 1:
        raise ValueError(f"n_sites must be a positive integer, not {excerpt(n_sites)}")
    return int(n_sites)


def _unchecked(n_sites: int, terms: tuple[Term, ...], field_letter: str | None) -> Hamiltonian:
    """For terms that are known to be canonical. To check them again would make `sum()` slow."""
    H = object.__new__(Hamiltonian)
    vars(H).update(n_sites=n_sites, terms=terms, field_letter=field_letter)
    return H


def _has_one_site_terms(H: Hamiltonian) -> bool:
    return any(len(sites) == 1 for _, sites, _ in H.terms[:2])  # they come right after the constant


def _real_number(value: Any) -> float:
    number = checked_coefficient(value)
    if number.imag:
        raise ValueError(f"with the complex number {number} the Hamiltonian would not be Hermitian; give a real one")
    return number.real
