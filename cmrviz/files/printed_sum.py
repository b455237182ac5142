"""Sums as programs print them and people type them: `0.5 [X0 Y1] + 3 []`, `0.25 - 1.5 * Z(0) @ Z(1)`, a term a line."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from cmrviz.files.cells import is_term
from cmrviz.files.errors import at, chosen, require_few_terms
from cmrviz.files.grammar import SumParser, has_operator, tokens
from cmrviz.files.labels import has_words, is_dense, is_factor, is_label
from cmrviz.files.margins import PADDING, account_for, is_lone_number, looks_like_a_term, take_terms
from cmrviz.files.numerals import is_number
from cmrviz.files.source import InputFile, Line
from cmrviz.files.terms import TermSum
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt

DESCRIPTION = "a sum ('0.5 [X0 Y1] + ...' or '0.5 * X0 Y1 + ...')"

# OpenFermion's term. A title may have brackets too, and a table has its numbers after them.
_BRACKETED_TERM = re.compile(
    r'[-+\s;,"]*+(?![0-9]++ [0-9.]++ \[[^\]]*+\]$)(?:\(?[-+]?[0-9.][-+0-9.,ej ]*+\)?[\s;,"*]*+|(?!\[\]$))'
    r'\[(?:[\s*]*+[a-z]?_?[0-9]++\^?|[IXYZ]++)*+\s*+\][\s;,"]*+(?:[-+]?[\s;,"]*+$|.*\[)',
    re.IGNORECASE,
)
_NAME = re.compile(r"(?:[^\[():=]++|\([^\[()]*+\))*+(?<![-*/])[:=]")
_OPERATOR_NAME = re.compile(r"H\w{0,3}(?:\(.*)?|.*(?:hamiltonian|operator).*", re.IGNORECASE)
_OPENINGS = ("(", "sum(")
_CIRQS_TERM = re.compile(r"\s*+[-(]*+[0-9]++\.[0-9]{3}(?:[-+][0-9.]++j\))?\*(?:I\b|[XYZ]\()")


@dataclass
class _Section:
    """One operator of a file, with the lines round it."""

    name: str
    titles: list[Line] = field(default_factory=list)
    body: list[Line] = field(default_factory=list)
    footers: list[Line] = field(default_factory=list)


def read(file: InputFile, n_sites: int | None = None) -> Hamiltonian | None:
    require_few_terms(file.text, [b"P+", b"]+"], skipped=b"0123456789 ()q_")
    if not file.lines or not _is_a_sum(file):
        return None
    sections = _sections(file.lines)
    section = chosen(_by_name(sections), file.key, "operators")
    lines = section.body
    _check_lines(file, lines)
    terms = TermSum(file, "line {}".format)
    mark = file.mark(token.text for token in tokens(lines) if token.kind == "number")
    for coefficient, product, line in SumParser(lines, mark).monomials():
        try:
            terms.add_product(product, coefficient, line)
        except ValueError as error:
            raise at(f"line {line}", error) from None
    first = lines[0].text
    take_terms(file, section.titles, terms, is_sum=not _BRACKETED_TERM.match(first), are_bare=is_label(first))
    titles = [line for other in sections if other is section or not other.body for line in other.titles]
    account_for(file, titles, section.footers)
    if _CIRQS_TERM.match(first):
        file.notices.append("Cirq prints three decimals, and drops terms below 0.0005; cirq.to_json keeps them all")
    return terms.hamiltonian(n_sites)


def _is_a_sum(file: InputFile) -> bool:
    """Whether more lines can only be parts of a sum than can only be rows of a table. "0.5 X0" can be both."""
    texts = [_named(text)[1].strip() for text in file.sample]
    if any(map(_BRACKETED_TERM.match, texts)):
        return True
    parts = rows = either = 0
    for line, text in zip(file.sample, texts, strict=True):
        cells = file.cells(line)
        is_row = is_term(cells, file.delimiter)
        if is_row and len(cells) == 2 and is_number(cells[0]) and cells[1][0] not in "+-":
            either += 1
        elif (is_row and not _has_signed_terms(cells)) or (len(cells) > 1 and all(map(is_number, cells))):
            rows += 1
        elif (has_operator(text[:100_000]) and text != "[]") or looks_like_a_term(text) or text in _OPENINGS:
            parts += 1
    return parts > rows or bool(either and not rows and any(map(is_lone_number, file.sample[1:])))


def _has_signed_terms(cells: list[str]) -> bool:
    """Whether cells such as 0.5, Z0, -0.3, X1 have a sign before each term but the first."""
    signs = {cell[:1] for cell in cells[1:] if not is_label(cell)}
    return bool(signs) and signs <= {"+", "-"} and is_label(cells[-1]) and sum(map(is_label, cells)) > 1


def _named(text: str) -> tuple[str | None, str]:
    """A name such as "H" in "H = …" or "QubitOperator:", if there is one, and what follows it."""
    match = _NAME.match(text)
    if not match:
        return None, text
    name, rest = match[0][:-1].strip(PADDING), text[match.end() :]
    if name.endswith("+"):  # H += …
        return None, "+" + rest
    has_own_number = "[" in rest and not rest.lstrip().startswith("[")
    is_row = (is_number(name) and not has_own_number) or (is_label(name) and is_lone_number(rest))
    return (None, text) if is_row else (name, rest)


def _sections(lines: list[Line]) -> list[_Section]:
    """The operators of a file. A name starts a new one."""
    sections = [_Section("")]
    for line, following in zip(lines, [*(line.text for line in lines[1:]), ""], strict=True):
        name, rest = _named(line.text)
        if name is not None:
            sections.append(_Section(name))
        section = sections[-1]
        if not rest.strip(PADDING):
            continue
        if section.body or _starts_the_terms(section, name, rest.strip(PADDING), following):
            section.body.append(Line(line.number, rest))
        else:
            section.titles.append(line)
    for section in sections:
        while len(section.body) > 1 and _is_remark(section.body[-1].text):
            section.footers.insert(0, section.body.pop())
    return sections


def _is_remark(text: str) -> bool:
    has_term = any(mark in text for mark in "[*@") or has_operator(text) or any(map(is_factor, text.split()))
    return not has_term and has_words(text)


def _starts_the_terms(section: _Section, name: str | None, text: str, following: str) -> bool:
    """Whether this is the first line of an operator, damaged or not. `take_terms` settles a lone number or label."""
    if text.endswith("+") or ("[" in text and text[0] in "+-(.0123456789") or text in _OPENINGS:
        return True
    is_continued = following.lstrip().startswith(("+", "- ")) or text.startswith("+")
    is_word = is_dense(text) or is_factor(text)
    if not is_word and not is_lone_number(text):
        return has_operator(text) or (looks_like_a_term(text) and (name is None or is_continued))
    if name is None:
        follows_a_label = any(is_label(line.text) for line in section.titles[-1:])
        return is_continued or (is_word and (follows_a_label or not following or _is_remark(following)))
    # "Model: XXZ" and "N = 4" are titles.
    is_whole = is_continued or not following or all(_named(following))
    return bool(_OPERATOR_NAME.fullmatch(name[:100])) or (is_word and is_whole)


def _by_name(sections: list[_Section]) -> dict[str, _Section]:
    filled = [section for section in sections if section.body]
    if not filled:
        raise ValueError(f"it has no terms; expected {DESCRIPTION}")
    if len({section.name for section in filled if section.name}) == len(filled):
        return {section.name: section for section in filled}
    return {str(count) if len(filled) > 1 else "": section for count, section in enumerate(filled, 1)}


def _check_lines(file: InputFile, lines: list[Line]) -> None:
    """A line end means plus, and 1 100 is one number. Refuse or point out lines that may mean something else."""
    starts = [re.match(r"\s*+([0-9]{1,3}) [0-9]{3}(?![0-9,])", line.text) for line in lines[:2]]
    counts = [int(start[1]) for start in starts if start]
    if len(counts) == len(starts) and counts == sorted(set(counts)):
        raise ValueError(
            f"line {lines[0].number}: {excerpt(lines[0].text.strip())} may start with the line's number or with "
            "thousands; leave out line numbers, and spaces inside numbers"
        )
    for number, text in lines:
        if re.search(r'[\s,;"][-+][0-9.][0-9.,eE+-]*+[\s,;"]*+$', text[-60:]):
            cells = file.cells(text)
            if is_term(cells, file.delimiter) and sum(map(is_label, cells)) == 1:
                raise ValueError(
                    f"line {number}: the last number of {excerpt(text.strip())} may be a coefficient or a constant; "
                    "put a coefficient first, or a space after the sign of a constant"
                )
    has_long_lines = any(re.search(r"\S\s++[-+]\s++\S", line.text) for line in lines)
    for before, line in pairwise(lines):
        start = line.text.lstrip()[:1]
        if before.text.rstrip(' \t;,"\\')[-1:] in "+-*@(" or start in "+)" or line.text.lstrip()[:2] == "- ":
            continue
        is_wrapped = (start.isalpha() or start == "[") and (has_long_lines or is_lone_number(before.text))
        if is_wrapped or (line is lines[-1] and is_lone_number(line.text)):
            file.notices.append(f"line {line.number} was added as a term of its own, though no + comes before it")
            return
