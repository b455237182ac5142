"""Hamiltonians as real-weighted sums of Pauli strings."""

import cmath
import math
import numbers
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from cmrviz.physics.pauli import IDENTITY, PauliString, excerpt, label, pauli_string
from cmrviz.storage.atomic import replacing

Term = tuple[str, tuple[int, ...], float]

# An imaginary part below this share of the largest coefficient is rounding noise.
_IMAGINARY_NOISE = 1e-12
_LONGEST_CLIQUE = 4


class InputNotice(UserWarning):
    """The input was accepted, but was read in a way that its author may not expect."""


class NotHermitian(ValueError):
    """A Pauli string has a complex coefficient."""

    def __init__(self, message: str, string: PauliString = IDENTITY) -> None:
        super().__init__(message)
        self.string = string


@dataclass(frozen=True, repr=False)
class Hamiltonian:
    """A sum of Pauli strings with real coefficients. Build one with `from_terms` or a model such as `ising`.

    `terms` holds (letters, ascending sites, coefficient) once for each string, the constant first as ("", (), c).
    Hamiltonians are immutable, and equal when their sites and terms are.
    """

    n_sites: int
    terms: tuple[Term, ...]
    # A model's field is −h Σ of this letter. It is kept apart because at h = 0 the terms do not show it.
    _field_letter: str | None = field(default=None, compare=False)

    @classmethod
    def from_terms(cls, terms: Iterable[tuple[str, Any, complex]], n_sites: int | None = None) -> "Hamiltonian":
        """Sum terms such as ("ZZ", (0, 1), -1.0). A constant is ("", (), c).

        `n_sites` defaults to the highest site plus one. A string given twice adds up, with a warning.
        """
        if not isinstance(terms, Iterable):
            raise ValueError(f"terms must be a list of (letters, sites, coefficient), not {excerpt(terms)}")
        checked = [_checked_term(term) for term in terms]
        H = assemble(checked, n_sites)
        if notice := repeat_notice(string for string, _ in checked):
            warnings.warn(notice, InputNotice, stacklevel=2)
        return H

    @property
    def constant(self) -> float:
        """The coefficient of the identity."""
        return self.terms[0][2] if self.terms and not self.terms[0][0] else 0.0

    def with_field(self, h: ArrayLike) -> "Hamiltonian":
        """An Ising or Heisenberg model at field h; any other Hamiltonian with its one-site terms times h.

        h is one number, or one for each site.
        """
        strength = real_values(h, self.n_sites, "h", "site")
        kept = [((letters, sites), c) for letters, sites, c in self.terms if len(sites) != 1]
        if self._field_letter:
            fields = [((self._field_letter, (site,)), -value) for site, value in enumerate(strength)]
        else:
            fields = [((letters, sites), c * strength[sites[0]]) for letters, sites, c in self.terms if len(sites) == 1]
        return replace(assemble(kept + fields, self.n_sites), _field_letter=self._field_letter)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file that `read_hamiltonian` reads back exactly. A failed save leaves an older file whole."""
        from cmrviz.physics.hamiltonian_file import to_json  # that module needs this class

        with replacing(path) as file:
            file.write(to_json(self).encode())

    def __repr__(self) -> str:
        shown = " ".join(f"{c:+.6g} [{label((letters, sites))}]" for letters, sites, c in self.terms[:4]) or "0"
        more = " ..." if len(self.terms) > 4 else ""
        return f"Hamiltonian({self.n_sites} sites, {len(self.terms)} terms: {shown}{more})"


def assemble(terms: Iterable[tuple[PauliString, complex]], n_sites: int | None = None) -> Hamiltonian:
    """The Hamiltonian of (canonical string, coefficient) pairs; repeated strings add up."""
    parts: dict[PauliString, list[complex]] = {}
    for string, coefficient in terms:
        parts.setdefault(string, []).append(coefficient)
    n_sites = _checked_size(n_sites, 1 + max((sites[-1] for _, sites in parts if sites), default=0))
    sums = {string: _total(string, values) for string, values in parts.items()}
    noise = _IMAGINARY_NOISE * max((abs(c.real) for c in sums.values()), default=0.0)
    for string, c in sums.items():
        if abs(c.imag) > noise:
            raise NotHermitian(
                f"the Hamiltonian is not Hermitian: term {excerpt(label(string))} has the complex coefficient {c}; "
                "give every Pauli string a real coefficient",
                string,
            )
    merged = [(letters, sites, float(c.real)) for (letters, sites), c in sums.items() if c.real]
    return Hamiltonian(n_sites, tuple(sorted(merged, key=lambda term: (len(term[1]), term[1], term[0]))))


def repeat_notice(strings: Iterable[PauliString]) -> str | None:
    """What to tell a user who listed a string more than once. Several constants are no surprise."""
    seen: set[PauliString] = set()
    repeats = []
    for string in strings:
        if string[0] and string in seen:
            repeats.append(string)
        seen.add(string)
    if not repeats:
        return None
    others = f" ({len(repeats)} repeats in all)" if len(repeats) > 1 else ""
    return f"term {excerpt(label(repeats[0]))} is given twice{others}; the weights were added"


def checked_coefficient(value: Any) -> complex:
    """A finite number, which may still be complex."""
    try:
        if isinstance(value, str | bytes | bool):
            raise TypeError
        number = complex(value)
    except TypeError:
        raise ValueError(f"the coefficient {excerpt(value)} is not a number") from None
    except OverflowError:
        number = cmath.inf
    if not cmath.isfinite(number):
        raise ValueError(
            f"the coefficient is {number if number.imag else number.real}; it must be finite, not NaN or infinite"
        )
    return number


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


def _checked_term(term: Any) -> tuple[PauliString, complex]:
    try:
        letters, sites, coefficient = term
    except (TypeError, ValueError):
        raise ValueError(
            f"term {excerpt(term)} is not (letters, sites, coefficient), as in ('ZZ', (0, 1), -1.0)"
        ) from None
    try:
        return pauli_string(letters, sites), checked_coefficient(coefficient)
    except ValueError as error:
        raise ValueError(f"term {excerpt(term)}: {error}") from None


def _checked_size(n_sites: Any, needed: int) -> int:
    if n_sites is None:
        return needed
    if isinstance(n_sites, bool) or not isinstance(n_sites, numbers.Integral) or n_sites < 1:
        raise ValueError(f"n_sites must be a positive integer, not {excerpt(n_sites)}")
    if needed > int(n_sites):
        raise ValueError(f"site {needed - 1} is out of range for {n_sites} sites, which are numbered from 0")
    return int(n_sites)


def _total(string: PauliString, values: list[complex]) -> complex:
    # fsum rounds once, so the order of the terms does not matter.
    try:
        total = complex(math.fsum(v.real for v in values), math.fsum(v.imag for v in values))
    except OverflowError:
        total = math.inf
    if not cmath.isfinite(total):
        raise ValueError(f"the coefficient of {excerpt(label(string))} overflows; use larger units")
    return total
