"""The JSON form of a Hamiltonian, which `H.save` writes and a result file embeds."""

import json
from typing import Any

from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt

FORMAT = "cmrviz-hamiltonian"
VERSION = 1
KEYS = ("format", "version", "n_sites", "field", "terms")


def to_json(H: Hamiltonian) -> str:
    """One term a line. Floats are written with the digits that give them back exactly."""
    head = json.dumps({"format": FORMAT, "version": VERSION, "n_sites": H.n_sites, "field": H.field_letter})
    terms = ",\n".join(json.dumps(term) for term in H.terms)
    return f'{head[:-1]}, "terms": [\n{terms}\n]}}\n'


def from_json(text: str) -> Hamiltonian:
    """The inverse of `to_json`."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the saved Hamiltonian is damaged: {error}") from None
    return from_document(document)


def is_saved_hamiltonian(document: Any) -> bool:
    return isinstance(document, dict) and document.get("format") == FORMAT


def from_document(document: Any) -> Hamiltonian:
    """The Hamiltonian of JSON that is already parsed."""
    if not is_saved_hamiltonian(document):
        raise ValueError(f"this is not a saved Hamiltonian: its 'format' is not {FORMAT!r}")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise ValueError(f"a newer cmrviz saved this Hamiltonian (version {excerpt(version)}); upgrade cmrviz")
    letter = document.get("field")
    letter = letter.upper() if isinstance(letter, str) else letter
    valid = {
        "version": version == VERSION,
        "n_sites": isinstance(document.get("n_sites"), int),
        "field": letter in (None, "X", "Z"),
        "terms": isinstance(document.get("terms"), list),
    }
    for name, is_valid in valid.items():
        if not is_valid:
            raise ValueError(f"the saved Hamiltonian is damaged: {name!r} is missing or invalid")
    return Hamiltonian(document["n_sites"], document["terms"], letter)
