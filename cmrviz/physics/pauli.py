"""Pauli strings and their names."""

import operator
import re
from collections.abc import Iterable, Sequence
from typing import Any

# Letters without I, and their sites in ascending order.
PauliString = tuple[str, tuple[int, ...]]
IDENTITY: PauliString = ("", ())

_FACTOR = re.compile(r"([IXYZ])_?([0-9]{1,18})[\s*]*")


def pauli_string(letters: str, sites: Iterable[int] | int) -> PauliString:
    """The canonical form of one letter on each of the given sites."""
    if not isinstance(letters, str):
        raise ValueError(f"the letters must be a string such as 'ZZ', not {excerpt(letters)}")
    upper = letters.upper()
    if unknown := upper.strip("IXYZ"):
        raise ValueError(f"unknown letter {unknown[0]!r}; use I, X, Y and Z")
    numbers = [_site(site) for site in sites] if isinstance(sites, Iterable) else [_site(sites)]
    if not numbers and not upper.strip("I"):
        return IDENTITY
    if len(numbers) != len(upper):
        raise ValueError(f"{len(upper)} letters for {len(numbers)} sites; give one site for each letter")
    seen: set[int] = set()
    for site in numbers:
        if site in seen:
            raise ValueError(f"site {site} appears twice in one term; multiply its letters out first")
        seen.add(site)
    factors = sorted(factor for factor in zip(numbers, upper, strict=True) if factor[1] != "I")
    return "".join(letter for _, letter in factors), tuple(site for site, _ in factors)


def multiplied(letters: str, sites: Sequence[int]) -> tuple[PauliString, complex]:
    """The canonical string and the phase of a product of X, Y and Z, in which a site may come more than once."""
    on_site: dict[int, str] = {}
    phase: complex = 1
    for letter, site in zip(letters, sites, strict=True):
        earlier = on_site.pop(site, None)
        if earlier is None:
            on_site[site] = letter
        elif earlier != letter:
            on_site[site] = "XYZ".replace(earlier, "").replace(letter, "")
            phase *= 1j if earlier + letter in "XYZX" else -1j  # XY = iZ, YZ = iX, ZX = iY
    ordered = tuple(sorted(on_site))
    return ("".join([on_site[site] for site in ordered]), ordered), phase


def label(string: PauliString) -> str:
    """A name such as "X0 Z1", or "I" for the identity."""
    return " ".join(f"{letter}{site}" for letter, site in zip(*string, strict=True)) or "I"


def parse_label(text: str) -> PauliString:
    """The string that a name such as "Z0 Z5", "X_3" or "I" stands for."""
    name = text.strip().upper() if isinstance(text, str) else None
    if name in ("", "I"):
        return IDENTITY
    if name is None or _FACTOR.sub("", name):
        raise ValueError(f"{excerpt(text)} is not a Pauli string; write X, Y or Z before each site, as in 'Z0 Z5'")
    factors = _FACTOR.findall(name)
    return pauli_string("".join(letter for letter, _ in factors), [int(site) for _, site in factors])


def excerpt(value: object) -> str:
    """A user's value as an error message quotes it: escaped, and short."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _site(value: Any) -> int:
    if isinstance(value, bool) or not hasattr(type(value), "__index__"):
        raise ValueError(f"site {excerpt(value)} is not an integer; sites are numbered 0, 1, 2, ...")
    if value < 0:
        raise ValueError(f"site {value} is out of range; sites are numbered from 0")
    return operator.index(value)
