"""Formats that are known but not read. Each is refused by its name, with the way to convert it."""

import re

from cmrviz.files.numerals import is_number
from cmrviz.files.source import InputFile

_AS_TEXT = "load it in Python, and write the operator or its couplings as text"
_WITH_NETWORKX = "read it with NetworkX, and give the graph to maxcut or write it with write_weighted_edgelist"

# By their first bytes.
_BINARY = {
    rb"PK\x03\x04": "a zip archive; unpack it, open a saved result with load_result, or export a spreadsheet as CSV",
    rb"\x1f\x8b": "compressed with gzip; unpack it first",
    rb"BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf": "compressed; unpack it first",
    rb"\xd0\xcf\x11\xe0": "an Excel or other Office file; export the table as CSV",
    rb"\x93NUMPY": "NumPy's .npy; load it with numpy.load, and give it to ising, maxcut or qubo",
    rb"\x80[\x02-\x05]": f"a Python pickle, which could run code and is never opened; if you trust it, {_AS_TEXT}",
    rb"[)\xa9]\x02..\w{1,30}Operator": "OpenFermion's binary form; save it again with save_operator(plain_text=True)",
    rb"PAR1\x15|ARROW1\x00": "a Parquet or Arrow table; read it with pandas, and write it with to_csv",
    rb"MATLAB [57]\.": "a MATLAB file; read it with scipy.io.loadmat, and give the matrix to ising, maxcut or qubo",
    rb"DIMOD[A-Z]{3}": "dimod's binary form; load it with from_file, and save to_serializable() as JSON",
    rb"QISKIT[\x00-\x1f]": "Qiskit's QPY, which holds circuits; print the operator's to_list() instead",
    rb"%PDF-": "a PDF; copy the terms into a text file",
}
# By a line that no title would be.
_TEXT = {
    r"&FCI\s": "an FCIDUMP of integrals; make a FermionOperator of it with PySCF and OpenFermion, for from_openfermion",
    r"Spin Operator *+$|SpinOp\(|spin=\S++ number spins": (
        "Qiskit Nature's SpinOp, whose X, Y and Z are spin operators; map it to qubits, and print the SparsePauliOp"
    ),
    r"OPENQASM [0-9]": "OpenQASM, which is a circuit; give the Hamiltonian that it measures",
    r"p\s++w?cnf\s": "a DIMACS CNF formula; write its clauses as a QUBO or as Pauli terms first",
    r"NODE_COORD_SECTION|EDGE_WEIGHT_SECTION": "a TSPLIB instance; write it as a QUBO first",
    r"graph[ \t]*+\[[ \t]*+$": f"a GML graph; {_WITH_NETWORKX}",
    r"- (?:- \S|\[[^\]\n]*,|(?:pauli|label|op|coeff\w*+): )|(?:paulis|labels|coeff\w*+): *+\n *+- ": (
        "a YAML list; save it as JSON, or as lines 'label: coefficient'"
    ),
    r"<gexf": f"a GEXF graph; {_WITH_NETWORKX}",
    r"(?:strict )?(?:di)?graph(?: [^\s{]++)? ?\{": f"a Graphviz graph; {_WITH_NETWORKX}",
    r"\*[Vv]ertices [0-9]": f"a Pajek graph; {_WITH_NETWORKX}",
    r"(?i:subject to) *+$|ENDATA *+$": "an LP or MPS model; convert it to a QUBO with dimod, and save that as JSON",
}
_TEXT_LINE = re.compile("^[ \t]*+(?:" + "|".join(f"({pattern})" for pattern in _TEXT) + ")", re.MULTILINE)


def refuse_binary(data: bytes) -> None:
    for pattern, description in _BINARY.items():
        if re.match(pattern, data, re.DOTALL):
            raise ValueError(f"it is {description}")


def refuse_text(file: InputFile) -> None:
    if match := _TEXT_LINE.search("\n".join(file.sample)):
        raise ValueError(f"it is {list(_TEXT.values())[(match.lastindex or 1) - 1]}")
    rows = [cells for text in file.sample if (cells := text[:100_000].split()) and not cells[0].startswith(("*", '"'))]
    if _is_sdpa(rows):
        raise ValueError(
            "it is an SDP in SDPA's format; give its graph or terms, or pose it with Relaxation.from_relations"
        )
    if _is_quest(rows, file):
        raise ValueError(
            "it is QuEST's list of coefficients and Pauli codes; write I, X, Y and Z for 0 to 3, "
            "under the headings 'coefficient q0 q1 ...'"
        )


def _is_sdpa(rows: list[list[str]]) -> bool:
    """Two lines with a count each, the blocks, the costs, and then entries `matrix block i j value`."""
    has_counts = len(rows) > 4 and all(row[0].isdigit() and not any(map(is_number, row[1:2])) for row in rows[:2])
    return has_counts and all(len(row) == 5 and all(map(str.isdigit, row[:4])) for row in rows[4:])


def _is_quest(rows: list[list[str]], file: InputFile) -> bool:
    """A coefficient and a code for each qubit. Such rows may also be edges or a matrix, if their shape allows it."""
    widths = set(map(len, rows))
    if len(widths) != 1 or not all(is_number(row[0]) and set(row[1:]) <= set("0123") for row in rows):
        return False
    width = widths.pop()
    is_matrix = (
        len(file.lines) in (width, width + 1)
        and not any(row[0].startswith("-") for row in rows[1:])
        and all(row[0].isdigit() for row in rows[1:])
    )
    are_edges = width <= 3 and all(re.fullmatch(r"[0-9]++(?:\.0*+)?", row[0]) for row in rows)
    return width > 1 and not is_matrix and not are_edges
