"""The shapes in which JSON and Python's literals hold Pauli terms.

They are an object from labels to coefficients; a list of [label, coefficient], [letters, sites, coefficient] or
records with such keys; and columns, as parallel lists or in any of the orientations that pandas writes.
"""

import re
from dataclasses import dataclass, field
from typing import Any

from cmrviz.files import names
from cmrviz.files.errors import MAX_TERMS, require_at_most
from cmrviz.files.labels import are_full, fits_sites, is_dense, is_label
from cmrviz.files.literals import Object
from cmrviz.files.names import is_named
from cmrviz.files.numerals import is_number

# (label, sites or None, coefficient), not yet checked. What has no known shape gets the label None.
WrittenTerm = tuple[Any, Any, Any]

_SITE_KEYS = re.compile(rf"{names.ONE_SITE.pattern}|[ab]")
# For want of a key such as "coeff".
_OTHER_COEFFICIENT_KEYS = ("J", "h", "c", "w", "strength", "amplitude", "coupling")


@dataclass
class WrittenTerms:
    terms: list[WrittenTerm]
    # The keys of an object that hold the terms, and the keys inside them that were not read.
    used: set[str] = field(default_factory=set)
    unread: list[str] = field(default_factory=list)
    # In a shape that other data has too, so that these count only for want of other terms.
    is_doubtful: bool = False


def listed_terms(items: list[Any]) -> WrittenTerms | None:
    """The terms of a list. Half of its labels are enough, so that a mistyped one is reported."""
    if not _mostly([_has_label(_term(item, {})) for item in items[:100]]):
        return None
    require_at_most(len(items), MAX_TERMS, "terms")
    unread: dict[str, None] = {}
    has_site_keys = _have_site_keys(items)
    terms = [_term(item, unread, has_site_keys=has_site_keys) for item in items]
    is_flat = isinstance(items[0], list) and len(items[0]) > 2 and not isinstance(items[0][1], list)
    return WrittenTerms(terms, unread=list(unread), is_doubtful=is_flat)


def object_terms(value: Object) -> WrittenTerms | None:
    require_at_most(len(value), MAX_TERMS, "terms")
    return _mapped(value) or _columns(value) or _numbered_records(value) or _split_frame(value)


def parts(value: Any) -> list[Any]:
    """The real part, and the imaginary one if it is written apart as [re, im] or {"real": …, "imag": …}."""
    if isinstance(value, Object) and len(value.named(names.COEFFICIENT)) == 1:
        return value.named(names.COEFFICIENT) + value.named(names.IMAGINARY)[:1]
    return value if isinstance(value, list) and len(value) == 2 else [value]


def is_coefficient(value: Any) -> bool:
    return all(
        is_number(part.strip()) if isinstance(part, str) else type(part) in (int, float, complex)
        for part in parts(value)
    )


def _has_label(term: WrittenTerm) -> bool:
    return is_label(term[0]) or term[:2] == ("", [])


def _mostly(flags: list[bool]) -> bool:
    return 2 * sum(flags) >= max(1, len(flags))


def _term(item: Any, unread: dict[str, None], *, has_site_keys: bool = False) -> WrittenTerm:
    term: WrittenTerm = None, None, item
    if isinstance(item, Object):
        return _record(item, unread, has_site_keys)
    if isinstance(item, list) and len(item) == 2:
        label, coefficient = item[::-1] if is_label(item[1]) else item
        if is_coefficient(coefficient) or not isinstance(coefficient, list):
            term = label, None, coefficient
    elif isinstance(item, list) and len(item) > 2:
        label, *sites, coefficient = [*item[1:], item[0]] if is_label(item[1]) else item
        if len(sites) == 1 and isinstance(sites[0], list):
            term = label, sites[0], coefficient
        elif isinstance(label, str) and len(label) == len(sites) and all(type(site) is int for site in sites):
            term = label, sites, coefficient
    _note_unread_parts(term[2], unread)
    return term


def _note_unread_parts(coefficient: Any, unread: dict[str, None]) -> None:
    if isinstance(coefficient, Object):
        known = (names.COEFFICIENT, names.IMAGINARY)
        unread.update((key, None) for key, _ in coefficient if not any(is_named(key, kind) for kind in known))


def _record(record: Object, unread: dict[str, None], has_site_keys: bool) -> WrittenTerm:
    if not record.named(names.COEFFICIENT):
        record = Object(("coefficient" if key in _OTHER_COEFFICIENT_KEYS else key, cell) for key, cell in record)
    labels, coefficients = record.named(names.LABEL), record.named(names.COEFFICIENT)
    letters = [(key, cell) for key, cell in record if is_named(key, names.QUBIT) and isinstance(cell, str)]
    used = [names.COEFFICIENT, names.IMAGINARY, names.INDEX]
    if len(coefficients) != 1:
        return None, None, record
    if len(labels) == 1 and isinstance(labels[0], str):
        label, sites = labels[0], next(iter(record.named(names.SITES)), None)
        used += [names.LABEL, names.SITES]
        if sites is None and (is_dense(label) or not label) and has_site_keys and record.named(_SITE_KEYS):
            sites = _record_sites(record)
            used.append(_SITE_KEYS)
    elif letters and not labels and all(len(cell) == 1 for _, cell in letters):
        label, sites = "".join(cell for _, cell in letters), [int(re.findall("[0-9]+", key)[0]) for key, _ in letters]
        used.append(names.QUBIT)
    else:
        return None, None, record
    unread.update((key, None) for key, _ in record if not any(is_named(key, kind) for kind in used))
    _note_unread_parts(coefficients[0], unread)
    return label, sites, record if record.named(names.IMAGINARY) else coefficients[0]


