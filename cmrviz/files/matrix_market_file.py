"""Couplings in a Matrix Market file, which SciPy reads."""

import io
import re

from scipy import sparse
from scipy.io import mminfo, mmread

from cmrviz.files.errors import MAX_SITES, MAX_TERMS, require_at_most, require_no_key
from cmrviz.files.kinds import matrix_hamiltonian
from cmrviz.files.margins import account_for
from cmrviz.files.source import SAMPLE_LENGTH, InputFile
from cmrviz.physics.bonds import table_entries
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt

DESCRIPTION = "Matrix Market"

_BANNER = re.compile(r"\n[ \t]*+%%MatrixMarket(.*)", re.IGNORECASE)
_REAL = r"-?(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]{1,3})?"


def read(file: InputFile) -> Hamiltonian | None:
    if not (banner := _BANNER.search(file.whole_text, 0, SAMPLE_LENGTH)):
        return None
    require_no_key(file.key)
    top = file.whole_text.count("\n", 0, banner.end())
    account_for(file, [line for line in file.lines if line.number < top])
    rows = [(number, " ".join(text.split()).replace(" +", " ")) for number, text in file.lines if number > top]
    # As "integer", SciPy would cut 1.5 down to 1.
    form = re.sub("(?:unsigned-)?integer", "real", banner[1].lower())
    data = "\n".join([f"%%MatrixMarket{form}", *(text for _, text in rows), ""]).encode()
    try:
        size, columns, count, layout, field, symmetry = mminfo(io.BytesIO(data))
        if size != columns or not size or field == "complex" or symmetry not in ("general", "symmetric"):
            raise ValueError(f"couplings make a real square matrix, general or symmetric, not {size} × {columns}{form}")
        require_at_most(size, MAX_SITES, "sites")
        count = size * (size + 1) // 2 if (layout, symmetry) == ("array", "symmetric") else count
        require_at_most(count, MAX_TERMS, "entries")
        if count != len(rows) - 1:
            raise ValueError(f"line {rows[0][0]}: the header promises {count} entries, but {len(rows) - 1} follow")
        # SciPy passes over what follows the numbers that it expects, and so would read 1,5 as 1.
        cells = ["[0-9]{1,9}"] * (2 if layout == "coordinate" else 0) + [_REAL] * (field != "pattern")
        entry = re.compile(" ".join(cells))
        for number, text in rows[1:]:
            if not entry.fullmatch(text):
                raise ValueError(f"line {number}: expected {len(cells)} plain numbers, not {excerpt(text)}")
        matrix = sparse.coo_array(mmread(io.BytesIO(data)))
    except (ValueError, OverflowError) as error:
        raise ValueError(f"as Matrix Market: {str(error)[:200]}") from None
    if matrix.tocsr().nnz < matrix.nnz:
        file.notices.append("an entry is given twice, or in both triangles of a symmetric matrix; they were added")
    return matrix_hamiltonian(file, table_entries(matrix)[1], size)
