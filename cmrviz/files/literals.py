"""JSON, and Python's lists, tuples and dicts as they print. They are parsed, and never run."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from cmrviz.files.errors import MAX_ITEMS, MAX_NESTING, require_at_most
from cmrviz.files.names import is_named
from cmrviz.files.source import QUOTED
from cmrviz.physics.pauli import excerpt

_REAL = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?+"
_TOKEN = re.compile(
    rf"\s*+(?:(?P<number>[+-]?+{_REAL}(?:j|\s*+[+-]\s*+{_REAL}j)?+)"
    r"""|(?P<string>"(?:[^"\\\n]++|\\.)*+"|'(?:[^'\\\n]++|\\.)*+'|“[^”\n]{0,1000}+”)"""
    r"|(?P<keyword>[A-Za-z_]\w*+\s*+=)|(?P<name>-?+[A-Za-z_][\w.]*+)|(?P<mark>\.\.\.|\S))"
)
_CONSTANTS = {"true": True, "false": False, "null": None, "none": None}
_NOT_FINITE = ("nan", "inf", "-inf", "infinity", "-infinity")
# Calls that only wrap their first argument.
_WRAPPERS = re.compile(r"(?:np|numpy)\.(?:float|complex|int|str_)[0-9]*|(?:np\.|numpy\.)?array|float|Pauli|PauliList")
_CLOSING = {"[": "]", "(": ")", "{": "}"}


class Object(tuple[tuple[str, Any], ...]):
    """An object or dict as its (key, value) pairs, so that a key given twice is not lost."""

    def named(self, names: re.Pattern[str]) -> list[Any]:
        return [value for key, value in self if is_named(key, names)]


class Pair(str):
    """The key (i, j) of a dict of couplings."""

    ends: list[Any]


def parse_literals(text: str) -> Any:
    """The value of the text, with lists for tuples and `Object` for dicts. Several values in a row make a list."""
    require_at_most(text.count(","), MAX_ITEMS, "values")
    structure = np.frombuffer(re.sub(QUOTED, "", text).encode(errors="replace"), np.uint8)
    steps = np.isin(structure, list(b"[{")).view(np.int8) - np.isin(structure, list(b"]}")).view(np.int8)
    require_at_most(int(np.cumsum(steps[steps != 0], dtype=np.int32).max(initial=0)), MAX_NESTING, "levels of nesting")
    try:
        return json.loads(text, object_pairs_hook=Object)  # many times quicker than what follows
    except json.JSONDecodeError:
        return _Parser(text).document()
    except ValueError:
        raise ValueError("it has an integer of thousands of digits") from None


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._end = text, len(text.rstrip())
        self._matches = _TOKEN.finditer(text, 0, self._end)
        self._had_comma = False  # after the last item of the brackets that closed last
        self._advance()

    def document(self) -> Any:
        is_tuple = self._token == "("
        values = [self._value(0)]
        while self._kind != "end":
            if self._token in (",", ";"):
                self._advance()
            elif self._token in _CLOSING:
                values.append(self._value(0))
                require_at_most(len(values), MAX_ITEMS, "values")
            else:
                raise self._invalid("more text follows the data")
        is_one_term = is_tuple and isinstance(values[0], list) and any(isinstance(item, str) for item in values[0])
        return values if len(values) > 1 or is_one_term else values[0]

    def _value(self, depth: int) -> Any:
        require_at_most(depth, MAX_NESTING, "levels of nesting")
        kind, token = self._kind, self._token
        if kind == "number":
            value: Any = self._number()
        elif kind == "string":
            value = token[1:-1]
        elif kind == "name":
            return self._named_value(depth)
        elif token == "{":
            return Object(self._pair(depth) for _ in self._items())
        elif token in ("[", "("):
            values = [self._value(depth + 1) for _ in self._items()]
            return values[0] if token == "(" and len(values) == 1 and not self._had_comma else values
        elif token == "...":
            raise self._invalid("'...' stands for terms that were not printed; print the operator's to_list() instead")
        else:
            raise self._invalid("expected a value")
        self._advance()
        return value

    def _number(self) -> complex:
        if len(self._token) > 400:
            raise self._invalid("a number has hundreds of digits")
        if self._token.endswith("j"):
            return complex("".join(self._token.split()))
        return int(self._token) if self._token.lstrip("+-").isdigit() else float(self._token)

    def _items(self) -> Iterator[None]:
        """Step through brackets, pausing where each item starts. A comma may follow the last, and NumPy prints none."""
        closing, has_comma = _CLOSING[self._token], False
        self._advance()
        while self._token != closing:
            kind, token = self._kind, self._token
            yield
            has_comma = self._token == ","
            if has_comma:
                self._advance()
            elif self._token != closing and not (self._kind == kind == "number" or self._token == token == "["):
                raise self._invalid(f"expected ',' or {closing!r}")
        self._advance()
        self._had_comma = has_comma

    def _pair(self, depth: int) -> tuple[str, Any]:
        key = self._value(depth + 1)
        if self._token != ":":
            raise self._invalid("expected ':'")
        self._advance()
        return _key_text(key), self._value(depth + 1)

    def _named_value(self, depth: int) -> Any:
        name = self._token
        self._advance()
        if self._token == "(":
            return self._call(name, depth)
        if name.lower() in _NOT_FINITE:
            return float(name)
        return _CONSTANTS.get(name.lower(), name)  # a bare word is text, as in {ZZ: 1} or dtype=complex

    def _call(self, name: str, depth: int) -> Any:
        is_operator = name.startswith("SparsePauliOp")
        if not (is_operator or _WRAPPERS.fullmatch(name)):
            raise self._invalid(f"{excerpt(name)} is a call, and the file is not run; write its value instead")
        arguments = []
        for position, _ in enumerate(self._items()):
            keyword = ("paulis", "coeffs" if name == "SparsePauliOp" else "num_qubits")[min(position, 1)]
            if self._kind == "keyword":
                keyword = self._token[:-1].strip()
                self._advance()
            arguments.append((keyword, self._value(depth + 1)))
        if not arguments:
            raise self._invalid(f"{excerpt(name)} is empty")
        if name == "SparsePauliOp" and len(arguments) == 1 and isinstance(labels := arguments[0][1], list):
            arguments.append(("coeffs", [1] * len(labels)))
        return Object(arguments) if is_operator else arguments[0][1]

    def _advance(self) -> None:
        match = next(self._matches, None)
        self._kind = match.lastgroup or "" if match else "end"
        self._token, self._position = (match[self._kind], match.start(self._kind)) if match else ("", len(self._text))

    def _invalid(self, cause: str) -> ValueError:
        line = self._text.count("\n", 0, self._position) + 1
        column = self._position - self._text.rfind("\n", 0, self._position)
        cause = "the file is cut short" if self._kind == "end" and cause.startswith("expected") else cause
        return ValueError(f"line {line}: invalid JSON or Python at column {column}: {cause}")


def _key_text(key: Any) -> str:
    """A dict's key as text. OpenFermion's ((0, 'X'), (1, 'Y')) becomes the label "[X0 Y1]"."""
    if not isinstance(key, list):
        return str(key)
    if all(isinstance(factor, list) and list(map(type, factor)) == [int, str] for factor in key):
        return "[" + " ".join(f"{letter}{site}" for site, letter in key) + "]"
    pair = Pair(tuple(key))
    pair.ends = key
    return pair
