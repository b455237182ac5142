"""Pauli terms in JSON or in Python's literals, at the top level or under any key."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from cmrviz.files import names
from cmrviz.files.errors import MAX_SITES, MAX_TERMS, at, chosen, require_at_most
from cmrviz.files.json_dialects import dialect_hamiltonian, refuse_by_name
from cmrviz.files.json_terms import WrittenTerms, listed_terms, object_terms, parts
from cmrviz.files.labels import is_dense, is_factor, is_label
from cmrviz.files.literals import Object, parse_literals
from cmrviz.files.margins import account_for
from cmrviz.files.names import is_named, unread_notices
from cmrviz.files.numerals import decimal_mark, parse_number
from cmrviz.files.source import InputFile, filled_lines
from cmrviz.files.terms import TermSum
from cmrviz.physics.canonical import checked_coefficient
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.hamiltonian_file import KEYS, from_document, is_saved_hamiltonian
from cmrviz.physics.pauli import excerpt

DESCRIPTION = "JSON or a Python list or dict, with Pauli labels and coefficients"

# A line that opens an object, a list of anything but numbers and OpenFermion's factors, or Qiskit's operator.
_OPENING = re.compile(
    r"""^[ \t]*+(?P<name>\w++[ \t]*+=[ \t]*+)?+(?P<data>\{|\[\s*+[\[{("'“]|\(['"]|SparsePauliOp[.(])""", re.MULTILINE
)
_COUNT_NAMES = re.compile(r"n(?:um(?:ber)?(?:of)?)?terms")
_LENGTH_NAMES = re.compile(rf"[ln][xy]?|length|size|{names.SIZE.pattern}")
_MODEL_NAMES = re.compile(r"model|lattice|periodic|boundary(?:conditions?)?|p?bc|couplings?|fields?")
_MOST_HAMILTONIANS = 100_000


@dataclass(frozen=True)
class _Found:
    path: tuple[str, ...]
    # From the whole document down to the list or object that holds the terms.
    containers: tuple[Any, ...]
    written: WrittenTerms | None  # None for a saved Hamiltonian

    @property
    def holder(self) -> Object:
        """The object in or beside which the terms stand."""
        return next((value for value in self.containers[:-3:-1] if isinstance(value, Object)), Object())


def recognises(file: InputFile) -> bool:
    return _opening(file.text) is not None


def read(file: InputFile) -> Hamiltonian:
    opening = _opening(file.text)
    assert opening is not None
    account_for(file, filled_lines(file.text[: opening.start()]))
    # Blank lines in place of a title keep the line numbers.
    start = opening.start("data")
    document = parse_literals("\n" * file.text.count("\n", 0, start) + file.text[start:])
    if (H := dialect_hamiltonian(file, document)) is not None:
        return H
    if isinstance(document, Object) and listed_terms([document]) and not any(_search(document, (), ())):
        document = [document]  # a file of one record a line, which has only one
    everything = list(islice(_search(document, (), ()), _MOST_HAMILTONIANS + 1))
    require_at_most(len(everything), _MOST_HAMILTONIANS, "Hamiltonians")
    # Coordinates such as {"x": 0, "y": 0, "z": 1} are a Hamiltonian only for want of another.
    candidates = [
        found for found in everything if not _is_point(found) and not (found.written and found.written.is_doubtful)
    ]
    if not candidates or all(_is_of_variables(found) for found in candidates):
        refuse_by_name(document)
    candidates = candidates or [found for found in everything if not _is_point(found)] or everything
    if not candidates:
        raise ValueError(
            'it has no Pauli terms; expected {"XZ": 0.5}, [["XZ", 0.5]], or lists "paulis" and "coeffs", '
            "or else couplings alone, as [[i, j, w], ...] or a matrix"
        )
    if all(map(_is_model_parameter, candidates)):
        raise ValueError(
            "it holds the parameters of a model, and not its terms; build the model with ising() or heisenberg()"
        )
    options: dict[str, _Found] = {}
    for count, found in enumerate(candidates, 1):
        name = "/".join(found.path)
        options[f"{name} ({count})" if name in options else name] = found
    found = chosen(options, file.key, "Hamiltonians")
    file.notices += unread_notices(_unread_keys(found, candidates), "keys")
    return _saved(file, found.holder) if found.written is None else _summed(file, found, found.written)


def _opening(text: str) -> re.Match[str] | None:
    for match in _OPENING.finditer(text):
        end = text.find("\n", match.start())
        line = text[match.start() : end]
        # "settings = {...}" above other lines is a title.
        is_closed = sum(map(line.count, "[{(")) == sum(map(line.count, ")}]"))
        if not (match["name"] and end >= 0 and is_closed and re.compile(r"\S").search(text, end)):
            return match
    return None


def _search(value: Any, path: tuple[str, ...], outer: tuple[Any, ...]) -> Iterator[_Found]:
    """Every Hamiltonian in `value`."""
    containers = (*outer, value)
    if isinstance(value, Object):
        if is_saved_hamiltonian(dict(value)):
            yield _Found(path, containers, None)
            return
        written = object_terms(value)
        children = [(key, item) for key, item in value if not (written and key in written.used)]
    elif isinstance(value, list):
        written = listed_terms(value)
        children = (
            [] if written else [(str(k), item) for k, item in enumerate(value) if isinstance(item, list | Object)]
        )
    else:
        return
    if written:
        yield _Found(path, containers, written)
    for key, child in children:
        if isinstance(child, list | Object):
            yield from _search(child, (*path, key[:100]), containers)


def _is_point(found: _Found) -> bool:
    return found.written is not None and not any(
        is_label(label) and (sites is not None or label not in ("i", "x", "y", "z"))
        for label, sites, _ in found.written.terms
    )


def _is_of_variables(found: _Found) -> bool:
    """Whether these are the fields of a classical problem, such as "h": {"z0": 0.5}, and so only a part of it."""
    if found.written is None or found.path[-1:] not in (("h",), ("linear",)):
        return False
    return all(isinstance(label, str) and is_factor(label) for label, _, _ in found.written.terms)


def _is_model_parameter(found: _Found) -> bool:
    """Whether this is {"ZZ": -1} in the description of a lattice of more sites than its labels have letters."""
    if found.written is None or len(found.written.terms) > 12:
        return False
    labels = [label for label, sites, _ in found.written.terms if isinstance(label, str) and sites is None]
    if not labels or not all(is_dense(label) and len(label) <= 3 and "I" not in label.upper() for label in labels):
        return False
    objects = [value for value in found.containers if isinstance(value, Object)]
    lengths = [length for value in objects for length in value.named(_LENGTH_NAMES) if type(length) is int]
    is_operator = found.path and (
        is_named(found.path[-1], names.LABEL) or re.search("^H|[Hh]amiltonian", found.path[-1])
    )
    is_longer = max(lengths, default=0) > max(map(len, labels))
    return is_longer and not is_operator and any(value.named(_MODEL_NAMES) for value in objects)


def _unread_keys(found: _Found, candidates: list[_Found]) -> list[str]:
    """The keys on the way to the terms that hold neither these nor another Hamiltonian that `key` could choose."""
    leading_to_terms = {id(value) for other in candidates for value in other.containers}
    used = found.written.used if found.written else set(KEYS)
    unread = list(found.written.unread) if found.written else []
    for value in found.containers:
        children = value if isinstance(value, Object) else [(f"item {k}", item) for k, item in enumerate(value)]
        if value is found.containers[-1] and not isinstance(value, Object):
            continue
        for key, item in children:
            is_checked = value is found.holder and type(item) is int and _is_size_or_count(key)
            if not (id(item) in leading_to_terms or is_checked or (value is found.containers[-1] and key in used)):
                unread.append(key)
    return unread


def _is_size_or_count(key: str) -> bool:
    return is_named(key, names.SIZE) or is_named(key, _COUNT_NAMES)


def _summed(file: InputFile, found: _Found, written: WrittenTerms) -> Hamiltonian:
    for count in found.holder.named(_COUNT_NAMES):
        if isinstance(count, int) and count != len(written.terms):
            file.notices.append(f"it states {excerpt(count)} terms, but lists {len(written.terms)}")
    mark = file.decimal or decimal_mark(c for _, _, c in written.terms if isinstance(c, str))
    terms = TermSum(file)
    for number, (label, sites, coefficient) in enumerate(written.terms, 1):
        try:
            if label is None:
                raise ValueError(f"{excerpt(coefficient)} is not a label with a coefficient")
            real, *imaginary = (
                parse_number(part.strip(), mark) if isinstance(part, str) else checked_coefficient(part)
                for part in parts(coefficient)
            )
            terms.add(label, real + 1j * sum(imaginary), f"term {number}", sites)
        except ValueError as error:
            raise at(_place(file.text, found.path, label, number), error) from None
    return terms.hamiltonian(next((size for size in found.holder.named(names.SIZE) if type(size) is int), None))


def _place(text: str, path: tuple[str, ...], label: Any, number: int) -> str:
    """A term's number, and the line of its label. The parser keeps no positions, so that is searched for."""
    position = 0
    for key in path:
        position = max(position, text.find(json.dumps(key), position))
    spellings = (json.dumps(label), repr(label)) if isinstance(label, str) else ()
    position = max((text.find(spelling, position) for spelling in spellings), default=-1)
    line = text.count("\n", 0, position) + 1
    return f"term {number}" if position < 0 else f"line {line}, term {number}"


def _saved(file: InputFile, value: Object) -> Hamiltonian:
    if file.kind is not None:
        raise ValueError(f'it is a saved Hamiltonian, which means what it says; leave out kind="{file.kind}"')
    document = dict(value)
    if isinstance(document.get("terms"), list):
        require_at_most(len(document["terms"]), MAX_TERMS, "terms")
    H = from_document(document)
    require_at_most(H.n_sites, MAX_SITES, "sites")
    return H
