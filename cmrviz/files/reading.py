"""Reading a Hamiltonian from a file, whatever its name."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from cmrviz.files import (
    coupling_file,
    dimacs_file,
    graphml_file,
    hdf5_file,
    json_file,
    matrix_market_file,
    printed_sum,
    table_file,
)
from cmrviz.files.errors import MAX_BYTES, MAX_NESTING, UnknownFormat, located
from cmrviz.files.kinds import KINDS
from cmrviz.files.other_formats import refuse_binary, refuse_text
from cmrviz.files.source import InputFile
from cmrviz.physics.hamiltonian import Hamiltonian, InputNotice
from cmrviz.physics.pauli import excerpt


class Format(Protocol):
    """A module that reads one format. It uses every line, column and key, or names it in a notice, or refuses."""

    DESCRIPTION: str

    def read(self, file: InputFile) -> Hamiltonian | None:
        """None if the file is not in this format."""


# The first that recognises a file reads it, so those with a sure mark come first.
FORMATS: tuple[Format, ...] = (
    hdf5_file,
    matrix_market_file,
    graphml_file,
    dimacs_file,
    json_file,
    printed_sum,
    table_file,
    coupling_file,
)


@dataclass(frozen=True)
class Reading:
    """A file's Hamiltonian, what its couplings were taken for (one of `KINDS`, or None), and the notices about it."""

    hamiltonian: Hamiltonian
    kind: str | None
    notices: tuple[str, ...]

    @property
    def summary(self) -> str | None:
        """What to show beside the results of a file of couplings."""
        return self.kind and f"The file was read as {KINDS[self.kind]}."


def read_hamiltonian(
    path: str | os.PathLike[str], *, key: str | None = None, decimal: str | None = None, kind: str | None = None
) -> Hamiltonian:
    """Read a printed operator, a table, JSON, couplings, HamLib's HDF5, or what `Hamiltonian.save` wrote.

    The content decides the format. In a label such as "XZI" the rightmost letter is site 0, as in Qiskit. Whatever is
    not read, and is not plainly a title or a comment, is named in a warning.

    `kind` says what couplings mean, unless the file does: "maxcut", "heisenberg" (Σ J σ·σ), "ising" (+Σ J s s + Σ h s,
    the opposite sign to `ising`), "qubo", or "qubo-symmetric", in which an entry off the diagonal counts twice. Without
    it they are read as Max-Cut, with a warning.
    `key` names one of several Hamiltonians or columns, and `decimal`, "." or ",", is the decimal mark; an error says
    when one of these is needed. For example, `read_hamiltonian("glass.txt", kind="ising")`.
    """
    return parse_hamiltonian(file_bytes(path), os.fspath(path), key=key, decimal=decimal, kind=kind)


def file_bytes(path: str | os.PathLike[str]) -> bytes:
    """A file's bytes, or enough of them to show that it is too large."""
    with open(os.fspath(path), "rb") as file:
        return file.read(MAX_BYTES + 1)


def _warn(notice: str) -> None:
    warnings.warn(notice, InputNotice, stacklevel=4)


def parse_hamiltonian(
    data: bytes,
    name: str,
    *,
    key: str | None = None,
    decimal: str | None = None,
    kind: str | None = None,
    notify: Callable[[str], object] = _warn,
) -> Hamiltonian:
    """The Hamiltonian in a file's bytes. `notify` gets each notice."""
    reading = interpret(data, name, key=key, decimal=decimal, kind=kind)
    for notice in reading.notices:
        notify(notice)
    return reading.hamiltonian


def interpret(
    data: bytes, name: str, *, key: str | None = None, decimal: str | None = None, kind: str | None = None
) -> Reading:
    """What a file's bytes hold. Errors and notices start with `name`."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {excerpt(decimal)}")
    if kind not in (None, *KINDS):
        raise ValueError(f"kind must be one of {', '.join(map(repr, KINDS))}, not {excerpt(kind)}")
    with located(name):
        file = InputFile(data, None if key is None else str(key), decimal, kind)
        H = _read(file)
    return Reading(H, file.kind_read, tuple(f"{name}: {notice}" for notice in file.notices))


def _read(file: InputFile) -> Hamiltonian:
    refuse_binary(file.data)
    if not file.data.startswith(hdf5_file.SIGNATURE):
        refuse_text(file)
    try:
        for reader in FORMATS:
            if (H := reader.read(file)) is not None:
                return H
        raise UnknownFormat(
            f"line {file.lines[-1].number}: {excerpt(file.lines[-1].text)} is" if file.lines else "it is"
        )
    except RecursionError:
        raise ValueError(f"too many levels of nesting: a file may have at most {MAX_NESTING}") from None
    except UnknownFormat as error:
        expected = "; ".join(reader.DESCRIPTION for reader in reversed(FORMATS))
        raise ValueError(f"{error} in no known format. Expected one of: {expected}") from None
