"""Sectors of fixed Σ Z, which for fermions is a fixed number of particles.

A magnetisation is one whole number, Σ Z over all qubits, or a pair: Σ Z over the even qubits, and over the odd ones.
"""

import math
import numbers
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, product
from typing import Any, Protocol

import numpy as np

from cmrviz.numerics.arrays import Array
from cmrviz.physics.canonical import Term
from cmrviz.physics.pauli import PauliString, excerpt, label

Magnetisation = int | tuple[int, int]

_NOISE = 1e-12  # of the largest coefficient
_MOST_FLIPS = 12
_TURNED = {"X": "Y", "Y": "X"}


class _Operator(Protocol):
    @property
    def n_sites(self) -> int: ...

    @property
    def terms(self) -> tuple[Term, ...]: ...

    @property
    def magnetisation(self) -> Magnetisation | None: ...


def charges(magnetisation: Magnetisation, n_sites: int) -> list[tuple[range, int]]:
    """Each set of qubits whose Σ Z is fixed, with that sum."""
    values = magnetisation if isinstance(magnetisation, tuple) else (magnetisation,)
    return [(range(first, n_sites, len(values)), value) for first, value in enumerate(values)]


def down_counts(magnetisation: Magnetisation, n_sites: int) -> list[tuple[range, int]]:
    """Each set of qubits, with how many of them have Z = −1. Those are the modes that hold a fermion."""
    return [(qubits, (len(qubits) - value) // 2) for qubits, value in charges(magnetisation, n_sites)]


def checked_magnetisation(value: Any, n_sites: int) -> Magnetisation:
    """A user's magnetisation, if some state of so many qubits has it."""
    magnetisation = _one_or_two(value, "magnetisation", "Σ Z over the even qubits and over the odd ones")
    for qubits, total in charges(magnetisation, n_sites):
        count = len(qubits)
        if abs(total) > count or (count - total) % 2:
            raise ValueError(
                f"the sector is empty: Σ Z over {count} qubits runs from {-count} to {count} in steps of 2, and is "
                f"never {excerpt(total)}. It counts Pauli matrices, so it is twice the total Sz."
            )
    return magnetisation


def of_electrons(electrons: Any, n_modes: int) -> Magnetisation:
    """The magnetisation with so many fermions in all, or with (up, down) of them in the even and the odd modes."""
    counts = _one_or_two(electrons, "electrons", "the numbers of up and of down electrons")
    values = []
    for modes, count in charges(counts, n_modes):
        if not 0 <= count <= len(modes):
            which = "electrons" if isinstance(counts, int) else "electrons of one spin"
            raise ValueError(f"the sector is empty: there is room for 0 to {len(modes)} {which}, not {excerpt(count)}")
        values.append(len(modes) - 2 * count)
    return values[0] if len(values) == 1 else (values[0], values[1])


def sector_words(magnetisation: Magnetisation, n_sites: int) -> str:
    """For example, "magnetisation 4, or 6 particles"."""
    counts = " + ".join(str(count) for _, count in down_counts(magnetisation, n_sites))
    return f"magnetisation {magnetisation}, or {counts} particle{'s' * (counts != '1')}"


def require_conserved(terms: Sequence[Term], magnetisation: Magnetisation, subject: str = "the Hamiltonian") -> None:
    """Refuse terms whose sum does not commute with each Σ Z, rounding aside."""
    is_pair = isinstance(magnetisation, tuple)
    if (culprit := _unconserving_term(terms, 1)) is not None:
        raise ValueError(
            f"{subject} does not conserve Σ Z: its term {excerpt(label(culprit))} leads out of the sector. "
            "Leave out such terms, or the sector."
        )
    if is_pair and (culprit := _unconserving_term(terms, 2)) is not None:
        raise ValueError(
            f"{subject} does not conserve Σ Z on the even and the odd qubits apart: its term "
            f"{excerpt(label(culprit))} moves it from the ones to the others. Give one total in place of a pair."
        )


def common_sector(H: _Operator, G: _Operator) -> Magnetisation | None:
    """The sector of a sum or product. Where only one of the two has a sector, the other must conserve it."""
    H, G = (G, H) if H.magnetisation is None else (H, G)
    if H.magnetisation is None:
        return None
    if G.n_sites > H.n_sites or (G.magnetisation is not None and G.n_sites < H.n_sites):
        cause = f"the sector counts some of the sites only, since the two have {H.n_sites} and {G.n_sites}"
    elif G.magnetisation not in (None, H.magnetisation):
        cause = f"the two lie in different sectors, of magnetisation {H.magnetisation} and {G.magnetisation}"
    else:
        require_conserved(G.terms, H.magnetisation, "the operator without a sector")
        return H.magnetisation
    raise ValueError(f"{cause}. Combine them without a sector, as H.in_sector(None) is, and choose one afterwards.")


def conserves_total_spin(terms: Sequence[Term]) -> bool:
    """Whether the sum commutes with Σ Z and with Σ X, and so with every turn of all spins."""
    turned = [(letters.translate(str.maketrans("XYZ", "ZXY")), sites, c) for letters, sites, c in terms]
    return _unconserving_term(terms, 1) is None and _unconserving_term(turned, 1) is None


def _unconserving_term(terms: Sequence[Term], step: int) -> PauliString | None:
    """A term that is left over in the commutator with Σ Z over every `step`-th qubit. Z turns X to Y, and Y to −X."""
    commutator: dict[tuple[int, str, tuple[int, ...]], float] = defaultdict(float)
    source = {}
    for letters, sites, c in terms:
        for k, letter in enumerate(letters):
            if letter != "Z":
                key = sites[k] % step, letters[:k] + _TURNED[letter] + letters[k + 1 :], sites
                commutator[key] += c if letter == "X" else -c
                source[key] = letters, sites
    noise = _NOISE * max((abs(c) for _, sites, c in terms if sites), default=0.0)
    return next((source[key] for key, c in commutator.items() if abs(c) > noise), None)


def conserving_part(string: PauliString, magnetisation: Magnetisation) -> Iterator[tuple[PauliString, Fraction]]:
    """The part of a string that keeps the sector, and so has the string's mean there. Of X X it is (X X + Y Y) / 2.

    It is the mean over all turns about Z, which take X to X cos + Y sin, and Y to Y cos − X sin.
    """
    letters, sites = string
    step, flips = np.size(magnetisation), [k for k, letter in enumerate(letters) if letter != "Z"]
    if len(flips) > _MOST_FLIPS:
        raise ValueError(f"In a sector, a term of an observable may have at most {_MOST_FLIPS} letters X and Y.")
    groups = [[k for k in flips if sites[k] % step == first] for first in range(step)]
    if any(len(group) % 2 for group in groups):
        return
    choices = [[part for size in range(0, len(group) + 1, 2) for part in combinations(group, size)] for group in groups]
    for parts in product(*choices):
        turned = {k for part in parts for k in part}
        weight = Fraction((-1) ** sum(letters[k] == "Y" for k in turned))
        for group, part in zip(groups, parts, strict=True):
            weight *= _mean_on_circle(len(group) - len(part), len(part))
        yield ("".join(_TURNED[x] if k in turned else x for k, x in enumerate(letters)), sites), weight


def _mean_on_circle(cosines: int, sines: int) -> Fraction:
    """Of cos^cosines sin^sines, for even powers."""
    odd_factors = math.prod(range(1, cosines, 2)) * math.prod(range(1, sines, 2))
    return Fraction(odd_factors, math.prod(range(2, cosines + sines + 1, 2)))


def dimension(magnetisation: Magnetisation, n_sites: int) -> int:
    return math.prod(math.comb(len(qubits), count) for qubits, count in down_counts(magnetisation, n_sites))


def basis_states(magnetisation: Magnetisation, n_sites: int) -> Array:
    """The sector's basis states in rising order, where bit k is set if qubit k has Z = −1. For up to 62 qubits."""
    states = np.zeros(1, np.int64)
    for qubits, count in down_counts(magnetisation, n_sites):
        by_count = {0: states}  # of the bits set so far, as long as `count` can still be reached
        for place, qubit in enumerate(qubits, 1):
            by_count = {
                k: np.concatenate([by_count.get(k, states[:0]), by_count.get(k - 1, states[:0]) | 1 << qubit])
                for k in range(max(count - len(qubits) + place, 0), min(place, count) + 1)
            }
        states = by_count[count]
    return np.sort(states)


def _one_or_two(value: Any, name: str, pair: str) -> Magnetisation:
    is_listed = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1)
    items = list(value) if is_listed else [value]
    is_whole = all(isinstance(x, numbers.Real) and not isinstance(x, bool) and x % 1 == 0 for x in items)
    if not is_whole or len(items) != 1 + is_listed:
        raise ValueError(f"{name} must be a whole number, or a pair of them for {pair}, not {excerpt(value)}")
    return (int(items[0]), int(items[1])) if is_listed else int(items[0])
