"""Couplings as text: the edge lists of Gset, Biq Mac, QED-C, NetworkX, pandas and dimod, and square matrices."""

import re

from cmrviz.files import names
from cmrviz.files.cells import split_cells
from cmrviz.files.errors import MAX_COLUMNS, MAX_SITES, chosen, located, require_at_most
from cmrviz.files.kinds import VARTYPES, matrix_hamiltonian, settled_kind
from cmrviz.files.literals import Object, parse_literals
from cmrviz.files.margins import account_for, are_units, has_words
from cmrviz.files.names import is_named, unread_notices
from cmrviz.files.number_rows import (
    NumberRow,
    edges_hamiltonian,
    matrix_entries,
    read_header,
    rows_hamiltonian,
    starts_with_header,
)
from cmrviz.files.numerals import decimal_mark, is_number, whole_number
from cmrviz.files.source import InputFile, Line
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt

DESCRIPTION = "couplings (lines 'i j w', or a square matrix)"

_VARTYPE = re.compile(r"vartype\s*+[=:]\s*+(spin|binary)", re.IGNORECASE)
_END_NAMES = re.compile(rf"{names.ONE_SITE.pattern}|row|col(?:umn)?|head|tail|src|dst")
_WEIGHT_NAMES = re.compile(rf"{names.COEFFICIENT.pattern}|[wjq](?:ij)?|bias|coupling")
_OPERATOR_NAMES = re.compile(r"(?:pauli|op|operator|letter)s?")
_COMMA_SEPARATED = re.compile(r'\s*+"?+[^\s,"]*+"?+\s*+,')
_ATTRIBUTES = re.compile(r"\s*+(\S++)\s++([^\s=]++)\s++(\{.*\})\s*+")


def recognises(file: InputFile) -> bool:
    rows = ((line, _cells(line.text)) for line in file.sample)
    return any(len(cells) > 1 and _is_data(line, cells) for line, cells in rows)


def read(file: InputFile) -> Hamiltonian:
    table = [_cells(line.text) for line in file.lines]
    start = next(k for k, line in enumerate(file.lines) if _is_data(line, table[k]) and not _heads_other_rows(table, k))
    end = len(table)
    while end > start + 1 and has_words(file.lines[end - 1].text) and _is_footer(table[end - 1], table[start]):
        end -= 1
    account_for(file, file.lines[:start], file.lines[end:])
    titles = [line.text for line in file.lines[:start]]
    lines = file.lines[start:end]
    rows = [NumberRow(f"line {line.number}", cells) for line, cells in zip(lines, table[start:end], strict=True)]
    if _end_columns(rows[0].cells):
        return _listed_edges(file, _headed_edges(file, rows), [*titles, lines[0].text])
    chosen({"": None}, file.key, "graphs")
    if _ATTRIBUTES.fullmatch(lines[0].text):
        return _listed_edges(file, _attributed_edges(file, lines), titles)
    if not rows[0].cells[0]:
        return _indexed(file, rows, titles)
    if len(rows) > 1 and _end_columns(rows[1].cells):  # headings below a first line `n m`
        titles.append(lines[1].text)
        rows = [rows[0], *_headed_edges(file, rows[1:])]
    if titles and len(rows[0].cells) == 3 and any(is_named(cell, names.COEFFICIENT) for cell in table[start - 1][:2]):
        file.notices.append("the columns were read as 'i j weight'; for another order, head the ends 'source,target'")
    if stated := _stated_kind(file, titles):
        header = read_header(rows[0]) if starts_with_header(rows) else None
        kind = settled_kind(file, stated)
        edges = rows[header is not None :]
        return edges_hamiltonian(file, edges, _mark(file, edges), header, kind, titles, is_from_zero=True)
    return rows_hamiltonian(file, rows, _mark(file, rows), may_have_header=True, titles=titles)


