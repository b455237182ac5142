"""The lines above and below a file's data. Each is plainly a title, or is named in a notice, or stops the reading."""

import re
from collections.abc import Sequence

from cmrviz.files.errors import located
from cmrviz.files.labels import FACTOR, is_dense, is_label
from cmrviz.files.numerals import decimal_mark, is_number, parse_number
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
_DIGIT = re.compile("[0-9]")
_YEAR = re.compile(r"(?:19|20)[0-9]{2}")
_LETTERS = re.compile(r"[^\W\d_]{3,}+")
_NO_WORD = re.compile(
    r"[IXYZ]++|pauli[xyz]|sigma.?|sqrt|exp|sin|cos|.?dag|qml|cirq|identity|wires|alpha|beta|gamma|delta|lambda|theta",
    re.IGNORECASE,
)
_SCALED_LABEL = re.compile(r"(?<![\w-])[IXYZ]{2,}+[\s,;:*]++[-+(]?+\.?+[0-9]|[0-9*][\s,;*]*+[IXYZ]{2,}+(?![\w-])")
_SEPARATORS = re.compile(r'[\s;:=|"]++|,(?![0-9])|(?<![0-9]),')
_PADDING = ' \t,;"|'
_MOST_NOTICES = 10


def has_words(text: str) -> bool:
    return "e.g." in text or any(not _NO_WORD.fullmatch(match[0]) for match in _LETTERS.finditer(text))


def looks_like_a_term(text: str) -> bool:
    """Whether a line that could not be read is still a part of the operator, such as "0.5 S+0 S-1" or "J * Z0"."""
    if _SURE_TERM.search(text):
        return True
    if has_words(text):
        return False
    cells, factors = _cells(text), _FACTOR.findall(text)
    is_scaled = "*" in text or (len(cells) > 1 and (is_number(cells[0]) or is_number(cells[-1])))
    has_operator = factors or _OTHER_OPERATOR.search(text) or ("*" in text and _SCALED_LABEL.search(text))
    return len(set(factors)) > 1 or bool(is_scaled and has_operator)


def are_units(cells: list[str]) -> bool:
    """Whether a row right below the headings gives the columns' units."""
    return not any(is_label(cell) or is_number(cell) or _NO_UNIT.search(cell) for cell in cells)


def lone_number(text: str) -> str | None:
    bare = text.strip(_PADDING)
    return bare if is_number(bare) and " " not in bare else None


def account_for(file: InputFile, titles: Sequence[Line], footers: Sequence[Line] = ()) -> None:
    """Pass over the lines above and below the data. No format has footers, so each of those gets a notice."""
    for number, text in (*titles, *footers):
        if looks_like_a_term(text) and not _FORMULA.match(text):
            raise ValueError(f"line {number}: {unreadable_term(text)}")
    notices = [_title_notice(line) for line in titles if _may_be_data(line.text)]
    notices += [f"line {number} was not read: {excerpt(text.strip())}" for number, text in footers]
    file.notices += notices[:_MOST_NOTICES]
    if len(notices) > _MOST_NOTICES:
        file.notices.append(f"{len(notices) - _MOST_NOTICES} more lines round the data were not read")


def take_constant(file: InputFile, titles: list[Line], terms: TermSum, mark: str | None, *, is_usual: bool) -> None:
    """Take a lone number right above the terms from `titles`, and add it, unless it is a count or year.

    `is_usual` says that the terms are written in a way in which a constant would have no label.
    """
    text = lone_number(titles[-1].text) if titles else None
    if text is None or text in (str(terms.n_sites), str(len(terms))) or _YEAR.fullmatch(text):
        return
    place = f"line {titles.pop().number}"
    # Terms with whole coefficients show no decimal mark, and then `mark` is a point only by default.
    own_mark = file.decimal or (mark if mark == "," else decimal_mark([text]))
    with located(place):
        terms.add("I", parse_number(text, own_mark), place)
    if text.isdigit() or not is_usual:
        file.notices.append(f"{place}: the lone number {excerpt(text)} was added as a constant; put # before a title")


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


def _title_notice(line: Line) -> str:
    content = "a number" if _DIGIT.search(line.text) else "a label"
    return f"line {line.number} has {content}, but was read as a title: {excerpt(line.text.strip())}"


def _may_be_data(text: str) -> bool:
    """Whether a title has a Pauli factor, or a number that is more than a count such as "3 sites"."""
    cells = _cells(text)
    numbers = [cell for cell in cells if is_number(cell.strip("()"))]
    if any(factor.upper() != "Z2" for factor in _FACTOR.findall(text)):  # Z2 is mostly a symmetry
        return True
    if not has_words(text):
        has_label = len(cells) > 1 and any(len(cell) > 1 and is_dense(cell) for cell in cells)
        return bool(numbers or has_label or _FACTOR.search(text))
    if not numbers:
        return False
    is_setting = is_number(cells[-1]) and (len(cells) == 2 or re.search(r"[=:,;\t]", text))
    is_row = is_number(cells[0]) and _DIGIT.search("".join(cells[1:]))
    has_term = _FACTOR.search(text) or _SCALED_LABEL.search(text)
    return bool(is_setting or is_row or has_term or not all(map(str.isdigit, numbers)))


def _cells(text: str) -> list[str]:
    return [cell for cell in _SEPARATORS.split(text) if cell]
