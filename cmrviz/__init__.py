"""Certified ground-state energy bounds from cluster moment relaxations."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cmrviz.brackets.bracket import bracket
from cmrviz.brackets.gap import bound_gap
from cmrviz.brackets.loading import load_result
from cmrviz.brackets.observables import bound_observable
from cmrviz.brackets.sweep import sweep
from cmrviz.files.reading import read_hamiltonian
from cmrviz.hierarchy.fit import fit_hierarchy
from cmrviz.infinite.per_site import bracket_per_site
from cmrviz.moments.relaxation import Relaxation
from cmrviz.moments.sdpa import write_sdpa
from cmrviz.physics.convert import from_openfermion, from_qiskit
from cmrviz.physics.exact import exact_energy
from cmrviz.physics.fermions import hubbard
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.lattices import chain, honeycomb, kagome, ladder, ring, square, triangular
from cmrviz.physics.long_range import rydberg, structure_factor
from cmrviz.physics.models import heisenberg, ising, j1j2, kitaev, maxcut, qubo
from cmrviz.runs.result import Result
from cmrviz.runs.solve import iterate, solve
from cmrviz.runs.status import Status

if TYPE_CHECKING:
    from cmrviz.app.dashboard import Dashboard
    from cmrviz.figures.result_figure import plot_sweep
    from cmrviz.live.solver import Solver

__all__ = [
    "Dashboard",
    "Hamiltonian",
    "Relaxation",
    "Result",
    "Solver",
    "Status",
    "bound_gap",
    "bound_observable",
    "bracket",
    "bracket_per_site",
    "chain",
    "exact_energy",
    "fit_hierarchy",
    "from_openfermion",
    "from_qiskit",
    "heisenberg",
    "honeycomb",
    "hubbard",
    "ising",
    "iterate",
    "j1j2",
    "kagome",
    "kitaev",
    "ladder",
    "load_result",
    "maxcut",
    "plot_sweep",
    "qubo",
    "read_hamiltonian",
    "ring",
    "rydberg",
    "solve",
    "square",
    "structure_factor",
    "sweep",
    "triangular",
    "write_sdpa",
]

# Loaded on first use: Panel takes over a second to import.
_LAZY = {
    "Solver": "cmrviz.live.solver",
    "Dashboard": "cmrviz.app.dashboard",
    "plot_sweep": "cmrviz.figures.result_figure",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'cmrviz' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return __all__
