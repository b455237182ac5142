"""Tables of labels and coefficients, with or without headings: CSV and its kin, Markdown, and `label: value` lines."""

import re

from cmrviz.files import names
from cmrviz.files.cells import is_term
from cmrviz.files.columns import Table
from cmrviz.files.labels import has_words, is_dense, is_label
from cmrviz.files.margins import account_for, are_units, looks_like_a_term, take_terms, unreadable_term
from cmrviz.files.names import is_named
from cmrviz.files.numerals import is_number, whole_number
from cmrviz.files.source import InputFile
from cmrviz.files.terms import TermSum
from cmrviz.physics.hamiltonian import Hamiltonian

DESCRIPTION = "a table of labels and coefficients ('XZI,0.5')"

# Two small letters that are no Pauli letters: a word of a title, and no mistyped label.
_WORD = re.compile(r"[a-hj-w][^a-hj-w]*+[a-hj-w]")


def read(file: InputFile) -> Hamiltonian | None:
    if not any(is_term(cells, file.delimiter) or _head_only_terms(cells) for cells in map(file.cells, file.sample)):
        return None
    lines, is_spaced = file.lines, file.delimiter == " "
    rows = [file.cells(line.text) for line in lines]
    first = next((k for k, cells in enumerate(rows) if is_term(cells, file.delimiter)), len(rows) - 1)
    if _head_only_terms(rows[first]):
        raise ValueError(f"line {lines[first].number}: no terms follow these headings")
    top, start = _start(rows, first, is_spaced=is_spaced)
    if looks_like_a_term(lines[top].text):
        top = start
    end = len(rows)
    while end > first + 1 and _is_footer(lines[end - 1].text, rows[end - 1]):
        end -= 1
    headings = rows[top] if top < start else []
    kept = [k for k in range(start, end) if rows[k] != headings]  # a table of several pages repeats its headings
    body, model = [rows[k] for k in kept], rows[first]
    for k in kept if is_spaced else ():
        if not is_term(rows[k], ",") and looks_like_a_term(lines[k].text):
            raise ValueError(f"line {lines[k].number}: {unreadable_term(lines[k].text)}")
    if is_spaced and len(headings) == len(model) - 1:
        headings = ["", *headings]  # pandas prints no heading over its index
    if not headings and file.key is None and (gathered := _with_sites_in_one_cell(body)):
        file.notices.append("the whole numbers after each label were read as its sites; add headings to be sure")
        headings, body, model = ["label", "sites", "coefficient"], gathered, gathered[0]

    terms = TermSum(file, lambda k: f"line {lines[kept[k] if k >= 0 else k + top].number}")
    Table(headings, body, model).add_to(terms, file, file.key)
    titles = lines[:top]
    if top == start:
        take_terms(file, titles, terms, is_sum=is_spaced and is_number(model[0]) and len(model) == 2)
    account_for(file, titles, lines[end:])
    return terms.hamiltonian()


def _start(rows: list[list[str]], first: int, *, is_spaced: bool) -> tuple[int, int]:
    """The row of the headings, and the row where the terms start, mistyped ones included. They may be the same."""
    model = rows[first]
    for k in reversed(range(first)):
        # Between spaces, headings of another length are the words of a title.
        fits = len(rows[k]) in (len(model), len(model) - model[0].isdigit()) or not is_spaced
        if fits and (_are_known_headings(rows[k]) or (rows[k][:1] == [""] and _are_numbered(rows[k], len(model)))):
            return k, k + 1 + (k + 1 < first and are_units(rows[k + 1]))
    start = first
    while start and _is_mistyped_term(rows[start - 1], model):
        start -= 1
    above = rows[start - 1] if start else []
    over_units = rows[start - 2] if start > 1 and not is_spaced and are_units(above) else []
    if len(over_units) == len(model) and any(is_named(c, names.LABEL) or is_named(c, names.WEIGHT) for c in over_units):
        return start - 2, start
    # With a number in it, a row heads only several columns of coefficients: "r,0.5,0.7", but not "offset,3".
    is_heading = len(above) == len(model) and sum(map(is_number, above)) != 1 and not is_number(above[0])
    return start - (is_heading or _are_numbered(above, len(model))), start


def _is_mistyped_term(cells: list[str], model: list[str]) -> bool:
    place = next((k for k, cell in enumerate(model) if is_label(cell)), 0)
    label = cells[place] if place < len(cells) else ""
    if _are_numbered(cells, len(model)):
        return False
    if len(cells) == len(model) and any(map(is_number, cells)):
        return not _WORD.search(label)
    is_heading = len(label) == 1 and any(map(_WORD.search, cells))  # such as i
    # A title may be a model's name, such as XXZ, unless the labels are as long.
    return (
        is_label(label)
        and not is_heading
        and (len(cells) > 1 or not label.isalpha() or len(label) == len(model[place]))
    )


def _are_known_headings(cells: list[str]) -> bool:
    has_labels = any(is_named(c, names.LABEL) or (is_named(c, names.QUBIT) and c[0].isalpha()) for c in cells)
    return has_labels and any(is_named(cell, names.COEFFICIENT) for cell in cells)


def _head_only_terms(cells: list[str]) -> bool:
    """Whether headings cannot be those of edges, which may have labels too."""
    return len(cells) == 2 and _are_known_headings(cells)


def _are_numbered(cells: list[str], width: int) -> bool:
    """Whether these are the headings 0, 1 … that pandas gives unnamed columns, or that number the qubits."""
    numbers = [whole_number(cell) for cell in cells if is_number(cell)]
    from_0, from_1 = (list(range(first, first + len(numbers))) for first in (0, 1))
    if len(cells) != width or not numbers:
        return False
    if any(is_named(cell, names.COEFFICIENT) for cell in cells):
        return numbers in (from_0, from_1, from_0[::-1], from_1[::-1])
    return numbers == from_0 and all(cell.isdigit() or not cell for cell in cells)


def _is_footer(text: str, cells: list[str]) -> bool:
    """Whether a last line is a remark or a total, and no term, however mistyped."""
    has_label = any(map(is_label, cells)) and not text.lstrip().startswith("[")
    is_word = any(map(_WORD.search, cells)) or not any(map(is_number, cells))
    # A constant may have no label, and a note beside it.
    is_constant = cells[:1] == [""] and any(map(is_number, cells)) and not any(map(_WORD.search, cells[:-1]))
    return has_words(text) and is_word and not has_label and not is_constant


def _with_sites_in_one_cell(rows: list[list[str]]) -> list[list[str]] | None:
    """Rows such as "ZZ 0 1 0.5" or "0.5 Z 0 Z 1" as [letters, sites, coefficient], if all are of that form."""
    gathered = []
    for row in rows:
        letters, sites, others = "", list[str](), []
        for cell in filter(None, row):
            if len(sites) < len(letters):
                sites.append(cell)
            elif not (is_dense(cell) and cell.isalpha()):
                others.append(cell)
            elif cell.strip("Ii") or len(list(filter(None, row[:4]))) > 2:
                letters += cell
        if len(others) != 1 or len(sites) != len(letters) or None in map(whole_number, sites):
            return None
        gathered.append([letters, " ".join(sites), others[0]])
    return gathered if any(len(letters) > 1 for letters, _, _ in gathered) else None