def _cells(text: str) -> list[str]:
    if ";" in text or "|" in text:
        return split_cells(text, ";" if ";" in text else "|")
    if "," in text and _COMMA_SEPARATED.match(text):
        cells = split_cells(text, ",")
        if not any(" " in cell and _is_numeric(cell.split()) for cell in cells[1:2]):  # not a matrix's "0,5 1,5"
            return cells
    if text.count("\t") > 1 and _is_numeric((cells := split_cells(text, "\t"))[1:]) and " " not in "".join(cells[:2]):
        return cells
    return split_cells(text, None)


def _is_numeric(cells: list[str]) -> bool:
    return bool(cells) and all(map(is_number, cells))


def _is_data(line: Line, cells: list[str]) -> bool:
    """Whether a line is numbers, an edge that may be mistyped, or the headings above such lines."""
    is_edge = len(cells) == 3 and _is_numeric(cells[:2]) and not has_words(line.text)
    # pandas leaves the corner above its index empty.
    has_corner = len(cells) > 1 and not cells[0] and all(cells[1:]) and (len(cells) > 2 or is_number(cells[1]))
    return bool(_is_numeric(cells) or is_edge or has_corner or _end_columns(cells) or _ATTRIBUTES.fullmatch(line.text))


def _heads_other_rows(table: list[list[str]], k: int) -> bool:
    """Whether headings do not fit the row below, which is then a first line `n m`, so that they are only a title."""
    below = table[k + 1 : k + 3]
    if _is_numeric(table[k]) or not below or not _is_numeric(below[0]) or len(below[0]) > 2:
        return False
    is_headings = _end_columns(table[k]) or not table[k][0]
    is_count = whole_number(below[0][0]) and below[0][1:] in ([], [str(len(table) - k - 2)])
    return bool(is_headings and is_count) and (len(below[0]) < len(table[k]) or len(below[0]) < len(below[-1]))


def _is_footer(cells: list[str], first: list[str]) -> bool:
    """A last line with words is a remark or a total, unless it may be an edge between named vertices."""
    has_names = _end_columns(first) or any("{" in cell for cell in first) or not first[0]
    return not (has_names and len(cells) >= len(first) - 1 and all(cells[1:2])) and sum(map(is_number, cells)) < 2


def _stated_kind(file: InputFile, titles: list[str]) -> str | None:
    """What dimod's line `# vartype=SPIN` says."""
    vartype = _VARTYPE.search("\n".join([file.comments, *titles]))
    return VARTYPES[vartype[1].upper()] if vartype else None


def _mark(file: InputFile, rows: list[NumberRow]) -> str | None:
    weights = (
        cell for row in rows for cell in (row.cells[-1:] if len(row.cells) <= 3 and len(rows) > 3 else row.cells)
    )
    return file.decimal or decimal_mark(weights, semicolons=";" in file.lines[-1].text)


def _end_columns(headings: list[str]) -> list[int]:
    """The two columns that name the ends of an edge, if these are such headings."""
    if len(headings) > MAX_COLUMNS or any(is_number(cell) or "{" in cell for cell in headings):
        return []
    ends = [k for k, heading in enumerate(headings) if is_named(heading, _END_NAMES)]
    ends = ends[:2] if len(ends) == 3 and headings[ends[2]] in ("J", "Q", "j", "q") else ends
    is_sentence = len(headings) > 3 and not any(is_named(cell, _WEIGHT_NAMES) or not cell for cell in headings)
    return ends if len(ends) == 2 and not (is_sentence and {"from", "to"} & set(map(str.lower, headings))) else []


