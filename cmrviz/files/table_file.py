"""Tables of labels and coefficients, with or without headings: CSV and its kin, Markdown, and `label: value` lines."""

import re

from cmrviz.files import names
from cmrviz.files.cells import DELIMITERS, is_term, term_cells, term_row
from cmrviz.files.columns import Columns, find_columns, with_sites_in_one_cell
from cmrviz.files.errors import at
from cmrviz.files.labels import is_label
from cmrviz.files.margins import (
    account_for,
    are_units,
    has_words,
    lone_number,
    looks_like_a_term,
    take_constant,
    unreadable_term,
)
from cmrviz.files.names import is_named
from cmrviz.files.numerals import decimal_mark, is_number, parse_number
from cmrviz.files.source import InputFile, Line
from cmrviz.files.terms import TermSum
from cmrviz.physics.hamiltonian import Hamiltonian

DESCRIPTION = "a table of labels and coefficients ('XZI,0.5')"

# Two small letters that are no Pauli letters: a word of a title, and no mistyped label.
_WORD = re.compile(r"[a-hj-w][^a-hj-w]*+[a-hj-w]")


def recognises(file: InputFile) -> bool:
    return any(term_row(line.text, delimiter) for delimiter in DELIMITERS for line in file.sample)


def read(file: InputFile) -> Hamiltonian:
    delimiter = max(DELIMITERS, key=lambda mark: sum(bool(term_row(line.text, mark)) for line in file.sample))
    rows = [term_cells(line.text, delimiter) for line in file.lines]
    first = next(k for k, cells in enumerate(rows) if is_term(cells) and term_row(file.lines[k].text, delimiter))
    heading_row, start = _start(rows, first, is_spaced=delimiter is None)
    end = len(rows)
    while end > first + 1 and _is_footer(file.lines[end - 1], rows[end - 1]):
        end -= 1
    if heading_row is not None and looks_like_a_term(file.lines[heading_row].text):
        heading_row = None
    headings = [] if heading_row is None else rows[heading_row]
    titles = file.lines[: start if heading_row is None else heading_row]
    # A table of several pages repeats its headings.
    kept = [k for k in range(start, end) if rows[k] != headings]
    lines, body = [file.lines[k] for k in kept], [rows[k] for k in kept]
    if delimiter is None and len(headings) == len(rows[first]) - 1:
        headings = ["", *headings]  # pandas prints no heading over its index
    if not headings and file.key is None and (gathered := with_sites_in_one_cell(body)):
        file.notices.append("the whole numbers after each label were read as its sites; add headings to be sure")
        headings, body = ["label", "sites", "coefficient"], gathered

    columns = find_columns(file, headings, body, model=kept.index(first) if first in kept else 0)
    numbers = (cells[columns.coefficient] for cells in body if len(cells) > columns.coefficient)
    mark = file.decimal or decimal_mark(numbers, semicolons=delimiter == ";")
    terms = TermSum(file)
    for line, cells in zip(lines, body, strict=True):
        place = f"line {line.number}"
        try:
            _add_row(terms, cells, columns, mark, place)
        except ValueError as error:
            is_foreign = delimiter is None and not is_term(cells) and looks_like_a_term(line.text)
            raise at(place, ValueError(unreadable_term(line.text)) if is_foreign else error) from None
    if heading_row is None:
        take_constant(file, titles, terms, mark, is_usual=delimiter is None and columns.coefficient == 0)
    account_for(file, titles, file.lines[end:])
    return terms.hamiltonian()


def _start(rows: list[list[str]], first: int, *, is_spaced: bool) -> tuple[int | None, int]:
    """The row of the headings, if there is one, and the row where the terms start, mistyped ones included."""
    width = len(rows[first])
    label = next(k for k, cell in enumerate(rows[first]) if is_label(cell))

    def is_mistyped_term(cells: list[str]) -> bool:
        cell = cells[label] if label < len(cells) else ""
        if _are_numbered_headings(cells, width):
            return False
        if len(cells) == width and any(map(is_number, cells)):
            return not _WORD.search(cell)
        if any(_WORD.search(other) for other in cells) and len(cell) == 1:
            return False  # a heading such as i
        # A title may be a model's name, such as XXZ.
        return is_label(cell) and (len(cells) > 1 or not cell.isalpha() or len(cell) == len(rows[first][label]))

    def fits(cells: list[str]) -> bool:
        """Between spaces, headings of another length are the words of a title."""
        return len(cells) == width or not is_spaced or (len(cells) == width - 1 and rows[first][0].isdigit())

    for k in reversed(range(first)):
        if _are_known_headings(rows[k]) or (rows[k][:1] == [""] and _are_numbered_headings(rows[k], width)):
            start = k + 1 + (k + 1 < first and are_units(rows[k + 1]))
            if fits(rows[k]):
                return k, start
    start = first
    while start and is_mistyped_term(rows[start - 1]):
        start -= 1
    if not start:
        return None, start
    above = rows[start - 1]
    if _are_numbered_headings(above, width):
        return start - 1, start
    over_units = rows[start - 2] if start > 1 and are_units(above) else []
    is_heading = any(is_named(cell, kind) for cell in over_units for kind in (names.LABEL, names.COEFFICIENT))
    if is_heading and len(over_units) == width and not is_spaced:
        return start - 2, start
    # With a number in it, a row heads only several columns of coefficients: "r,0.5,0.7", but not "offset,3".
    has_headings = len(above) == width and sum(map(is_number, above)) != 1
    return (start - 1 if has_headings else None), start


def _are_known_headings(cells: list[str]) -> bool:
    has_labels = any(
        is_named(cell, names.LABEL) or (is_named(cell, names.QUBIT) and cell[0].isalpha()) for cell in cells
    )
    return has_labels and any(is_named(cell, names.COEFFICIENT) for cell in cells)


def _are_numbered_headings(cells: list[str], width: int) -> bool:
    """Whether these are the headings 0, 1 … that pandas gives unnamed columns, or that number the qubits."""
    numbers = [cell for cell in cells if is_number(cell)]
    counts = ([str(k) for k in range(first, first + len(numbers))] for first in (0, 1))
    has_name = any(is_named(cell, names.COEFFICIENT) for cell in cells)
    is_counting = any(numbers in (count, count[::-1]) for count in counts) if has_name else numbers == next(counts)
    is_plain = has_name or all(is_number(cell) or not cell for cell in cells)
    return len(cells) == width and bool(numbers) and is_counting and is_plain


def _is_footer(line: Line, cells: list[str]) -> bool:
    """Whether a last line is a remark or a total, and no term, however mistyped."""
    has_label = any(map(is_label, cells)) and not line.text.lstrip().startswith("[")
    is_word = any(_WORD.search(cell) for cell in cells) or not any(map(is_number, cells))
    return has_words(line.text) and is_word and not has_label and not lone_number(line.text)


def _add_row(terms: TermSum, cells: list[str], columns: Columns, mark: str | None, place: str) -> None:
    if len(cells) > columns.width:
        raise ValueError(f"{len(cells)} cells in a table of {columns.width} columns; quote a number with a comma in it")
    cells = cells + [""] * (columns.width - len(cells))
    label, sites = columns.operator(cells)
    coefficient = parse_number(cells[columns.coefficient], mark)
    if columns.imaginary is not None:
        coefficient += 1j * parse_number(cells[columns.imaginary] or "0", mark)
    terms.add(label, coefficient, place, sites)
