"""Pauli terms in JSON or in Python's literals, at the top level or under any key."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from cmrviz.files import names
from cmrviz.files.errors import (
    MAX_NESTING,
    MAX_SITES,
    MAX_TERMS,
    UnknownFormat,
    chosen,
    require_at_most,
    require_few_terms,
)
from cmrviz.files.json_dialects import dialect_hamiltonian, printed_array, refuse_by_name
from cmrviz.files.json_terms import WrittenTerms, written_terms
from cmrviz.files.labels import is_dense, is_label, may_lack_sites
from cmrviz.files.literals import Object, parse_literals
from cmrviz.files.margins import account_for
from cmrviz.files.names import is_named, unread_notices
from cmrviz.files.source import SAMPLE_LENGTH, InputFile, filled_lines
from cmrviz.files.terms import TermSum
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.hamiltonian_file import KEYS, from_document, is_saved_hamiltonian

DESCRIPTION = """JSON or Python ('{"XZ": 0.5}', '[["XZ", 0.5]]', lists "paulis" and "coeffs", or '[[i, j, w]]')"""

# A line that opens an object, a list of anything but numbers and OpenFermion's factors, or Qiskit's operator.
_OPENING = re.compile(r"""\n[ \t]*+(\w++[ \t]*+=[ \t]*+)?+(?:\{|\[\s*+[\[{("'“]|\(['"]|SparsePauliOp[.(])""")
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

    @property
    def labels(self) -> list[str]:
        return self.written.unplaced_labels if self.written else []

    @property
    def doubt(self) -> int:
        """Coordinates such as {"x": 0, "y": 0, "z": 1} are a Hamiltonian only for want of any other."""
        is_point = bool(self.labels) and all(
            label in ("i", "x", "y", "z") or not is_label(label) for label in self.labels
        )
        return 2 if is_point else bool(self.written and self.written.is_doubtful)


def read(file: InputFile) -> Hamiltonian | None:
    openings = _OPENING.finditer(file.text, 0, SAMPLE_LENGTH)
    start = next((match.start() for match in openings if not _is_title(file.text, match)), None)
    if start is None:
        return None
    require_few_terms(file.text, [b"'PP", b"'P0"])  # labels, but for the letters of a column for each qubit
    require_few_terms(file.text, [b"[]", b"[,]", b"[,,]", b"[,,.]"], skipped=b"0123456789 -")  # sites or edges
    account_for(file, filled_lines(file.text[:start]))
    text = "\n" * file.text.count("\n", 0, start) + file.text[start:]  # blank lines keep the line numbers
    document = printed_array(text) or parse_literals(text)
    if (H := dialect_hamiltonian(file, document)) is not None:
        return H
    # A file of one record a line may have only one.
    everything = list(islice(_search(document, (), ()), _MOST_HAMILTONIANS + 1)) or list(_search([document], (), ()))
    require_at_most(len(everything), _MOST_HAMILTONIANS, "Hamiltonians")
    refuse_by_name(document, {found.path[:1] for found in everything if not found.doubt})
    if not everything:
        raise UnknownFormat("it has no Pauli terms, and is")
    least_doubt = min(found.doubt for found in everything)
    candidates = [found for found in everything if found.doubt == least_doubt]
    if all(map(_is_model_parameter, candidates)):
        raise ValueError("it holds the parameters of a model, not its terms; build it with ising() or heisenberg()")
    options: dict[str, _Found] = {}
    for count, found in enumerate(candidates, 1):
        name = "/".join(found.path)
        options[f"{name} ({count})" if name in options else name] = found
    found = chosen(options, file.key, "Hamiltonians")
    _account_for_keys(file, found, candidates)
    return _saved(file, found.holder) if found.written is None else _summed(file, found, found.written)


def _is_title(text: str, opening: re.Match[str]) -> bool:
    """Whether this is a line such as "settings = {...}" above other lines."""
    end = text.find("\n", opening.start() + 1)
    if not opening[1] or end < 0 or not re.compile(r"\S").search(text, end):
        return False
    line = text[opening.start() : end]
    return sum(map(line.count, "[{(")) == sum(map(line.count, ")}]")) and not re.search(
        "[\"'][IXYZ]+\\b|[XYZ][0-9]", line
    )


def _search(value: Any, path: tuple[str, ...], outer: tuple[Any, ...]) -> Iterator[_Found]:
    """Every Hamiltonian in `value`."""
    if not isinstance(value, list | Object):
        return
    containers = (*outer, value)
    require_at_most(len(containers), MAX_NESTING, "levels of nesting")
    if isinstance(value, Object) and is_saved_hamiltonian(dict(value)):
        yield _Found(path, containers, None)
        return
    if written := written_terms(value):
        yield _Found(path, containers, written)
    for key, child in value if isinstance(value, Object) else enumerate(() if written else value):
        if isinstance(child, list | Object) and not (written and key in written.used):
            yield from _search(child, (*path, str(key)[:100]), containers)


def _is_model_parameter(found: _Found) -> bool:
    """Whether this is {"ZZ": -1} in the description of a lattice of more sites than its labels have letters."""
    labels, name = found.labels, "".join(found.path[-1:])
    if not 0 < len(labels) <= 12 or not all(is_dense(s) and len(s) <= 3 and "I" not in s.upper() for s in labels):
        return False
    objects = [value for value in found.containers if isinstance(value, Object)]
    lengths = [length for value in objects for length in value.named(_LENGTH_NAMES) if type(length) is int]
    is_operator = is_named(name, names.LABEL) or name.startswith("H") or "hamiltonian" in name.lower()
    is_longer = max(lengths, default=0) > max(map(len, labels))
    return is_longer and not is_operator and any(value.named(_MODEL_NAMES) for value in objects)


def _account_for_keys(file: InputFile, found: _Found, candidates: list[_Found]) -> None:
    """Name the keys on the way to the terms that hold neither these nor another Hamiltonian that `key` could choose."""
    leading_to_terms = {id(value) for other in candidates for value in other.containers}
    used = found.written.used if found.written else set(KEYS)
    unread = []
    for value in found.containers:
        is_last = value is found.containers[-1]
        items = [] if is_last or isinstance(value, Object) else [(f"item {k}", item) for k, item in enumerate(value)]
        for key, item in value if isinstance(value, Object) else items:
            is_count = type(item) is int and (is_named(key, names.SIZE) or is_named(key, _COUNT_NAMES))
            if not (id(item) in leading_to_terms or (is_count and value is found.holder) or (is_last and key in used)):
                unread.append((key, item))
    labels = found.labels
    if may_lack_sites(labels) and (keys := [key for key, item in unread if _may_be_sites(item, labels)]):
        raise names.unread_sites(keys)
    file.notices += unread_notices([key for key, _ in unread], "keys")


def _may_be_sites(value: Any, labels: list[str]) -> bool:
    """Whether a value, or its first item, has a whole number for each letter of a label. 0, 1, 2 … changes nothing."""
    if isinstance(value, Object):
        return any(key in labels and _may_be_sites(item, labels) for key, item in value)
    if not isinstance(value, list) or not value or value == list(range(max(map(len, labels)))):
        return False
    sites = value[0] if isinstance(value[0], list) else value
    return all(type(site) is int and site >= 0 for site in sites) and len(sites) in map(len, labels)


def _summed(file: InputFile, found: _Found, written: WrittenTerms) -> Hamiltonian:
    table = written.table()
    for count in found.holder.named(_COUNT_NAMES):
        if isinstance(count, int) and count != len(table.rows):
            file.notices.append(f"it states {count} terms, but lists {len(table.rows)}")

    def place(number: int) -> str:
        """A term's number, and the line of its label. The parsers keep no positions, so that is searched for."""
        position, label = 0, dict(zip(table.headings, table.rows[number], strict=False)).get("label")
        for key in found.path:
            position = max(position, file.text.find(json.dumps(key), position))
        position = max(file.text.find(spelling, position) for spelling in (json.dumps(label), repr(label)))
        line = file.text.count("\n", 0, position)
        return f"line {line}, term {number + 1}" if label and position >= 0 else f"term {number + 1}"

    terms = TermSum(file, place)
    table.add_to(terms, file, key=None)
    return terms.hamiltonian(next((size for size in found.holder.named(names.SIZE) if type(size) is int), None))


def _saved(file: InputFile, value: Object) -> Hamiltonian:
    if file.kind is not None:
        raise ValueError(f'it is a saved Hamiltonian, which means what it says; leave out kind="{file.kind}"')
    if isinstance(n_sites := dict(value).get("n_sites"), int):
        require_at_most(n_sites, MAX_SITES, "sites")
    H = from_document(dict(value))
    require_at_most(len(H.terms), MAX_TERMS, "terms")
    return H
