"""The shapes in which JSON and Python's literals hold Pauli terms, each as records with the keys of a table's columns.

They are an object from labels to coefficients; a list of [label, coefficient], [letters, sites, coefficient] or
records; and columns, as parallel lists or in any of the orientations that pandas writes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from cmrviz.files import names
from cmrviz.files.columns import Table
from cmrviz.files.errors import MAX_COLUMNS, MAX_TERMS, require_at_most
from cmrviz.files.labels import is_label
from cmrviz.files.literals import Object
from cmrviz.files.names import is_named
from cmrviz.files.numerals import Exact, is_number
from cmrviz.physics.pauli import excerpt

_ROLES = {"label": names.LABEL, "coefficient": names.COEFFICIENT, "imag": names.IMAGINARY, "sites": names.SITES}
# For want of a key such as "coeff".
_OTHER_COEFFICIENT_KEYS = ("J", "h", "c", "w", "strength", "amplitude", "coupling")


@dataclass
class WrittenTerms:
    items: Sequence[Any]
    # The keys of the object that holds the terms, if one does.
    used: set[str] = field(default_factory=set)
    # In a shape that other data has too, so that these count only for want of other terms.
    is_doubtful: bool = False

    @property
    def unplaced_labels(self) -> list[str]:
        """The first labels, unless sites are given beside them."""
        records = [_record(item) or {} for item in self.items[:100]]
        has_sites = any(key == "sites" or is_named(key, names.TERM_SITE) for record in records for key in record)
        return [] if has_sites else [str(record.get("label")) for record in records]

    def table(self) -> Table:
        require_at_most(len(self.items), MAX_TERMS, "terms")
        columns: dict[str, None] = {}
        rows = []
        for number, item in enumerate(self.items, 1):
            if (record := _record(item)) is None:
                raise ValueError(f"term {number}: {excerpt(item)} is not a label with a coefficient")
            columns |= dict.fromkeys(record)
            require_at_most(len(columns), MAX_COLUMNS, "columns")
            rows.append([_cell(record.get(key)) for key in columns])
        return Table(list(columns), rows, next(row for row in rows if any(map(is_label, row)) or row is rows[-1]))


def written_terms(value: Any) -> WrittenTerms | None:
    """The terms that a list or object holds itself, and not further down."""
    if isinstance(value, list):
        is_flat = any(isinstance(item, list) and item[2:] and not isinstance(item[1], list) for item in value[:1])
        return _if_terms(value, set(), is_doubtful=is_flat)
    fields = dict(value)
    headings, rows = fields.get("columns"), fields.get("data")
    if isinstance(headings, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        named = [Object(zip(map(str, headings), r, strict=True)) if len(r) == len(headings) else r for r in rows]
        return _if_terms(named, {"columns", "index", "data"}) or _if_terms(rows, {"columns", "index", "data"})
    are_numbered = all(key.isdigit() and isinstance(item, Object) for key, item in value)
    return _mapped(value) or _columns(value) or _if_terms([item for _, item in value if are_numbered], set(fields))


def _if_terms(items: Sequence[Any], used: set[str], *, is_doubtful: bool = False) -> WrittenTerms | None:
    """Half of the labels are enough, so that a mistyped one is reported."""
    records = [_record(item) or {} for item in items[:100]]
    count = sum(map(_has_letters, records))
    return WrittenTerms(items, used, is_doubtful) if 2 * count >= max(1, len(records)) else None


def _has_letters(record: dict[str, Any]) -> bool:
    if "label" not in record:
        return bool(record)  # it has a letter for each qubit
    return is_label(record["label"]) or (record["label"], record.get("sites")) == ("", [])


def _record(item: Any) -> dict[str, Any] | None:
    """A term with the keys "label" (or one for each qubit) and "coefficient", or None if it has no known shape."""
    record: dict[str, Any]
    if isinstance(item, Object):
        others = () if item.named(names.COEFFICIENT) else _OTHER_COEFFICIENT_KEYS
        record = {"coefficient" if key in others else _role(key): cell for key, cell in item}
        has_letters = "label" in record or any(is_named(key, names.QUBIT) and is_label(cell) for key, cell in item)
        if len(record) < len(item) or "coefficient" not in record or not has_letters:
            return None
    elif isinstance(item, list) and len(item) > 1:
        label, *sites, coefficient = [*item[1:], item[0]] if is_label(item[1]) else item
        record = {"label": label, "coefficient": coefficient}
        if len(sites) == 1 and isinstance(sites[0], list):
            record["sites"] = sites[0]
        elif sites and isinstance(label, str) and len(label) == len(sites) and all(type(s) is int for s in sites):
            record["sites"] = sites
        elif sites or (isinstance(coefficient, list) and not _is_coefficient(coefficient)):
            return None
    else:
        return None
    parts = record["coefficient"]  # it may be [re, im] or {"real": …, "imag": …}
    if isinstance(parts, list) and len(parts) == 2 and "imag" not in record:
        record["coefficient"], record["imag"] = parts
    elif isinstance(parts, Object) and len(parts.named(names.COEFFICIENT)) == 1:
        record = {_role(key): cell for key, cell in parts} | {k: c for k, c in record.items() if k != "coefficient"}
    return record


def _role(key: str) -> str:
    return next((role for role, pattern in _ROLES.items() if is_named(key, pattern)), key)


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value.strip() or Exact("")
    return "" if value is None else Exact(repr(value))


def _is_coefficient(value: Any) -> bool:
    if isinstance(value, Object):
        return any(map(_is_coefficient, value.named(names.COEFFICIENT)))
    parts = value if isinstance(value, list) and len(value) == 2 else [value]
    return all(is_number(p.strip()) if isinstance(p, str) else type(p) in (int, float, complex) for p in parts)


def _mapped(value: Object) -> WrittenTerms | None:
    """An object from labels to coefficients. Any other number in it must be a mistyped term."""
    pairs = [
        Object([("label", key), ("coefficient", item)])
        for key, item in value
        if is_label(key) or _may_be_mistyped(key, item)
    ]
    count = sum(is_label(key) and _is_coefficient(item) for (_, key), (_, item) in pairs[:100])
    if 2 * count < max(1, len(pairs[:100])) or (len(value) < MAX_COLUMNS and _if_terms([value], set())):
        return None  # in one record, the key "i" is a site
    return WrittenTerms(pairs, {key for (_, key), _ in pairs})


def _may_be_mistyped(key: str, item: Any) -> bool:
    is_known = any(is_named(key, kind) for kind in (names.SIZE, names.CONSTANT, names.SITES))
    return _is_coefficient(item) and not is_known


def _columns(value: Object) -> WrittenTerms | None:
    """Parallel lists, or the objects from row numbers to cells that pandas writes."""
    lists = {key: item for key, item in value if isinstance(item, list) and item}
    frame = [(key, item) for key, item in value if isinstance(item, Object) and item and item[0][0].isdigit()]
    if frame and not lists:
        rows = [number for number, _ in frame[0][1]]
        lists = {key: [cell for _, cell in item] for key, item in frame if [number for number, _ in item] == rows}
        if list(lists) == ["0", "1"]:  # columns without names
            return _if_terms([list(row) for row in zip(*lists.values(), strict=True)], set(lists))
    # A list is known by its whole name, or else by its last word, as in "hamiltonian_terms".
    roles = {key: _role(key) for key in lists}
    for role in {"label", "coefficient"} - set(roles.values()):
        roles |= {key: role for key in lists if _role(key.rpartition("_")[2]) == role}
    letters = [k for k in lists if roles[k] == "label" or is_named(k, names.QUBIT)]
    letters = [k for k in letters if lists[k] == [""] or any(map(is_label, lists[k][:100]))]
    coefficients = [key for key in lists if roles[key] == "coefficient"]
    if not letters or not coefficients:
        return None
    is_repeated = sum(key in letters + coefficients for key, _ in value) > len(letters + coefficients)
    if len(coefficients) > 1 or [roles[key] for key in letters].count("label") > 1 or is_repeated:
        raise ValueError("one object has several lists of labels or of coefficients; keep one of each")
    count = len(lists[letters[0]])
    used = [key for key in lists if key in letters + coefficients or roles[key] == "imag"]
    used += [key for key in lists if roles[key] == "sites" and isinstance(lists[key][0], list)]
    if wrong := [len(lists[key]) for key in used if len(lists[key]) != count]:
        raise ValueError(f"there are {count} labels, but {wrong[0]} values in a list beside them")
    beside = [key for key in lists if key not in used and roles[key] not in _ROLES and len(lists[key]) == count]
    used += [key for key in beside if not written_terms(lists[key])]
    headings = [roles[key] for key in used]
    records = [Object(zip(headings, row, strict=True)) for row in zip(*map(lists.__getitem__, used), strict=True)]
    return _if_terms(records, set(used), is_doubtful=not is_named(coefficients[0], names.COEFFICIENT))
