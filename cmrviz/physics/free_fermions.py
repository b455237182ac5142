"""The ground-state energy of any transverse-field Ising chain or ring.

By the Jordan–Wigner map, N spins are 2N Majorana fermions that hop along a ring with the amplitudes
a = (h_0, J_0, h_1, J_1, …), where the last is 0 for an open chain. The hopping matrix has eigenvalues ±ε_k, and the
fermions' vacuum has the energy −Σ ε_k.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal, solve_banded

from cmrviz.numerics.arrays import EPSILON, Array
from cmrviz.physics.canonical import Term

# The trapezoid rule in log ω has an error of exp(−π² / step), which is below rounding.
_STEP = 0.25
_OMEGA = np.exp(np.arange(-42, 42, _STEP))
_BLOCK = 256  # even


def hopping_amplitudes(terms: Sequence[Term], n_sites: int) -> Array | None:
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


def free_fermion_energy(amplitudes: Array) -> float:
    """The ground-state energy to a few roundings, in a time that is linear in the number of sites.

    The vacuum has −Σ ε_k = −(1/π) ∫ log D(ω) dω over ω > 0, where D = Π (1 + ε_k² / ω²) is a determinant.
    """
    exponent = math.frexp(np.abs(amplitudes).max())[1]
    a = np.ldexp(np.abs(amplitudes), -exponent)
    is_frustrated = amplitudes[-1] < 0
    with np.errstate(divide="ignore"):
        log_determinant = _log_ring_determinant(a, is_frustrated) if a[-1] else _path_determinant(a[:-1])[0]
        # With positive fields the ground state has Π X = +1. A frustrated vacuum has it only if Π h > Π |J|.
        is_excited = is_frustrated and np.log(a[::2]).sum() <= np.log(a[1::2]).sum()
    vacuum = -_STEP / math.pi * math.fsum(_OMEGA * log_determinant)
    return math.ldexp(vacuum + (2 * _lowest_level(a) if is_excited else 0), exponent)


def _log_ring_determinant(a: Array, is_frustrated: bool) -> Array:
    """log D(ω) on a ring.

    D sums Π (a / ω)² over all sets of bonds that do not touch, and adds ±2 Π (a / ω) for a full turn. With the two sets
    that cover every Majorana, the turn makes the square (Π h ± Π |J|)² / ω^2N, so nothing else can cancel.
    """
    unused, unused_share = _path_determinant(a[:-1], with_share=is_frustrated)  # of the bond that closes the ring
    used, used_share = _path_determinant(a[1:-2], with_share=is_frustrated)
    used += 2 * np.log(a[-1] / _OMEGA)
    powers = len(a) * np.log(_OMEGA)
    if not is_frustrated:
        return np.logaddexp(unused, np.logaddexp(used, np.log(2) + np.log(a).sum() - powers))
    smaller, larger = sorted([math.fsum(np.log(a[::2])), math.fsum(np.log(a[1::2]))])
    square = 2 * (larger + np.log(-np.expm1(smaller - larger))) if larger > -np.inf else larger
    without_cancelling = np.logaddexp(unused + np.log(unused_share), used + np.log(used_share))
    # Past ω = 2 a turn is small, and the rounding of a share near 1 would swamp log D.
    no_turn, is_large = np.logaddexp(unused, used), _OMEGA > 2
    turn = np.exp(np.log(2) + np.log(a).sum() - powers - no_turn) * is_large
    return np.where(is_large, no_turn + np.log1p(-turn), np.logaddexp(without_cancelling, square - powers))


def _path_determinant(a: Array, with_share: bool = False) -> tuple[Array, Array]:
    """log D(ω) on a path with an odd number of bonds, and the share of D from sets that leave a Majorana uncovered.

    D_k = D_(k−1) + (a_k / ω)² D_(k−2), through the ratios D_k / D_(k−1) − 1, so that nothing cancels.
    """
    ratio, share, sums = np.zeros_like(_OMEGA), np.zeros_like(_OMEGA), []
    for start in range(0, len(a), _BLOCK):
        ratios = np.outer(a[start : start + _BLOCK] ** 2, _OMEGA**-2)
        for k, row in enumerate(ratios):
            ratio = np.divide(row, 1 + ratio, out=row)
            if with_share and k % 2 == 0:
                share = (1 + ratio * share) / (1 + ratio)
        sums.append(np.log1p(ratios.T, order="C").sum(axis=1))  # NumPy adds in pairs along rows only
    return np.array([math.fsum(column) for column in np.transpose(sums)]), share


def _lowest_level(a: Array) -> float:
    """The least ε_k of a frustrated ring.

    Without its last Majorana the ring is a path T, whose eigenvalues 0 and μ enclose ε. Between them ε is the one root
    of the Schur complement −ε − vᵀ (T − ε)⁻¹ v, where v holds the two bonds that were cut.
    """
    size = len(a) - 1
    low, high = 0.0, eigvalsh_tridiagonal(np.zeros(size), a[:-2], select="i", select_range=(size // 2 + 1,) * 2)[0]
    cut = np.zeros(size)
    cut[[0, -1]] = a[-1] * (-1) ** (len(a) // 2), a[-2]  # the sign makes the determinant ±(Π h − Π |J|)²
    band = np.zeros((3, size))
    band[0, 1:] = band[2, :-1] = a[:-2]
    while high - low > 8 * EPSILON:
        band[1] = -(middle := (low + high) / 2)
        if middle + cut @ solve_banded((1, 1), band, cut) < 0:
            low = middle
        else:
            high = middle
    return float(low + high) / 2
