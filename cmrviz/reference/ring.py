"""Closed forms for the Ising ring H = −ΣZZ − hΣX, drawn as references. No solver may use them."""

import numpy as np
from scipy.optimize import minimize_scalar


def ring_energy(n_sites: int, h: float) -> float:
    """The exact ground-state energy, −Σ_k √(1 + h² − 2|h| cos(π(2k + 1)/N))."""
    _check(n_sites)
    angles = np.pi * (2 * np.arange(n_sites) + 1) / n_sites
    return -float(np.sqrt(1 + h * h - 2 * abs(h) * np.cos(angles)).sum())


def ring_optimum(n_sites: int, h: float) -> float:
    """The optimum of the relaxation with basis="site", which translation invariance reduces to one variable.

    With s(b) the mean over k of √(b − cos(2πk/N)) and g = min(|h|, 2s²), it is
    −N · min over b ≥ 1 of [b + g²/(4s²) + |h| − g].
    """
    _check(n_sites)
    gaps = 1 - np.cos(2 * np.pi * np.arange(n_sites) / n_sites)

    def per_site(t: float) -> float:
        # b = 1 + t² removes the square-root cusp at b = 1.
        s2 = float(np.sqrt(t * t + gaps).mean()) ** 2
        g = min(abs(h), 2 * s2)
        return 1 + t * t + g * g / (4 * s2) + abs(h) - g

    # b = 1 costs at most 1 + |h|, so no larger b can win.
    best = minimize_scalar(per_site, bounds=(0, np.sqrt(abs(h)) + 1e-9), method="bounded", options={"xatol": 1e-12})
    return -n_sites * min(float(best.fun), per_site(0.0))


def _check(n_sites: int) -> None:
    if n_sites < 3:
        raise ValueError(f"The ring's closed forms need at least 3 sites, not {n_sites}; use exact_energy instead.")
