"""JSON and Python literals that hold no labels: dimod's models, Cirq's sums, and bare couplings."""

from collections.abc import Callable
from typing import Any

from cmrviz.files.errors import MAX_TERMS, located, require_at_most, require_no_key
from cmrviz.files.kinds import VARTYPES, coupling_hamiltonian, declare_kind
from cmrviz.files.literals import Object, Pair
from cmrviz.files.names import unread_notices
from cmrviz.files.number_rows import NumberRow, rows_hamiltonian
from cmrviz.files.numerals import Exact, is_number
from cmrviz.files.source import InputFile
from cmrviz.files.terms import TermSum
from cmrviz.physics.bonds import as_bond, real_weight, site_numbers
from cmrviz.physics.hamiltonian import Hamiltonian

_DIMOD_LISTS = ("variable_labels", "linear_biases", "quadratic_head", "quadratic_tail", "quadratic_biases")
_DIMOD_KEYS = (*_DIMOD_LISTS, "type", "version", "use_bytes", "index_type", "bias_type", "variable_type", "offset")
_CIRQ_LETTERS = {"_PauliX": "X", "_PauliY": "Y", "_PauliZ": "Z"}


def dialect_hamiltonian(file: InputFile, document: Any) -> Hamiltonian | None:
    """The Hamiltonian of a document in one of these forms, or None."""
    fields = dict(document) if isinstance(document, Object) else {}
    reader: Callable[[InputFile, Any], Hamiltonian]
    if fields.get("type") == "BinaryQuadraticModel":
        reader = _dimod_model
    elif "cirq_type" in fields:
        reader = _cirq_sum
    elif fields and all(isinstance(key, Pair) for key in fields):
        reader = _pair_dict
    elif isinstance(document, list) and document and all(map(_is_row_of_numbers, document)):
        reader = _rows
    else:
        return None
    require_no_key(file.key)
    return reader(file, document)


def printed_array(text: str) -> list[list[float]]:
    """The rows of a matrix as NumPy prints it, without commas, or none."""
    rows = [] if "," in text else [row.replace("[", " ").split() for row in text.split("]")[:-2]]
    is_array = text.rstrip().endswith("]]") and all(row and all(map(is_number, row)) for row in rows)
    return [list(map(float, row)) for row in rows if is_array]


def refuse_by_name(document: Any, keys_of_terms: set[tuple[str, ...]]) -> None:
    """Raise if a document is in a form that is known, but not read. Fields such as {"z0": 0.5} may pass for terms."""
    if not keys_of_terms <= {("h",), ("linear",)}:
        return
    fields = dict(document) if isinstance(document, Object) else {}
    pairs = fields.get("J", fields.get("quadratic"))
    if (
        isinstance(pairs, list | Object)
        and pairs
        and isinstance(pairs[0], list | tuple)
        and fields.keys() & {"h", "linear"}
    ):
        raise ValueError(
            "it holds the fields h and couplings J of a classical problem; write them as lines 'i j J' and 'i i h', "
            'and give kind="ising" or kind="qubo", or save a dimod model with to_serializable()'
        )
    if "nodes" in fields and fields.keys() & {"links", "edges"}:
        raise ValueError("it is NetworkX's node-link JSON; load it with node_link_graph, and give the graph to maxcut")
    if isinstance(document, list) and document and all(map(_is_quspin_entry, document)):
        raise ValueError(
            "it is QuSpin's list of static operators, which may mean Pauli or spin matrices; for Pauli matrices, give "
            "Hamiltonian.from_terms the terms (letters, sites, J) of each [J, *sites]"
        )


def _is_quspin_entry(item: Any) -> bool:
    is_pair = isinstance(item, list) and len(item) == 2 and isinstance(item[0], str) and isinstance(item[1], list)
    return is_pair and all(map(_is_row_of_numbers, item[1]))


def _is_row_of_numbers(row: Any) -> bool:
    return isinstance(row, list) and bool(row) and all(type(cell) in (int, float) for cell in row)


