"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from contextlib import suppress

from cmrviz.files.errors import AmbiguousFile
from cmrviz.physics.canonical import checked_coefficient
from cmrviz.physics.pauli import excerpt

# Thousands may be set apart by a space or an apostrophe, as in -1 250,25.
WHOLE_PART = r"(?:[1-9][0-9]{0,2}(?:[ '][0-9]{3}(?![0-9]))++|[0-9]++)"
_REAL = rf"(?:(?:{WHOLE_PART}(?:[.,][0-9]*+)*+|[.,][0-9]++)(?:[ed][+-]?[0-9]++)?|nan|inf(?:inity)?)"
_VALUE = rf"[+-]?{_REAL}(?:[ij]| *+[+-] *+{_REAL}[ij])?"
# Python puts brackets round complex numbers. Round a real one they might be an accountant's minus sign.
_NUMBER = re.compile(rf"{_VALUE}|\({_VALUE}(?<=[ij])\)", re.IGNORECASE)
_UNSIGNED = re.compile(r"[0-9]++(?:\.[0-9]*+)?(?:[eE]\+?[0-9]++)?")
_DIGITS = re.compile(r"[0-9.,]+")
_GROUPED = {
    ".": re.compile(r"[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?"),
}
_OTHER_MARK = {".": ",", ",": "."}


class Exact(str):
    """A cell from JSON or Python: a number with a point whatever the decimal mark, or a label empty on purpose."""


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def decimal_mark(texts: Iterable[str], *, semicolons: bool = False) -> str | None:
    """The decimal mark that a file's numbers show, or None if all its commas might also group thousands."""
    has_comma = False
    for text in texts:
        for digits in () if isinstance(text, Exact) else _DIGITS.findall(_ungrouped(text)):
            has_comma = has_comma or "," in digits
            possible = [mark for mark in ".," if _plain(digits, mark) is not None]
            if len(possible) == 1:
                return possible[0]
    if not has_comma:
        return "."
    return "," if semicolons else None


def parse_number(text: str, mark: str | None) -> complex:
    """A finite real or complex number, given the file's decimal mark."""
    if not is_number(text):
        raise ValueError(f"{excerpt(text)} is not a number" if text else "the coefficient is missing")
    if (mark == "." or isinstance(text, Exact)) and "," not in text:
        with suppress(ValueError):  # most numbers are as Python writes them
            return checked_coefficient(complex(text))
    if mark is None and "," in text:
        raise AmbiguousFile(f"the comma in {excerpt(text)} may mark decimals or thousands", "decimal", [",", "."])

    def plain(match: re.Match[str]) -> str:
        digits = _plain(match[0], mark or ".")
        if digits is None:
            raise ValueError(f"{excerpt(text)} does not fit the file's decimal mark {mark!r}; use one mark throughout")
        return digits

    python = _DIGITS.sub(plain, _ungrouped(text)).lower().replace("d", "e").strip("()")
    return checked_coefficient(complex(python[:-1] + "j" if python.endswith("i") else python))


def whole_number(text: str) -> int | None:
    """The whole number of 0 or more that text stands for, also as 1.0 or NumPy's 1.0e+00."""
    if text.isascii() and text.isdigit() and len(text) < 19:
        return int(text)
    return int(float(text)) if _UNSIGNED.fullmatch(text) and float(text).is_integer() else None


def _ungrouped(text: str) -> str:
    return text.replace(" ", "").replace("'", "")


def _plain(digits: str, mark: str) -> str | None:
    """The digits with a decimal point and no grouping, or None if they cannot have this decimal mark."""
    other = _OTHER_MARK[mark]
    if digits.count(mark) > 1 or (other in digits and not _GROUPED[mark].fullmatch(digits)):
        return None
    return digits.replace(other, "").replace(",", ".")
