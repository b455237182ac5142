"""Graphs for MaxCut: a line `n m` or `n`, then a line `i j` or `i j w` for each edge (Gset, Biq Mac, QED-C)."""

import re

from cmrviz.files.errors import MAX_SITES, MAX_TERMS, at, chosen, located, require_at_most
from cmrviz.files.numerals import decimal_mark, is_number, parse_number
from cmrviz.files.source import Source, split_cells
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.models import Bond, cut_hamiltonian
from cmrviz.physics.pauli import excerpt

DESCRIPTION = "a graph (a line 'n m', then lines 'i j w')"

_COMMA_SEPARATED = re.compile(r'\s*+"?[0-9.]++"?\s*+,')


def recognises(source: Source) -> bool:
    return any(len(cells := _cells(line.text)) in (2, 3) and _is_numeric(cells) for line in source.sample)


def read(source: Source) -> Hamiltonian:
    chosen({"": None}, source.key, "graphs")
    rows = ((line.number, _cells(line.text)) for line in source.lines)
    header_line, header = next(row for row in rows if _is_numeric(row[1]))
    with located(f"line {header_line}"):
        n_vertices, n_edges = _header(header)
    body = list(rows)
    require_at_most(len(body), MAX_TERMS, "edges")
    weights = (cells[2] for _, cells in body if len(cells) > 2)
    mark = source.decimal or decimal_mark(weights, semicolons=";" in source.lines[-1].text)

    edges = {}
    for number, cells in body:
        try:
            edges[number] = _edge(cells, len(body[0][1]), mark)
        except ValueError as error:
            raise at(f"line {number}", error) from None
    if n_edges not in (None, len(edges)):
        raise ValueError(
            f"line {header_line}: the header promises {n_edges} edges, but {len(edges)} follow; "
            "the file is cut short, or lacks its first line 'vertices edges'"
        )

    first = _first_vertex({v for i, j, _ in edges.values() for v in (i, j)}, n_vertices, usual=len(header) - 1)
    bonds: list[Bond] = []
    for number, (i, j, weight) in edges.items():
        if max(i, j) >= first + n_vertices:
            raise ValueError(f"line {number}: vertex {max(i, j)} is outside {first} … {first + n_vertices - 1}")
        bonds.append((tuple(sorted({i - first, j - first})), weight))
    H, notices = cut_hamiltonian(bonds, n_vertices)
    source.notices += notices
    return H


def _cells(text: str) -> list[str]:
    delimiter = ";" if ";" in text else "," if _COMMA_SEPARATED.match(text) else None
    return split_cells(text, delimiter)


def _is_numeric(cells: list[str]) -> bool:
    return bool(cells) and all(map(is_number, cells))


def _header(cells: list[str]) -> tuple[int, int | None]:
    if len(cells) > 2:
        raise ValueError("a graph starts with a line 'vertices edges' or 'vertices'; add one above the edges")
    n_vertices, n_edges = _whole(cells[0]), _whole(cells[1]) if len(cells) == 2 else None
    if n_vertices == 0:
        raise ValueError("a graph starts with its number of vertices, which cannot be 0; add that line")
    require_at_most(n_vertices, MAX_SITES, "sites")
    require_at_most(n_edges or 0, MAX_TERMS, "edges")
    return n_vertices, n_edges


def _edge(cells: list[str], width: int, mark: str | None) -> tuple[int, int, float]:
    if len(cells) not in (2, 3):
        raise ValueError(f"expected an edge 'i j' or 'i j weight', not {excerpt(' '.join(cells))}")
    if len(cells) != width:
        raise ValueError(f"{len(cells)} numbers, but the first edge has {width}; give every edge a weight, or none")
    weight = parse_number(cells[2], mark) if width == 3 else 1.0
    if weight.imag:
        raise ValueError(f"the complex weight {weight} is not Hermitian; give a real one")
    return _whole(cells[0]), _whole(cells[1]), weight.real


def _whole(text: str) -> int:
    # Through float, for the 1.0e+00 of numpy.savetxt.
    if not re.fullmatch(r"[0-9]++(?:\.[0-9]*+)?(?:[eE]\+?[0-9]++)?", text) or not float(text).is_integer():
        raise ValueError(f"{excerpt(text)} is not a whole number of 0 or more")
    return int(float(text))


def _first_vertex(vertices: set[int], n_vertices: int, usual: int) -> int:
    """0 or 1. Where both fit, they differ only in which isolated vertex is at the end, so the form's custom decides."""
    return 0 if 0 in vertices else 1 if n_vertices in vertices else usual