def _rows(file: InputFile, rows: list[list[float]]) -> Hamiltonian:
    numbered = [NumberRow(f"row {k}", list(map(Exact, row))) for k, row in enumerate(rows, 1)]
    return rows_hamiltonian(file, numbered, may_have_header=False)


def _pair_dict(file: InputFile, pairs: Object) -> Hamiltonian:
    require_at_most(len(pairs), MAX_TERMS, "edges")
    ends = [key.ends for key, _ in pairs if isinstance(key, Pair)]
    if not all(len(pair) == 2 and all(type(end) in (int, str) for end in pair) for pair in ends):
        raise ValueError("a dict of couplings has keys (i, j); give OpenFermion's fermions to from_openfermion")
    site = site_numbers(end for pair in ends for end in pair)
    bonds = [as_bond((site[u], site[v], real_weight(w, (u, v)))) for (u, v), (_, w) in zip(ends, pairs, strict=True)]
    return coupling_hamiltonian(file, bonds, max(site.values()) + 1)


def _dimod_model(file: InputFile, document: Object) -> Hamiltonian:
    """What `BinaryQuadraticModel.to_serializable()` gives. Its offset is a part of its energy."""
    fields = dict(document)
    labels, linear, heads, tails, quadratic = lists = [fields.get(name, ()) for name in _DIMOD_LISTS]
    vartype = VARTYPES.get(str(fields.get("variable_type")).upper())
    if vartype is None or not all(isinstance(value, list) for value in lists):
        raise ValueError("it is a dimod model that is damaged or in an older form; save it with to_serializable()")
    if len(labels) != len(linear) or not len(heads) == len(tails) == len(quadratic) or not labels:
        raise ValueError("it is a dimod model whose lists are empty or differ in length; save it again")
    require_at_most(len(labels) + len(heads), MAX_TERMS, "terms")
    if not all(type(end) is int and 0 <= end < len(labels) for end in heads + tails):
        raise ValueError("it is a dimod model with a coupling of a variable that it does not list; save it again")
    hashable = [label if type(label) is int else repr(label) for label in labels]
    numbers = site_numbers(hashable)
    site = [numbers[label] for label in hashable]
    entries = [*((k, k, bias) for k, bias in enumerate(linear)), *zip(heads, tails, quadratic, strict=True)]
    bonds = [as_bond((site[i], site[j], real_weight(weight, (i, j)))) for i, j, weight in entries]
    known = (*_DIMOD_KEYS, "num_variables", "num_interactions")
    file.notices += unread_notices([key for key, value in document if key not in known and value], "keys")
    bonds.append(((), real_weight(fields.get("offset", 0), "offset")))
    declare_kind(file, vartype)
    return coupling_hamiltonian(file, bonds, max(site) + 1)


def _cirq_sum(file: InputFile, document: Object) -> Hamiltonian:
    """What `cirq.to_json` writes for a PauliSum on LineQubits."""
    try:
        written = [
            (" ".join(_cirq_factor(dict(qubit), dict(gate)) for qubit, gate in factors), _cirq_number(coefficient))
            for factors, coefficient in dict(document)["items"]
        ]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise ValueError(
            "it is Cirq's JSON, but not of a PauliSum on LineQubits; convert it with PauliSum.wrap and with_qubits"
        ) from None
    file.notices += unread_notices([key for key, _ in document if key not in ("cirq_type", "items")], "keys")
    terms = TermSum(file, "term {}".format)
    for number, (label, coefficient) in enumerate(written, 1):
        with located(f"term {number}"):
            terms.add(label, coefficient, number)
    return terms.hamiltonian()


def _cirq_factor(qubit: dict[str, Any], gate: dict[str, Any]) -> str:
    if qubit["cirq_type"] != "LineQubit" or gate.get("exponent", 1) != 1 or gate.get("global_shift", 0) != 0:
        raise ValueError
    return _CIRQ_LETTERS[gate["cirq_type"]] + str(qubit["x"])


def _cirq_number(value: Any) -> complex:
    return complex(dict(value)["real"], dict(value)["imag"]) if isinstance(value, Object) else complex(value)
