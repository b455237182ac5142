"""JSON, and Python's lists, tuples and dicts as they print. They are parsed, and never run."""

import ast
import json
import re
from typing import Any

from cmrviz.files.errors import MAX_ITEMS, require_at_most
from cmrviz.files.names import is_named
from cmrviz.numerics.memory import require
from cmrviz.physics.pauli import excerpt

_CONSTANTS = {"true": True, "false": False, "null": None}
# Calls that only wrap their first argument.
_WRAPPER = re.compile(r"(?:np|numpy)\.(?:float|complex|int|str_)[0-9]*|(?:np\.|numpy\.)?array|float|Pauli|PauliList")
_TREE_BYTES_FOR_EACH_VALUE = 3000


class Object(tuple[tuple[str, Any], ...]):
    """An object or dict as its (key, value) pairs, so that a key given twice is not lost."""

    def named(self, names: re.Pattern[str]) -> list[Any]:
        return [value for key, value in self if is_named(key, names)]


class Pair(str):
    """The key (i, j) of a dict of couplings."""

    ends: list[Any]


def parse_literals(text: str) -> Any:
    """The value of JSON or Python, with lists for tuples and `Object` for dicts."""
    require_at_most(text.count(","), MAX_ITEMS, "values")
    try:
        return json.loads(text, object_pairs_hook=Object)
    except json.JSONDecodeError:
        return _python(text)


def _python(text: str) -> Any:
    """Several values in a row make a list, and several assignments an object."""
    require(_TREE_BYTES_FOR_EACH_VALUE * text.count(","), "Parsing it as Python", "Save it as JSON.")
    try:
        statements = ast.parse("\n".join(map(str.strip, text.replace("“", '"').replace("”", '"').split("\n")[1:]))).body
    except SyntaxError as error:
        raise ValueError(f"line {error.lineno}: invalid JSON or Python: {error.msg}") from None
    except (RecursionError, MemoryError):
        raise ValueError("invalid JSON or Python: an expression is too long; write its value") from None
    values = [value for statement in statements for value in _values(statement)]
    names = [ast.unparse(statement.targets[0]) for statement in statements if isinstance(statement, ast.Assign)]
    if len(values) > 1 and len(names) == len(values):
        return Object(zip(names, values, strict=True))
    if not all(isinstance(value, list | Object) for value in values):
        raise ValueError(f"line {statements[-1].lineno}: invalid JSON or Python: more text follows the data")
    is_one_term = isinstance(values[0], list) and any(isinstance(item, str) for item in values[0])
    return values if len(values) > 1 or is_one_term else values[0]


def _values(statement: ast.stmt) -> list[Any]:
    node = statement.value if isinstance(statement, ast.Expr | ast.Assign) else statement
    has_no_brackets = isinstance(node, ast.Tuple) and node.elts and node.elts[0].col_offset == node.col_offset
    return _value(node) if has_no_brackets else [_value(node)]


def _value(node: Any) -> Any:
    match node:
        case ast.List(items) | ast.Tuple(items):
            return list(map(_value, items))
        case ast.Dict(keys, values) if all(keys):
            return Object((_key_text(_value(key)), _value(value)) for key, value in zip(keys, values, strict=True))
        case ast.Name(word):  # a bare word is text, as in {ZZ: 1}
            return _CONSTANTS.get(word, word)
        case ast.Constant(value):
            if value is ...:
                raise ValueError(f"line {node.lineno}: '...' stands for terms that were not printed; print to_list()")
            return value
        case ast.Call(ast.Name(name) | ast.Attribute(ast.Name(name)), arguments, keywords):
            if name == "SparsePauliOp":
                return _qiskit_operator(arguments, keywords, is_listed=isinstance(node.func, ast.Attribute))
            if arguments and _WRAPPER.fullmatch(ast.unparse(node.func)):
                return _value(arguments[0])
            raise ValueError(f"line {node.lineno}: {excerpt(name)} is a call, and the file is not run; write its value")
    try:
        return ast.literal_eval(node)
    except (ValueError, TypeError, OverflowError):
        raise ValueError(f"line {node.lineno}: invalid JSON or Python: expected plain values and commas") from None


def _qiskit_operator(arguments: list[ast.expr], keywords: list[ast.keyword], *, is_listed: bool) -> Object:
    given = dict(zip(("paulis", "num_qubits" if is_listed else "coeffs"), map(_value, arguments), strict=False))
    given |= {str(keyword.arg): _value(keyword.value) for keyword in keywords if keyword.arg != "dtype"}
    if not is_listed and isinstance(labels := given.get("paulis"), list):
        given.setdefault("coeffs", [1] * len(labels))
    return Object(given.items())


def _key_text(key: Any) -> str:
    """A dict's key as text. OpenFermion's ((0, 'X'), (1, 'Y')) becomes the label "[X0 Y1]"."""
    if not isinstance(key, list):
        return str(key)
    if all(isinstance(factor, list) and list(map(type, factor)) == [int, str] for factor in key):
        return "[" + " ".join(f"{letter}{site}" for site, letter in key) + "]"
    pair = Pair(tuple(key))
    pair.ends = key
    return pair
