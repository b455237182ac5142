"""The relaxations that `bracket` tries for a Hamiltonian, in the order in which it tries them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from cmrviz.interface.settings import Settings
from cmrviz.moments.bases import choose_basis
from cmrviz.moments.problem import equivalent_rows, problem_in_basis
from cmrviz.numerics.stopping import Stop, in_background
from cmrviz.physics.hamiltonian import Hamiltonian, is_classical, is_real
from cmrviz.physics.site_order import SiteOrder

_NO_LIMIT = 10**9  # of iterations
_CHANNEL_TOL = 1e-6
_FIRST_TOL = 1e-3
_ROUGH_TOL = 1e-2  # for a basis that may well be left for a larger one
_LADDER_REACH = 3  # up to here the channel relaxation beats every basis
_COMPRESSED_ROWS_IN_A_SECOND = 200  # to a first useful bound
_STRIP_SHARE = 0.25  # of the time, for a basis that the channel relaxation will follow
_LEAST_GROWTH = 1.3  # of the rows from one basis to the next


@dataclass(frozen=True)
class Candidate:
    settings: Settings
    least_seconds: float = 0.0  # with less time than this, it will not beat the one before it
    share: float = 1.0  # the most of the remaining time that it may take


def candidates(H: Hamiltonian, order: SiteOrder, seed: int, seconds: float, stop: Stop) -> Iterator[Candidate]:
    """The channel relaxation on a chain or a ladder, ever larger bases elsewhere, and both on a strip in between."""
    first = Settings(tol=_FIRST_TOL, max_iterations=_NO_LIMIT, seed=seed)
    channel = Candidate(replace(first, method="channel", tol=_CHANNEL_TOL))
    if not order.is_chain_like:
        yield from _named_bases(H, first, seconds, stop)
    elif order.reach > _LADDER_REACH:
        yield from (replace(each, share=_STRIP_SHARE) for each in _named_bases(H, first, _STRIP_SHARE * seconds, stop))
        yield channel
    else:
        yield channel
        return
    yield from _listed_bases(H, first, seconds, stop)


def _named_bases(H: Hamiltonian, first: Settings, seconds: float, stop: Stop) -> Iterator[Candidate]:
    """The bases "site" and "bond", with "pair" in between where "bond" will be slow."""
    yield Candidate(replace(first, tol=_FIRST_TOL if is_classical(H) else _ROUGH_TOL))
    bond, rows = replace(first, basis="bond"), 3 * H.n_sites + 9 * len(_bonds(H, seconds, stop))
    dense_seconds = _admm_seconds(H, bond, rows, seconds, stop)
    if dense_seconds > seconds / 2 and not is_classical(H):
        yield Candidate(replace(first, basis="pair", tol=_ROUGH_TOL), 7.5 * H.n_sites / _COMPRESSED_ROWS_IN_A_SECOND)
    if dense_seconds < 1.5 * seconds:  # the hierarchy converges badly on a wide lattice with this basis
        yield Candidate(replace(bond, method="admm"), dense_seconds / 3)
    else:
        yield Candidate(bond, rows / _COMPRESSED_ROWS_IN_A_SECOND)


def _listed_bases(H: Hamiltonian, first: Settings, seconds: float, stop: Stop) -> Iterator[Candidate]:
    """All strings on two sites up to two bonds apart, and then those on each path of two bonds as well."""
    bonds = _bonds(H, seconds, stop)
    neighbours: dict[int, list[int]] = {}
    for i, j in bonds:
        neighbours.setdefault(i, []).append(j)
        neighbours.setdefault(j, []).append(i)
    paths = {tuple(sorted((middle, *ends))) for middle, near in neighbours.items() for ends in combinations(near, 2)}
    pairs = bonds | {pair for path in paths for pair in combinations(path, 2)}
    last_rows = 3 * H.n_sites + 9 * len(bonds)
    for clusters in (pairs, pairs | paths):
        rows = 3 * H.n_sites + sum(3 ** len(cluster) for cluster in clusters)
        if rows < _LEAST_GROWTH * last_rows:
            continue
        if _polish_seconds(rows) > 3 * seconds:
            yield Candidate(first, math.inf)
            return
        settings, last_rows = replace(first, method="admm", basis=tuple(sorted(clusters))), rows
        yield Candidate(settings, _admm_seconds(H, settings, rows, seconds, stop) / 3)


def _bonds(H: Hamiltonian, seconds: float, stop: Stop) -> set[tuple[int, ...]]:
    """Those that "bond" keeps; none are looked for if no basis with them could fit the time."""
    if 3 * H.n_sites > _COMPRESSED_ROWS_IN_A_SECOND * seconds + 1000:
        return set()
    return {sites for _, sites in in_background(lambda _: choose_basis(H, "bond"), stop).strings if len(sites) == 2}


def _admm_seconds(H: Hamiltonian, settings: Settings, rows: int, seconds: float, stop: Stop) -> float:
    """About what one core takes to converge; infinite where that is plainly far beyond `seconds`."""
    if _polish_seconds(rows) > 3 * seconds:
        return math.inf
    sector_rows = in_background(lambda _: equivalent_rows(problem_in_basis(H, settings)), stop)
    return (5e-8 * sector_rows**3 + _polish_seconds(rows)) * (1 if is_real(H) else 4)


def _polish_seconds(rows: int) -> float:
    return 1e-9 * rows**3
