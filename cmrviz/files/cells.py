"""Lines of text as rows of cells."""

import csv

from cmrviz.files.labels import is_factor, is_label
from cmrviz.files.numerals import is_number

# None stands for white space.
DELIMITERS = (";", "\t", "|", ",", None, ":", "=")


def split_cells(text: str, delimiter: str | None) -> list[str]:
    """A row's cells without quotes, padding or empty ones at its end. None splits at white space."""
    if delimiter == "|":
        text = text.strip().removeprefix("|")
    if '"' not in text:
        cells = text.split(delimiter)
    else:
        row = text if delimiter else " ".join(text.split())
        try:
            cells = next(csv.reader([row], delimiter=delimiter or " ", skipinitialspace=True), [])
        except csv.Error:  # a cell past the csv module's limit, such as a very long label
            cells = text.replace('"', "").split(delimiter)
    cells = [cell.strip().strip("'`") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def term_cells(text: str, delimiter: str | None) -> list[str]:
    """The cells of a row with a label. White space also separates the factors of "Z0 Z1", which are one cell."""
    cells = split_cells(text, delimiter)
    if delimiter:
        return cells
    groups: list[list[str]] = []
    for cell in cells:
        if groups and is_factor(cell) and is_factor(groups[-1][-1]):
            groups[-1].append(cell)
        elif cell not in ("*", "@"):
            groups.append([cell])
    return [" ".join(group) for group in groups]


def is_term(cells: list[str]) -> bool:
    return any(map(is_label, cells)) and any(map(is_number, cells))


def term_row(text: str, delimiter: str | None) -> list[str]:
    """The cells of a line that has a label and a number, or none. Between spaces, words would let a sentence pass."""
    cells = term_cells(text, delimiter)
    is_row = is_term(cells) and (delimiter or all(is_label(cell) or is_number(cell) for cell in cells))
    return cells if is_row else []
