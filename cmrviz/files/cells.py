"""Lines of text as rows of cells."""

import csv
import re
from itertools import groupby
from threading import Lock

from cmrviz.files.errors import MAX_BYTES
from cmrviz.files.labels import FACTORS, is_factor, is_label
from cmrviz.files.numerals import is_number

_DELIMITERS = ";\t|, :="
# Between spaces, -1 250,25 is one number only if a sign or a label shows that -1 is no index.
_SPACED_NUMBER = re.compile(r"(?:(?<=[-+])|(?<=[IXYZ][ ;\t]))[1-9][0-9]{0,2}(?: [0-9]{3}){1,6},[0-9]")
# What is one cell whatever separates the cells. CleverCSV knows numbers but no labels, so it is shown a number.
_ONE_CELL = re.compile(
    rf'"[^"]*+"|[(\[][^()\[\]]*+[)\]]|{FACTORS}|\b[IXYZ]++\b|(?<=[,;\t|])[0-9]++(?: [0-9]++)++(?![^,;\t|])',
    re.IGNORECASE,
)
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*+")
_SNIFFING = Lock()  # CleverCSV keeps a global limit


def sniffed_delimiter(lines: list[str]) -> str:
    """What separates the cells of these lines. A space stands for any white space."""
    import clevercsv  # slow to import

    rows = [_masked(row)[:300] for line in lines if set(row := line.strip(" ").rstrip(",")) & set(_DELIMITERS)]
    if not all(map(_WORD.search, rows[-3:])):  # words then belong to titles, and not to a column
        rows = [row for row in rows if not _WORD.search(row)]
    sample = _WORD.sub("777", "\n".join(rows))
    with _SNIFFING:
        dialect = clevercsv.Detector().detect(sample, list(_DELIMITERS), method="consistency")
    return (dialect and dialect.delimiter) or " "


def split_cells(text: str, delimiter: str) -> list[str]:
    """A row's cells without quotes, padding or empty ones at its end. The factors of "Z0 Z1" are one cell."""
    if len(text) > csv.field_size_limit():
        csv.field_size_limit(MAX_BYTES)
    if delimiter not in f"{text} " and all(is_label(word) or is_number(word) for word in text.split()):
        delimiter = " "  # a row with spaces among rows with tabs
    row = " ".join(_ungrouped(text).split()) if delimiter == " " else text.strip(" ").removeprefix("|")
    written = next(csv.reader([row.rstrip(",")], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip().strip("'`") for cell in written]
    if delimiter == " " and row.strip("0123456789 .-"):  # most edges need no more
        runs = groupby((cell for cell in cells if cell not in ("*", "@")), is_factor)
        cells = [cell for are_factors, run in runs for cell in ([" ".join(run)] if are_factors else run)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_term(cells: list[str], delimiter: str) -> bool:
    """Whether a row has a label and a number. Between spaces, words would let a sentence pass."""
    is_plain = delimiter != " " or all(is_label(cell) or is_number(cell) for cell in cells)
    return is_plain and any(map(is_label, cells)) and any(map(is_number, cells))


def _masked(row: str) -> str:
    """A row with a plain number for each label, list of sites, quotation, and number with a decimal comma."""
    words = re.findall(r"[^ ;\t|:=]+", row := _ungrouped(row))
    with_commas = [word for word in words if "," in word]
    if len(words) > 1 and all(is_number(word) and word.count(",") == 1 and word[-1] != "," for word in with_commas):
        row = row.replace(",", "")
    return re.sub(f" *([{_DELIMITERS}]) *", r"\1", _ONE_CELL.sub("777", row))


def _ungrouped(text: str) -> str:
    may_be_grouped = "," in text and re.search("[IXYZ]", text)
    return _SPACED_NUMBER.sub(lambda match: match[0].replace(" ", ""), text) if may_be_grouped else text
