"""The labels of Pauli strings in files: dense ones such as "IXZ", and sparse ones such as "X1 Z0" or "X(1) @ Z(0)"."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from cmrviz.files.errors import MAX_SITES, require_at_most
from cmrviz.physics.pauli import excerpt, pauli_string

_LETTER = r"(?:(?:qml|cirq)\.)?+(?:(?:pauli_?+|(?:sigma|σ)[_^]?+)?+[XYZ]|I(?:dentity|d)?+)"
_QUBIT = r"(?:q|(?:cirq\.)?+LineQubit)\([0-9]++\)|q?+[0-9]++,?+|(?:wires=)?+(?:\[[0-9]++\]|[0-9]++)"
_SITE = rf"_?+[0-9]++|_\{{[0-9]++\}}|\[[0-9]++\]|\((?:{_QUBIT})\)"
# One letter on one site, to be matched whatever the case: X0, X_0, X[0], X(0), X(q(0)), PauliX(wires=[0]), σx_0.
FACTOR = rf"{_LETTER}(?:{_SITE})"
FACTORS = rf"{FACTOR}(?:[ *@⊗]*+{FACTOR})*+"

_FACTOR_PARTS = re.compile(rf"({_LETTER})({_SITE})", re.IGNORECASE)
_DENSE = re.compile(r"[+-]?+[IXYZ]++", re.IGNORECASE)
_SPARSE = re.compile(rf"(?:{FACTOR}[\s*@⊗]*+)++", re.IGNORECASE)
_NOT_IDENTITY = re.compile("[XYZxyz]")
_NO_WORD = re.compile(
    r"[IXYZ]++|pauli[xyz]|sigma.?|sqrt|exp|sin|cos|.?dag|qml|cirq|identity|wires|alpha|beta|gamma|delta|lambda|theta",
    re.IGNORECASE,
)


class Product(NamedTuple):
    """Letters on sites, in the order and the case in which they were written. A site may come twice."""

    letters: str
    sites: Sequence[int]
    width: int = 0  # of a dense label
    sign: int = 1


def is_label(text: Any) -> bool:
    """Whether text is a dense label, or a sparse one, with or without square brackets."""
    if not isinstance(text, str):
        return False
    bare = _unbracketed(text)
    return bool(_DENSE.fullmatch(bare) or _SPARSE.fullmatch(bare)) or (not bare and "[" in text)


def is_dense(text: str) -> bool:
    return _DENSE.fullmatch(text) is not None


def is_factor(text: str) -> bool:
    return _FACTOR_PARTS.fullmatch(text) is not None


def has_words(text: str) -> bool:
    """Whether text has a word that no operator is written with."""
    return "e.g." in text or any(not _NO_WORD.fullmatch(word[0]) for word in re.finditer(r"[^\W\d_]{3,}+", text))


def may_lack_sites(labels: list[str]) -> bool:
    """Whether labels may be letters whose sites stand elsewhere: none names its sites, and none is padded with I."""
    return bool(labels) and all(not s.strip("Ii") or (is_dense(s) and "I" not in s.upper()) for s in labels)


def placed_letters(letters: str, sites: list[int]) -> Product:
    """The factors of letters that have a site each. A constant needs none."""
    if len(letters) != len(sites) or letters.strip("IXYZixyz"):
        pauli_string(letters, sites)  # it refuses all but a constant
    factors = [(letter, site) for letter, site in zip(letters.upper(), sites, strict=False) if letter != "I"]
    return Product("".join(letter for letter, _ in factors), [site for _, site in factors])


def read_label(label: str) -> Product:
    """The factors of a label. In a dense one, site 0 is the rightmost letter, as in Qiskit."""
    bare = _unbracketed(label)
    if bare in ("", "I", "i"):
        return Product("", ())
    if _DENSE.fullmatch(bare):
        letters = bare.lstrip("+-")[::-1].upper()
        require_at_most(len(letters), MAX_SITES, "sites")
        sites = tuple(match.start() for match in _NOT_IDENTITY.finditer(letters))
        return Product(letters.replace("I", ""), sites, len(letters), -1 if bare[0] == "-" else 1)
    if not _SPARSE.fullmatch(bare):
        raise ValueError(f"{excerpt(label)} is not a Pauli string; use I, X, Y and Z, as in 'IXZ' or 'X1 Z0'")
    factors = [(name[-1], site) for name, site in _FACTOR_PARTS.findall(bare) if name.rpartition(".")[2][0] not in "Ii"]
    return Product("".join(letter for letter, _ in factors), [_site_number(site) for _, site in factors])


def _site_number(text: str) -> int:
    digits = text if text.isdigit() else "".join(filter(str.isdigit, text))
    site = int(digits) if len(digits) < 19 else MAX_SITES + 1
    if not text.endswith(",)"):
        return site
    if site == 0:
        raise ValueError("a site written as ITensor does, such as Z(1,), is counted from 1, so it cannot be 0")
    return site - 1


def _unbracketed(text: str) -> str:
    text = text.strip()
    return text[1:-1].strip() if text.startswith("[") and text.endswith("]") else text
