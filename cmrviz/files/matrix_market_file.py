"""Couplings in a Matrix Market file, which SciPy reads."""

import io
import re

from scipy import sparse
from scipy.io import mmread

from cmrviz.files.errors import MAX_SITES, MAX_TERMS, chosen, require_at_most
from cmrviz.files.kinds import matrix_hamiltonian
from cmrviz.files.margins import account_for
from cmrviz.files.source import InputFile
from cmrviz.physics.bonds import table_entries
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt

DESCRIPTION = "Matrix Market"

_BANNER = re.compile(r"^[ \t]*+%%MatrixMarket(.*)", re.IGNORECASE | re.MULTILINE)
_FORM = re.compile(r"matrix (coordinate|array) (real|double|integer|pattern) (general|symmetric)")
_WHOLE, _REAL = "[0-9]{1,9}", r"-?(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]{1,3})?"


def recognises(file: InputFile) -> bool:
    return _BANNER.search(file.whole_text) is not None


def read(file: InputFile) -> Hamiltonian:
    chosen({"": None}, file.key, "matrices")
    banner = next(_BANNER.finditer(file.whole_text))
    form = _FORM.fullmatch(" ".join(banner[1].lower().split()))
    if form is None or form.group(1, 2) == ("array", "pattern"):
        raise ValueError(f"Matrix Market's {excerpt(banner[1].strip())} is no real matrix, general or symmetric")
    layout, field, symmetry = form.groups()
    banner_line = file.whole_text.count("\n", 0, banner.start()) + 1
    account_for(file, [line for line in file.lines if line.number < banner_line])
    rows = [(number, " ".join(text.split()).replace(" +", " ")) for number, text in file.lines if number > banner_line]

    # SciPy passes over what follows the numbers that it expects, and makes room for whatever the sizes promise.
    sizes = [_WHOLE] * (3 if layout == "coordinate" else 2)
    entry = [_WHOLE] * (2 if layout == "coordinate" else 0) + [_REAL] * (field != "pattern")
    for part, cells in ((rows[:1], sizes), (rows[1:], entry)):
        pattern = re.compile(" ".join(cells))
        for number, text in part:
            if not pattern.fullmatch(text):
                raise ValueError(f"line {number}: expected {len(cells)} plain numbers, not {excerpt(text)}")
    size, columns, *count = map(int, rows[0][1].split()) if rows else (0, 0)
    if size != columns or not size:
        raise ValueError(f"the matrix is {size} × {columns}; couplings make a square one")
    require_at_most(size, MAX_SITES, "sites")
    promised = count[0] if count else size * size if symmetry == "general" else size * (size + 1) // 2
    require_at_most(promised, MAX_TERMS, "entries")
    if promised != len(rows) - 1:
        raise ValueError(f"line {rows[0][0]}: the header promises {promised} entries, but {len(rows) - 1} follow")

    head = f"%%MatrixMarket matrix {layout} {'pattern' if field == 'pattern' else 'real'} {symmetry}"
    try:
        matrix = sparse.coo_array(mmread(io.BytesIO("\n".join([head, *(text for _, text in rows), ""]).encode())))
    except (ValueError, OverflowError):
        raise ValueError(f"an entry is outside the {size} × {size} matrix, whose rows count from 1") from None
    if matrix.tocsr().nnz < matrix.nnz:
        file.notices.append("an entry is given twice, or in both triangles of a symmetric matrix; they were added")
    return matrix_hamiltonian(file, table_entries(matrix)[1], size)
