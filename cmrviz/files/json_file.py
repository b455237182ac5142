"""Pauli terms in JSON, at the top level or under any key.

The shapes are an object from labels to coefficients; parallel lists of both; a list of [label, coefficient],
[letters, sites, coefficient] or objects with those keys; and what `Hamiltonian.save` writes.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from cmrviz.files.errors import MAX_ITEMS, MAX_NESTING, MAX_SITES, MAX_TERMS, at, chosen, require_at_most
from cmrviz.files.numerals import decimal_mark, is_number, parse_number
from cmrviz.files.source import QUOTED, Source
from cmrviz.files.terms import COEFFICIENT_NAMES, IMAGINARY_NAMES, LABEL_NAMES, SITES_NAMES, TermSum, is_label, is_named
from cmrviz.physics.hamiltonian import Hamiltonian, checked_coefficient
from cmrviz.physics.hamiltonian_file import from_document, is_saved_hamiltonian
from cmrviz.physics.pauli import excerpt

DESCRIPTION = "JSON with Pauli labels and coefficients"

# A line that opens an object, or a list of anything but numbers and OpenFermion's factors.
_OPENING = re.compile(r'^[ \t]*+(?:\{|\[\s*+[\[{"])', re.MULTILINE)
_SIZE_NAMES = re.compile(r"n(?:um(?:ber)?(?:of)?)?(?:qubits|sites|spins)")
_COUNT_NAMES = re.compile(r"n(?:um(?:ber)?(?:of)?)?terms")
_CONSTANT_NAMES = re.compile(r"offset|constant|shift")
_MOST_HAMILTONIANS = 100_000

# (label, sites or None, coefficient), not yet checked.
_Entry = tuple[Any, Any, Any]


class _Object(tuple[tuple[str, Any], ...]):
    """A JSON object as its (key, value) pairs, so that a key given twice is not lost."""

    def named(self, names: re.Pattern[str]) -> list[Any]:
        return [value for key, value in self if is_named(key, names)]


@dataclass(frozen=True)
class _Found:
    path: tuple[str, ...]
    holder: _Object  # the object in or beside which the terms stand
    entries: list[_Entry] | None  # None for a saved Hamiltonian


def recognises(source: Source) -> bool:
    return _OPENING.search(source.text) is not None


def read(source: Source) -> Hamiltonian:
    everything = list(islice(_search(_parsed(source.text), (), _Object()), _MOST_HAMILTONIANS + 1))
    require_at_most(len(everything), _MOST_HAMILTONIANS, "Hamiltonians")
    # Coordinates such as {"x": 0, "y": 0, "z": 1} are a Hamiltonian only for want of another.
    candidates = [found for found in everything if not _is_point(found)] or everything
    if not candidates:
        raise ValueError('it has no Pauli terms; expected {"XZ": 0.5}, [["XZ", 0.5]], or lists "paulis" and "coeffs"')
    options: dict[str, _Found] = {}
    for count, found in enumerate(candidates, 1):
        name = "/".join(found.path)
        options[f"{name} ({count})" if name in options else name] = found
    found = chosen(options, source.key, "Hamiltonians")
    return _saved(found.holder) if found.entries is None else _summed(found, found.entries, source)


def _parsed(text: str) -> Any:
    start = next(_OPENING.finditer(text)).start()
    # Blank lines in place of a title keep the line numbers.
    text = "\n" * text.count("\n", 0, start) + text[start:]
    require_at_most(text.count(","), MAX_ITEMS, "values")
    structure = np.frombuffer(re.sub(QUOTED, "", text).encode(errors="replace"), np.uint8)
    steps = np.isin(structure, list(b"[{")).view(np.int8) - np.isin(structure, list(b"]}")).view(np.int8)
    require_at_most(int(np.cumsum(steps[steps != 0], dtype=np.int32).max()), MAX_NESTING, "levels of nesting")
    try:
        return json.loads(text, object_pairs_hook=_Object)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: invalid JSON at column {error.colno}: {error.msg}") from None
    except ValueError:
        raise ValueError("it has an integer of thousands of digits") from None


def _search(value: Any, path: tuple[str, ...], holder: _Object) -> Iterator[_Found]:
    """Every Hamiltonian in `value`. Half of its labels are enough, so that a mistyped one is reported."""
    if isinstance(value, list):
        if _mostly([is_label(entry[0]) for entry in map(_entry, value[:100])]):
            require_at_most(len(value), MAX_TERMS, "terms")
            yield _Found(path, holder, [_entry(item) for item in value])
            return
        children = [(str(k), item) for k, item in enumerate(value) if isinstance(item, list | _Object)]
        holder = _Object()
    elif isinstance(value, _Object):
        if is_saved_hamiltonian(dict(value)):
            yield _Found(path, value, None)
            return
        children, holder = [(key, item) for key, item in value if isinstance(item, list | _Object)], value
        if entries := _mapped_entries(value):
            yield _Found(path, value, entries)
            children = [(key, item) for key, item in children if not is_label(key)]
        elif entries := _parallel_entries(value):
            yield _Found(path, value, entries)
    else:
        return
    for key, child in children:
        yield from _search(child, (*path, key[:100]), holder)


def _mostly(flags: list[bool]) -> bool:
    return 2 * sum(flags) >= max(1, len(flags))


def _entry(item: Any) -> _Entry:
    """A list's item as a term. What has no known shape gets the label None."""
    if isinstance(item, _Object):
        labels, coefficients = item.named(LABEL_NAMES), item.named(COEFFICIENT_NAMES)
        if len(labels) == len(coefficients) == 1 and isinstance(labels[0], str):
            coefficient = item if item.named(IMAGINARY_NAMES) else coefficients[0]
            return labels[0], next(iter(item.named(SITES_NAMES)), None), coefficient
    elif isinstance(item, list) and len(item) == 2:
        label, coefficient = item[::-1] if is_label(item[1]) else item
        if _is_coefficient(coefficient) or not isinstance(coefficient, list):
            return label, None, coefficient
    elif isinstance(item, list) and len(item) == 3 and isinstance(item[1], list):
        return item[0], item[1], item[2]
    return None, None, item


