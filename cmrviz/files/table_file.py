"""Tables of labels and coefficients, separated by commas, semicolons, tabs or spaces, with or without headings."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from cmrviz.files.errors import MAX_COLUMNS, at, chosen, require_at_most
from cmrviz.files.numerals import decimal_mark, is_number, parse_number
from cmrviz.files.source import Source, split_cells
from cmrviz.files.terms import (
    COEFFICIENT_NAMES,
    IMAGINARY_NAMES,
    LABEL_NAMES,
    SITES_NAMES,
    TermSum,
    is_label,
    is_named,
)
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt

DESCRIPTION = "a table of labels and coefficients ('XZI,0.5')"

_DELIMITERS = (";", "\t", "|", ",", None)
_FACTOR = re.compile(r"[IXYZ]_?[0-9]++", re.IGNORECASE)
_SITE_LIST = re.compile(r"[0-9\s,;()\[\]]*+")
# Two small letters that are no Pauli letters: a word of a title, and no mistyped label.
_WORD = re.compile(r"[a-hj-w][^a-hj-w]*+[a-hj-w]")


@dataclass(frozen=True)
class _Columns:
    label: int
    coefficient: int
    imaginary: int | None
    sites: int | None
    width: int


def recognises(source: Source) -> bool:
    return any(_term_rows(source, delimiter) for delimiter in _DELIMITERS)


def read(source: Source) -> Hamiltonian:
    delimiter = max(_DELIMITERS, key=lambda delimiter: _term_rows(source, delimiter))
    rows = [_cells(line.text, delimiter) for line in source.lines]
    first = next(k for k, cells in enumerate(rows) if _is_term(cells))
    start, headings = _start(rows, first)
    if delimiter is None and len(headings) != len(rows[first]):
        headings = []  # words, of a title or of headings with spaces in them
    if start and len(rows[start - 1]) == len(rows[first]) and any(map(is_number, rows[start - 1])):
        source.notices.append(f"line {source.lines[start - 1].number} has a number, but was read as a title")
    columns = _columns(headings, rows[first:], source)
    numbers = (cells[columns.coefficient] for cells in rows[start:] if len(cells) > columns.coefficient)
    mark = source.decimal or decimal_mark(numbers, semicolons=delimiter == ";")
    terms = TermSum()
    for line, cells in zip(source.lines[start:], rows[start:], strict=True):
        place = f"line {line.number}"
        try:
            _add_row(terms, cells, columns, mark, place)
        except ValueError as error:
            raise at(place, error) from None
    return terms.hamiltonian(source.notices)


def _cells(text: str, delimiter: str | None) -> list[str]:
    cells = split_cells(text, delimiter)
    if delimiter:
        return cells
    # Spaces also separate the factors of "Z0 Z1".
    groups: list[list[str]] = []
    for cell in cells:
        if groups and _FACTOR.fullmatch(cell) and _FACTOR.fullmatch(groups[-1][-1]):
            groups[-1].append(cell)
        elif cell != "*":
            groups.append([cell])
    return [" ".join(group) for group in groups]


def _is_term(cells: list[str]) -> bool:
    return any(map(is_label, cells)) and any(map(is_number, cells))


def _term_rows(source: Source, delimiter: str | None) -> int:
    """How many sampled lines are terms. Between spaces, words would let a sentence pass for one."""
    rows = (_cells(line.text, delimiter) for line in source.sample)
    return sum(_is_term(row) and bool(delimiter or all(is_label(c) or is_number(c) for c in row)) for row in rows)


def _start(rows: list[list[str]], first: int) -> tuple[int, list[str]]:
    """Where the terms start, mistyped ones included, and the headings above them."""
    label = next(k for k, cell in enumerate(rows[first]) if is_label(cell))

    def is_mistyped_term(cells: list[str]) -> bool:
        cell = cells[label] if label < len(cells) else ""
        if len(cells) == len(rows[first]) and any(map(is_number, cells)):
            return not _WORD.search(cell)
        # A title may be a model's name, such as XXZ.
        return is_label(cell) and (len(cells) > 1 or not cell.isalpha() or len(cell) == len(rows[first][label]))

    for k in reversed(range(first)):
        if all(any(is_named(cell, names) for cell in rows[k]) for names in (LABEL_NAMES, COEFFICIENT_NAMES)):
            return k + 1, rows[k]
    start = first
    while start and is_mistyped_term(rows[start - 1]):
        start -= 1
    has_headings = start and len(rows[start - 1]) == len(rows[first])
    return start, rows[start - 1] if has_headings else []


def _columns(headings: list[str], rows: list[list[str]], source: Source) -> _Columns:
    width = len(headings or rows[0])
    require_at_most(width, MAX_COLUMNS, "columns")
    names = [(headings[k] if headings else "") or f"column {k + 1}" for k in range(width)]

    def named(pattern: re.Pattern[str]) -> list[int]:
        return [k for k, heading in enumerate(headings) if is_named(heading, pattern)]

    def holding(test: Callable[[str], bool]) -> list[int]:
        return [k for k, cell in enumerate(rows[0][:width]) if test(cell)]

    labels = holding(is_label)
    label = next((k for k in named(LABEL_NAMES) if k in labels), labels[0] if labels else 0)
    imaginary, sites = next(iter(named(IMAGINARY_NAMES)), None), next(iter(named(SITES_NAMES)), None)
    counters = [k for k in holding(is_number) if k < label and _counts_rows(rows, k)]
    numeric = [k for k in holding(is_number) if k not in (imaginary, sites)]
    numeric = [k for k in numeric if k not in counters] or numeric or [(label + 1) % width]
    if source.key is None:
        numeric = [k for k in named(COEFFICIENT_NAMES) if k != label] or numeric
    options = {names[k] if names.count(names[k]) == 1 else f"column {k + 1}": k for k in numeric}
    coefficient = chosen(options, source.key, "columns of coefficients")

    used = (label, coefficient, imaginary, sites, *counters)
    ignored = [names[k] for k, cell in enumerate(rows[0][:width]) if cell and k not in used]
    if ignored and source.key is None:
        source.notices.append(f"these columns were not read: {excerpt(ignored)}")
    return _Columns(label, coefficient, imaginary, sites, width)


def _counts_rows(rows: list[list[str]], column: int) -> bool:
    """Whether the column is an index, such as pandas writes."""
    return any(all(row[column : column + 1] == [str(k)] for k, row in enumerate(rows, first)) for first in (0, 1))


def _add_row(terms: TermSum, cells: list[str], columns: _Columns, mark: str | None, place: str) -> None:
    if len(cells) > columns.width:
        raise ValueError(f"{len(cells)} cells in a table of {columns.width} columns; quote a number with a comma in it")
    cells = cells + [""] * (columns.width - len(cells))
    label, sites = cells[columns.label], None
    if columns.sites is not None:
        if not _SITE_LIST.fullmatch(cells[columns.sites]):
            raise ValueError(f"{excerpt(cells[columns.sites])} is not a list of sites, such as '0 1'")
        sites = [int(site) for site in re.findall("[0-9]+", cells[columns.sites])]
    elif not label:
        raise ValueError("the label is missing; write I for a constant")
    coefficient = parse_number(cells[columns.coefficient], mark)
    if columns.imaginary is not None:
        coefficient += 1j * parse_number(cells[columns.imaginary] or "0", mark)
    terms.add(label, coefficient, place, sites)
