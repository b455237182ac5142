"""A file's bytes as clean text: decoded, with one kind of line end, and without comments."""

import codecs
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from cmrviz.files.errors import MAX_BYTES, MAX_ITEMS, MAX_TERMS, require_at_most

# Possessive, and content with an unclosed quote, so that no text is scanned twice.
QUOTED = r'"(?:[^"\\\n]++|\\.)*+"?'
# A spreadsheet's #N/A is a damaged cell, and hides nothing after it.
_HASH = r"#(?!N/A|NAME\?|(?:VALUE|REF|DIV/0|NUM|NULL)!)"
_QUOTED_OR_COMMENT = re.compile(rf"({QUOTED})|((?:{_HASH}|//|^[ \t]*+(?:%|```)).*)", re.MULTILINE)
_NOT_BLANK = re.compile(r'[^\s,;"]')
_RULE = re.compile(r"[\s|:+]*+[-=_*]{2}[-=_*\s|:+,;]*+")
_CONTROL = re.compile("[\x00-\x08]")
# Typeset signs, quotes, spaces and subscripts, the Turkish I, invisible marks, and East Asian full-width forms.
_LOOKALIKES = str.maketrans(
    "\u2212\u2013\xa0\u2009\u202f\u3000‘’·⋅İı₀₁₂₃₄₅₆₇₈₉", "--    ''**Ii0123456789", "\ufeff\u200b"
) | {code + 0xFEE0: code for code in range(0x21, 0x7F)}
# UTF-32's little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ROOM_FOR_TITLES = 1000


class Line(NamedTuple):
    number: int
    text: str


@dataclass
class InputFile:
    """What a reader gets: a file's bytes and the user's choices.

    A reader adds to `notices` what the user should hear of, and sets `kind_read` if it read couplings.
    """

    data: bytes
    key: str | None = None
    decimal: str | None = None
    kind: str | None = None
    notices: list[str] = field(default_factory=list)
    kind_read: str | None = None

    def __post_init__(self) -> None:
        require_small(len(self.data))

    @cached_property
    def whole_text(self) -> str:
        """With its comments, and with one kind of line end."""
        text = _decoded(self.data).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
        if _CONTROL.search(text):
            raise ValueError("it is not a text file")
        require_at_most(text.count("\n"), MAX_ITEMS, "lines")
        return text if text.isascii() else text.translate(_LOOKALIKES)

    @cached_property
    def text(self) -> str:
        """Without its comments, and with its line numbers unchanged."""
        text = self.whole_text
        if any(mark in text for mark in ("#", "//", "%", "```")):
            text = _QUOTED_OR_COMMENT.sub(r"\1", text)
        if not text.strip():
            raise ValueError("it is empty, or holds only comments")
        return text

    @cached_property
    def comments(self) -> str:
        if len(self.text) == len(self.whole_text):
            return ""
        return "\n".join(match[2] for match in _QUOTED_OR_COMMENT.finditer(self.whole_text) if match[2])

    @cached_property
    def lines(self) -> list[Line]:
        return filled_lines(self.text)

    @property
    def sample(self) -> list[Line]:
        """Enough lines to tell the format by."""
        return self.lines if len(self.lines) <= 100 else self.lines[:50] + self.lines[-50:]


def filled_lines(text: str) -> list[Line]:
    """The lines that hold more than separators, or the rule under a table's headings."""
    rows = text.split("\n")
    numbers = [n for n, row in enumerate(rows, 1) if row and _NOT_BLANK.search(row) and not _RULE.fullmatch(row)]
    require_at_most(len(numbers) - _ROOM_FOR_TITLES, MAX_TERMS, "terms")
    return [Line(number, rows[number - 1]) for number in numbers]


def require_small(n_bytes: int) -> None:
    if n_bytes > MAX_BYTES:
        raise ValueError(f"it is too large: a file may have at most {MAX_BYTES // 2**20} MiB")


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
