"""The one form in which a Hamiltonian holds its terms, and the checks that lead to it.

Canonical terms are a tuple of (letters, sites, coefficient): letters from X, Y and Z, a tuple of ascending ints, and
a finite float that is not zero. Each string stands once, in the order of `term_order`, so the constant is first.
"""

import cmath
import math
from bisect import bisect_left
from collections.abc import Iterable
from typing import Any

from cmrviz.physics.pauli import IDENTITY, PauliString, excerpt, label, multiplied, pauli_string

Term = tuple[str, tuple[int, ...], float]

# An imaginary part below this share of the largest coefficient is rounding noise.
_IMAGINARY_NOISE = 1e-12


class NotHermitian(ValueError):
    """A Pauli string has a complex coefficient."""

    def __init__(self, message: str, string: PauliString = IDENTITY) -> None:
        super().__init__(message)
        self.string = string


def term_order(term: Term) -> tuple[int, tuple[int, ...], str]:
    """Short strings first, then by sites, then by letters."""
    return len(term[1]), term[1], term[0]


def is_canonical(terms: Any, n_sites: int) -> bool:
    """Whether `terms` can be kept as they are. One pass, at about a microsecond a term."""
    if type(terms) is not tuple:
        return False
    previous: tuple[int, tuple[int, ...], str] = (-1, (), "")
    for term in terms:
        if type(term) is not tuple or len(term) != 3:
            return False
        letters, sites, coefficient = term
        if type(letters) is not str or type(sites) is not tuple or type(coefficient) is not float:
            return False
        last = -1
        for site in sites:
            if type(site) is not int or site <= last:
                return False
            last = site
        if last >= n_sites or len(letters) != len(sites) or letters.strip("XYZ") or not 0 < abs(coefficient) < math.inf:
            return False
        place = len(sites), sites, letters
        if place <= previous:
            return False
        previous = place
    return True


def checked_terms(terms: Any) -> list[tuple[PauliString, complex]]:
    """A user's (letters, sites, coefficient) as (canonical string, coefficient), in the same order."""
    if not isinstance(terms, Iterable):
        raise ValueError(f"terms must be a list of (letters, sites, coefficient), not {excerpt(terms)}")
    return [_checked_term(term) for term in terms]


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


def summed_terms(terms: Iterable[tuple[PauliString, complex]]) -> tuple[Term, ...]:
    """The canonical terms of (canonical string, coefficient) pairs; repeated strings add up."""
    parts: dict[PauliString, list[complex]] = {}
    for string, coefficient in terms:
        parts.setdefault(string, []).append(coefficient)
    sums = {string: _total(string, values) for string, values in parts.items()}
    largest = max((abs(c.real) for c in sums.values()), default=0.0)
    for string, c in sums.items():
        if abs(c.imag) > _IMAGINARY_NOISE * largest:
            raise NotHermitian(
                f"the Hamiltonian is not Hermitian: term {excerpt(label(string))} has the complex coefficient {c}; "
                "give every Pauli string a real coefficient",
                string,
            )
    return tuple(sorted(((*string, float(c.real)) for string, c in sums.items() if c.real), key=term_order))


def added_terms(first: tuple[Term, ...], second: tuple[Term, ...]) -> tuple[Term, ...]:
    """The sum of two tuples of canonical terms. The longer is copied in slices, which keeps a long `sum()` quick."""
    few, many = sorted((first, second), key=len)
    merged: list[Term] = []
    start = 0
    for term in few:
        is_next = start < len(many) and many[start][:2] == term[:2]
        place = start if is_next else bisect_left(many, term_order(term), start, key=term_order)
        merged += many[start:place]
        if place < len(many) and many[place][:2] == term[:2]:
            start = place + 1
            if total := _total(term[:2], [term[2], many[place][2]]).real:
                merged.append((*term[:2], total))
        else:
            start = place
            merged.append(term)
    return tuple(merged) + many[start:]


def multiplied_terms(first: tuple[Term, ...], second: tuple[Term, ...]) -> tuple[Term, ...]:
    """The product of two sums of terms. It is Hermitian if they commute."""
    products = []
    for letters, sites, c in first:
        for other_letters, other_sites, other_c in second:
            string, phase = multiplied(letters + other_letters, sites + other_sites)
            products.append((string, phase * c * other_c))
    try:
        return summed_terms(products)
    except NotHermitian as error:
        raise NotHermitian(
            f"H @ G is not Hermitian, since H and G do not commute (see its term {excerpt(label(error.string))}); "
            "for (H G + G H) / 2, write ((H + G) @ (H + G) - (H - G) @ (H - G)) / 4",
            error.string,
        ) from None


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


def _total(string: PauliString, values: list[complex]) -> complex:
    # fsum rounds once, so the order of the terms does not matter.
    try:
        total = values[0]
        if len(values) > 1:
            total = complex(math.fsum(v.real for v in values), math.fsum(v.imag for v in values))
    except (OverflowError, ValueError):
        total = math.inf
    if not cmath.isfinite(total):
        raise ValueError(f"the coefficient of {excerpt(label(string))} overflows; use larger units")
    return total
