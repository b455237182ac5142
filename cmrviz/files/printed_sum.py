"""Sums as programs print them and people type them: `0.5 [X0 Y1] + 3 []`, `0.25 - 1.5 * Z(0) @ Z(1)`, a term a line."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from cmrviz.files.cells import DELIMITERS, split_cells, term_row
from cmrviz.files.errors import MAX_TERMS, at, chosen, require_at_most
from cmrviz.files.grammar import SumParser, has_operator, is_sum, tokens
from cmrviz.files.labels import is_dense, is_factor, is_label
from cmrviz.files.margins import account_for, has_words, lone_number, looks_like_a_term, take_constant
from cmrviz.files.numerals import decimal_mark, is_number
from cmrviz.files.source import InputFile, Line
from cmrviz.files.terms import TermSum
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt

DESCRIPTION = "a sum ('0.5 [X0 Y1] + ...' or '0.5 * X0 Y1 + ...')"

# A spreadsheet may have put its separators between the parts of a term.
_PADDING = ' \t;,"*'
_BRACKETED_TERM = re.compile(r"([^\[\]]*+)\[([^\[\]]*+)\]")
_BRACKETED_FACTORS = re.compile(r"\s*+(?:[a-z]?_?[0-9]++\^?\s*+)*+", re.IGNORECASE)
_SIGNS = re.compile(r'(?:[-+\s;"]|,(?![0-9]))*+')
_NAME = re.compile(r"(?:[^\[():=]++|\([^\[()]*+\))*+(?<![-*/])[:=]")
_OPERATOR_NAME = re.compile(r"H\w{0,3}(?:\(.*)?|.*(?:hamiltonian|operator).*", re.IGNORECASE)
_LONGEST_TITLE = 200
_OPENINGS = ("(", "sum(")
_MODEL_NAMES = ("XX", "XY", "XXX", "XXZ", "XYZ")
_ENDS_IN_SIGNED_NUMBER = re.compile(r'[\s,;"][-+][0-9.][0-9.,eE+-]{0,40}+[\s,;"]*+$')


@dataclass
class _Section:
    """One operator of a file, with the lines round it."""

    name: str
    titles: list[Line] = field(default_factory=list)
    body: list[Line] = field(default_factory=list)
    footers: list[Line] = field(default_factory=list)


def recognises(file: InputFile) -> bool:
    """Whether more lines can only be parts of a sum than can only be rows of a table. "0.5 X0" can be both."""
    texts = [_named(line.text)[1] for line in file.sample]
    if any(map(_starts_with_bracketed_term, texts)):
        return True
    parts = rows = either = 0
    for line, text in zip(file.sample, texts, strict=True):
        cells = _table_row(line.text)
        if len(cells) == 2 and is_number(cells[0]) and cells[1][0] not in "+-":
            either += 1
        elif cells and not (len(cells) > 2 and is_label(cells[-1]) and _has_signed_terms(cells)):
            rows += 1
        elif (has_operator(text) and text.strip() != "[]") or looks_like_a_term(text) or text.strip() in _OPENINGS:
            parts += 1
        elif any(len(cells := split_cells(text, mark)) > 1 and all(map(is_number, cells)) for mark in DELIMITERS):
            rows += 1
    has_constant = any(lone_number(line.text) for line in file.sample[1:])
    return parts > rows or bool(either and has_constant and not rows)


def read(file: InputFile, n_sites: int | None = None) -> Hamiltonian:
    sections = _sections(file.lines)
    section = chosen(_by_name(sections), file.key, "operators")
    lines = section.body
    require_at_most(sum(line.text.count("[") for line in lines), MAX_TERMS, "terms")
    numbers = (token.text for token in tokens(lines) if token.kind == "number")
    mark = file.decimal or (decimal_mark(numbers, semicolons=";" in lines[-1].text) if "," in file.text else ".")
    _check_line_ends(file, lines)
    terms = TermSum(file)
    for monomial in SumParser(lines, mark).monomials():
        place = f"line {monomial.line}"
        try:
            terms.add_product(monomial.product, monomial.coefficient, place)
        except ValueError as error:
            raise at(place, error) from None
    take_constant(file, section.titles, terms, mark, is_usual="[" not in lines[0].text)
    _note_doubtful_title(file, section, terms.n_sites)
    titles = [line for other in sections if other is section or not other.body for line in other.titles]
    account_for(file, titles, section.footers)
    return terms.hamiltonian(n_sites)


def _table_row(text: str) -> list[str]:
    return next(filter(None, (term_row(text, delimiter) for delimiter in DELIMITERS)), [])


def _has_signed_terms(cells: list[str]) -> bool:
    """Whether cells such as 0.5, Z0, -0.3, X1 have a sign before each term but the first."""
    numbers = [cell for cell in cells[1:] if not is_label(cell)]
    return bool(numbers) and all(cell[:1] in ("+", "-") for cell in numbers) and sum(map(is_label, cells)) > 1


def _starts_with_bracketed_term(text: str) -> bool:
    """Whether the line is OpenFermion's. A title may have brackets too, and a table has its numbers after them."""
    match = _BRACKETED_TERM.match(text)
    if not match:
        return False
    number = _SIGNS.sub("", match[1], count=1).rstrip(_PADDING)
    rest = text[match.end() :].strip(_PADDING)
    if not rest and re.fullmatch(r"[0-9]++ [0-9.]++", match[1].strip()):
        return False  # an index and a coefficient
    return (
        (is_number(number) or is_number(number[1:-1]) if number else bool(match[2] or rest))  # [] is an empty list
        and bool(_BRACKETED_FACTORS.fullmatch(match[2]) or is_label(match[2]))
        and (rest in ("", "+", "-") or "[" in rest)
    )


