"""What a visitor can choose in the dashboard, how that reads in a URL, and the problem that it stands for."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any
from urllib.parse import urlencode

import networkx as nx

from cmrviz.moments.bases import BASES
from cmrviz.physics import lattices
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.models import heisenberg, ising, maxcut
from cmrviz.physics.pauli import excerpt
from cmrviz.runs.methods import METHODS

# The model of a problem that came from a file or from the user's own Solver.
OWN = "own"
MODELS = {"Ising": "ising", "Heisenberg": "heisenberg", "Max-cut": "maxcut"}
LATTICES = ("ring", "chain", "ladder", "square", "triangular")
SETTINGS = ("method", "basis", "levels", "rank", "sigma", "tol", "max_iterations", "seed", "preset")


@dataclass(frozen=True)
class Choices:
    """The names of the fields are those of the URL's parameters."""

    model: str = "ising"
    lattice: str = "ring"
    n: int = 64
    h: float = 1.0
    # "auto" would solve a small ring densely, in a few iterations that show nothing of the hierarchy.
    method: str = "compressed"
    basis: Any = "site"
    levels: int | None = None
    rank: int | None = None
    sigma: float | None = None
    tol: float = 1e-3
    max_iterations: int = 150
    seed: int = 0
    preset: str | None = None

    @property
    def settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SETTINGS}

    def query(self, base: "Choices") -> dict[str, Any]:
        """The choices that differ from `base`. A problem of the visitor's own cannot be put in a URL."""
        names = SETTINGS if self.model == OWN else [field.name for field in fields(self)]
        changed = {name: getattr(self, name) for name in names if getattr(self, name) != getattr(base, name)}
        return {name: "auto" if value is None else value for name, value in changed.items()}

    def hamiltonian(self) -> Hamiltonian:
        name, size, options = self._lattice_call()
        graph: nx.Graph = getattr(lattices, name)(size, **options)
        if self.model == "maxcut":
            return maxcut(graph)
        return (ising if self.model == "ising" else heisenberg)(graph, h=self.h)

    def code(self) -> str:
        """Python for `hamiltonian()`."""
        name, size, options = self._lattice_call()
        graph = f"cmrviz.{name}({size}{', periodic=True' if options else ''})"
        return f"cmrviz.maxcut({graph})" if self.model == "maxcut" else f"cmrviz.{self.model}({graph}, h={self.h!r})"

    def describe(self) -> str:
        model = next(label for label, name in MODELS.items() if name == self.model)
        return f"{model}, {self.lattice} of {self.n} sites" + ("" if self.model == "maxcut" else f", h = {self.h:g}")

    def rounded(self) -> "Choices":
        """With the nearest number of sites that the lattice can have."""
        if self.lattice == "ladder":
            return replace(self, n=self.n - self.n % 2)
        if self.lattice in ("square", "triangular"):
            return replace(self, n=max(round(math.sqrt(self.n)), 2) ** 2)
        return self

    def _lattice_call(self) -> tuple[str, int, dict[str, bool]]:
        if self.lattice in ("square", "triangular"):
            return self.lattice, math.isqrt(self.n), {"periodic": True}
        return self.lattice, self.n // 2 if self.lattice == "ladder" else self.n, {}


def _one_of(*options: str, optional: bool = False) -> Callable[[str], str | None]:
    def parse(text: str) -> str | None:
        if optional and text in ("", "auto"):
            return None
        if text not in options:
            raise ValueError(f"choose from {', '.join(options + ('auto',) * optional)}")
        return text

    return parse


def _number(kind: type, low: float, high: float, *, optional: bool = False) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        if optional and text.lower() in ("", "auto"):
            return None
        try:
            if low <= kind(text) <= high:
                return kind(text)
        except ValueError:
            pass
        wanted = f"give a {'whole ' if kind is int else ''}number from {low:g} to {high:g}"
        raise ValueError(wanted + (", or auto" if optional else ""))

    return parse


_PARSERS: dict[str, Callable[[str], Any]] = {
    "model": _one_of(*MODELS.values()),
    "lattice": _one_of(*LATTICES),
    "h": _number(float, -100, 100),
    "method": _one_of(*METHODS),
    "basis": _one_of(*BASES),
    "levels": _number(int, 1, 20, optional=True),
    "rank": _number(int, 1, 256, optional=True),
    "sigma": _number(float, 1e-6, 1e6, optional=True),
    "tol": _number(float, 1e-12, 1),
    "max_iterations": _number(int, 1, 10_000),
    "seed": _number(int, 0, 999_999),
    "preset": _one_of("paper", optional=True),
}


def parse_choice(name: str, text: str, max_sites: int) -> Any:
    """The value that a URL or a text box spells as `text`."""
    parse = _number(int, 2, max_sites) if name == "n" else _PARSERS[name]
    try:
        return parse(text.strip())
    except ValueError as error:
        limit = f" (the limit here is {max_sites} sites)" if name == "n" else ""
        raise ValueError(f"{name} = {excerpt(text)} was refused: {error}{limit}.") from None


def read_query(query: Mapping[str, str], base: Choices, max_sites: int) -> tuple[Choices, list[str]]:
    """`base` with each valid parameter of the query, and a notice for each of the others."""
    names = [field.name for field in fields(Choices)]
    values, notices = {}, []
    for name, text in query.items():
        try:
            if name not in names:
                raise ValueError(f"{excerpt(name)} is not a setting; the settings are {', '.join(names)}.")
            values[name] = parse_choice(name, text, max_sites)
        except ValueError as error:
            notices.append(f"In the URL, {error}")
    return replace(base, **values), notices[:4]


def write_query(values: Mapping[str, Any]) -> str:
    return "?" + urlencode(values) if values else ""