def _record_sites(record: Object) -> list[Any]:
    """The values of i, j and the like. pandas writes them as floats where one is missing."""
    given = [site for key, site in record if is_named(key, _SITE_KEYS) and (key != "J" or "I" in dict(record))]
    sites = [site for site in given if site is not None and site != -1 and site == site]  # NaN is not itself
    return [int(site) if isinstance(site, float) and site.is_integer() else site for site in sites]


def _have_site_keys(items: list[Any]) -> bool:
    """Whether keys such as "i" and "j" hold the records' sites, and do not only count or describe full labels."""
    records = [item for item in items if isinstance(item, Object) and item.named(_SITE_KEYS)]
    labels = [str(next(iter(record.named(names.LABEL)), "")) for record in records]
    sites = list(map(_record_sites, records))
    if all(map(fits_sites, labels, sites)) and all(type(site) is int for row in sites for site in row):
        return True
    return not are_full(labels) and any(record.named(names.SURE_SITE) for record in records)


def _mapped(value: Object) -> WrittenTerms | None:
    """An object from labels to coefficients. Any other number in it must be a mistyped term."""
    pairs = [
        (key, item)
        for key, item in value
        if is_label(key)
        or (is_coefficient(item) and not is_named(key, names.SIZE) and not is_named(key, names.CONSTANT))
    ]
    if not _mostly([is_label(key) and is_coefficient(item) for key, item in pairs]):
        return None
    if any(map(is_label, value.named(names.LABEL))) and value.named(names.COEFFICIENT):
        return None  # one record, whose key "i" is a site
    unread: dict[str, None] = {}
    for _, item in pairs:
        _note_unread_parts(item, unread)
    return WrittenTerms([(key, None, item) for key, item in pairs], {key for key, _ in pairs}, list(unread))


def _columns(value: Object) -> WrittenTerms | None:
    """Parallel lists, or the objects from row numbers to cells that pandas writes."""
    lists = [(key, item) for key, item in value if isinstance(item, list)]
    frame = [(key, item) for key, item in value if isinstance(item, Object) and item and item[0][0].isdigit()]
    if frame and not lists:
        rows = [number for number, _ in frame[0][1]]
        lists = [(key, [cell for _, cell in item]) for key, item in frame if [number for number, _ in item] == rows]
    if [key for key, _ in lists] == ["0", "1"] and frame:  # columns without names
        found = listed_terms([list(row) for row in zip(lists[0][1], lists[1][1], strict=True)])
        return found and WrittenTerms(found.terms, {"0", "1"}, found.unread)

    def called(kind: re.Pattern[str]) -> list[tuple[str, list[Any]]]:
        """The lists of a kind, by their whole names or else by their last words, as in "hamiltonian_terms"."""
        whole = [(key, item) for key, item in lists if is_named(key, kind)]
        return whole or [(key, item) for key, item in lists if is_named(key.rpartition("_")[2], kind)]

    labels = [
        (key, item) for key, item in called(names.LABEL) if item == [""] or _mostly(list(map(is_label, item[:100])))
    ]
    letters = [(key, item) for key, item in lists if is_named(key, names.QUBIT) and item and is_label(item[0])]
    coefficients = called(names.COEFFICIENT)
    if not (labels or letters) or not coefficients:
        return None
    if len(labels) > 1 or len(coefficients) > 1:
        raise ValueError("one object has several lists of labels or of coefficients; keep one of each")
    count = len((labels or letters)[0][1])
    require_at_most(count, MAX_TERMS, "terms")
    sites = [(key, item) for key, item in lists if is_named(key, names.SITES) and item and isinstance(item[0], list)]
    extras = (
        sites + [(key, item) for key, item in lists if is_named(key, names.IMAGINARY)] + ([] if labels else letters)
    )
    for _, cells in coefficients + extras:
        if len(cells) != count:
            raise ValueError(f"there are {count} labels, but {len(cells)} values in a list beside them")
    extras += [(key, item) for key, item in lists if labels and is_named(key, _SITE_KEYS) and len(item) == count]
    columns = [*(("label", item) for _, item in labels), ("coefficient", coefficients[0][1]), *extras]
    headings = [key for key, _ in columns]
    found = listed_terms([Object(zip(headings, row, strict=True)) for row in zip(*dict(columns).values(), strict=True)])
    is_doubtful = not is_named(coefficients[0][0], names.COEFFICIENT)
    return found and WrittenTerms(
        found.terms, {key for key, _ in labels + coefficients + extras}, found.unread, is_doubtful
    )


def _numbered_records(value: Object) -> WrittenTerms | None:
    if not all(key.isdigit() and isinstance(item, Object) for key, item in value):
        return None
    found = listed_terms([item for _, item in value])
    return found and WrittenTerms(found.terms, {key for key, _ in value}, found.unread)


def _split_frame(value: Object) -> WrittenTerms | None:
    headings, rows = dict(value).get("columns"), dict(value).get("data")
    if not (isinstance(headings, list) and isinstance(rows, list)):
        return None
    if not all(isinstance(row, list) and len(row) == len(headings) for row in rows):
        return None
    found = listed_terms([Object(zip(map(str, headings), row, strict=True)) for row in rows]) or listed_terms(rows)
    return found and WrittenTerms(found.terms, {"columns", "index", "data"}, found.unread)
