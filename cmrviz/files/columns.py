"""A table of terms, from text or from JSON. A column that is for nothing is named in a notice, or stops the reading."""

import re
from collections.abc import Callable
from itertools import islice

from cmrviz.files import names
from cmrviz.files.errors import MAX_COLUMNS, MAX_ITEMS, at, chosen, require_at_most
from cmrviz.files.labels import is_dense, is_factor, is_label, may_lack_sites
from cmrviz.files.names import is_named, unread_notices
from cmrviz.files.numerals import Exact, is_number, parse_number, whole_number
from cmrviz.files.source import InputFile
from cmrviz.files.terms import TermSum
from cmrviz.physics.pauli import excerpt

# What stands for the missing second site of a one-site term.
_NO_SITE = ("", "-", "-1", "-1.0", "nan", "none", "null", "na", "<na>")
_BETWEEN_SITES = re.compile(r"[\s,;()\[\]{}q]++|(?<=[0-9])[-_](?=[0-9q])")


class Table:
    """Rows of cells under headings, which may be empty. `model` is a row that is known to be a term."""

    def __init__(self, headings: list[str], rows: list[list[str]], model: list[str]) -> None:
        self.width = len(headings or model)
        require_at_most(self.width, MAX_COLUMNS, "columns")
        require_at_most(self.width * len(rows), max(MAX_ITEMS, 2 * sum(map(len, rows))), "cells")
        self.headings, self.rows = headings, rows
        self.model = (model + [""] * self.width)[: self.width]
        self.columns = [[row[k] if k < len(row) else "" for row in rows] for k in range(self.width)]

    def add_to(self, terms: TermSum, file: InputFile, key: str | None) -> None:
        """Add the row k as the term k. `key` chooses among several columns of coefficients."""
        labels = self._label_columns()
        imaginary = self._named(names.IMAGINARY)[:1]
        spare = [k for k in range(self.width) if k not in labels + imaginary and set(self.columns[k]) - {"", "nan"}]
        sites = self._site_columns(labels, spare, file.notices)
        spare = [k for k in spare if k not in sites]
        unused = [k for k in spare if not self._is_index(k, labels[0])]
        numeric = [k for k in spare if self._holds(k, is_number)]
        candidates = [k for k in numeric if k in unused] or numeric or [(labels[0] + 1) % self.width]
        if key is None:
            candidates = [k for k in self._named(names.COEFFICIENT) if k not in labels] or candidates
        real = chosen({self._name(k): k for k in candidates}, key, "columns of coefficients")
        if key is None and self.headings:
            file.notices += names.weight_notices(self.headings[real])
        mark = file.mark(self.columns[real])
        unused = [k for k in unused if k not in candidates + self._named(names.DESCRIPTION)]
        if len(labels) == 1 and not sites:
            self._refuse_unread_sites(unused, self.columns[labels[0]], mark)
        file.notices += unread_notices([self._name(k) for k in unused], "columns")

        qubits = [] if sites else self._qubits(labels, file.notices)
        for number, row in enumerate(self.rows):
            try:
                if len(row) > self.width:
                    raise ValueError(f"{len(row)} cells in a table of {self.width} columns; quote a cell with a comma")
                cells = row + [""] * (self.width - len(row))
                label, on = _operator([cells[k] for k in labels], [cells[k] for k in sites], qubits)
                coefficient = parse_number(cells[real], mark)
                coefficient += sum(1j * parse_number(cells[k] or "0", mark) for k in imaginary)
                terms.add(label, coefficient, number, on)
            except ValueError as error:
                raise at(terms.place(number), error) from None

    def _name(self, k: int) -> str:
        is_own = self.headings and self.headings[k] and self.headings.count(self.headings[k]) == 1
        return self.headings[k] if is_own else f"column {k + 1}"

    def _named(self, pattern: re.Pattern[str]) -> list[int]:
        return [k for k, heading in enumerate(self.headings) if is_named(heading, pattern)]

    def _holds(self, k: int, test: Callable[[str], bool]) -> bool:
        """Half of the cells are enough, so that a mistyped one is reported."""
        cells = list(islice(filter(None, self.columns[k]), 100))
        return 2 * sum(map(test, cells)) >= max(len(cells), 1)

    def _is_index(self, k: int, label: int) -> bool:
        """Whether the column counts the rows, or is what is left of such a count after sorting or filtering."""
        if k in self._named(names.INDEX) and (k < label or self.headings[k]):
            return self._holds(k, lambda cell: whole_number(cell) is not None)
        counts = set(map(whole_number, self.columns[k])) if k < label else None
        return any(counts == set(range(first, first + len(self.rows))) for first in (0, 1) if counts)

    def _label_columns(self) -> list[int]:
        """One column, or several that hold a letter or a factor each."""
        holding = [k for k, cell in enumerate(self.model) if is_label(cell)]
        if named := [k for k in self._named(names.LABEL) if k in holding or not self.model[k]]:
            return named[:1]
        is_part = is_factor if holding and is_factor(self.model[holding[0]]) else _is_letter
        parts = [k for k in range(self.width) if self._holds(k, is_part)]
        return parts if holding and holding[0] in parts else holding[:1] or [0]

    def _site_columns(self, labels: list[int], spare: list[int], notices: list[str]) -> list[int]:
        """The columns that give a site for each letter of a label such as "ZZ"."""
        if named := self._named(names.SITES):
            return named[:1]
        letters = ["".join(cells) for cells in zip(*(self.columns[k] for k in labels), strict=True)]
        if not all(is_dense(label) for label in letters[:100] if is_label(label)):
            return []
        taken = self._named(names.COEFFICIENT) + self._named(names.INDEX)
        if "J" in self.headings and "I" not in self.headings:  # a coupling
            taken.append(self.headings.index("J"))
        free = [k for k in spare if k not in taken and self._may_hold_sites(k)]
        named = [k for k in self._named(names.TERM_SITE) if k in free]
        if len(labels) == 1:  # i before j and site2 before site10, wherever the columns stand
            named.sort(key=lambda k: re.sub("[0-9]+", lambda digits: digits[0].zfill(9), self.headings[k].lower()))
        sure = [k for k in self._named(names.SURE_SITE) if k in spare and k not in taken]
        are_full = len(set(map(len, letters))) == 1 and len(set(letters)) == len(letters)
        if are_full and [self._name(k) for k in named] in (["i"], ["j"], ["k"]) and self._is_index(named[0], labels[0]):
            if len(letters[0]) == 1:
                notices.append(f"column {self._name(named[0])!r} was read as an index; head it 'site' if it is not")
            return []
        trials = [named]
        if not are_full and (self.headings or len(labels) == 1):
            # Under other headings, sites show by being as many as the letters in every row.
            others = [k for k in free if not self._is_index(k, labels[0])]
            trials += [sure, others, others[:-1], others[1:], *([k] for k in others[:10])]
        for trial in trials:
            if trial and set(spare) - set(trial) and self._are_sites(trial, letters):
                if trial != named:
                    notices.append(f"the sites were read from {', '.join(excerpt(self._name(k)) for k in trial[:10])}")
                return trial
        return [] if are_full else sure  # sites that do not fit their labels are reported with their line

    def _may_hold_sites(self, k: int) -> bool:
        try:
            return any([_site_list(cell) for cell in self.columns[k][:100]])  # noqa: C419, every cell must be a list
        except ValueError:
            return False

    def _are_sites(self, columns: list[int], letters: list[str]) -> bool:
        try:
            rows = zip(letters, *(self.columns[k] for k in columns), strict=True)
            counts = ((label, len(_sites(cells, label))) for label, *cells in rows)
            return all(count == len(label) or not (count or label.strip("Ii")) for label, count in counts)
        except ValueError:
            return False

    def _refuse_unread_sites(self, unused: list[int], letters: list[str], mark: str | None) -> None:
        doubtful = [k for k in unused if self._may_hold_sites(k) and not is_named(self._name(k), names.SIZE)]
        # "0,5" is two sites only if that fits the labels, and the coefficients have no decimal comma.
        whole = [k for k in doubtful if not any("," in cell and is_number(cell) for cell in self.columns[k])]
        doubtful = whole if mark == "," else doubtful
        if (whole and may_lack_sites(letters)) or (doubtful and self._are_sites(doubtful, letters)):
            raise names.unread_sites([self._name(k) for k in doubtful])

    def _qubits(self, labels: list[int], notices: list[str]) -> list[int]:
        """The site of each column of letters, from headings such as q0, or else as in a dense label."""
        if not all(self._holds(k, _is_letter) for k in labels):
            return []
        if set(labels) <= set(self._named(names.QUBIT)) and (labels[1:] or not self.headings[labels[0]].isdigit()):
            return [int(re.findall("[0-9]+", self.headings[k])[0]) for k in labels]
        if len(labels) == 1:
            return []
        notices.append("a letter in each column was read as a label, with site 0 rightmost; head them q0, q1 … if not")
        return list(reversed(range(len(labels))))


