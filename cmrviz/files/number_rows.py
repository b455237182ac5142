"""Rows of numbers as couplings: a square matrix, or edges `i j w` with or without a first line `n m` or `n`."""

from typing import NamedTuple

from cmrviz.files.errors import MAX_TERMS, AmbiguousFile, at, located, require_at_most
from cmrviz.files.kinds import coupling_hamiltonian, matrix_hamiltonian
from cmrviz.files.numerals import parse_number, whole_number
from cmrviz.files.source import InputFile
from cmrviz.physics.bonds import Entry, as_bond, is_symmetric
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt


class NumberRow(NamedTuple):
    place: str  # such as "line 3"
    cells: list[str]


def rows_hamiltonian(file: InputFile, rows: list[NumberRow], *, may_have_header: bool) -> Hamiltonian:
    """The Hamiltonian of rows that nothing but their shape tells apart."""
    header = None
    if may_have_header and _starts_with_header(rows):
        header, rows = rows[0], rows[1:]
    if file.kind_read:  # dimod writes edges
        return edges_hamiltonian(file, rows, header)
    if may_have_header and not header and rows[0].cells == [str(k) for k in range(len(rows) - 1)]:
        rows = _without_pandas_headings(file, rows)
    may_be_matrix = header is None or set(map(whole_number, header.cells)) == {len(rows)}
    if may_be_matrix and _is_matrix(file, rows, has_header=header is not None):
        return square_hamiltonian(file, rows)
    return edges_hamiltonian(file, rows, header)


def square_hamiltonian(file: InputFile, rows: list[NumberRow]) -> Hamiltonian:
    return matrix_hamiltonian(file, _matrix_entries(file, rows), len(rows))


def edges_hamiltonian(file: InputFile, rows: list[NumberRow], header: NumberRow | None = None) -> Hamiltonian:
    """The Hamiltonian of rows `i j` or `i j w`. Among the latter, `i h` is a field, if the kind has fields."""
    require_at_most(len(rows), MAX_TERMS, "edges")
    is_weighted = any(len(row.cells) == 3 for row in rows)
    mark = file.mark(cell for row in rows for cell in row.cells[-1:])
    entries = []
    for place, cells in rows:
        try:
            entries.append(_entry(cells, is_weighted, mark, file.kind))
        except ValueError as error:
            raise at(place, error) from None
    vertices = {vertex for i, j, _ in entries for vertex in (i, j)}
    is_from_zero = file.kind_read is not None
    if header is None:
        first = 0 if is_from_zero or 0 in vertices else 1
        n_vertices = max(vertices) + 1 - first
        if first:
            file.notices.append("it has no vertex 0, so its vertices were counted from 1: vertex 1 is site 0")
    else:
        with located(header.place):
            n_vertices = _promised_vertices(header.cells, entries, may_omit_fields=file.kind not in (None, "maxcut"))
        # Where both 0 and 1 fit, they differ only in which isolated vertex is at the end, so the form's custom decides:
        # Gset and Biq Mac give two counts and start at 1, and QED-C gives one and starts at 0.
        first = 0 if 0 in vertices else 1 if n_vertices in vertices else 0 if is_from_zero else len(header.cells) - 1
    for row, (i, j, _) in zip(rows, entries, strict=True):
        if max(i, j) >= first + n_vertices:
            raise ValueError(f"{row.place}: vertex {max(i, j)} is outside {first} … {first + n_vertices - 1}")
    return coupling_hamiltonian(file, [as_bond((i - first, j - first, w)) for i, j, w in entries], n_vertices)


def _matrix_entries(file: InputFile, rows: list[NumberRow]) -> list[Entry]:
    mark = file.mark(cell for row in rows for cell in row.cells)
    entries: list[Entry] = []
    for i, (place, cells) in enumerate(rows):
        with located(place):
            if len(cells) != len(rows):
                raise ValueError(f"{len(cells)} numbers in a matrix of {len(rows)} rows; it must be square")
            entries += [(i, j, weight) for j, cell in enumerate(cells) if cell != "0" and (weight := _real(cell, mark))]
            require_at_most(len(entries), 2 * MAX_TERMS, "entries")
    return entries


