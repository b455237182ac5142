"""What OpenFermion prints and saves for a QubitOperator: `0.5 [X0 Y1] + (1+0j) [Z2] + 3 []`."""

import re

from cmrviz.files.errors import MAX_TERMS, at, chosen, require_at_most
from cmrviz.files.numerals import decimal_mark, is_number, parse_number
from cmrviz.files.source import Line, Source
from cmrviz.files.terms import TermSum, is_label
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt

DESCRIPTION = "OpenFermion text ('0.5 [X0 Y1] + ...')"

# A spreadsheet may have put its separators between the parts of a term.
_PADDING = ' \t;,"*'
_TERM = re.compile(r"([^\[\]]*+)\[([^\[\]]*+)\]")
_FACTORS = re.compile(r"\s*+(?:[a-z]?_?[0-9]++\^?\s*+)*+", re.IGNORECASE)
_SIGNS = re.compile(r'(?:[-+\s;"]|,(?![0-9]))*+')
_NAME = re.compile(r"[^\[:=]*+[:=]")


def recognises(source: Source) -> bool:
    return any(_is_term_line(line.text) for line in source.sample)


def read(source: Source) -> Hamiltonian:
    lines = chosen(_operators(source.lines), source.key, "operators")
    require_at_most(sum(line.text.count("[") for line in lines), MAX_TERMS, "terms")
    written = _written_terms(lines)
    semicolons = ";" in lines[-1].text
    mark = source.decimal or decimal_mark((number for _, _, number, _ in written), semicolons=semicolons)
    terms = TermSum()
    for line_number, sign, number, factors in written:
        place = f"line {line_number}"
        try:
            if "^" in factors or factors.strip()[:1].isdigit():
                raise ValueError("this is a fermion operator; map it to qubits first, with jordan_wigner for instance")
            if factors.strip().isalpha() and factors.strip().upper() != "I":
                raise ValueError(f"{excerpt(factors)} has no site numbers; write it as in [X0 Y1]")
            terms.add(factors, sign * parse_number(number or "1", mark), place)
        except ValueError as error:
            raise at(place, error) from None
    return terms.hamiltonian(source.notices)


def _is_term_line(text: str) -> bool:
    """Whether the line starts with a term. A title may have brackets too, and a table has its numbers after them."""
    match = _TERM.match(_without_name(text))
    if not match:
        return False
    number = _signed(match[1])[1]
    rest = match.string[match.end() :].strip(_PADDING)
    return (
        (is_number(number) if number else bool(match[2] or rest))  # a lone [] is JSON's empty list
        and bool(_FACTORS.fullmatch(match[2]) or is_label(match[2]))
        and (rest in ("", "+", "-") or "[" in rest)
    )


def _without_name(text: str) -> str:
    """What follows "H =" or "QubitOperator:"."""
    name = _NAME.match(text)
    return text[name.end() :] if name else text


def _signed(text: str) -> tuple[int, str]:
    """The sign and the number that stand before a bracket."""
    number = _SIGNS.sub("", text, count=1)
    return (-1) ** text.removesuffix(number).count("-"), number.rstrip(_PADDING)


def _operators(lines: list[Line]) -> dict[str, list[Line]]:
    """The lines of each operator. A name such as "QubitOperator:" starts a new one."""
    sections: list[tuple[str, list[Line]]] = [("", [])]
    for number, text in lines:
        rest = _without_name(text)
        if rest != text:
            sections.append((text[: -len(rest) - 1].strip(_PADDING), []))
        body = sections[-1][1]
        bare = rest.strip(_PADDING)
        # Titles come before the first term. A line that ends in + or starts with a number is a damaged term.
        is_term = body or bare.endswith("+") or _is_term_line(rest) or ("[" in bare and bare[0] in "+-(.0123456789")
        if bare and is_term:
            body.append(Line(number, rest))
    named = [(name, body) for name, body in sections if body]
    if len({name for name, _ in named if name}) == len(named):
        return dict(named)
    return {str(count) if len(named) > 1 else "": body for count, (_, body) in enumerate(named, 1)}


def _written_terms(lines: list[Line]) -> list[tuple[int, int, str, str]]:
    """(line number, sign, number, factors) for each term."""
    terms = []
    joint = ""
    for line_number, text in lines:
        end = 0
        while match := _TERM.match(text, end):
            terms.append((line_number, *_signed(joint + match[1]), match[2]))
            joint, end = "", match.end()
        joint = text[end:].strip(_PADDING)
        if joint not in ("", "+", "-"):
            raise ValueError(f"line {line_number}: expected a term such as '0.5 [X0 Y1] +', not {excerpt(joint)}")
    if joint:
        raise ValueError(f"line {lines[-1].number}: no term follows the last {joint!r}, so the file may be cut short")
    return terms
