"""What each column of a table of terms is for. A column that is for nothing is named in a notice."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from cmrviz.files import names
from cmrviz.files.errors import MAX_COLUMNS, MAX_ITEMS, MAX_SITES, chosen, require_at_most
from cmrviz.files.labels import are_full, fits_sites, is_dense, is_factor, is_label
from cmrviz.files.names import is_named, unread_notices
from cmrviz.files.numerals import is_number, whole_number
from cmrviz.files.source import InputFile
from cmrviz.physics.pauli import excerpt

# What stands for the missing second site of a one-site term.
_NO_SITE = ("", "-", "-1", "-1.0", "nan", "none", "null", "na", "<na>")
_BETWEEN_SITES = re.compile(r"[\s,;()\[\]]++|(?<=[0-9])-(?=[0-9])")


@dataclass(frozen=True)
class Columns:
    """Positions in a row. Several `labels` are the factors of one label."""

    labels: list[int]
    sites: list[int]
    # With a column for each qubit: the place of each in a dense label, which ends with site 0.
    qubits: dict[int, int]
    coefficient: int
    imaginary: int | None
    width: int

    def operator(self, cells: list[str]) -> tuple[str, list[int] | None]:
        """A row's label, and its sites if they stand apart."""
        if self.qubits:
            for k in self.qubits:
                if cells[k].upper() not in ("", "I", "X", "Y", "Z"):
                    raise ValueError(f"{excerpt(cells[k])} is not a Pauli letter; use I, X, Y and Z")
            return "".join(cells[k] or "I" for k in self.qubits), list(self.qubits.values())
        if self.sites:
            letters = "".join(cells[k] for k in self.labels)
            return letters, _sites([cells[k] for k in self.sites], letters)
        if not any(cells[k] for k in self.labels):
            raise ValueError("the label is missing; write I for a constant")
        return " ".join(cells[k] for k in self.labels).strip(), None


def with_sites_in_one_cell(rows: list[list[str]]) -> list[list[str]] | None:
    """Rows such as "ZZ 0 1 0.5" or "0.5 Z 0 Z 1" as [letters, sites, coefficient], if all are of that form."""
    gathered = []
    for row in rows:
        letters, sites, others = [], [], []
        cells = [cell for cell in row if cell]
        position = 0
        while position < len(cells):
            cell = cells[position]
            position += 1
            if not (is_dense(cell) and cell.isalpha()):
                others.append(cell)
            elif cell.strip("Ii") or len(cells) > 2:
                letters.append(cell)
                sites += cells[position : position + len(cell)]
                position += len(cell)
        if len(others) != 1 or len(sites) != len("".join(letters)) or None in map(whole_number, sites):
            return None
        gathered.append(["".join(letters), " ".join(sites), others[0]])
    return gathered if any(len(letters) > 1 for letters, _, _ in gathered) else None


def find_columns(file: InputFile, headings: list[str], rows: list[list[str]], model: int) -> Columns:
    """`model` is the number of a row that is known to hold a label and a number."""
    table = _Table(headings, rows, model)
    labels = table.label_columns()
    imaginary = next(iter(table.named(names.IMAGINARY)), None)
    numeric = [k for k in table.holding(is_number) if k != imaginary and k not in labels]
    sites = table.site_columns(labels, numeric, file.notices)
    indices = [k for k in numeric if k not in sites and table.is_index(k, labels[0])]
    numeric = [k for k in numeric if k not in sites]
    numeric = [k for k in numeric if k not in indices] or numeric or [(labels[0] + 1) % table.width]
    candidates = numeric
    if file.key is None:
        candidates = [k for k in table.named(names.COEFFICIENT) if k not in labels] or numeric
    coefficient = chosen({table.name(k): k for k in candidates}, file.key, "columns of coefficients")

    used = {*labels, *sites, *indices, imaginary, *candidates}
    filled = {k for row in rows for k, cell in enumerate(row[: table.width]) if cell}
    file.notices += unread_notices([table.name(k) for k in sorted(filled - used)], "columns")
    is_letters = len(labels) > 1 and not sites and not is_factor(table.model[labels[0]])
    qubits = table.qubit_sites(labels, file.notices) if is_letters else {}
    return Columns(labels, sites, qubits, coefficient, imaginary, table.width)