def _named(text: str) -> tuple[str | None, str]:
    """A name such as "H" in "H = …" or "QubitOperator:", if there is one, and what follows it."""
    match = _NAME.match(text)
    if not match:
        return None, text
    name, rest = match[0][:-1].strip(_PADDING), text[match.end() :]
    if name.endswith("+"):  # H += …
        return None, "+" + rest
    if (is_number(name) and not ("[" in rest and rest.split("[")[0].strip())) or (is_label(name) and lone_number(rest)):
        return None, text  # a coefficient and its label
    return name, rest


def _sections(lines: list[Line]) -> list[_Section]:
    """The operators of a file. A name starts a new one."""
    sections = [_Section("")]
    for line, following in zip(lines, [*lines[1:], None], strict=True):
        name, rest = _named(line.text)
        if name is not None:
            sections.append(_Section(name))
        section = sections[-1]
        if not rest.strip(_PADDING):
            continue
        if section.body or _starts_the_terms(name, rest, following):
            section.body.append(Line(line.number, rest))
        else:
            section.titles.append(line)
    for section in sections:
        while len(section.body) > 1 and has_words(text := section.body[-1].text) and _is_remark(text):
            section.footers.append(section.body.pop())
        section.footers.reverse()
    return sections


def _is_remark(text: str) -> bool:
    return not any(mark in text for mark in "[*@") and not has_operator(text) and not any(map(is_factor, text.split()))


def _starts_the_terms(name: str | None, text: str, following: Line | None) -> bool:
    """Whether this is the first line of an operator, damaged or not, and no title."""
    bare = text.strip(_PADDING)
    is_damaged = bare.endswith("+") or ("[" in bare and bare[0] in "+-(.0123456789")
    if is_damaged or bare in _OPENINGS or _starts_with_bracketed_term(text):
        return True
    if following is None:
        return has_operator(text) or looks_like_a_term(text)
    is_continued = following.text.lstrip().startswith(("+", "- "))
    is_operator = name is None or _OPERATOR_NAME.fullmatch(name[:100]) is not None
    if lone_number(bare):
        return is_operator and (name is not None or is_continued)
    if is_dense(bare) or is_factor(bare):
        # "XXZ" and "Symmetry: Z2" are titles, unless a sum goes on from them.
        next_name, next_text = _named(following.text)
        if is_continued or (name is not None and next_name is not None and next_text.strip()):
            return True
        is_title = name is None and (bare.upper() in _MODEL_NAMES or bare == "i" or _is_openfermions(following))
        return is_operator and not is_title
    if has_operator(text) and (is_continued or len(text) > _LONGEST_TITLE or _has_dense_term(text) or is_sum(text)):
        return True
    return looks_like_a_term(text) and (name is None or is_continued or has_operator(text))


def _is_openfermions(line: Line) -> bool:
    return line.text.startswith("QubitOperator") or _starts_with_bracketed_term(line.text)


def _has_dense_term(text: str) -> bool:
    return any(label not in _MODEL_NAMES for label in re.findall(r"\b[IXYZ]{2,}+\b", text))


def _by_name(sections: list[_Section]) -> dict[str, _Section]:
    filled = [section for section in sections if section.body]
    if not filled:
        raise ValueError(f"it has no terms; expected {DESCRIPTION}")
    if len({section.name for section in filled if section.name}) == len(filled):
        return {section.name: section for section in filled}
    return {str(count) if len(filled) > 1 else "": section for count, section in enumerate(filled, 1)}


def _note_doubtful_title(file: InputFile, section: _Section, n_sites: int) -> None:
    """A first line XXZ may name a model or be a term on three sites, and Z2 may name a symmetry."""
    for number, text in section.titles[-1:]:
        if text.strip() in _MODEL_NAMES and len(text.strip()) == n_sites:
            file.notices.append(f"line {number}, {text.strip()!r}, was read as a title; put 1 before a term")
    if len(section.body) > 1 and section.body[0].text.strip() == "Z2":
        file.notices.append(f"line {section.body[0].number}, 'Z2', was read as a term; put # before a title")


def _check_line_ends(file: InputFile, lines: list[Line]) -> None:
    """A line end means plus. Refuse or point out the lines where its writer may have meant something else."""
    for number, text in lines:
        if _ENDS_IN_SIGNED_NUMBER.search(text[-60:]) and sum(map(is_label, _table_row(text))) == 1:
            raise ValueError(
                f"line {number}: the last number of {excerpt(text.strip())} may be a coefficient or a constant; "
                "put a coefficient first, or a space after the sign of a constant"
            )
    has_long_lines = any(re.search(r"\S\s++[-+]\s++\S", line.text) for line in lines)
    for before, line in pairwise(lines):
        start = line.text.lstrip()[:1]
        if before.text.rstrip(' \t;,"\\')[-1:] in "+-*@(" or start in "+)" or line.text.lstrip()[:2] == "- ":
            continue
        is_wrapped = (start.isalpha() or start == "[") and (has_long_lines or lone_number(before.text))
        if is_wrapped or (line is lines[-1] and lone_number(line.text)):
            file.notices.append(f"line {line.number} was added as a term of its own, though no + comes before it")
            return
