"""The ground-state energy of any transverse-field Ising chain or ring.

By the Jordan–Wigner map, N spins are 2N Majorana fermions that hop along a ring with the amplitudes
a = (h_0, J_0, h_1, J_1, …), where the last is 0 for an open chain. The hopping matrix has eigenvalues ±ε_k, and the
fermions' vacuum has the energy −Σ ε_k.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import eigvals_banded

from cmrviz.physics.hamiltonian import Term


def hopping_amplitudes(terms: Sequence[Term], n_sites: int) -> np.ndarray | None:
    """The amplitudes of connected terms, or None if they are no Ising chain or ring in any site order.

    Each site may have its own axes, as long as its bonds share one and its field is perpendicular to it. Turning
    spins makes every amplitude positive, but for the last bond of a frustrated ring.
    """
    axes: dict[int, str] = {}
    bonds: list[dict[int, float]] = [{} for _ in range(n_sites)]
    for letters, sites, coefficient in terms:
        if len(sites) > 2:
            return None
        if len(sites) == 2:
            for letter, site, other in zip(letters, sites, sites[::-1], strict=True):
                bonds[site][other] = -coefficient
                if axes.setdefault(site, letter) != letter or len(bonds[site]) > 2:
                    return None
    fields = [0.0] * n_sites
    for letters, sites, coefficient in terms:
        if len(sites) == 1:
            if axes.get(sites[0]) == letters:
                return None
            fields[sites[0]] = math.hypot(fields[sites[0]], coefficient)

    site = min(range(n_sites), key=lambda site: len(bonds[site]))
    walked = []
    for _ in range(n_sites):
        following, J = bonds[site].popitem() if bonds[site] else (site, 0.0)
        bonds[following].pop(site, None)
        walked += [fields[site], J]
        site = following
    amplitudes = np.abs(walked)
    amplitudes[-1] *= np.prod(np.sign(walked[1::2]))
    return amplitudes


def free_fermion_energy(amplitudes: np.ndarray) -> float:
    """Linear in the number of sites, but quadratic for a frustrated ring."""
    scale = float(np.abs(amplitudes).max())
    a = amplitudes / scale
    with np.errstate(divide="ignore"):
        return scale * (_frustrated_energy(a) if a[-1] < 0 else _vacuum_energy(a))


def _vacuum_energy(a: np.ndarray) -> float:
    """−Σ ε_k = −(1/π) ∫ log D(ω) dω over ω > 0, where D = Π (1 + ε_k² / ω²) is a determinant.

    The trapezoid rule in log ω has an error of exp(−π² / step), which is below rounding.
    """
    step = 0.25
    omega = np.exp(np.arange(-42, 42, step))
    # Expand along the bond that closes the ring: unused, used twice, or used once in a full turn.
    log_determinant = _log_path_determinant(a[:-1], omega)
    if a[-1]:
        twice = 2 * np.log(a[-1] / omega) + _log_path_determinant(a[1:-2], omega)
        full_turn = np.log(2) + np.log(a).sum() - len(a) * np.log(omega)
        log_determinant = np.logaddexp(log_determinant, np.logaddexp(twice, full_turn))
    return -step / math.pi * float(omega @ log_determinant)


def _log_path_determinant(a: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """D_k = D_(k−1) + (a_k / ω)² D_(k−2), through the ratios D_k / D_(k−1) − 1, so that nothing cancels."""
    inverse_square = omega**-2
    ratio, total = np.zeros_like(omega), np.zeros_like(omega)
    for square in a**2:
        ratio = square * inverse_square / (1 + ratio)
        total += np.log1p(ratio)
    return total


def _frustrated_energy(a: np.ndarray) -> float:
    """With positive fields the ground state has Π X = +1. The vacuum has it only if Π h > Π |J|."""
    size = len(a)
    # Folding the ring, 0, last, 1, last but one, …, leaves a band of width 2.
    place = np.minimum(2 * np.arange(size), 2 * (size - np.arange(size)) - 1)
    following = np.roll(place, -1)
    hopping = np.abs(a)
    hopping[-1] *= (-1) ** (size // 2)  # so that the determinant is ±(Π h − Π |J|)²
    band = np.zeros((3, size))
    band[np.abs(place - following), np.minimum(place, following)] = hopping
    energies = eigvals_banded(band, lower=True)[size // 2 :]
    vacuum_is_allowed = np.log(a[::2]).sum() > np.log(np.abs(a[1::2])).sum()
    return float(-energies.sum() + (0 if vacuum_is_allowed else 2 * energies[0]))
