"""One grammar for sums of Pauli operators, as Qiskit, PennyLane, Cirq, OpenFermion and ITensor print them.

    sum     = product, { (sign | line end), product }
    product = { sign }, factor, { [ "*" | "@" | "/" ], factor }
    factor  = number | X0 | X(0) | IXZ | "[X0 Y1]" | "(", sum, ")"

Nothing is evaluated but these sums and products, and the work of multiplying out is limited by the text's length.
"""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cmrviz.files.errors import MAX_NESTING, at, require_at_most
from cmrviz.files.labels import FACTORS, Product, placed_letters, read_label
from cmrviz.files.margins import unreadable_term
from cmrviz.files.numerals import WHOLE_PART, parse_number
from cmrviz.files.source import Line
from cmrviz.physics.pauli import excerpt

_REAL = rf"(?:{WHOLE_PART}(?:\.[0-9]*+|,[0-9]++)*+|[.,][0-9]++)(?:[ed][+-]?[0-9]++)?+"
_IMAGINARY = r"(?:j|(?-i:i)(?![\w(]))"
# 1+2j is one number, and so is 1 + 2j before OpenFermion's brackets.
_COMPLEX_END = rf"{_IMAGINARY}|[+-]{_REAL}{_IMAGINARY}| *+[+-] *+{_REAL}{_IMAGINARY}(?= *+\[)"
# The first that matches counts.
_TOKENS = {
    "damaged": r"[0-9]++\.[0-9]++\.[^\W\d]\w*+",
    "number": rf"{_REAL}(?:{_COMPLEX_END})?+|\(-?+{_REAL}[+-]{_REAL}j\)|nan\b|inf(?:inity)?\b",
    "sign": r"[-+]",
    "bracket": r"\[[^\[\]]*+\]",
    "sparse": FACTORS,
    "one": r"I(?:dentity|d)?+\((?:\[[0-9, ]*+\])?+\)|I(?:dentity|d)\b",
    "placed": r"[IXYZ]{2,}+(?:\([0-9, ]++\)|\[[0-9, ]++\])",
    "dense": r"[IXYZ]++(?![\w(])",
    "times": r"[*@×⊗]",
    "over": r"/",
    "open": r"(?:sum)?+\(",
    "close": r"\)",
    "padding": r'[;,"]|\\$',
    "unknown": r"\S.*",
}
_TOKEN = re.compile(r"\s*+(?:" + "|".join(f"(?P<{kind}>{text})" for kind, text in _TOKENS.items()) + ")", re.IGNORECASE)
_OPERATORS = ("bracket", "sparse", "one", "placed", "dense")
_FACTORS = ("number", "open", *_OPERATORS)
_ONE = Product("", ())
_WORK_FOR_EACH_CHARACTER = 20
_WORK_FOR_FREE = 200_000


class Token(NamedTuple):
    kind: str
    text: str
    line: int
    start: int = 0


class Monomial(NamedTuple):
    coefficient: complex
    product: Product
    line: int


def tokens(lines: Sequence[Line]) -> Iterator[Token]:
    for number, text in lines:
        for match in _TOKEN.finditer(text.rstrip()):
            kind = match.lastgroup or ""
            yield Token(kind, match[kind], number, match.start(kind))
        yield Token("line end", "", number)


def has_operator(text: str) -> bool:
    """Whether a line is made of this grammar's tokens alone, with a Pauli operator among them."""
    kinds = {token.kind for token in tokens([Line(0, text)])}
    return "unknown" not in kinds and not kinds.isdisjoint(_OPERATORS)


