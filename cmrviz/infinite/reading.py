"""The cell of a model, read from the middle of long open chains that the model is asked to build."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import networkx as nx

from cmrviz.infinite.cell import LONGEST_REACH, Cell
from cmrviz.physics.canonical import Term
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt, label

Model = Callable[[nx.Graph], Hamiltonian]
Lattice = Callable[[int], nx.Graph]

LONGEST_CELL = 1000
_SHORTEST_SAMPLE = 128
_FEWEST_CELLS = 4
_EDGE = 2 * LONGEST_REACH  # qubits at each end, whose terms need not be those of the middle
_SAME = 1e-12  # of the largest coefficient: cos(2π i / 3) repeats only so far


@dataclass(frozen=True, eq=False)
class _Sample:
    """The model on one open chain."""

    length: int
    sites: int
    H: Hamiltonian

    @classmethod
    def of(cls, model: Model, lattice: Lattice, length: int) -> _Sample:
        graph = lattice(length)
        if not isinstance(graph, nx.Graph):
            raise ValueError(f"lattice must return a graph, as cmrviz.chain does, not {excerpt(graph)}.")
        try:
            H = model(graph)
        except ValueError as error:
            raise ValueError(f"The model must suit a chain of any length, but at {length}: {error}") from error
        if not isinstance(H, Hamiltonian):
            raise ValueError(f"model must return a Hamiltonian, not {type(H).__name__}.")
        if H.magnetisation is not None:
            raise ValueError(
                "An infinite chain cannot be held to a sector. Leave out electrons or in_sector, and set the "
                "filling with mu or the magnetisation with h."
            )
        if not len(graph) or len(graph) % length or H.n_sites % len(graph):
            raise _no_repeat(
                f"at the length {length} it has {H.n_sites} qubits on {len(graph)} sites",
                "Build it on the graph that it is given, with as many qubits on each site.",
            )
        return cls(length, len(graph), H)

    @property
    def step(self) -> int:
        """The qubits in one unit of length."""
        return self.H.n_sites // self.length

    def split(self) -> tuple[list[Term], float]:
        """The terms that have a qubit away from both ends, and Σ|coefficient| of the others but the constant."""
        middle, at_edges = [], 0.0
        for term in self.H.terms:
            if any(_EDGE <= site < self.H.n_sites - _EDGE for site in term[1]):
                middle.append(term)
            elif term[1]:
                at_edges += abs(term[2])
        return middle, at_edges

    def difference(self, cell: Cell) -> str | None:
        """Words for the first term away from the ends that is not as the cell has it."""
        found = {(letters, sites): c for letters, sites, c in self.split()[0]}
        expected = {
            (letters, tuple(site + shift for site in sites)): c
            for shift in range(0, self.H.n_sites - _EDGE, cell.qubits)
            for letters, sites, c in cell.hamiltonian.terms
            if any(_EDGE <= site + shift < self.H.n_sites - _EDGE for site in sites)
        }
        tolerance = _SAME * max(map(abs, found.values()), default=0.0)
        for string in sorted(found | expected, key=lambda string: string[::-1]):
            own, wanted = found.get(string, 0.0), expected.get(string, 0.0)
            if abs(own - wanted) > tolerance:
                return f"[{label(string)}] has the coefficient {own!r}, where another cell has {wanted!r}"
        return None

    def cell(self, length: int, constant: float = 0.0) -> Cell:
        """The first cell of that length that is clear of the left end."""
        qubits = length * self.step
        shift = -(-_EDGE // qubits) * qubits
        terms: list[Term] = [("", (), constant)] + [
            (letters, tuple(site - shift for site in sites), c)
            for letters, sites, c in self.H.terms
            if sites and shift <= sites[0] < shift + qubits
        ]
        n_sites = max([qubits, *(sites[-1] + 1 for _, sites, _ in terms if sites)])
        return Cell(Hamiltonian.from_terms(terms, n_sites), qubits, length * self.sites // self.length)


def read_cell(model: Model, lattice: Lattice, length: int) -> Cell:
    """The terms that the model repeats after each `length` of the lattice. One that does not is refused."""
    if not callable(model):
        raise ValueError(
            f"model must be a function from a graph to a Hamiltonian, not a {type(model).__name__}. "
            "Give cmrviz.heisenberg itself, or lambda graph: cmrviz.ising(graph, h=0.5)."
        )
    if not callable(lattice):
        raise ValueError("lattice must be a function from a length to a graph, such as cmrviz.ladder itself.")
    if length > LONGEST_CELL:
        raise ValueError(f"cell must be at most {LONGEST_CELL}, not {length}.")
    # A power of two, so that sharing the constant among the cells does not round.
    cells = max(_FEWEST_CELLS, 2 ** math.ceil(math.log2(_SHORTEST_SAMPLE / length)))
    short = _Sample.of(model, lattice, cells * length)
    _require_short_terms(short)
    odd, long = (_Sample.of(model, lattice, n * length) for n in (cells + 1, 2 * cells))
    cell = short.cell(length, (long.H.constant - short.H.constant) / cells)
    if difference := short.difference(cell):
        raise _no_repeat(f"with cell={length}, {difference}", _period_advice(short))

    tolerance = _SAME * cells * max((abs(c) for _, _, c in cell.hamiltonian.terms), default=math.inf)
    if math.ulp(long.H.constant) > tolerance:
        raise ValueError("The model's constant is so large that rounding hides each site's share of it. Leave it out.")
    for sample in (odd, long):
        if (sample.step, sample.sites * short.length) != (short.step, short.sites * sample.length):
            difference = "it has another width"
        elif abs(odd.H.constant - short.H.constant - cell.hamiltonian.constant) > tolerance:
            difference = "its constant has not grown in proportion"
        else:
            difference = sample.difference(cell)
        if not (difference or math.isclose(sample.split()[1], short.split()[1], rel_tol=1e-9)):
            difference = "the terms at its ends have another strength"
        if difference:
            raise _no_repeat(
                f"at the length {sample.length}, unlike at {short.length}, {difference}",
                "Its terms must not depend on the length, or on chance.",
            )
    return cell


def _require_short_terms(sample: _Sample) -> None:
    for letters, sites, _ in sample.split()[0]:
        if sites[-1] - sites[0] >= LONGEST_REACH:
            raise ValueError(
                f"The term {excerpt(label((letters, sites)))} reaches across {sites[-1] - sites[0] + 1} qubits, and an "
                f"infinite chain allows {LONGEST_REACH}. Leave out the far terms, keep the ends open, and number the "
                "sites along the chain, rung by rung."
            )


def _period_advice(sample: _Sample) -> str:
    for length in range(1, sample.length // _FEWEST_CELLS + 1):
        if sample.difference(sample.cell(length)) is None:
            return f"Give cell={length}, after which it does."
    return "Give the length after which it does as cell, or use cmrviz.bracket on a finite chain."


def _no_repeat(cause: str, cure: str) -> ValueError:
    return ValueError(f"The model does not repeat: {cause}. {cure}")