def _mapped_entries(value: _Object) -> list[_Entry]:
    """The terms of an object from labels to coefficients. Any other number in it must be a mistyped term."""
    require_at_most(len(value), MAX_TERMS, "terms")
    entries = [
        (key, None, item)
        for key, item in value
        if is_label(key) or (_is_coefficient(item) and not is_named(key, _SIZE_NAMES))
    ]
    return entries if _mostly([is_label(key) and _is_coefficient(item) for key, _, item in entries]) else []


def _parallel_entries(value: _Object) -> list[_Entry]:
    lists = [(key, item) for key, item in value if isinstance(item, list)]
    labels = [item for key, item in lists if is_named(key, LABEL_NAMES) and _mostly(list(map(is_label, item[:100])))]
    coefficients = [item for key, item in lists if is_named(key, COEFFICIENT_NAMES)]
    if not labels or not coefficients:
        return []
    require_at_most(len(labels[0]), MAX_TERMS, "terms")
    if len(labels) + len(coefficients) > 2:
        raise ValueError("one object has several lists of labels or of coefficients; keep one of each")
    sites = [item for key, item in lists if is_named(key, SITES_NAMES) and item and isinstance(item[0], list)]
    imaginary = [item for key, item in lists if is_named(key, IMAGINARY_NAMES)]
    for others in coefficients + sites + imaginary:
        if len(others) != len(labels[0]):
            raise ValueError(f"there are {len(labels[0])} labels, but {len(others)} values in a list beside them")
    numbers = list(map(list, zip(coefficients[0], imaginary[0], strict=True))) if imaginary else coefficients[0]
    return list(zip(labels[0], sites[0] if sites else [None] * len(numbers), numbers, strict=True))


def _is_point(found: _Found) -> bool:
    return found.entries is not None and not any(
        is_label(label) and (sites is not None or label not in ("i", "x", "y", "z"))
        for label, sites, _ in found.entries
    )


def _parts(value: Any) -> list[Any]:
    """The real part, and the imaginary one if it is written apart as [re, im] or {"real": …, "imag": …}."""
    if isinstance(value, _Object) and len(value.named(COEFFICIENT_NAMES)) == 1:
        return value.named(COEFFICIENT_NAMES) + value.named(IMAGINARY_NAMES)[:1]
    return value if isinstance(value, list) and len(value) == 2 else [value]


def _is_coefficient(value: Any) -> bool:
    return all(
        is_number(part.strip()) if isinstance(part, str) else type(part) in (int, float) for part in _parts(value)
    )


def _summed(found: _Found, entries: list[_Entry], source: Source) -> Hamiltonian:
    for count in found.holder.named(_COUNT_NAMES):
        if isinstance(count, int) and count != len(entries):
            source.notices.append(f"it states {excerpt(count)} terms, but lists {len(entries)}")
    for key, value in found.holder:
        if _is_coefficient(value) and is_named(key, _CONSTANT_NAMES):
            source.notices.append(f"{excerpt(key)} was not added to the energy; list a constant as a term of all I")
    mark = source.decimal or decimal_mark(c for _, _, c in entries if isinstance(c, str))
    terms = TermSum()
    for number, (label, sites, coefficient) in enumerate(entries, 1):
        try:
            if label is None:
                raise ValueError(f"{excerpt(coefficient)} is not a label with a coefficient")
            parts = [
                parse_number(part.strip(), mark) if isinstance(part, str) else checked_coefficient(part)
                for part in _parts(coefficient)
            ]
            terms.add(label, parts[0] + 1j * sum(parts[1:]), f"term {number}", sites)
        except ValueError as error:
            raise at(_place(source.text, found.path, label, number), error) from None
    n_sites = next((size for size in found.holder.named(_SIZE_NAMES) if type(size) is int), None)
    return terms.hamiltonian(source.notices, n_sites)


def _place(text: str, path: tuple[str, ...], label: Any, number: int) -> str:
    """A term's number, and the line of its label. The JSON parser keeps no positions, so that is searched for."""
    position = 0
    for key in path:
        position = max(position, text.find(json.dumps(key), position))
    position = text.find(json.dumps(label), position) if isinstance(label, str) else -1
    line = text.count("\n", 0, position) + 1
    return f"term {number}" if position < 0 else f"line {line}, term {number}"


def _saved(value: _Object) -> Hamiltonian:
    document = dict(value)
    if isinstance(document.get("terms"), list):
        require_at_most(len(document["terms"]), MAX_TERMS, "terms")
    H = from_document(document)
    require_at_most(H.n_sites, MAX_SITES, "sites")
    return H
