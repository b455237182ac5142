"""The relaxations that `bracket` tries for a Hamiltonian, in the order in which it tries them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

from cmrviz.interface.settings import Settings, SiteLists
from cmrviz.moments.bases import choose_basis
from cmrviz.physics.hamiltonian import Hamiltonian, is_classical
from cmrviz.physics.site_order import SiteOrder

_NO_LIMIT = 10**9  # of iterations
_CHANNEL_TOL = 1e-6
_FIRST_TOL = 1e-3
_LADDER_REACH = 3  # up to here the channel relaxation beats every basis
# A dense solver's time goes as the cube of the rows of M, and so many take it about a second.
_ROWS_IN_A_SECOND = 600
_MOST_ROWS = 12_000
_QUICK_BOND_ROWS = 1200  # past these, "pair" is worth a run before "bond"
_LEAST_GROWTH = 1.3  # of the rows from one basis to the next


@dataclass(frozen=True)
class Candidate:
    settings: Settings
    least_seconds: float = 0.0  # with less time than this, it will not beat the one before it
    share: float = 1.0  # the most of the remaining time that it may take


def candidates(H: Hamiltonian, order: SiteOrder, seed: int) -> Iterator[Candidate]:
    """The channel relaxation on a chain or a ladder, ever larger bases elsewhere, and both on a strip in between."""
    channel = Candidate(Settings(method="channel", tol=_CHANNEL_TOL, max_iterations=_NO_LIMIT, seed=seed))
    if order.is_chain_like and order.reach <= _LADDER_REACH:
        yield channel
        return
    channel_is_due, last_rows = order.is_chain_like, 0
    for basis, rows in _bases(H):
        if channel_is_due and not isinstance(basis, str):
            channel_is_due = False
            yield channel
        if last_rows and not _LEAST_GROWTH * last_rows <= rows <= _MOST_ROWS:
            continue
        settings = Settings(basis=basis, tol=_FIRST_TOL, max_iterations=_NO_LIMIT, seed=seed)
        least_seconds = (rows / _ROWS_IN_A_SECOND) ** 3 if last_rows else 0.0
        yield Candidate(settings, least_seconds, share=0.25 if channel_is_due else 1.0)
        last_rows = rows
    if channel_is_due:
        yield channel


def _bases(H: Hamiltonian) -> Iterator[tuple[str | SiteLists, int]]:
    """Ever larger bases, each with about the rows that it gives M."""
    yield "site", (1 if is_classical(H) else 3) * H.n_sites
    if 3 * H.n_sites > _MOST_ROWS:
        return
    strings = choose_basis(H, "bond").strings
    if len(strings) > _QUICK_BOND_ROWS and not is_classical(H):
        yield "pair", len(strings) - 9 * len({sites for _, sites in strings if len(sites) == 2}) + 9 * (H.n_sites // 2)
    yield "bond", len(strings)
    if len(strings) > _MOST_ROWS:
        return
    bonds = {sites for _, sites in strings if len(sites) == 2}
    neighbours: dict[int, list[int]] = {}
    for i, j in bonds:
        neighbours.setdefault(i, []).append(j)
        neighbours.setdefault(j, []).append(i)
    paths = {tuple(sorted((middle, *ends))) for middle, near in neighbours.items() for ends in combinations(near, 2)}
    pairs = bonds | {pair for path in paths for pair in combinations(path, 2)}  # up to two bonds apart
    yield tuple(sorted(pairs)), len(strings) + 9 * len(pairs - bonds)
    yield tuple(sorted(pairs | paths)), len(strings) + 9 * len(pairs - bonds) + 27 * len(paths)
