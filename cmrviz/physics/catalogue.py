"""The tables of built-in lattices and models, which the command line and the dashboard both read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import networkx as nx

from cmrviz.physics.fermions import hubbard
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.lattices import chain, honeycomb, kagome, ladder, square, triangular
from cmrviz.physics.long_range import rydberg
from cmrviz.physics.models import heisenberg, ising, j1j2, kitaev, maxcut


@dataclass(frozen=True)
class LatticeFamily:
    """`build(*lengths, periodic=...)` takes a number of cells for each of its `dimensions`."""

    build: Callable[..., nx.Graph]
    dimensions: int = 1
    sites_per_cell: int = 1

    def n_sites(self, length: int) -> int:
        """With this length in every direction."""
        return self.sites_per_cell * length**self.dimensions

    def length_for(self, n_sites: int) -> int:
        """The length that gives about so many sites. A plane has at least 2, so that it can be periodic."""
        cells = n_sites // self.sites_per_cell
        return max(round(cells ** (1 / self.dimensions)), self.dimensions)


# Each key is the name of a function in `cmrviz`. A ring is a chain that is always periodic.
LATTICES = {
    "ring": LatticeFamily(chain),
    "chain": LatticeFamily(chain),
    "ladder": LatticeFamily(ladder, 1, 2),
    "square": LatticeFamily(square, 2),
    "triangular": LatticeFamily(triangular, 2),
    "honeycomb": LatticeFamily(honeycomb, 2, 2),
    "kagome": LatticeFamily(kagome, 2, 3),
}


@dataclass(frozen=True)
class Parameter:
    """A number that a model takes."""

    name: str
    default: float
    summary: str
    may_be_complex: bool = False


@dataclass(frozen=True)
class Model:
    """`build` is a function of `cmrviz`. The first parameter is the one that is most often varied."""

    title: str
    build: Callable[..., Hamiltonian]
    formula: str
    parameters: tuple[Parameter, ...] = ()
    lattices: tuple[str, ...] = tuple(LATTICES)
    qubits_per_site: int = 1
    # On a ring. A smaller one would bond a site to itself.
    fewest_sites: int = 2
    takes_spin: bool = False
    sector: str | None = None  # what may be held fixed: "electrons", a keyword of `build`, or "magnetisation"
    is_in_paulis: bool = True  # whether its formula is, so that its terms say what it is
    # From all the parameters, by name, to the keyword arguments of `build`.
    keywords: Callable[..., dict[str, Any]] = dict

    def arguments(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The keyword arguments of `build`. A parameter that `values` lacks has its default."""
        return self.keywords(**{item.name: values.get(item.name, item.default) for item in self.parameters})


_COUPLING = Parameter("J", 1.0, "the coupling")
_XXZ = (Parameter("h", 0.0, "the field"), _COUPLING, Parameter("delta", 1.0, "the anisotropy"))

MODELS = {
    "ising": Model("Ising", ising, "−J Σ Z Z − h Σ X", (Parameter("h", 1.0, "the field"), _COUPLING)),
    "heisenberg": Model(
        "Heisenberg", heisenberg, "J Σ (X X + Y Y + δ Z Z) − h Σ Z", _XXZ, takes_spin=True, sector="magnetisation"
    ),
    "maxcut": Model("Max-cut", maxcut, "Σ (Z Z − 1) / 2", sector="magnetisation"),
    "j1j2": Model(
        "J1-J2",
        j1j2,
        "J1 Σ σ·σ over nearest neighbours + J2 Σ σ·σ over second neighbours",
        (
            Parameter("J2", 0.5, "the coupling of second neighbours"),
            Parameter("J1", 1.0, "the coupling of nearest neighbours"),
        ),
        fewest_sites=3,
        takes_spin=True,
        sector="magnetisation",
    ),
    "hubbard": Model(
        "Hubbard",
        hubbard,
        "−t Σ (c†c + h.c.) + U Σ n↑n↓ − μ Σ n",
        (
            Parameter("U", 4.0, "the repulsion on a site"),
            Parameter("mu", 0.0, "the chemical potential; U / 2 gives half filling"),
            Parameter("t", 1.0, "the hopping", may_be_complex=True),
        ),
        sector="electrons",
        qubits_per_site=2,
        is_in_paulis=False,
    ),
    "spin1": Model(
        "Heisenberg, spin 1",
        heisenberg,
        "J Σ (Sˣ Sˣ + Sʸ Sʸ + δ Sᶻ Sᶻ) − h Σ Sᶻ",
        _XXZ,
        qubits_per_site=2,
        is_in_paulis=False,
        keywords=lambda **values: {**values, "spin": 1},
        sector="magnetisation",
    ),
    "kitaev": Model(
        "Kitaev",
        kitaev,
        "Jx Σ X X + Jy Σ Y Y + Jz Σ Z Z, each over the bonds of one direction",
        tuple(Parameter(f"J{kind}", 1.0, f"the coupling on the bonds of kind {kind}") for kind in "zxy"),
        lattices=("honeycomb",),
        keywords=lambda Jx, Jy, Jz: {"J": (Jx, Jy, Jz)},
    ),
    "rydberg": Model(
        "Rydberg atoms",
        rydberg,
        "Σ X / 2 − detuning Σ n + Σ (radius / r)⁶ n n",
        (
            Parameter("detuning", 1.0, "the detuning, in units of the Rabi frequency"),
            Parameter("radius", 1.2, "the blockade radius, in bond lengths"),
        ),
        is_in_paulis=False,
    ),
}
