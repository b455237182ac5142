"""Where along the chain the gap between the two bounds lies."""

from typing import Any, Protocol, runtime_checkable

import numpy as np

from cmrviz.figures.chart import BLUE, GREY, Chart, Frame, Series, Tip
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.trial_states.state import TrialState

_MOST_POINTS, _MOST_MARKERS = 2000, 128
_NEAR = 4  # sites whose numbers differ by at most this, round the ring, count as neighbours

GAPS = Chart(
    "gap",
    "site",
    "share of upper − lower bound",
    (
        Series("gap-shares", "place", "zero", "", BLUE, alpha=0.2, up_to="share"),
        Series("gap-shares", "place", "share", "estimated share", BLUE),
        Series("gap-marked", "place", "share", "estimated share", BLUE, None, "circle", 1, 5),
        Series("gap-even", "place", "share", "if spread evenly", GREY, "dashed", width=1.5),
    ),
    tips=(Tip("site", "site"), Tip("estimated share", "share", "brief")),
    hovered=("gap-shares",),
    whole_x=True,
)
NO_GAPS = 'Only the channel relaxation divides its bound among the sites. Choose the method "channel" to see this.'


@runtime_checkable
class Divisible(Protocol):
    """An iterate that can share the gap out among the sites."""

    @property
    def S(self) -> Any: ...

    def gap_by_site(self, term_energies: Any, gap: float) -> np.ndarray: ...


def gap_frame(shares: Any, order: Any = None) -> Frame:
    """`shares` has a number for each site, and `order` lists the sites along the chain if their numbers do not.

    A long chain is drawn by means over runs of sites.
    """
    sites = np.arange(len(shares)) if order is None else np.asarray(order)
    shares = np.asarray(shares, float)[sites]
    starts = np.arange(0, len(shares), -(-len(shares) // _MOST_POINTS))
    means = np.add.reduceat(shares, starts) / np.diff(starts, append=len(shares))
    table = {"place": starts, "site": sites[starts], "share": means, "zero": np.zeros(len(starts))}
    tables = {"gap-shares": table, "gap-even": {"place": starts[[0, -1]], "share": np.full(2, shares.mean())}}
    if len(starts) <= _MOST_MARKERS:
        tables["gap-marked"] = table
    return Frame(tables, {} if order is None else {"site": "place along the chain"})


def gap_frame_of(H: Hamiltonian, iterate: Divisible, lower_bound: float, trial: TrialState) -> Frame:
    """Along the user's numbers, unless they jump about."""
    shares = iterate.gap_by_site(trial.term_energies(), trial.energy - lower_bound)
    spans = np.array([sites[-1] - sites[0] for _, sites, _ in H.terms if len(sites) > 1])
    if not len(spans) or np.mean(np.minimum(spans, H.n_sites - spans) <= _NEAR) > 0.9:
        return gap_frame(shares)
    along = dict.fromkeys([*iterate.S.block_sites.tolist(), *range(H.n_sites)])
    return gap_frame(shares, [site for site in along if 0 <= site < H.n_sites])
