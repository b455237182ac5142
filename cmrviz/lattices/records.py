"""Groups and operators in a result file. Whatever the certificate relies on is checked as it is read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from cmrviz.interface.method import Record
from cmrviz.lattices.group import MOST_SITES, Group, Symmetry, generated
from cmrviz.lattices.letters import LETTERS, TURNS
from cmrviz.lattices.operators import LARGEST_SHAPE, Kind, Operator
from cmrviz.lattices.squares import Squares
from cmrviz.numerics import memory
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.stopping import Stop

KIND = "lattice"


def malformed(reason: str) -> ValueError:
    return ValueError(f"its lattice record is malformed: {reason}")


def floats(value: Any, shape: tuple[int, ...]) -> Array:
    if not (
        isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.shape == shape and np.isfinite(value).all()
    ):
        raise malformed(f"an array is not {' × '.join(map(str, shape))} finite numbers")
    return value


def write_group(group: Group) -> Record:
    """Each generator is the images of the sites, and those of X, Y and Z as ±1, ±2 and ±3."""
    return {"kind": KIND, "generators": [{"sites": s.tolist(), "letters": list(TURNS[t])} for s, t in group.generators]}


def read_group(record: Record, n_sites: int, stop: Stop) -> Group:
    generators = []
    for generator in record["generators"]:
        sites, letters = generator["sites"], tuple(generator["letters"])
        if n_sites > MOST_SITES or sorted(sites) != list(range(n_sites)) or letters not in TURNS:
            raise malformed("a generator does not permute the sites and the letters")
        generators.append(Symmetry(np.array(sites), TURNS.index(letters)))
    return generated(generators, n_sites, stop)


def write_operators(operators: Sequence[Operator]) -> list[Record]:
    return [
        {
            "sites": list(sites),
            "words": {"".join(LETTERS[letter] for letter in word): sign for word, sign in kind.words},
            "imaginary": kind.is_imaginary,
        }
        for kind, sites in operators
    ]


def read_operators(saved: Sequence[Record], n_sites: int) -> tuple[Operator, ...]:
    operators = []
    for item in saved:
        sites, words = tuple(item["sites"]), item["words"]
        are_sites = all(type(site) is int and 0 <= site < n_sites for site in sites)
        if not (are_sites and len(set(sites)) == len(sites) <= LARGEST_SHAPE):
            raise malformed(f"an operator is not on at most {LARGEST_SHAPE} different sites")
        if not (
            words and all(len(w) == len(sites) and set(w) <= set("XYZ") and s in (1, -1) for w, s in words.items())
        ):
            raise malformed("an operator is not a sum of signed words")
        signed = sorted((tuple(map(LETTERS.index, word)), int(sign)) for word, sign in words.items())
        operators.append(Operator(Kind(tuple(signed), bool(item["imaginary"])), sites))
    if not operators:
        raise malformed("a list of operators is empty")
    return tuple(operators)


def read_weight(value: Any) -> float:
    if not 0 <= float(value) < np.inf:
        raise malformed("the weight of its squares is negative")
    return float(value)


def write_squares(squares: Squares) -> Record:
    return {"operators": write_operators(squares.operators), "factors": squares.factors}


def read_squares(record: Record, group: Group) -> Squares:
    operators, order = read_operators(record["operators"], group.n_sites), len(group.moves)
    factors = floats(record["factors"], (order, len(operators), np.shape(record["factors"])[-1]))
    words = sum(len(kind.words) for kind, _ in operators)
    memory.require(order * (40 * len(operators) ** 2 + words**2), "Its certificate", "Use a larger machine.")
    return Squares(operators, factors.astype(np.float32))
