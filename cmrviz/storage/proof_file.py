"""Writing a proof, and the program that checks it. docs/proofs.md describes the file."""

import json
import os
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

import numpy as np

from cmrviz.numerics.arrays import Array
from cmrviz.storage.atomic import replacing

FORMAT = "cmrviz proof"
VERSION = 2
CHECKER = "check_proof.py"


def matrix_json(matrix: Array) -> dict[str, list[list[float]]]:
    """The real and imaginary parts as lists of rows, without the zeros that end a row or a part that is all zero."""
    parts = {"real": matrix.real, "imag": matrix.imag} if np.iscomplex(matrix).any() else {"real": matrix.real}
    return {name: [np.trim_zeros(row, "b").tolist() for row in part] for name, part in parts.items()}


def write_proof(
    path: str | os.PathLike[str], n_sites: int, terms: Sequence[Any], proof: Mapping[str, Any], **system: Any
) -> None:
    """The Hamiltonian comes first, a term a line, for a person to read. `system` has what the terms do not say."""
    head = json.dumps({"format": FORMAT, "version": VERSION, "n_sites": n_sites, **system})[:-1]
    lines = ",\n".join(map(json.dumps, terms))
    body = json.dumps(proof, separators=(",", ":"), allow_nan=False)
    with replacing(path) as file:
        file.write(f'{head}, "terms": [\n{lines}\n],\n"proof": {body}}}\n'.encode())


def write_checker(path: str | os.PathLike[str]) -> None:
    with replacing(path) as file:
        file.write(resources.files("cmrviz.storage").joinpath(CHECKER).read_bytes())
