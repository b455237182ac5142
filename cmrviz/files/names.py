"""What tables call their columns, and JSON objects their keys."""

import re
from collections.abc import Sequence
from functools import lru_cache

from cmrviz.physics.pauli import excerpt

LABEL = re.compile(r"(?:pauli)?(?:label|string|term|word|operator|op)s?|paulis?|letters")
COEFFICIENT = re.compile(r"[ck]oef+(?:i[cz]ient)?s?|weights?|values?|re|real(?:part)?")
WEIGHT = re.compile(rf"{COEFFICIENT.pattern}|[wjq](?:ij)?|bias|coupling")
IMAGINARY = re.compile(r"(?:coef+(?:icient)?s?)?im(?:ag(?:inary)?)?(?:part)?")
# All the sites of a term in one cell, and one of them.
SITES = re.compile(r"sites|qubits|indices|wires")
ONE_SITE = re.compile(
    r"[ijkl]|[uv]|source|target|from|to|(?:site|qubit|wire|spin|node|vertex|q)(?:[0-9]*|[a-dijkl])|[is][0-9]"
)
TERM_SITE = re.compile(rf"{ONE_SITE.pattern}|[ab]")
# Those of the latter that can mean nothing else.
SURE_SITE = re.compile(r"[ij]|(?:site|qubit|wire)(?:[0-9]*|[a-dijkl])")
# The letter on one qubit.
QUBIT = re.compile(r"(?:q|qubit|site|wire|spin)?[0-9]{1,7}")
INDEX = re.compile(r"|index|idx|id|no|nr|row|unnamed[0-9]*|level[0-9]")
DESCRIPTION = re.compile(
    r"title|name|notes?|comments?|remarks?|descriptions?|authors?|date|created|citation|licen[cs]e|url|doi"
)
CONSTANT = re.compile(r".{0,30}(?:offset|constant|shift|nuclear|repulsion|coreenergy).{0,30}|const|e(?:core|nuc)")
SIZE = re.compile(r"n(?:um(?:ber)?(?:of)?)?(?:qubits|sites|spins)")

_MOST_LISTED = 30


@lru_cache(maxsize=4096)
def is_named(name: str, names: re.Pattern[str]) -> bool:
    """Whether a heading is one of `names`, whatever its case, punctuation and unit in brackets."""
    return names.fullmatch(re.sub("[^a-z0-9]", "", re.split(r"[(\[]", name.lower(), maxsplit=1)[0])) is not None


def unread_notices(names: Sequence[str], what: str) -> list[str]:
    """What to tell of the keys or columns that were not read. Those that are plainly remarks need no word."""
    distinct = [name for name in dict.fromkeys(names) if not is_named(name, DESCRIPTION)]
    constants = [name for name in distinct if is_named(name, CONSTANT)]
    others = [name for name in distinct if not is_named(name, CONSTANT)]
    notices = [f"these {what} were not read: [{_listed(others)}]"] if others else []
    if constants:
        notices.append(
            f"{_listed(constants)} was not added to the energy, as the terms may hold it already; "
            "if they do not, add it to the Hamiltonian, or list it as a term of all I"
        )
    return notices


def unread_sites(names: list[str]) -> ValueError:
    return ValueError(
        f"{_listed(names)} may hold the terms' sites, but is not understood; "
        "list a site for each letter under the name 'sites', or remove it"
    )


def weight_notices(name: str) -> list[str]:
    """What to tell of the column that was taken as the weights. pandas numbers the columns that have no name."""
    is_plain = is_named(name, WEIGHT) or not name or name.isdigit()
    return [] if is_plain else [f"column {excerpt(name)} was read as the weights; head it 'weight' if it is that"]


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(map(excerpt, names[:_MOST_LISTED])) + more
