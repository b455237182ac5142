"""Reading the JSON form of a Hamiltonian, in each version that a release has written."""

import json
from typing import Any

from cmrviz.physics.geometry import Geometry
from cmrviz.physics.hamiltonian import Hamiltonian, to_json
from cmrviz.physics.hamiltonian_text import FORMAT, VERSION
from cmrviz.physics.pauli import excerpt

__all__ = ["KEYS", "from_document", "from_json", "is_saved_hamiltonian", "to_json"]

# Version 1 had no "spin", "magnetisation" and "geometry", and is read as if they were null.
KEYS = ("format", "version", "n_sites", "field", "spin", "magnetisation", "geometry", "terms")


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
        "version": version in (1, VERSION),
        "n_sites": isinstance(document.get("n_sites"), int),
        "field": letter in (None, "X", "Z"),
        "spin": document.get("spin") in (None, 0.5, 1),
        "terms": isinstance(document.get("terms"), list),
    }
    for name, is_valid in valid.items():
        if not is_valid:
            raise ValueError(f"the saved Hamiltonian is damaged: {name!r} is missing or invalid")
    about = document.get("spin"), _geometry(document.get("geometry")), document.get("magnetisation")
    return Hamiltonian(document["n_sites"], document["terms"], letter, *about)


def _geometry(record: Any) -> Geometry | None:
    try:
        return None if record is None else Geometry(**dict(record))
    except (TypeError, ValueError) as error:
        raise ValueError(f"the saved Hamiltonian is damaged: 'geometry' is invalid ({error})") from None
