"""Couplings as text: the edge lists of Gset, Biq Mac, QED-C, NetworkX, pandas and dimod, and square matrices."""

import re

from cmrviz.files import names
from cmrviz.files.cells import split_cells
from cmrviz.files.errors import MAX_COLUMNS, chosen, located, require_no_key
from cmrviz.files.kinds import VARTYPES, declare_kind
from cmrviz.files.labels import has_words
from cmrviz.files.literals import Object, parse_literals
from cmrviz.files.margins import account_for, are_units
from cmrviz.files.names import is_named, unread_notices
from cmrviz.files.number_rows import NumberRow, edges_hamiltonian, rows_hamiltonian, square_hamiltonian
from cmrviz.files.numerals import Exact, is_number, whole_number
from cmrviz.files.source import InputFile, Line
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt

DESCRIPTION = "couplings (lines 'i j w', or a square matrix)"

_END_NAMES = re.compile(rf"{names.ONE_SITE.pattern}|row|col(?:umn)?|head|tail|src|dst")
_OPERATOR_NAMES = re.compile(r"(?:pauli|op|operator|letter)s?")
_COMPONENT_NAMES = re.compile(r"j(?:[xyz]{1,2}|perp)|xx|yy|zz")
_ATTRIBUTES = re.compile(r"\s*+(\S++)\s++([^\s=]++)\s++(\{.*\})\s*+")


def read(file: InputFile) -> Hamiltonian | None:
    if not any(len(cells := _cells(file, text)) > 1 and _is_data(text, cells) for text in file.sample):
        return None
    lines = file.lines
    table = [_cells(file, line.text) for line in lines]
    start = next(k for k, line in enumerate(lines) if _is_data(line.text, table[k]) and not _heads_other_rows(table, k))
    end = len(table)
    while end > start + 1 and has_words(lines[end - 1].text) and _is_footer(table[end - 1], table[start]):
        end -= 1
    account_for(file, lines[:start], lines[end:])
    if vartype := re.search(r"(?i)vartype\s*+[=:]\s*+(spin|binary)", "\n".join(file.remarks)):  # as dimod writes
        declare_kind(file, VARTYPES[vartype[1].upper()])
    rows = [NumberRow(f"line {lines[k].number}", table[k]) for k in range(start, end)]
    if _end_columns(rows[0].cells):
        return edges_hamiltonian(file, _numbered(_headed_edges(file, rows)))
    require_no_key(file.key)
    if _ATTRIBUTES.fullmatch(lines[start].text):
        return edges_hamiltonian(file, _numbered(_attributed_edges(file, lines[start:end])))
    if not rows[0].cells[0]:
        return _indexed(file, rows)
    if len(rows) > 1 and _end_columns(rows[1].cells):  # headings below a first line `n m`
        rows[1:] = _headed_edges(file, rows[1:])
    elif start and len(above := table[start - 1]) == len(rows[-1].cells) == 3 and not is_named(above[2], names.WEIGHT):
        file.notices.append(
            f"the columns {excerpt(' '.join(above))} were read as 'i j weight'; head them 'source,target,weight' if so"
        )
    return rows_hamiltonian(file, rows, may_have_header=True)


def _cells(file: InputFile, text: str) -> list[str]:
    """A row's cells. Whatever the delimiter, a space parts two vertices, and a space or comma the counts `n m`."""
    # A colon or = follows a label, and never a vertex: "0: 1 2" lists neighbours.
    written = split_cells(text, " " if file.delimiter in ":=" else file.delimiter)
    cells: list[str] = []
    for k, cell in enumerate(written):
        parts = re.split(r"[ ,;]+" if len(written) == 1 else " +", cell)
        cells += parts if parts[1:] and _is_numeric(parts) and (k == 0 or not is_number(cell)) else [cell]
    return cells


def _is_numeric(cells: list[str]) -> bool:
    return bool(cells) and all(map(is_number, cells))


def _is_data(text: str, cells: list[str]) -> bool:
    """Whether a line is numbers, an edge that may be mistyped, or the headings above such lines."""
    is_edge = len(cells) == 3 and _is_numeric(cells[:2]) and not has_words(text)
    # pandas leaves the corner above its index empty.
    has_corner = len(cells) > 1 and not cells[0] and all(cells[1:]) and (len(cells) > 2 or is_number(cells[1]))
    return bool(_is_numeric(cells) or is_edge or has_corner or _end_columns(cells) or _ATTRIBUTES.fullmatch(text))


def _heads_other_rows(table: list[list[str]], k: int) -> bool:
    """Whether headings do not fit the row below, which is then a first line `n m`, so that they are only a title."""
    below = table[k + 1 : k + 3]
    if not (_end_columns(table[k]) or table[k][:1] == [""]) or not below or not _is_numeric(below[0]):
        return False
    is_count = bool(whole_number(below[0][0])) and below[0][1:] in ([], [str(len(table) - k - 2)])
    return is_count and len(below[0]) < max(len(table[k]), len(below[-1]))


