"""A file's bytes as clean text: decoded, with one kind of line end, and without comments."""

import codecs
import csv
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from cmrviz.files.errors import MAX_BYTES, MAX_ITEMS, MAX_TERMS, require_at_most

# Possessive, and content with an unclosed quote, so that no text is scanned twice.
QUOTED = r'"(?:[^"\\\n]++|\\.)*+"?'
_QUOTED_OR_COMMENT = re.compile(rf"({QUOTED})|(?:#|//|^[ \t]*+(?:%|```)).*", re.MULTILINE)
_NOT_BLANK = re.compile(r'[^\s,;"]')
_CONTROL = re.compile("[\x00-\x08]")
# Typeset minus signs and spaces, invisible marks, and the full-width forms of East Asian keyboards.
_LOOKALIKES = str.maketrans("\u2212\u2013\xa0\u202f\u3000", "--   ", "\ufeff\u200b") | {
    code + 0xFEE0: code for code in range(0x21, 0x7F)
}
# UTF-32's little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY_FORMATS = {
    b"PK\x03\x04": "a zip archive; open a saved result with load_result, and export a spreadsheet as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"\x89HDF": "an HDF5 file; write the operator in it to a text file first",
}
_ROOM_FOR_TITLES = 1000


class Line(NamedTuple):
    number: int
    text: str


@dataclass
class Source:
    """What a reader gets: the text and the user's choices. It adds to `notices` what the user should hear of."""

    text: str
    key: str | None = None
    decimal: str | None = None
    notices: list[str] = field(default_factory=list)

    @cached_property
    def lines(self) -> list[Line]:
        """The lines that hold more than separators."""
        rows = self.text.split("\n")
        numbers = [number for number, row in enumerate(rows, 1) if row and _NOT_BLANK.search(row)]
        require_at_most(len(numbers) - _ROOM_FOR_TITLES, MAX_TERMS, "terms")
        return [Line(number, rows[number - 1]) for number in numbers]

    @property
    def sample(self) -> list[Line]:
        """Enough lines to tell the format by."""
        return self.lines if len(self.lines) <= 100 else self.lines[:50] + self.lines[-50:]


def clean_text(data: bytes) -> str:
    """The text of a file, with its line numbers unchanged."""
    if len(data) > MAX_BYTES:
        raise ValueError(f"it is too large: a file may have at most {MAX_BYTES // 2**20} MiB")
    for magic, description in _BINARY_FORMATS.items():
        if data.startswith(magic):
            raise ValueError(f"it is {description}")
    text = _decoded(data).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if _CONTROL.search(text):
        raise ValueError("it is not a text file")
    require_at_most(text.count("\n"), MAX_ITEMS, "lines")
    if not text.isascii():
        text = text.translate(_LOOKALIKES)
    if any(mark in text for mark in ("#", "//", "%", "```")):
        text = _QUOTED_OR_COMMENT.sub(r"\1", text)
    if not text.strip():
        raise ValueError("it is empty, or holds only comments")
    return text


def split_cells(text: str, delimiter: str | None) -> list[str]:
    """A row's cells without quotes, padding or empty ones at its end. None splits at white space."""
    if '"' not in text:
        cells = text.split(delimiter)
    else:
        row = text if delimiter else " ".join(text.split())
        try:
            cells = next(csv.reader([row], delimiter=delimiter or " ", skipinitialspace=True))
        except csv.Error:  # a cell past the csv module's limit, such as a very long label
            cells = text.replace('"', "").split(delimiter)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    # Without a mark, UTF-16 shows by a zero in every other byte.
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if encoding is None and max(even, odd) > len(data[:200]) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise ValueError(f"it is not a text file, or its {encoding.upper()} text is cut short") from None
        return data.decode("cp1252", errors="replace")
