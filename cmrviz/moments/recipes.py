"""One record for each solver of the paper's relaxation: its builder, its defaults and its memory estimate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from cmrviz.interface.settings import Settings
from cmrviz.moments import footprint, ranks
from cmrviz.moments.problem import PosedProblem
from cmrviz.moments.projector import Projector
from cmrviz.moments.ranks import Ranks
from cmrviz.moments.solvers.admm import Admm
from cmrviz.moments.solvers.alm import Alm, FormOfM
from cmrviz.moments.solvers.iterate import NO_PENALTY, Algorithm
from cmrviz.moments.solvers.low_rank import LowRank

_HIERARCHY = ("basis", "levels", "rank", "sigma", "inner_steps")


@dataclass(frozen=True)
class Recipe:
    name: str
    summary: str
    takes: tuple[str, ...]  # the settings that shape it
    build: Callable[[Projector, Settings, Ranks], Algorithm]  # from settings with every choice made
    numbers_held: Callable[[PosedProblem, tuple[int, ...]], float]
    ranks: Callable[[PosedProblem, int], Ranks] = ranks.for_hierarchy
    sigma: float = 4.0
    inner_steps: int = 80
    is_dense: bool = False  # its products are few and large
    is_classical: bool = False  # it needs a problem in which only the diagonal of M is constrained
    starts_from_pieces: bool = True


def _admm(projector: Projector, settings: Settings, _: Ranks) -> Algorithm:
    assert settings.sigma and settings.inner_steps
    return Admm(projector, settings.sigma, settings.inner_steps)


def _alm(form_of_M: FormOfM, projector: Projector, settings: Settings, ranks: Ranks) -> Algorithm:
    assert settings.sigma and settings.inner_steps
    is_paper = settings.preset == "paper"
    return Alm(projector, form_of_M, *ranks, settings.sigma, settings.inner_steps, settings.seed, is_paper)


def _low_rank(projector: Projector, settings: Settings, ranks: Ranks) -> Algorithm:
    assert settings.inner_steps
    return LowRank(projector, ranks[0][0], ranks[1][0], settings.inner_steps, settings.seed)


ADMM = Recipe(
    "admm",
    "Dense matrices, one eigendecomposition a step",
    ("basis", "sigma", "inner_steps"),
    _admm,
    footprint.of_admm,
    ranks.full,
    sigma=6.0,
    inner_steps=40,
    is_dense=True,
)
DENSE = Recipe(
    "dense",
    "Algorithms 1 and 2: dense S and M",
    ("basis", "rank", "sigma", "inner_steps", "preset"),
    partial(_alm, "dense"),
    footprint.of_dense,
    ranks.full,
    is_dense=True,
)
DUAL = Recipe(
    "dual", "Algorithm 3: hierarchical S, dense M", (*_HIERARCHY, "preset"), partial(_alm, "dense"), footprint.of_dual
)
PRIMAL_DUAL = Recipe(
    "primal-dual",
    "Algorithm 4: hierarchical S and M",
    (*_HIERARCHY, "preset"),
    partial(_alm, "factored"),
    footprint.of_primal_dual,
    partial(ranks.for_hierarchy, coarse_factor=1.5),  # its η_P is stricter, and needs a more exact S-step
)
COMPRESSED = Recipe(
    "compressed",
    "Hierarchical S, and M with blocks of low rank",
    _HIERARCHY,
    partial(_alm, "compressed"),
    footprint.of_compressed,
)
LOW_RANK = Recipe(
    "low-rank",
    "Burer and Monteiro's method, for classical problems",
    ("rank", "inner_steps"),
    _low_rank,
    footprint.of_low_rank,
    ranks.for_unit_diagonal,
    sigma=NO_PENALTY,
    inner_steps=30,
    is_classical=True,
    starts_from_pieces=False,
)

RECIPES = {recipe.name: recipe for recipe in (ADMM, DENSE, DUAL, PRIMAL_DUAL, COMPRESSED, LOW_RANK)}
