"""Reading a Hamiltonian from a file, whatever its name."""

import os
import warnings
from collections.abc import Callable
from typing import Protocol

from cmrviz.files import graph_file, json_file, openfermion_text, table_file
from cmrviz.files.errors import MAX_BYTES, located
from cmrviz.files.source import Source, clean_text
from cmrviz.physics.hamiltonian import Hamiltonian, InputNotice
from cmrviz.physics.pauli import excerpt


class Format(Protocol):
    """A module that reads one format."""

    DESCRIPTION: str

    def recognises(self, source: Source) -> bool: ...

    def read(self, source: Source) -> Hamiltonian: ...


# The first that recognises a file reads it.
FORMATS: tuple[Format, ...] = (json_file, openfermion_text, table_file, graph_file)


def read_hamiltonian(
    path: str | os.PathLike[str], *, key: str | None = None, decimal: str | None = None
) -> Hamiltonian:
    """Read a graph, OpenFermion text, JSON, a table of labels and coefficients, or what `Hamiltonian.save` wrote.

    The content decides the format. In a label such as "XZI" the rightmost letter is site 0, as in Qiskit. A graph
    gives `maxcut`. Two arguments settle what a file leaves open, and the error says when one is needed:
    `key` names one of several Hamiltonians or columns, and `decimal`, "." or ",", is the decimal mark.
    """
    with open(os.fspath(path), "rb") as file:
        data = file.read(MAX_BYTES + 1)
    return parse_hamiltonian(data, os.fspath(path), key=key, decimal=decimal)


def _warn(notice: str) -> None:
    warnings.warn(notice, InputNotice, stacklevel=4)


def parse_hamiltonian(
    data: bytes,
    name: str,
    *,
    key: str | None = None,
    decimal: str | None = None,
    notify: Callable[[str], object] = _warn,
) -> Hamiltonian:
    """The Hamiltonian in a file's bytes. Errors, and the notices that `notify` gets, start with `name`."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {excerpt(decimal)}")
    with located(name):
        source = Source(clean_text(data), None if key is None else str(key), decimal)
        H = _format_of(source).read(source)
    for notice in source.notices:
        notify(f"{name}: {notice}")
    return H


def _format_of(source: Source) -> Format:
    for reader in FORMATS:
        if reader.recognises(source):
            return reader
    expected = "; ".join(reader.DESCRIPTION for reader in FORMATS)
    place = f"line {source.lines[-1].number}: {excerpt(source.lines[-1].text)}" if source.lines else "it"
    raise ValueError(f"{place} is in no known format. Expected one of: {expected}")