def _operator(labels: list[str], sites: list[str], qubits: list[int]) -> tuple[str, list[int] | None]:
    """A row's label, and its sites if they stand apart."""
    if qubits:
        if wrong := [cell for cell in labels if cell and not _is_letter(cell)]:
            raise ValueError(f"{excerpt(wrong[0])} is not a Pauli letter; use I, X, Y and Z")
        return "".join(cell or "I" for cell in labels), qubits
    if any(sites) or (sites and not any(map(str.isdigit, labels[0]))):
        return "".join(labels), _sites(sites, "".join(labels))
    if not any(labels) and not isinstance(labels[0], Exact):
        raise ValueError("the label is empty; write I for a constant")
    return " ".join(labels).strip(), None


def _sites(cells: list[str], letters: str) -> list[int]:
    sites = [site for cell in cells for site in _site_list(cell)]
    # In a column with a gap, pandas writes site 1 as 1.0, which with a decimal comma looks like two sites.
    return sites if len(sites) <= len(letters) else [s for cell in cells for s in _site_list(cell.removesuffix(",0"))]


def _site_list(cell: str) -> list[int]:
    """The sites in a cell such as "3", "0 1" or "(0, 1)"."""
    parts = [] if cell.lower() in _NO_SITE else list(filter(None, _BETWEEN_SITES.split(cell)))
    sites = [site for part in parts if (site := whole_number(part)) is not None]
    if len(sites) < len(parts):
        raise ValueError(f"{excerpt(cell)} is not a list of sites, such as '0 1'")
    return sites


def _is_letter(cell: str) -> bool:
    return len(cell) == 1 and is_dense(cell)