def _starts_with_header(rows: list[NumberRow]) -> bool:
    """Whether the first row counts the vertices and edges. In doubt it does, so that a file cut short is refused."""
    counts = [whole_number(cell) for cell in rows[0].cells]
    if len(counts) != 2 or not counts[0] or counts[1] is None:
        return len(counts) == 1
    if any(len(row.cells) > 2 for row in rows):
        return True
    highest = max((whole_number(cell) or 0 for row in rows[1:] for cell in row.cells), default=0)
    return highest <= counts[0] or (counts[1] == len(rows) - 1 and counts[0] > 1)


def _without_pandas_headings(file: InputFile, rows: list[NumberRow]) -> list[NumberRow]:
    """The matrix below headings 0, 1, 2 …, without its index. `0 1 2` above three more edges is an edge."""
    body = rows[1:]
    if all(cells[:1] == [str(k)] and len(cells) == len(rows) for k, (_, cells) in enumerate(body)):
        return [NumberRow(place, cells[1:]) for place, cells in body]
    if len(body) > 3:
        return body
    if len(body) == 1 or any(len(row.cells) != len(body) for row in body):
        return rows
    entries = _matrix_entries(file, body)
    return body if is_symmetric(entries) and all(i != j for i, j, _ in entries) else rows


def _is_matrix(file: InputFile, rows: list[NumberRow], *, has_header: bool) -> bool:
    """Rows of over three numbers are a matrix. Two rows of two, or three of three, may also be edges."""
    if not rows or len(rows[0].cells) > 3:
        return bool(rows) and len(rows[-1].cells) > 3
    if len(rows) == 1 or any(len(row.cells) != len(rows) for row in rows):
        return False
    if any(whole_number(cell) is None for row in rows for cell in row.cells[:2]):
        return True
    entries = _matrix_entries(file, rows)
    has_diagonal = any(i == j for i, j, _ in entries)
    is_triangle = all(i <= j for i, j, _ in entries) or all(i >= j for i, j, _ in entries)
    if not has_diagonal and (is_symmetric(entries) or (is_triangle and not has_header)):
        return True  # as edges, the rows would hold a loop or a repeat
    if len(rows) == 3 and not has_header and (is_symmetric(entries) or is_triangle or file.kind == "qubo"):
        file.notices.append("three rows of three were read as edges 'i j w'; head a matrix ',0,1,2' as pandas does")
    return False


def _entry(cells: list[str], is_weighted: bool, mark: str | None, kind: str | None) -> Entry:
    if len(cells) not in (2, 3):
        raise ValueError(f"expected an edge 'i j' or 'i j weight', not {excerpt(' '.join(cells))}")
    if len(cells) == 3 or not is_weighted:
        return _whole(cells[0]), _whole(cells[1]), _real(cells[2], mark) if is_weighted else 1.0
    site, field = _whole(cells[0]), _real(cells[1], mark)
    if kind in (None, "maxcut", "heisenberg"):
        reason = "2 numbers, but other edges have 3. Give every edge a weight, or if the line is a field 'i h'"
        raise AmbiguousFile(reason, "kind", ["ising", "qubo", "qubo-symmetric"])
    return site, site, field


def _promised_vertices(counts: list[str], entries: list[Entry], *, may_omit_fields: bool) -> int:
    """The number of vertices in a first line `n m` or `n`, once its number of edges is checked."""
    n_vertices, *n_edges = map(_whole, counts)
    if n_vertices == 0:
        raise ValueError("a graph starts with its number of vertices, which cannot be 0")
    if n_edges and n_edges[0] not in (len(entries), sum(i != j or not may_omit_fields for i, j, _ in entries)):
        require_at_most(n_edges[0], MAX_TERMS, "edges")
        raise ValueError(
            f"the header promises {n_edges[0]} edges, but {len(entries)} follow; "
            "the file is cut short, or needs a first line 'vertices edges' or 'source target'"
        )
    return n_vertices


def _real(text: str, mark: str | None) -> float:
    weight = parse_number(text, mark)
    if weight.imag:
        raise ValueError(f"the complex weight {weight} is not Hermitian; give a real one")
    return weight.real


def _whole(text: str) -> int:
    number = whole_number(text)
    if number is None:
        raise ValueError(f"{excerpt(text)} is not a whole number of 0 or more")
    return number
