"""The lines above and below a file's data. Each is plainly a title, or is named in a notice, or stops the reading."""

import re
from collections.abc import Sequence

from cmrviz.files.errors import located
from cmrviz.files.labels import FACTOR, has_words, is_dense, is_label
from cmrviz.files.numerals import is_number, parse_number
from cmrviz.files.source import InputFile, Line
from cmrviz.files.terms import TermSum
from cmrviz.physics.pauli import excerpt

# Spin, ladder and number operators on a site, which no reader takes.
_OTHER_OPERATOR = re.compile(
    r"(?<![a-z])(?:S[_^]?+[-+xyzpm]|(?:sigma|σ)[_^]?+[-+pm]|(?-i:[abcnS])(?:dag|†|\^|\+)?+)[_(\[{]*+[0-9]|[0-9]\^",
    re.IGNORECASE,
)
_FACTOR = re.compile(rf"(?<![a-z]){FACTOR}", re.IGNORECASE)
# Cirq's and PennyLane's qubits that are not numbers.
_NAMED_QUBIT = re.compile(r"""(?<![A-Za-z])[XYZ]\((?:q\([0-9]++,|(?:q\()?+['"]|cirq\.(?:Grid|Named))""")
# A symbol times a factor, or a number and then names with sites, as in "2 hop(0, 1)" and "0.5 Q0 Q1".
_SURE_TERM = re.compile(
    rf"\w\s*+\*\s*+{FACTOR}(?:[\s*@]*+{FACTOR}){{0,20}}+[\s+]*+$|{_NAMED_QUBIT.pattern}"
    r"|^[\s+-]*+[0-9.]++[\s*]++(?:\w{2,}+\([0-9, ]++\)|(?:[A-Za-z]_?+[0-9]++[\s*]*+){2,}+)[\s+]*+$"
)
# A title such as "H = J * Z0 Z1".
_FORMULA = re.compile(r"\s*+H\w*+\s*+=\s*+-?+[^\W\dXYZ]")
# A unit may have a digit only as in cm-1, s^2 or 1/cm.
_NO_UNIT = re.compile(r"[=*]|(?<![\w^/-])[0-9](?!/)|[XYZ][0-9]")
_SEPARATORS = re.compile(r"""[\s;:=|"'*()]++|,(?![0-9])|(?<![0-9]),""")
_MODEL_NAMES = ("XX", "XY", "XXX", "XXZ", "XYZ")
PADDING = ' \t,;"|'
_MOST_NOTICES = 10


def looks_like_a_term(text: str) -> bool:
    """Whether a line that could not be read is still a part of the operator, such as "0.5 S+0 S-1" or "J * Z0"."""
    if _SURE_TERM.search(text):
        return True
    if has_words(text):
        return False
    words, factors = _words(text), _FACTOR.findall(text)
    is_scaled = "*" in text or (len(words) > 1 and (is_number(words[0]) or is_number(words[-1])))
    has_operator = factors or _OTHER_OPERATOR.search(text) or any(map(_is_long_label, words))
    return len(set(factors)) > 1 or bool(is_scaled and has_operator)


def are_units(cells: list[str]) -> bool:
    """Whether a row right below the headings gives the columns' units."""
    return not any(is_label(cell) or is_number(cell) or _NO_UNIT.search(cell) for cell in cells)


def is_lone_number(text: str) -> bool:
    return is_number(bare := text.strip(PADDING)) and " " not in bare


def account_for(file: InputFile, titles: Sequence[Line], footers: Sequence[Line] = ()) -> None:
    """Pass over the lines above and below the data. No format has footers, so each of those gets a notice."""
    for number, text in (*titles, *footers):
        if looks_like_a_term(text) and not _FORMULA.match(text):
            raise ValueError(f"line {number}: {unreadable_term(text)}")
    file.remarks += [line.text for line in titles]
    notices = [f"line {n} was read as a title: {excerpt(text.strip())}" for n, text in titles if _may_be_data(text)]
    notices += [f"line {number} was not read: {excerpt(text.strip())}" for number, text in footers]
    file.notices += notices[:_MOST_NOTICES]
    if len(notices) > _MOST_NOTICES:
        file.notices.append(f"{len(notices) - _MOST_NOTICES} more lines round the data were not read")


def take_terms(file: InputFile, titles: list[Line], terms: TermSum, *, is_sum: bool, are_bare: bool = False) -> None:
    """Move the lone numbers and labels right above the terms from `titles` to `terms`, if they can be terms.

    `is_sum` says that a term may be written so, and `are_bare` that the others have no coefficients either.
    """
    counts = (str(terms.n_sites), str(len(terms)))
    while titles:
        number, text = titles[-1].number, titles[-1].text.strip(PADDING)
        is_name = text.upper() in _MODEL_NAMES
        is_term = is_sum and is_label(text) and (not is_name or terms.has_room_for(len(text)))
        with located(f"line {number}"):
            if is_sum and not terms.width and (text in counts or (is_term and is_name)):
                raise ValueError(f"{text} may be a title or a term; put # before a title, or + before a term")
            if is_lone_number(text) and text not in counts:
                terms.add("I", parse_number(text, file.mark([text])), -1)
            elif is_term:
                terms.add(text, 1, -1)
            else:
                return
        titles.pop()
        if (not are_bare) if is_label(text) else (text.isdigit() or not is_sum):
            file.notices.append(f"line {number}, {excerpt(text)}, was read as a term; put # before a title")


def unreadable_term(text: str) -> str:
    """Why some text that belongs to the operator cannot be read, and what to do."""
    if _NAMED_QUBIT.search(text):
        return f"{excerpt(text.strip())} has named or grid qubits; number them 0, 1, 2 … with with_qubits or map_wires"
    if _OTHER_OPERATOR.search(text):
        return (
            f"{excerpt(text.strip())} has spin or ladder operators; write them in Pauli matrices, with Sx = X / 2 and "
            "S± = (X ± iY) / 2, or give fermions to from_openfermion"
        )
    return (
        f"expected a term such as '0.5 X0 Y1' in the form of the others, not {excerpt(text.strip())}; "
        "write numbers for any symbols, and put # before a remark"
    )


def _may_be_data(text: str) -> bool:
    """Whether a title has a Pauli factor, or a number that is more than a count such as "3 sites"."""
    words = _words(text)
    numbers = list(filter(is_number, words))
    if any(factor.upper() != "Z2" for factor in _FACTOR.findall(text)):  # Z2 is mostly a symmetry
        return True
    if not has_words(text):
        return text.strip(PADDING).upper() not in _MODEL_NAMES and bool(numbers or any(map(_is_long_label, words)))
    is_count = all(map(str.isdigit, numbers)) and not is_number(words[-1]) and len(numbers) + is_number(words[0]) < 3
    return bool(numbers) and not is_count


def _is_long_label(word: str) -> bool:
    return len(word) > 1 and is_dense(word)


def _words(text: str) -> list[str]:
    return list(filter(None, _SEPARATORS.split(text)))
