"""DIMACS graphs (`p edge n m`, then `e i j w`) and qbsolv's QUBOs (`p qubo 0 n diagonals couplers`, then `i j w`)."""

import re

from cmrviz.files.errors import require_no_key
from cmrviz.files.kinds import declare_kind
from cmrviz.files.margins import account_for
from cmrviz.files.number_rows import NumberRow, edges_hamiltonian
from cmrviz.files.source import SAMPLE_LENGTH, InputFile
from cmrviz.physics.hamiltonian import Hamiltonian

DESCRIPTION = "DIMACS or qbsolv ('p edge n m' or 'p qubo ...')"

_PROBLEM_LINE = re.compile(
    r"\n[ \t]*+p[ \t]++(?:(?:edges?|col)(?:[ \t]++[0-9]++){2}|qubo[ \t]++\S++(?:[ \t]++[0-9]++){3})[ \t]*+$",
    re.IGNORECASE | re.MULTILINE,
)


def read(file: InputFile) -> Hamiltonian | None:
    if not (problem := _PROBLEM_LINE.search(file.text, 0, SAMPLE_LENGTH)):
        return None
    require_no_key(file.key)
    top = file.text.count("\n", 0, problem.end())
    lines = [line for line in file.lines if line.text.split()[0] not in ("c", "C")]
    file.remarks += [line.text for line in file.lines if line.text.split()[0] in ("c", "C")]
    account_for(file, [line for line in lines if line.number < top])
    _, form, *counts = problem[0].lower().split()
    if form == "qubo":
        declare_kind(file, "qubo")
        counts = [counts[1], str(int(counts[2]) + int(counts[3]))]
    edges = [NumberRow(f"line {n}", text.lower().strip().removeprefix("e").split()) for n, text in lines if n > top]
    return edges_hamiltonian(file, edges, NumberRow(f"line {top}", counts))