class SumParser:
    """`monomials()` gives the terms of the lines, multiplied out. `mark` is the decimal mark."""

    def __init__(self, lines: Sequence[Line], mark: str | None) -> None:
        self._lines, self._mark = lines, mark
        self._tokens = tokens(lines)
        self._token = Token("line end", "", lines[0].number)
        self._last = self._token  # the latest that was neither padding nor a line end
        self._work_left = _WORK_FOR_FREE + _WORK_FOR_EACH_CHARACTER * sum(len(line.text) for line in lines)

    def monomials(self) -> Iterator[Monomial]:
        try:
            yield from self._sum(0)
            if self._token.kind != "end":
                raise self._unexpected()
        except ValueError as error:
            raise at(f"line {self._token.line}", error) from None

    def _sum(self, depth: int) -> Iterator[Monomial]:
        require_at_most(depth, MAX_NESTING, "levels of brackets")
        self._skip("line end", "padding")
        while True:
            yield from self._product(depth)
            is_ended = self._last.kind == "bracket" or self._token.kind == "line end"
            self._skip("line end", "padding")
            if self._token.kind in ("end", "close"):
                return
            if self._token.kind != "sign" and not is_ended:
                raise self._unexpected()

    def _product(self, depth: int) -> list[Monomial]:
        product = self._factor(depth)
        while True:
            is_apart = self._skip("padding")
            kind = self._token.kind
            if kind in ("times", "over"):
                self._advance()
                self._skip("line end", "padding")
                factor = self._factor(depth)
                self._spend(len(product))
                product = _divided(product, factor) if kind == "over" else self._multiplied(product, factor)
            elif kind not in _FACTORS or self._last.kind == "bracket":  # OpenFermion's terms end with their bracket
                return product
            elif kind == "number" or (is_apart and self._last.kind in _OPERATORS):
                raise self._unexpected()  # a further column, or a list of terms, and no product
            else:
                product = self._multiplied(product, self._factor(depth))

    def _factor(self, depth: int) -> list[Monomial]:
        sign = 1
        while self._token.kind == "sign":
            sign *= -1 if self._token.text == "-" else 1
            self._advance()
            self._skip("line end", "padding")
        kind, text, line, _ = self._token
        if kind in ("number", "damaged"):
            factor = [Monomial(parse_number(text, self._mark), _ONE, line)]
        elif kind == "open":
            self._advance()
            factor = list(self._sum(depth + 1))
            if self._token.kind != "close":
                raise ValueError(f"the bracket of line {line} is not closed, so the file may be cut short")
        elif kind in _OPERATORS:
            factor = [Monomial(1, _operator(kind, text), line)]
        else:
            raise self._unexpected()
        self._advance()
        return [Monomial(sign * coefficient, product, line) for coefficient, product, line in factor]

    def _multiplied(self, left: list[Monomial], right: list[Monomial]) -> list[Monomial]:
        monomials = []
        for (a, first, _), (b, second, line) in itertools.product(left, right):
            if (first.width and (second.width or second.sites)) or (second.width and first.sites):
                raise ValueError("labels without site numbers cannot be multiplied; write 'XZ' or 'X1 Z0'")
            product = Product(
                first.letters + second.letters, [*first.sites, *second.sites], first.width or second.width
            )
            self._spend(1 + len(product.sites))
            monomials.append(Monomial(a * b, product, line))
        return monomials

    def _spend(self, work: int) -> None:
        self._work_left -= work
        if self._work_left < 0:
            raise ValueError("its products of sums make too many terms; multiply them out first")

    def _advance(self) -> None:
        if self._token.kind not in ("padding", "line end"):
            self._last = self._token
        self._token = next(self._tokens, None) or Token("end", "", self._token.line)

    def _skip(self, *kinds: str) -> bool:
        found = self._token.kind in kinds
        while self._token.kind in kinds:
            self._advance()
        return found

    def _unexpected(self) -> ValueError:
        if self._token.kind == "end":
            return ValueError(f"no term follows the last {self._last.text!r}, so the file may be cut short")
        text = next(line.text for line in self._lines if line.number == self._token.line)
        return ValueError(unreadable_term(text if len(text) < 60 else text[self._token.start :]))


def _operator(kind: str, text: str) -> Product:
    if kind == "one":
        return _ONE
    if kind == "placed":
        return placed_letters(re.split(r"[(\[]", text)[0], list(map(int, re.findall("[0-9]+", text))))
    if kind == "bracket":
        inside = text[1:-1].strip()
        if "^" in inside or inside[:1].isdigit():
            raise ValueError("this is a fermion operator; load it with OpenFermion, and give it to from_openfermion")
        if inside.lstrip("+-").isalpha() and inside.upper() != "I":
            raise ValueError(f"{excerpt(inside)} has no site numbers; write it as in [X0 Y1]")
        return read_label(inside)
    return read_label(text)


def _divided(dividend: list[Monomial], factor: list[Monomial]) -> list[Monomial]:
    divisor = sum(monomial.coefficient for monomial in factor)
    if not divisor or any(product.sites or product.width for _, product, _ in factor):
        raise ValueError("a term can only be divided by a number that is not zero")
    return [Monomial(coefficient / divisor, product, line) for coefficient, product, line in dividend]
