"""Where along the chain the width of the bracket lies."""

from typing import Any

import holoviews as hv
import numpy as np

from cmrviz.figures.style import BLUE, GREY, band, curve, overlay, tips
from cmrviz.interface.extras import HasWidthBySite
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.trial_states.search import read_trial_state
from cmrviz.trial_states.state import TrialState

NO_SHARES = 'Only the channel relaxation divides its bound among the sites. Choose the method "channel" to see this.'
_MOST_POINTS, _MOST_MARKERS = 2000, 128
_NEAR = 4  # sites whose numbers differ by at most this, round the ring, count as neighbours


def shares_of(H: Hamiltonian, iterate: HasWidthBySite, lower_bound: float, trial: TrialState) -> tuple[Any, Any]:
    """The arguments of `widths`: along the user's numbers, unless they jump about."""
    if iterate.relaxed != H:
        trial = read_trial_state(iterate.relaxed, trial.record())
    shares = iterate.width_by_site(trial.term_energies(), trial.energy - lower_bound)
    spans = np.array([sites[-1] - sites[0] for _, sites, _ in H.terms if len(sites) > 1])
    if not len(spans) or np.mean(np.minimum(spans, H.n_sites - spans) <= _NEAR) > 0.9:
        return shares, None
    along = dict.fromkeys([*iterate.sites_in_order.tolist(), *range(H.n_sites)])
    return shares, [site for site in along if 0 <= site < H.n_sites]


def widths(shares: Any = (), order: Any = None) -> hv.Overlay:
    """`shares` has a number for each site, and `order` lists the sites along the chain if their numbers do not.

    A long chain is drawn by means over runs of sites.
    """
    sites, drawn = np.arange(len(shares)) if order is None else np.asarray(order), []
    if len(shares := np.asarray(shares, float)[sites]):
        starts = np.arange(0, len(shares), -(-len(shares) // _MOST_POINTS))
        means = np.add.reduceat(shares, starts) / np.diff(starts, append=len(shares))
        table, even = {"place": starts, "share": means}, {"place": starts[[0, -1]], "share": [shares.mean()] * 2}
        hovered = table | {"tip": tips(("site", sites[starts], "d"), ("estimated share", means, ".3g"))}
        marker, name = ("circle", "gap-shares") if len(starts) <= _MOST_MARKERS else (None, "gap-means")
        drawn = [
            band(table | {"zero": 0 * means}, "place", "zero", "share", alpha=0.2),
            curve(hovered, "place", "share", "estimated share", BLUE, name=name, marker=marker, size=5),
            curve(even, "place", "share", "if spread evenly", GREY, dash="dashed", width=1.5),
        ]
    along = "site" if order is None else "place along the chain"
    return overlay("gap", drawn, along, "share of upper − lower bound", whole_x=True)
