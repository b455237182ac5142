"""A file's bytes as clean text: decoded, with one kind of line end, and without comments."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import chardet

from cmrviz.files.cells import sniffed_delimiter, split_cells
from cmrviz.files.errors import MAX_BYTES, MAX_ITEMS, MAX_SITES, require_at_most, require_few_terms
from cmrviz.files.numerals import decimal_mark
from cmrviz.numerics.caching import cached_property

# Other code pages differ from the last only in letters, which stand in titles and comments.
_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
# Typeset signs, quotes, spaces and subscripts, the Turkish I, invisible marks, and East Asian full-width forms.
_LOOKALIKES = str.maketrans(
    "\u2212\u2013\xa0\u2009\u202f\u3000‘’·⋅İı₀₁₂₃₄₅₆₇₈₉", "--    ''**Ii0123456789", "\ufeff\u200b"
) | {code + 0xFEE0: code for code in range(0x21, 0x7F)}
# Quotes hide a comment's mark. A spreadsheet's #N/A is a damaged cell, and hides nothing after it.
_QUOTED_OR_COMMENT = re.compile(
    r'"(?:[^"\\\n]++|\\.)*+"?|#(?!N/A|NAME\?|(?:VALUE|REF|DIV/0|NUM|NULL)!).*|//.*|\n[ \t]*+(?:%|```).*'
)
# More than separators, or the rule under a table's headings.
_FILLED = re.compile(r'(?![\s|:+]*+[-=_*]{2}[-=_*\s|:+,;]*+$)[\s,;"]*+[^\s,;"]')
_ROOM_FOR_TITLES = 1000
_SAMPLE_LINES = 100
# The characters at either end that tell a file's format. The longest label must fit.
SAMPLE_LENGTH = 2 * MAX_SITES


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
    # The comments and titles, which may say what couplings mean.
    remarks: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        require_small(len(self.data))

    @cached_property
    def whole_text(self) -> str:
        """With its comments. Each line starts with a line feed, so that those before a place count its line."""
        encoding = chardet.detect(self.data, max_bytes=MAX_BYTES, include_encodings=_ENCODINGS)["encoding"]
        if encoding is None or "\0" in (text := self.data.decode(encoding, "replace")):
            raise ValueError("it is not a text file, or has control characters; save it as plain text")
        text = "\n" + text.replace("\r\n", "\n").replace("\r", "\n").replace("\f", " ").rstrip("\x1a")
        require_at_most(text.count("\n"), MAX_ITEMS, "lines")
        return text if text.isascii() else text.translate(_LOOKALIKES)

    @cached_property
    def text(self) -> str:
        """Without its comments, and with its line numbers unchanged."""
        text = self.whole_text
        if (last := max(map(text.rfind, "#/%`"))) > 0:
            rest, line_feed, plain = text[last:].partition("\n")  # most files have comments only at the top
            text = "".join([_QUOTED_OR_COMMENT.sub(self._without_comment, text[:last] + rest), line_feed, plain])
        if text.isspace():
            raise ValueError("it is empty, or holds only comments")
        return text

    @cached_property
    def lines(self) -> list[Line]:
        # A line that starts with a label or a number is a term or an edge.
        require_few_terms(self.text, [b"\nP", b"\n0"], b" \t,;|'\"+-.([e", spare=_ROOM_FOR_TITLES)
        return filled_lines(self.text)

    @cached_property
    def sample(self) -> list[str]:
        """The first and last lines, which are enough to tell the format by."""
        text = self.text
        if len(text) > 2 * SAMPLE_LENGTH:
            text = text[:SAMPLE_LENGTH].lstrip().rsplit("\n", 1)[0] + "\n" + text[-SAMPLE_LENGTH:].partition("\n")[2]
        rows = text.strip("\n").split("\n", _SAMPLE_LINES)
        rows[-1:] = rows[-1].rsplit("\n", _SAMPLE_LINES)[-_SAMPLE_LINES:]
        return [line.text for line in filled_lines("\n".join(rows))]

    @cached_property
    def delimiter(self) -> str:
        return sniffed_delimiter(self.sample)

    def cells(self, text: str) -> list[str]:
        return split_cells(text, self.delimiter)

    def mark(self, numbers: Iterable[str]) -> str | None:
        """The decimal mark: the user's, or else the one that the file's numbers show."""
        if self.decimal or "," not in self.text:
            return self.decimal or "."
        return decimal_mark(numbers, semicolons=";" in "".join(self.sample[-1:]))

    def _without_comment(self, match: re.Match[str]) -> str:
        if match[0][0] == '"':
            return match[0]
        self.remarks.append(match[0])
        return "\n" * (match[0][0] == "\n")


def filled_lines(text: str) -> list[Line]:
    return [Line(number, row) for number, row in enumerate(text.split("\n")) if _FILLED.match(row)]


def require_small(n_bytes: int) -> None:
    if n_bytes > MAX_BYTES:
        raise ValueError(f"it is too large: a file may have at most {MAX_BYTES // 2**20} MiB")
