"""What a user may choose about a run."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, fields
from typing import Any

from cmrviz.numerics.checks import positive_number, whole_number
from cmrviz.physics.pauli import excerpt

SiteLists = tuple[tuple[int, ...], ...]

LARGEST_CLUSTER = 5  # sites, which have 1023 strings
PRESETS = (None, "paper")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The settings of a run. None leaves the choice to cmrviz, and `result.settings` shows what it chose.

    The names of methods and bases are checked where their tables are, in `runs/methods.py`.
    """

    method: str = "auto"
    basis: str | SiteLists = "site"
    levels: int | None = None
    rank: int | None = None
    sigma: float | None = None
    inner_steps: int | None = None
    tol: float = 1e-3
    max_iterations: int = 150
    time_limit: float | None = None
    seed: int = 0
    preset: str | None = None
    memory: int | None = None

    def __post_init__(self) -> None:
        one_of("preset", self.preset, PRESETS)
        checked: dict[str, Any] = {
            "basis": _basis(self.basis),
            "tol": positive_number("tol", self.tol),
            "max_iterations": whole_number("max_iterations", self.max_iterations, 1),
            "seed": whole_number("seed", self.seed, 0),
        }
        for name in ("levels", "rank", "inner_steps", "memory"):
            if (value := getattr(self, name)) is not None:
                checked[name] = whole_number(name, value, 1)
        for name in ("sigma", "time_limit"):
            if (value := getattr(self, name)) is not None:
                checked[name] = positive_number(name, value)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> Settings:
        names = [field.name for field in fields(cls)]
        if unknown := [name for name in keywords if name not in names]:
            raise ValueError(f"{unknown[0]} is not a setting here. The settings are {', '.join(names)}.")
        return cls(**keywords)


def one_of(name: str, value: object, choices: Collection[str | None]) -> None:
    """Refuse a value that is not among the choices."""
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"Unknown {name} {excerpt(value)}. Choose one of {', '.join(map(repr, choices))}.")


def _basis(basis: Any) -> str | SiteLists:
    if isinstance(basis, str):
        return basis
    if not isinstance(basis, Iterable):
        raise ValueError(f'Unknown basis {excerpt(basis)}. Give a name such as "site", or lists of sites.')
    clusters = []
    for sites in basis:
        if isinstance(sites, str) or not isinstance(sites, Iterable):
            raise ValueError(
                f"basis must list the sites of each cluster, as in [[0, 1], [2, 3]], not {excerpt(sites)}."
            )
        cluster = tuple(whole_number("A site in basis", site, 0) for site in sites)
        if len(set(cluster)) != len(cluster):
            raise ValueError(f"The cluster {excerpt(cluster)} in basis names a site twice.")
        if not 1 <= len(cluster) <= LARGEST_CLUSTER:
            raise ValueError(
                f"A cluster in basis has {len(cluster)} sites. It needs 4^q − 1 strings for q sites, "
                f"so q must be 1 to {LARGEST_CLUSTER}."
            )
        clusters.append(cluster)
    return tuple(clusters)
