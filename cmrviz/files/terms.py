"""The labels of Pauli strings in files, and the sum of a file's terms."""

import re
from functools import lru_cache
from typing import Any

from cmrviz.files.errors import MAX_SITES, MAX_TERMS, require_at_most
from cmrviz.physics.canonical import NotHermitian, repeat_notice
from cmrviz.physics.hamiltonian import Hamiltonian, assemble
from cmrviz.physics.pauli import IDENTITY, PauliString, excerpt, parse_label, pauli_string

_DENSE = re.compile(r"[IXYZ]++", re.IGNORECASE)
_SPARSE = re.compile(r"(?:[IXYZ]_?[0-9]++[\s*]*+)++", re.IGNORECASE)
_NOT_IDENTITY = re.compile("[XYZ]")

# What tables call their columns, and JSON objects their keys.
LABEL_NAMES = re.compile(r"(?:pauli)?(?:label|string|term|word|operator|op)s?|paulis?|letters")
COEFFICIENT_NAMES = re.compile(r"coef+(?:icient)?s?|weights?|values?|re|real(?:part)?")
IMAGINARY_NAMES = re.compile(r"(?:coef+(?:icient)?s?)?im(?:ag(?:inary)?)?(?:part)?")
SITES_NAMES = re.compile(r"sites|qubits|indices|wires")


@lru_cache(maxsize=256)
def is_named(name: str, names: re.Pattern[str]) -> bool:
    """Whether a heading is one of `names`, whatever its case, punctuation and unit in brackets."""
    return names.fullmatch(re.sub("[^a-z0-9]", "", re.split(r"[(\[]", name.lower(), maxsplit=1)[0])) is not None


def is_label(text: Any) -> bool:
    """Whether text is a dense label such as "IXZ", or a sparse one such as "X1 Z0" or "[X1 Z0]"."""
    if not isinstance(text, str):
        return False
    bare = _unbracketed(text)
    return bool(_DENSE.fullmatch(bare) or _SPARSE.fullmatch(bare)) or (not bare and "[" in text)


class TermSum:
    """Collects a file's terms, and checks the limits as it goes."""

    def __init__(self) -> None:
        self._terms: list[tuple[PauliString, complex]] = []
        self._label_length: int | None = None
        self._complex_at: dict[PauliString, str] = {}

    def add(self, label: Any, coefficient: complex, place: str, sites: Any = None) -> None:
        """Add a labelled term. With `sites`, the label holds one letter for each of them."""
        string = self._parse(label) if sites is None else pauli_string(label, sites)
        require_at_most(string[1][-1] + 1 if string[1] else 0, MAX_SITES, "sites")
        require_at_most(len(self._terms) + 1, MAX_TERMS, "terms")
        self._terms.append((string, coefficient))
        if coefficient.imag:
            self._complex_at[string] = place

    def hamiltonian(self, notices: list[str], n_sites: int | None = None) -> Hamiltonian:
        """The sum. `n_sites` is the size that the file states, if it does."""
        if n_sites is not None:
            require_at_most(n_sites, MAX_SITES, "sites")
            if self._label_length not in (None, n_sites):
                raise ValueError(f"it states {n_sites} sites, but its labels have {self._label_length} letters")
        if notice := repeat_notice(string for string, _ in self._terms):
            notices.append(notice)
        try:
            return assemble(self._terms, self._label_length or n_sites)
        except NotHermitian as error:
            raise ValueError(f"{self._complex_at[error.string]}: {error}") from None

    def _parse(self, label: Any) -> PauliString:
        if not isinstance(label, str) or not (is_label(label) or not label.strip()):
            raise ValueError(f"{excerpt(label)} is not a Pauli string; use I, X, Y and Z, as in 'IXZ' or 'X1 Z0'")
        bare = _unbracketed(label).upper()
        if bare in ("", "I"):
            return IDENTITY
        if not _DENSE.fullmatch(bare):
            return parse_label(bare)
        require_at_most(len(bare), MAX_SITES, "sites")
        self._label_length = self._label_length or len(bare)
        if len(bare) != self._label_length:
            raise ValueError(
                f"{excerpt(label)} has {len(bare)} letters, but earlier labels have {self._label_length}; pad with I"
            )
        # Site 0 is the rightmost letter, as in Qiskit.
        return bare[::-1].replace("I", ""), tuple(match.start() for match in _NOT_IDENTITY.finditer(bare[::-1]))


def _unbracketed(text: str) -> str:
    text = text.strip()
    return text[1:-1].strip() if text.startswith("[") and text.endswith("]") else text
