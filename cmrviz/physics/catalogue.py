"""The one table of built-in models, which the command line and the dashboard both read."""

from collections.abc import Callable
from dataclasses import dataclass

from cmrviz.physics.fermions import hubbard
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.models import heisenberg, ising, j1j2, maxcut

LATTICE_NAMES = ("ring", "chain", "ladder", "square", "triangular")


@dataclass(frozen=True)
class Parameter:
    """A real keyword argument of a model's function."""

    name: str
    default: float
    summary: str


@dataclass(frozen=True)
class Model:
    """`build(graph, **parameters)` gives the Hamiltonian. The first parameter is the one that is most often varied."""

    title: str
    build: Callable[..., Hamiltonian]
    formula: str
    parameters: tuple[Parameter, ...] = ()
    lattices: tuple[str, ...] = LATTICE_NAMES
    qubits_per_site: int = 1
    # On a ring. A smaller one would bond a site to itself.
    fewest_sites: int = 2


_COUPLING = Parameter("J", 1.0, "the coupling")

# Each key is the name of the model's function in `cmrviz`.
MODELS = {
    "ising": Model("Ising", ising, "−J Σ Z Z − h Σ X", (Parameter("h", 1.0, "the field"), _COUPLING)),
    "heisenberg": Model(
        "Heisenberg",
        heisenberg,
        "J Σ (X X + Y Y + δ Z Z) − h Σ Z",
        (Parameter("h", 0.0, "the field"), _COUPLING, Parameter("delta", 1.0, "the anisotropy")),
    ),
    "maxcut": Model("Max-cut", maxcut, "Σ (Z Z − 1) / 2"),
    "j1j2": Model(
        "J1-J2",
        j1j2,
        "J1 Σ σ·σ over nearest neighbours + J2 Σ σ·σ over second neighbours",
        (
            Parameter("J2", 0.5, "the coupling of second neighbours"),
            Parameter("J1", 1.0, "the coupling of nearest neighbours"),
        ),
        lattices=("ring", "chain", "ladder", "square"),
        fewest_sites=3,
    ),
    "hubbard": Model(
        "Hubbard",
        hubbard,
        "−t Σ (c†c + h.c.) + U Σ n↑n↓ − μ Σ n",
        (
            Parameter("U", 4.0, "the repulsion on a site"),
            Parameter("mu", 0.0, "the chemical potential; U / 2 gives half filling"),
            Parameter("t", 1.0, "the hopping"),
        ),
        qubits_per_site=2,
    ),
}