class _Table:
    def __init__(self, headings: list[str], rows: list[list[str]], model: int) -> None:
        self.headings, self.rows = headings, rows
        self.width = len(headings or rows[model])
        require_at_most(self.width, MAX_COLUMNS, "columns")
        require_at_most(self.width * len(rows), max(MAX_ITEMS, 2 * sum(map(len, rows))), "cells")
        self.model = (rows[model] + [""] * self.width)[: self.width]

    def name(self, k: int) -> str:
        is_own = self.headings and self.headings[k] and self.headings.count(self.headings[k]) == 1
        return self.headings[k] if is_own else f"column {k + 1}"

    def named(self, pattern: re.Pattern[str]) -> list[int]:
        return [k for k, heading in enumerate(self.headings) if is_named(heading, pattern)]

    def holding(self, test: Callable[[str], bool]) -> list[int]:
        return [k for k, cell in enumerate(self.model) if test(cell)]

    def column(self, k: int) -> list[str]:
        return [row[k] if k < len(row) else "" for row in self.rows]

    def is_index(self, k: int, label: int) -> bool:
        """Whether the column counts the rows, or is what is left of such a count after sorting or filtering."""
        counts = set(map(whole_number, self.column(k)))
        if k < label and any(counts == set(range(first, first + len(self.rows))) for first in (0, 1)):
            return True
        return k in self.named(names.INDEX) and (k < label or bool(self.headings[k])) and None not in counts

    def label_columns(self) -> list[int]:
        """One column, or several that hold a letter or a factor each."""
        holding = self.holding(is_label)
        if named := [k for k in self.named(names.LABEL) if k in holding or not self.model[k]]:
            return named[:1]
        if not holding:
            return [0]
        is_part = is_factor if is_factor(self.model[holding[0]]) else _is_letter
        columns = {k: list(filter(None, self.column(k))) for k in self.holding(lambda cell: not cell or is_part(cell))}
        parts = [k for k, cells in columns.items() if 2 * sum(map(is_part, cells)) >= max(len(cells), 1)]
        if is_part is _is_letter and set(parts) & set(self.named(names.QUBIT)):
            parts = sorted({*parts, *(k for k in self.named(names.QUBIT) if not columns.get(k, True))})
        return parts if holding[0] in parts else holding[:1]

    def site_columns(self, labels: list[int], numeric: list[int], notices: list[str]) -> list[int]:
        if named := self.named(names.SITES):
            return named[:1]
        letters = ["".join(cells) for cells in zip(*map(self.column, labels), strict=True)]
        if not all(is_dense(label) for label in letters[:100] if is_label(label)):
            return []
        taken = {*labels, *self.named(names.COEFFICIENT), *self.named(names.IMAGINARY), *self.named(names.INDEX)}
        if "J" in self.headings and "I" not in self.headings:  # a coupling
            taken.add(self.headings.index("J"))
        free = [k for k in range(self.width) if k not in taken]
        named = [k for k in self.named(names.ONE_SITE) if k in free and self._may_hold_sites(k)]
        if (
            len(named) == 1
            and are_full(letters)
            and self.name(named[0]) in ("i", "j", "k")
            and self.is_index(named[0], labels[0])
        ):
            if len(letters[0]) == 1:
                notices.append(f"column {self.name(named[0])!r} was read as an index; head it 'site' if it holds sites")
            return []
        trials = [named]
        if not are_full(letters) and (self.headings or len(labels) == 1):
            # Under other headings, sites show by being as many as the letters in every row.
            others = [k for k in free if self._may_hold_sites(k) and not self.is_index(k, labels[0])]
            sure = [k for k in named if is_named(self.headings[k], names.SURE_SITE)]
            trials += [sure, others, others[:-1], others[1:], *([k] for k in others[:10])]
        for trial in trials:
            if trial and set(numeric) - set(trial) and self._are_sites(trial, letters):
                if trial != named:
                    notices.append(f"the sites were read from {', '.join(excerpt(self.name(k)) for k in trial[:10])}")
                return trial
        # Sites that do not fit their labels are reported with their line.
        sure = [k for k in self.named(names.SURE_SITE) if k in free]
        return sure if not are_full(letters) and set(numeric) - set(sure) else []

    def qubit_sites(self, labels: list[int], notices: list[str]) -> dict[int, int]:
        """The site of each column of letters, from headings such as q0, or else as in a dense label."""
        if set(labels) <= set(self.named(names.QUBIT)):
            sites = [int(re.findall("[0-9]+", self.headings[k])[0]) for k in labels]
            require_at_most(max(sites) + 1, MAX_SITES, "sites")
            return dict(zip(labels, sites, strict=True))
        notices.append("a letter in each column was read as a label, with site 0 rightmost; head them q0, q1 … if not")
        return {k: site for site, k in enumerate(reversed(labels))}

    def _may_hold_sites(self, k: int) -> bool:
        try:
            count = sum(len(_site_list(cell)) for cell in self.column(k)[:100])
        except ValueError:
            return False
        return count > 0 or bool(self.headings and is_named(self.headings[k], names.ONE_SITE))

    def _are_sites(self, columns: list[int], letters: list[str]) -> bool:
        try:
            sites = (_sites(cells, label) for label, *cells in zip(letters, *map(self.column, columns), strict=True))
            return all(map(fits_sites, letters, sites))
        except ValueError:
            return False


def _sites(cells: list[str], letters: str) -> list[int]:
    sites = [site for cell in cells for site in _site_list(cell)]
    if len(sites) <= len(letters):
        return sites
    # In a column with a gap, pandas writes site 1 as 1.0, which with a decimal comma looks like two sites.
    return [site for cell in cells for site in _site_list(cell.removesuffix(",0"))]


def _site_list(cell: str) -> list[int]:
    """The sites in a cell such as "3", "0 1" or "(0, 1)"."""
    parts = [] if cell.lower() in _NO_SITE else filter(None, _BETWEEN_SITES.split(cell))
    sites = [whole_number(part) for part in parts]
    if None in sites:
        raise ValueError(f"{excerpt(cell)} is not a list of sites, such as '0 1'")
    return [site for site in sites if site is not None]


def _is_letter(cell: str) -> bool:
    return len(cell) == 1 and is_dense(cell)
