"""The ever larger bases in which `bracket` tries the paper's relaxation, and what each costs."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from scipy.sparse.csgraph import reverse_cuthill_mckee

from cmrviz.interface.ladder import Form, Suitability
from cmrviz.interface.settings import Settings, SiteLists
from cmrviz.moments.bases import LARGEST_CLUSTER, choose_basis
from cmrviz.moments.problem import equivalent_rows, problem_in_basis
from cmrviz.moments.recipes import RECIPES
from cmrviz.numerics.stopping import Stop, check
from cmrviz.physics.hamiltonian import Hamiltonian, couplings, is_classical, is_real

_ROUGH_TOL = 1e-2  # for a basis that may well be left for a larger one
_LEAST_GROWTH = 1.3  # of the rows, from one basis to a listed one after it

# One core's seconds to a first useful bound. ADMM's are for each cubed row of the sectors, and of M for its polish.
_HIERARCHY_SECONDS_PER_ROW = 5e-3
_LOW_RANK_SECONDS_PER_ROW = 2e-4
_SECTOR_SECONDS, _POLISH_SECONDS, _COMPLEX_FACTOR = 1.7e-8, 3e-10, 4
_MOST_ADMM_ROWS = 6000
_LONGEST_ADMM_SECONDS = 30  # up to here ADMM is preferred for "bond", on which the hierarchy converges badly


def ladder(H: Hamiltonian, stop: Stop) -> MomentLadder:
    """It takes any Hamiltonian, and was made for the classical ones."""
    return MomentLadder(H, Suitability.GOOD if is_classical(H) else Suitability.FAIR)


@dataclass(frozen=True, eq=False)
class MomentLadder:
    H: Hamiltonian
    suitability: Suitability

    methods = ("auto", *RECIPES)

    def next_form(self, last: Settings | None, stop: Stop) -> Form | None:
        H = self.H
        if last is None and is_classical(H):
            return Form(_name('the basis "site"'), Settings(), _LOW_RANK_SECONDS_PER_ROW * H.n_sites)
        if last is None:
            return self._named("site", 3 * H.n_sites)
        # The named bases are not nested, and the least may be the tightest where H has long terms. So each is tried.
        strings, names = choose_basis(H, last.basis).strings, ["site", *(["pair"] * (not is_classical(H))), "bond"]
        for name in names[names.index(last.basis) + 1 :] if last.basis in names else ():
            check(stop)
            if set(named := choose_basis(H, name).strings) != set(strings):
                return self._named(name, len(named))
        least_rows = _LEAST_GROWTH * len(strings)
        if least_rows > _MOST_ADMM_ROWS:
            return None
        larger = [(rows, *each) for each in _site_lists(H) if least_rows <= (rows := _rows(each[1])) <= _MOST_ADMM_ROWS]
        for rows, words, lists in sorted(larger):
            check(stop)
            if len(choose_basis(H, lists).strings) >= least_rows:
                settings = Settings(method="admm", basis=lists)
                return Form(_name(words), settings, self._admm_seconds(settings, rows))
        return None

    def _named(self, basis: str, rows: int) -> Form:
        name, settings = _name(f'the basis "{basis}"'), Settings(basis=basis, tol=_ROUGH_TOL)
        if basis == "bond" and (seconds := self._admm_seconds(settings, rows)) <= _LONGEST_ADMM_SECONDS:
            return Form(name, replace(settings, method="admm"), seconds)
        return Form(name, settings, min(_HIERARCHY_SECONDS_PER_ROW * rows, _SECTOR_SECONDS * rows**3))

    def _admm_seconds(self, settings: Settings, rows: int) -> float:
        if rows > _MOST_ADMM_ROWS:
            return math.inf
        sector_rows = equivalent_rows(problem_in_basis(self.H, settings))
        seconds = _SECTOR_SECONDS * sector_rows**3 + _POLISH_SECONDS * rows**3
        return seconds * (1 if is_real(self.H) else _COMPLEX_FACTOR)


def _name(basis: str) -> str:
    return f"the paper's relaxation with {basis}"


def _rows(lists: SiteLists) -> int:
    """The strings on some part of one of the lists."""
    parts = {part for sites in lists for size in range(len(sites)) for part in combinations(sites, size + 1)}
    return sum(3 ** len(part) for part in parts)


def _site_lists(H: Hamiltonian) -> Iterator[tuple[str, SiteLists]]:
    """Overlapping neighbourhoods, and for a small system its thirds, its halves and the whole."""
    bonds = {sites for _, sites in choose_basis(H, "bond").strings if len(sites) == 2}
    neighbours = defaultdict(list)
    for i, j in bonds:
        neighbours[i].append(j)
        neighbours[j].append(i)
    if sum(len(near) ** 2 for near in neighbours.values()) < 100 * _MOST_ADMM_ROWS:
        paths = {tuple(sorted((site, *ends))) for site, near in neighbours.items() for ends in combinations(near, 2)}
        pairs = bonds | {pair for path in paths for pair in combinations(path, 2)}
        yield "all pairs of sites up to two bonds apart", tuple(sorted(pairs))
        yield "every path of two bonds", tuple(sorted(pairs | paths))
    line = reverse_cuthill_mckee(couplings(H), symmetric_mode=True).tolist()
    for parts in (3, 2, 1):
        if (size := math.ceil(H.n_sites / parts)) <= LARGEST_CLUSTER:
            clusters = (tuple(sorted(line[first : first + size])) for first in range(0, H.n_sites, size))
            yield f"clusters of {size} sites", tuple(clusters)
