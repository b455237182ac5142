"""A rough state for any Hamiltonian, with all sites updated at once. It is what a search has when stopped early."""

import numpy as np

from cmrviz.numerics.stopping import Stop, check
from cmrviz.trial_states.product_state import ProductState
from cmrviz.trial_states.state import Factors, X

_STEPS = 30
_WORK = 10_000_000  # steps times factors


def single_site_state(factors: Factors, seed: int, stop: Stop) -> ProductState:
    """Each site's Bloch vector turns against its mean field. Half of them wait each time, or neighbours would swap."""
    check(stop)
    generator = np.random.default_rng(seed)
    sites, site_of = np.unique(factors.site, return_inverse=True)
    component = 3 * site_of + factors.letter - X
    lengths = factors.lengths[factors.lengths > 0]
    weights = factors.coefficients[factors.lengths > 0]
    weights, starts = weights / np.abs(weights).max(), np.cumsum(lengths) - lengths
    vectors = np.full((len(sites), 3), 3**-0.5)  # all alike, so that a ferromagnet gets no domain walls
    for _ in range(max(5, min(_STEPS, _WORK // len(component)))):
        if stop():
            break
        means = vectors.ravel()[component]
        means[np.abs(means) < 1e-30] = 1e-30
        others = np.repeat(weights * np.multiply.reduceat(means, starts), lengths) / means
        fields = np.bincount(component, others, vectors.size).reshape(-1, 3)
        strengths = np.linalg.norm(fields, axis=1, keepdims=True)
        turns = (generator.random(strengths.shape) < 0.5) & (strengths > 1e-100)
        np.divide(-fields, strengths, out=vectors, where=turns)
    x, y, z = vectors.T
    polar = np.arccos(z.clip(-1, 1))
    amplitudes = np.column_stack([np.cos(polar / 2), np.sin(polar / 2) * np.exp(1j * np.arctan2(y, x))])
    return ProductState.evaluate(factors, sites, np.ones(len(sites), np.int64), amplitudes.ravel())
