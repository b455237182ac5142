"""DIMACS graphs (`p edge n m`, then `e i j w`) and qbsolv's QUBOs (`p qubo 0 n diagonals couplers`, then `i j w`)."""

import re

from cmrviz.files.errors import chosen
from cmrviz.files.kinds import settled_kind
from cmrviz.files.margins import account_for
from cmrviz.files.number_rows import NumberRow, edges_hamiltonian, read_header
from cmrviz.files.numerals import decimal_mark
from cmrviz.files.source import InputFile
from cmrviz.physics.hamiltonian import Hamiltonian

DESCRIPTION = "a DIMACS or qbsolv file ('p edge n m' or 'p qubo ...')"

_PROBLEM_LINE = re.compile(
    r"^[ \t]*+p[ \t]++(?:(?:edges?|col)[ \t]++([0-9]++)[ \t]++([0-9]++)"
    r"|qubo[ \t]++\S++[ \t]++([0-9]++)[ \t]++([0-9]{1,18})[ \t]++([0-9]{1,18}))[ \t]*+$",
    re.IGNORECASE | re.MULTILINE,
)


def recognises(file: InputFile) -> bool:
    return _PROBLEM_LINE.search(file.text) is not None


def read(file: InputFile) -> Hamiltonian:
    chosen({"": None}, file.key, "graphs")
    remarks = [line.text for line in file.lines if line.text.split()[0] in ("c", "C")]
    lines = [line for line in file.lines if line.text.split()[0] not in ("c", "C")]
    start, problem = next((k, match) for k, line in enumerate(lines) if (match := _PROBLEM_LINE.match(line.text)))
    account_for(file, lines[:start])
    is_qubo = problem[3] is not None
    counts = [problem[3], str(int(problem[4]) + int(problem[5]))] if is_qubo else [problem[1], problem[2]]
    header = read_header(NumberRow(f"line {lines[start].number}", counts))
    rows = [NumberRow(f"line {number}", text.lower().split()) for number, text in lines[start + 1 :]]
    rows = [NumberRow(place, cells[1:] if cells[0] == "e" else cells) for place, cells in rows]
    mark = file.decimal or decimal_mark(cell for row in rows for cell in row.cells[2:])
    kind = settled_kind(file, "qubo" if is_qubo else None)
    return edges_hamiltonian(file, rows, mark, header, kind, remarks, is_from_zero=is_qubo)
