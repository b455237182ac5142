"""The text that `H.save` writes and a result file embeds. `hamiltonian_file` reads it."""

import json
from collections.abc import Iterable
from typing import Any

from cmrviz.physics.canonical import Term

FORMAT = "cmrviz-hamiltonian"
VERSION = 2


def saved_text(terms: Iterable[Term], **fields: Any) -> str:
    """JSON with one term a line. Floats are written with the digits that give them back exactly."""
    head = json.dumps({"format": FORMAT, "version": VERSION, **fields})
    lines = ",\n".join(json.dumps(term) for term in terms)
    return f'{head[:-1]}, "terms": [\n{lines}\n]}}\n'
