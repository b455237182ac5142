"""Lines of text as rows of cells."""

import csv
import re

from cmrviz.files.labels import is_factor, is_label
from cmrviz.files.numerals import is_number

# None stands for white space.
DELIMITERS = (";", "\t", "|", ",", None, ":", "=")
# Between spaces, -1 250,25 is one number only if a sign or a label shows that -1 is no index.
_SPACED_NUMBER = re.compile(r"(?:(?<=[-+])|(?<=[IXYZ] ))[1-9][0-9]{0,2}(?: [0-9]{3}){1,6},[0-9]")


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
    if delimiter:
        return split_cells(text, delimiter)
    cells = split_cells(_SPACED_NUMBER.sub(lambda match: match[0].replace(" ", ""), text), None)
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