def _is_footer(cells: list[str], first: list[str]) -> bool:
    """A last line with words is a remark or a total, unless it may be an edge between named vertices."""
    has_names = _end_columns(first) or any("{" in cell for cell in first) or not first[0]
    return not (has_names and len(cells) >= len(first) - 1 and all(cells[1:2])) and sum(map(is_number, cells)) < 2


def _end_columns(headings: list[str]) -> list[int]:
    """The two columns that name the ends of an edge, if these are such headings."""
    if len(headings) > MAX_COLUMNS or any(is_number(cell) or "{" in cell for cell in headings):
        return []
    ends = [k for k, heading in enumerate(headings) if is_named(heading, _END_NAMES)]
    ends = ends[:2] if len(ends) == 3 and headings[ends[2]] in ("J", "Q", "j", "q") else ends
    is_sentence = len(headings) > 3 and not any(is_named(cell, names.WEIGHT) or not cell for cell in headings)
    return ends if len(ends) == 2 and not (is_sentence and {"from", "to"} & set(map(str.lower, headings))) else []


def _headed_edges(file: InputFile, rows: list[NumberRow]) -> list[NumberRow]:
    """The rows below headings, as `i j w` or `i j`."""
    (top, headings), body = rows[0], [row for row in rows[1:] if row.cells != rows[0].cells]
    if len(body) > 1 and are_units(body[0].cells) and _is_numeric(body[1].cells):
        body = body[1:]
    if not body:
        raise ValueError(f"{top}: no edges follow these headings")
    if operators := [heading for heading in headings if is_named(heading, _OPERATOR_NAMES)]:
        raise ValueError(f"{top}: column {excerpt(operators[0])} has no Pauli letters; use I, X, Y and Z")
    if len(body[0].cells) == len(headings) + 1 and file.delimiter != ",":
        headings = ["", *headings]  # pandas prints no heading over its index
    used = _end_columns(headings)
    others = [k for k, heading in enumerate(headings) if k not in used and not is_named(heading, names.INDEX)]
    weights = [k for k in others if k < len(body[0].cells) and is_number(body[0].cells[k])]
    if file.key is None:
        if len(components := [name for name in headings if is_named(name, _COMPONENT_NAMES)]) > 1:
            raise ValueError(
                f"{top}: {excerpt(' '.join(components))} are the parts of one bond, but an edge has one weight; write "
                "a row for each, such as 'XX,0,1,0.5' under 'op,i,j,coeff', or give them to Hamiltonian.from_terms"
            )
        weights = [k for k in others if is_named(headings[k], names.WEIGHT)] or weights
    if weights:
        used.append(chosen({headings[k]: k for k in weights}, file.key, "columns of weights"))
        file.notices += [] if file.key else names.weight_notices(headings[used[2]])
    file.notices += unread_notices([headings[k] for k in others if k not in weights], "columns")
    for place, cells in body:
        if not max(used) < len(cells) <= len(headings):
            raise ValueError(f"{place}: {len(cells)} cells in a table of {len(headings)} columns")
    return [NumberRow(place, [cells[k] for k in used]) for place, cells in body]


def _attributed_edges(file: InputFile, lines: list[Line]) -> list[NumberRow]:
    """NetworkX's lines `0 1 {'weight': 2}`. Its own reader would keep only the last of a repeated edge."""
    rows, unread = [], []
    for number, text in lines:
        with located(f"line {number}"):
            match = _ATTRIBUTES.fullmatch(text)
            if match is None or not isinstance(attributes := parse_literals("\n" + match[3]), Object):
                raise ValueError(f"expected an edge such as \"0 1 {{'weight': 2}}\", not {excerpt(text)}")
        unread += [key for key, _ in attributes if key != "weight"]
        rows.append(NumberRow(f"line {number}", [match[1], match[2], Exact(dict(attributes).get("weight", 1))]))
    file.notices += unread_notices(unread, "attributes of edges")
    return rows


def _numbered(edges: list[NumberRow]) -> list[NumberRow]:
    """Vertices may have names, which are numbered as they first appear."""
    vertices = dict.fromkeys(cell for row in edges for cell in row.cells[:2])
    if any(is_number(name) or not name for name in vertices):
        return edges
    site = {name: str(number) for number, name in enumerate(vertices)}
    return [NumberRow(place, [site[name] for name in cells[:2]] + cells[2:]) for place, cells in edges]


def _indexed(file: InputFile, rows: list[NumberRow]) -> Hamiltonian:
    """A table with pandas' index and a corner that is empty: a matrix, or edges in columns without names."""
    index = [row.cells[0] for row in rows[1:] if row.cells]
    (top, headings), *body = rows = [NumberRow(place, cells[1:]) for place, cells in rows]
    if not any(index):  # an empty first column, and no index
        return rows_hamiltonian(file, rows, may_have_header=True)
    if index == headings:
        if index == ["0", "1", "2"] and any(row.cells[k : k + 1] not in (["0"], ["0.0"]) for k, row in enumerate(body)):
            file.notices.append("three rows of three were read as a matrix; head edges 'source,target,weight'")
        return square_hamiltonian(file, body)
    if headings not in (["0", "1"], ["0", "1", "2"]):
        raise ValueError(f"{top}: head edges 'source,target,weight', and a matrix as its rows are named")
    return edges_hamiltonian(file, _numbered(body))