def _headed_edges(file: InputFile, rows: list[NumberRow]) -> list[NumberRow]:
    """The rows below headings, as `i j w` or `i j`."""
    headings, body = rows[0].cells, [row for row in rows[1:] if row.cells != rows[0].cells]
    if len(body) > 1 and are_units(body[0].cells) and _is_numeric(body[1].cells):
        body = body[1:]
    if operators := [heading for heading in headings if is_named(heading, _OPERATOR_NAMES)]:
        raise ValueError(f"{rows[0].place}: column {excerpt(operators[0])} has no Pauli letters; use I, X, Y and Z")
    if body and len(body[0].cells) == len(headings) + 1 and "," not in file.lines[-1].text:
        headings = ["", *headings]  # pandas prints no heading over its index
    if not body:
        raise ValueError(f"{rows[0].place}: no edges follow these headings")
    ends = _end_columns(headings)
    others = [k for k, heading in enumerate(headings) if k not in ends and not is_named(heading, names.INDEX)]
    weights = [k for k in others if k < len(body[0].cells) and is_number(body[0].cells[k])]
    if file.key is None:
        weights = [k for k in others if is_named(headings[k], _WEIGHT_NAMES)] or weights
    used = ends + ([chosen({headings[k]: k for k in weights}, file.key, "columns of weights")] if weights else [])
    file.notices += unread_notices([headings[k] for k in others if k not in weights], "columns")
    for place, cells in body:
        if not max(used) < len(cells) <= len(headings):
            raise ValueError(f"{place}: {len(cells)} cells in a table of {len(headings)} columns")
    return [NumberRow(place, [cells[k] for k in used]) for place, cells in body]


def _attributed_edges(file: InputFile, lines: list[Line]) -> list[NumberRow]:
    """NetworkX's lines `0 1 {'weight': 2}`. Its own reader would keep only the last of a repeated edge."""
    rows = []
    unread: dict[str, None] = {}
    for number, text in lines:
        with located(f"line {number}"):
            match = _ATTRIBUTES.fullmatch(text)
            try:
                attributes = parse_literals(match[3]) if match else None
            except ValueError:
                attributes = None
            if match is None or not isinstance(attributes, Object):
                raise ValueError(f"expected an edge such as \"0 1 {{'weight': 2}}\", not {excerpt(text)}")
        unread.update({key: None for key, _ in attributes if key != "weight"})
        rows.append(NumberRow(f"line {number}", [match[1], match[2], str(dict(attributes).get("weight", 1))]))
    file.notices += unread_notices(list(unread), "attributes of edges")
    return rows


def _listed_edges(file: InputFile, rows: list[NumberRow], titles: list[str]) -> Hamiltonian:
    """Rows that are known to be edges. Their vertices may have names, which are numbered as they first appear."""
    vertices = dict.fromkeys(cell for row in rows for cell in row.cells[:2])
    require_at_most(len(vertices), MAX_SITES, "sites")
    if vertices and not any(is_number(name) or not name for name in vertices):
        site = {name: str(number) for number, name in enumerate(vertices)}
        rows = [NumberRow(place, [site[name] for name in cells[:2]] + cells[2:]) for place, cells in rows]
    stated = _stated_kind(file, titles)
    kind = settled_kind(file, stated)
    return edges_hamiltonian(file, rows, _mark(file, rows), None, kind, titles, is_from_zero=bool(stated))


def _indexed(file: InputFile, rows: list[NumberRow], titles: list[str]) -> Hamiltonian:
    """A table with pandas' index and a corner that is empty: a matrix, or edges in columns without names."""
    headings, body = rows[0].cells[1:], [NumberRow(place, cells[1:]) for place, cells in rows[1:]]
    index = [row.cells[0] for row in rows[1:]]
    if not any(index):  # an empty first column, and no index
        rows = [NumberRow(place, cells[1:]) for place, cells in rows]
        return rows_hamiltonian(file, rows, _mark(file, rows), may_have_header=True, titles=titles)
    if index == headings:
        if index == ["0", "1", "2"] and any(row.cells[k : k + 1] not in (["0"], ["0.0"]) for k, row in enumerate(body)):
            file.notices.append("three rows of three were read as a matrix; head edges 'source,target,weight'")
        return matrix_hamiltonian(file, matrix_entries(body, _mark(file, body)), len(body), titles)
    if headings not in (["0", "1"], ["0", "1", "2"]):
        raise ValueError(f"{rows[0].place}: head edges 'source,target,weight', and a matrix as its rows are named")
    return _listed_edges(file, body, titles)
