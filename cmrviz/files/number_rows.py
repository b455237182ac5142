"""Rows of numbers as couplings: a square matrix, or edges `i j w` with or without a first line `n m` or `n`."""

from collections.abc import Sequence
from typing import NamedTuple

from cmrviz.files.errors import MAX_SITES, MAX_TERMS, AmbiguousFile, at, located, require_at_most
from cmrviz.files.kinds import coupling_hamiltonian, matrix_hamiltonian
from cmrviz.files.numerals import parse_number, whole_number
from cmrviz.files.source import InputFile
from cmrviz.physics.bonds import Bond, Entry, as_bond, is_symmetric
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt


class NumberRow(NamedTuple):
    place: str  # such as "line 3"
    cells: list[str]


class Header(NamedTuple):
    """What a first line promises, and the number from which its form counts the vertices."""

    place: str
    n_vertices: int
    n_edges: int | None
    first_vertex: int


def rows_hamiltonian(
    file: InputFile, rows: list[NumberRow], mark: str | None, *, may_have_header: bool, titles: Sequence[str] = ()
) -> Hamiltonian:
    """The Hamiltonian of rows that nothing but their shape tells apart. `mark` is the decimal mark."""
    header = None
    if may_have_header and starts_with_header(rows):
        header, rows = read_header(rows[0]), rows[1:]
    elif may_have_header and rows[0].cells == [str(k) for k in range(len(rows) - 1)]:
        rows = _without_pandas_headings(rows, mark)
    may_be_matrix = header is None or (header.n_vertices == len(rows) and header.n_edges in (None, len(rows)))
    if may_be_matrix and _is_matrix(file, rows, mark, has_header=header is not None):
        return matrix_hamiltonian(file, matrix_entries(rows, mark), len(rows), titles)
    return edges_hamiltonian(file, rows, mark, header, file.kind, titles)


def read_header(row: NumberRow) -> Header:
    with located(row.place):
        n_vertices, n_edges = _whole(row.cells[0]), _whole(row.cells[1]) if len(row.cells) == 2 else None
        if n_vertices == 0:
            raise ValueError("a graph starts with its number of vertices, which cannot be 0")
        require_at_most(n_vertices, MAX_SITES, "sites")
        require_at_most(n_edges or 0, MAX_TERMS, "edges")
    # Gset and Biq Mac give both counts and start at 1. QED-C gives one, and starts at 0.
    return Header(row.place, n_vertices, n_edges, first_vertex=len(row.cells) - 1)


def matrix_entries(rows: list[NumberRow], mark: str | None) -> list[Entry]:
    entries: list[Entry] = []
    for i, (place, cells) in enumerate(rows):
        with located(place):
            if len(cells) != len(rows):
                raise ValueError(f"{len(cells)} numbers in a matrix of {len(rows)} rows; it must be square")
            entries += [(i, j, weight) for j, cell in enumerate(cells) if cell != "0" and (weight := _real(cell, mark))]
            require_at_most(len(entries), 2 * MAX_TERMS, "entries")
    return entries


def edges_hamiltonian(
    file: InputFile,
    rows: list[NumberRow],
    mark: str | None,
    header: Header | None,
    kind: str | None,
    titles: Sequence[str] = (),
    *,
    is_from_zero: bool = False,
) -> Hamiltonian:
    """The Hamiltonian of rows `i j` or `i j w`. Among the latter, `i h` is a field, if the kind has fields."""
    require_at_most(len(rows), MAX_TERMS, "edges")
    is_weighted = any(len(row.cells) == 3 for row in rows)
    entries = []
    for place, cells in rows:
        try:
            entries.append(_entry(cells, is_weighted, mark, kind))
        except ValueError as error:
            raise at(place, error) from None
    vertices = {vertex for i, j, _ in entries for vertex in (i, j)}
    if header is None:
        first = 0 if is_from_zero or 0 in vertices else 1
        n_vertices = max(vertices) + 1 - first
        require_at_most(n_vertices, MAX_SITES, "sites")
        if first:
            file.notices.append("it has no vertex 0, so its vertices were counted from 1: vertex 1 is site 0")
    else:
        _require_all_edges(header, entries, may_omit_fields=kind not in (None, "maxcut"))
        n_vertices = header.n_vertices
        # Where both 0 and 1 fit, they differ only in which isolated vertex is at the end, so the form's custom decides.
        first = 0 if 0 in vertices else 1 if n_vertices in vertices else 0 if is_from_zero else header.first_vertex
    bonds: list[Bond] = []
    for row, (i, j, weight) in zip(rows, entries, strict=True):
        if max(i, j) >= first + n_vertices:
            raise ValueError(f"{row.place}: vertex {max(i, j)} is outside {first} … {first + n_vertices - 1}")
        bonds.append(as_bond((i - first, j - first, weight)))
    return coupling_hamiltonian(file, bonds, n_vertices, kind, titles)


def starts_with_header(rows: list[NumberRow]) -> bool:
    """Whether the first row counts the vertices and edges. In doubt it does, so that a file cut short is refused."""
    counts = [whole_number(cell) for cell in rows[0].cells]
    if len(counts) == 1:
        return True
    n_vertices, n_edges = counts[:2]
    if len(counts) > 2 or not n_vertices or n_edges is None:
        return False
    if any(len(row.cells) > 2 for row in rows):
        return True
    highest = max((whole_number(cell) or 0 for row in rows[1:] for cell in row.cells), default=0)
    return highest <= n_vertices or (n_edges == len(rows) - 1 and n_vertices > 1)


def _without_pandas_headings(rows: list[NumberRow], mark: str | None) -> list[NumberRow]:
    """The matrix below headings 0, 1, 2 …, without its index. `0 1 2` above three more edges is an edge."""
    body = rows[1:]
    if all(cells[:1] == [str(k)] and len(cells) == len(rows) for k, (_, cells) in enumerate(body)):
        return [NumberRow(place, cells[1:]) for place, cells in body]
    if len(body) > 3:
        return body
    if len(body) == 1 or any(len(row.cells) != len(body) for row in body):
        return rows
    entries = matrix_entries(body, mark)
    return body if is_symmetric(entries) and all(i != j for i, j, _ in entries) else rows


def _is_matrix(file: InputFile, rows: list[NumberRow], mark: str | None, *, has_header: bool) -> bool:
    """Rows of over three numbers are a matrix. Two rows of two, or three of three, may also be edges."""
    if not rows or len(rows[0].cells) > 3:
        return bool(rows) and len(rows[-1].cells) > 3
    if len(rows) == 1 or any(len(row.cells) != len(rows) for row in rows):
        return False
    if any(whole_number(cell) is None for row in rows for cell in row.cells[:2]):
        return True
    entries = matrix_entries(rows, mark)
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
    if kind in (None, "maxcut"):
        reason = "2 numbers, but other edges have 3. Give every edge a weight, or if the line is a field 'i h'"
        raise AmbiguousFile(reason, "kind", ["ising", "qubo", "qubo-symmetric"])
    return site, site, field


def _require_all_edges(header: Header, entries: list[Entry], *, may_omit_fields: bool) -> None:
    counts = (None, len(entries), sum(i != j for i, j, _ in entries) if may_omit_fields else None)
    if header.n_edges not in counts:
        raise ValueError(
            f"{header.place}: the header promises {header.n_edges} edges, but {len(entries)} follow; "
            "the file is cut short, or needs a first line 'vertices edges' or 'source target'"
        )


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
