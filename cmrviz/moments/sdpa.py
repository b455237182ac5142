"""The paper's relaxation in SDPA's sparse format, for other solvers.

The format states: minimise c·x subject to Σ x_k F_k − F_0 ⪰ 0. Here M = I + Σ x_k F_k, with a real x_k for each
distinct product of two basis strings. A complex M is written as [[Re M, −Im M], [Im M, Re M]]. The format has no
constant, so one more variable, of cost 1, is held above it by a second block of size 1.
"""

import os
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cmrviz.interface.settings import Settings, one_of
from cmrviz.moments.bases import BASES, choose_basis
from cmrviz.moments.pauli_ties import pauli_relaxation
from cmrviz.moments.relaxation import Relaxation
from cmrviz.numerics.arrays import Array
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.storage.atomic import replacing

# The file lists every entry of M, which makes 4.5 million of them here.
_MOST_ROWS = 3000
_LINES_AT_ONCE = 100_000


class _UpperTriangle(NamedTuple):
    """M[rows, columns] = phases · x[variables] above the diagonal. Each array is (entries,)."""

    variables: Array
    rows: Array
    columns: Array
    phases: Array


def write_sdpa(H: Hamiltonian, path: str | os.PathLike[str], basis: str | Iterable[Iterable[int]] = "site") -> None:
    """Write the relaxation that `solve(H, basis=basis)` solves as a .dat-s file, for SDPA, CSDP, MOSEK and others.

    The file's minimum is the relaxation's, in the units of H and with its constant. M may have up to 3000 rows.
    For example, `write_sdpa(heisenberg(8), "ring.dat-s", basis="pair")`.
    """
    relaxation = _relaxation(H, basis)
    matrix, costs = _moment_matrix(relaxation)
    size = relaxation.size
    if relaxation.odd is None:
        matrix, size = _embedded(matrix, size), 2 * size
    order = np.argsort(matrix.variables, kind="stable")
    table = np.column_stack([matrix.variables + 1, matrix.rows + 1, matrix.columns + 1, matrix.phases.real])
    last = len(costs) + 1
    head = [
        f'"The cluster moment relaxation of a Hamiltonian on {H.n_sites} sites. Its minimum bounds the energy below.',
        f"{last}\n2\n{size} -1",
        " ".join(map(repr, [*costs.tolist(), 1.0])),
        *(f"0 1 {row} {row} -1" for row in range(1, size + 1)),
        *([f"0 2 1 1 {H.constant!r}"] if H.constant else []),
    ]
    with replacing(path) as file:
        file.write("".join(f"{line}\n" for line in head).encode())
        for start in range(0, len(order), _LINES_AT_ONCE):
            lines = table[order[start : start + _LINES_AT_ONCE]].astype(int).tolist()
            file.write("".join(f"{k} 1 {row} {column} {sign}\n" for k, row, column, sign in lines).encode())
        file.write(f"{last} 2 1 1 1\n".encode())


def _relaxation(H: Hamiltonian, basis: str | Iterable[Iterable[int]]) -> Relaxation:
    if not isinstance(H, Hamiltonian):
        raise ValueError(f"write_sdpa needs a Hamiltonian and then a path, not {type(H).__name__} first.")
    if H.magnetisation is not None:
        raise ValueError(
            "write_sdpa cannot state a sector. Write H.in_sector(None), with a field or a chemical potential that "
            "favours the sector, or use bracket."
        )
    checked = Settings.from_keywords({"basis": basis}).basis
    if isinstance(checked, str):
        one_of("basis", checked, BASES)
    strings = choose_basis(H, checked) if H.n_sites < _MOST_ROWS else None
    if strings is None or len(strings.strings) >= _MOST_ROWS:
        raise ValueError(
            f"M would have over {_MOST_ROWS} rows, too many to list in full. Use a smaller problem or basis."
        )
    return pauli_relaxation(H, strings)


def _moment_matrix(relaxation: Relaxation) -> tuple[_UpperTriangle, Array]:
    """M in terms of its free numbers, in its real form if it has one, and the cost of each number."""
    entries, ties = relaxation.entries, relaxation.entries.ties.tocoo()
    tied = _UpperTriangle(ties.col, entries.rows[ties.row], entries.columns[ties.row], _unit(ties.data))
    # Tr(J M) counts each entry above the diagonal twice.
    costs = np.bincount(tied.variables, 2 * (entries.J[ties.row].conj() * tied.phases).real)

    # Every entry that is not listed is a real number of its own, at no cost.
    is_free = np.triu(np.ones((relaxation.size,) * 2, bool), 1)
    is_free[entries.rows, entries.columns] = False
    rows, columns = np.nonzero(is_free)
    free = _UpperTriangle(len(costs) + np.arange(len(rows)), rows, columns, np.ones(len(rows)))
    matrix = _UpperTriangle(*map(np.concatenate, zip(tied, free, strict=True)))
    costs = np.append(costs, np.zeros(len(rows)))
    if relaxation.odd is None:
        return matrix, costs

    # For a real H, rows with an odd number of Y are multiplied by i. The numbers that this makes imaginary can be 0.
    turns = np.where(relaxation.odd, 1j, 1)
    phases = (turns[matrix.rows].conj() * matrix.phases * turns[matrix.columns]).real
    kept = phases != 0
    used, variables = np.unique(matrix.variables[kept], return_inverse=True)
    return _UpperTriangle(variables, matrix.rows[kept], matrix.columns[kept], phases[kept]), costs[used]


def _unit(values: Array) -> Array:
    """±1 or ±i, exactly, for multiples of those."""
    return np.sign(values.real) + 1j * np.sign(values.imag)


def _embedded(matrix: _UpperTriangle, size: int) -> _UpperTriangle:
    """[[Re M, −Im M], [Im M, Re M]], which is real and has each eigenvalue of M twice."""
    variables, rows, columns, phases = matrix
    blocks = [
        (rows, columns, phases.real),
        (rows + size, columns + size, phases.real),
        (rows, columns + size, -phases.imag),
        (columns, rows + size, phases.imag),
    ]
    parts = [[array[block[2] != 0] for array in (variables, *block)] for block in blocks]
    return _UpperTriangle(*map(np.concatenate, zip(*parts, strict=True)))
