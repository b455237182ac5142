"""What a user may choose about a run.

Each setting is declared once, as a field of `Settings`. `solve`, the command line, the result file, the Solver, the
sidebar and the page's address all read that declaration, through `SETTINGS`.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, fields
from typing import Any

from cmrviz.numerics.checks import positive_number, whole_number
from cmrviz.physics.pauli import excerpt

SiteLists = tuple[tuple[int, ...], ...]

PRESETS = (None, "paper")


@dataclass(frozen=True)
class Setting:
    """The declaration of one setting."""

    name: str
    default: Any  # if it is None, then None is allowed
    kind: type  # int, float, or str for one of the names in `runs.methods.CHOICES`
    label: str  # of its control
    help: str
    # The numbers that a page offers. A program may give any float above zero, and any int from the first upwards.
    span: tuple[float, float] = (0, 0)
    unset: str = "chosen for the problem"  # what None means
    is_limit: bool = False  # it only says when to end, so it may change during a run
    for_every_method: bool = False  # otherwise only for the methods whose `takes` names it

    def checked(self, value: Any) -> Any:
        """The value in its plain form, or a ValueError. Names are checked where their tables are, by `method_for`."""
        if value is None and self.default is None:
            return None
        if self.kind is int:
            return whole_number(self.name, value, int(self.span[0]))
        if self.kind is float:
            return positive_number(self.name, value)
        return _name_or_site_lists(value) if self.name == "basis" else value


def _setting(default: Any, kind: type, label: str, help: str, span: tuple[float, float] = (0, 0), **rest: Any) -> Any:
    return field(default=default, metadata={"kind": kind, "label": label, "help": help, "span": span, **rest})


def _limit(*declaration: Any, **rest: Any) -> Any:
    return _setting(*declaration, is_limit=True, for_every_method=True, **rest)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The settings of a run. None leaves the choice to cmrviz, and `result.settings` shows what it chose."""

    method: str = _setting("auto", str, "Method", "Which relaxation to solve, and how", for_every_method=True)
    basis: str | SiteLists = _setting(  # noqa: RUF009
        "site", str, "Basis", "The operators that label the rows of M. More give a tighter bound, more slowly"
    )
    levels: int | None = _setting(None, int, "Levels", "How many sizes of block S is built from", (1, 20))
    rank: int | None = _setting(None, int, "Rank", "The rank of each block of S, on every level", (1, 256))
    sigma: float | None = _setting(
        None, float, "σ at the start", "The first penalty on broken constraints; it then adapts", (1e-6, 1e6)
    )
    inner_steps: int | None = _setting(None, int, "Inner steps", "The optimiser's steps in one iteration", (1, 10_000))
    tol: float = _limit(1e-3, float, "Tolerance", "The run has converged once its error η is this small", (1e-12, 1))
    max_iterations: int = _limit(
        150, int, "Most iterations", "The run stops after so many iterations, converged or not", (1, 10_000)
    )
    time_limit: float | None = _limit(
        None, float, "Most seconds", "The run stops after so many seconds, converged or not", (1e-3, 1e6), unset="none"
    )
    seed: int = _setting(0, int, "Seed", "Picks the random start", (0, 999_999), for_every_method=True)
    preset: str | None = _setting(
        None, str, "Protocol", "The paper's protocol is slower than ours, and repeats its figures", unset="ours"
    )
    memory: int | None = _setting(
        None,
        int,
        "Memory",
        "How many states a channel hands along the chain. More give a tighter bound, more slowly",
        (1, 64),
        unset="it grows",
    )

    def __post_init__(self) -> None:
        one_of("preset", self.preset, PRESETS)
        for name, setting in SETTINGS.items():
            object.__setattr__(self, name, setting.checked(getattr(self, name)))

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> Settings:
        if unknown := [name for name in keywords if name not in SETTINGS]:
            raise ValueError(f"{unknown[0]} is not a setting here. The settings are {', '.join(SETTINGS)}.")
        return cls(**keywords)


SETTINGS = {each.name: Setting(each.name, each.default, **each.metadata) for each in fields(Settings)}
LIMITS = tuple(name for name, setting in SETTINGS.items() if setting.is_limit)


def one_of(name: str, value: object, choices: Collection[str | None]) -> None:
    """Refuse a value that is not among the choices."""
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"Unknown {name} {excerpt(value)}. Choose one of {', '.join(map(repr, choices))}.")


def _name_or_site_lists(basis: Any) -> str | SiteLists:
    """How many sites a list may have is for each relaxation to say."""
    if isinstance(basis, str):
        return basis
    if not isinstance(basis, Iterable):
        raise ValueError(f'Unknown basis {excerpt(basis)}. Give a name such as "site", or lists of sites.')
    clusters = []
    for sites in basis:
        is_list = isinstance(sites, Iterable) and not isinstance(sites, str)
        cluster = tuple(whole_number("A site in basis", site, 0) for site in sites) if is_list else ()
        if not cluster:
            raise ValueError(
                f"basis must list the sites of each cluster, as in [[0, 1], [2, 3]], not {excerpt(sites)}."
            )
        if len(set(cluster)) != len(cluster):
            raise ValueError(f"The cluster {excerpt(cluster)} in basis names a site twice.")
        clusters.append(cluster)
    return tuple(clusters)
