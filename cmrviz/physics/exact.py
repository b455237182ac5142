"""Exact ground-state energies, to judge the bounds by."""

import math

import numpy as np
from scipy.sparse.csgraph import connected_components

from cmrviz.numerics.arrays import Array
from cmrviz.numerics.memory import available_bytes
from cmrviz.physics.eigenpairs import ground_state
from cmrviz.physics.free_fermions import free_fermion_energy, hopping_amplitudes
from cmrviz.physics.hamiltonian import Hamiltonian, Term, couplings, is_real
from cmrviz.physics.magnetisation import dimension
from cmrviz.physics.matrices import MOST_SECTOR_SITES, bit_masks, sector_matrix, sparse_matrix

_MAX_SITES = 22
_MOST_LANCZOS_STEPS = 20_000
_LIMB_BITS = 30
# Rough costs that take a second: terms times states of a matrix, and sites of a chain.
_QUICK_MATRIX_WORK = 200 * 2**14
_QUICK_CHAIN_SITES = 50_000
_QUICK_SITES = 14


def exact_energy(H: Hamiltonian) -> float:
    """The ground-state energy of H.

    Each connected part is solved alone: by free fermions if it is a transverse-field Ising chain or ring, of any size
    and with any couplings, and otherwise by sparse diagonalisation of up to 22 sites. A classical energy is the
    float nearest to the true one. Any other errs by a few roundings, which is less than the bounds allow for.

    A sector is diagonalised as a whole, and may have up to 2^22 states.
    """
    if not isinstance(H, Hamiltonian):
        raise ValueError(f"exact_energy needs a Hamiltonian, not {type(H).__name__}")
    if H.magnetisation is not None:
        # A lower bound may be the second of these, with no allowance for rounding.
        return max(H.constant + _diagonalised(H), math.fsum(-abs(c) if sites else c for _, sites, c in H.terms))
    parts = [(part, hopping_amplitudes(part.terms, part.n_sites)) for part in _connected_parts(H)]
    for part, amplitudes in parts:
        if amplitudes is None:
            _require_within_reach(part)
    return math.fsum([H.constant, *(energy for part, a in parts for energy in _energy_summands(part, a))])


def exact_is_quick(H: Hamiltonian) -> bool:
    """Whether `exact_energy` answers in about a second."""
    if H.magnetisation is not None:
        size = dimension(H.magnetisation, H.n_sites) if H.n_sites <= MOST_SECTOR_SITES else math.inf
        return size <= 2**_QUICK_SITES and len(H.terms) * size <= 2 * _QUICK_MATRIX_WORK
    seconds = 0.0
    for part in _connected_parts(H):
        amplitudes = hopping_amplitudes(part.terms, part.n_sites)
        if amplitudes is None:
            if part.n_sites > _QUICK_SITES:
                return False
            seconds += len(part.terms) * 2**part.n_sites / _QUICK_MATRIX_WORK
        else:
            seconds += part.n_sites / _QUICK_CHAIN_SITES
    return seconds <= 2


def _energy_summands(part: Hamiltonian, amplitudes: Array | None) -> list[float]:
    """Floats that add up to the part's energy. They stay apart so that the whole energy is rounded only once."""
    each_term_lowest = [-abs(c) for _, _, c in part.terms]
    if len(part.terms) == 1:
        return each_term_lowest
    if amplitudes is not None and not amplitudes[::2].any():  # no field: a frustrated ring breaks its weakest bond
        return [*each_term_lowest, *[-max(each_term_lowest)] * (2 if amplitudes[-1] < 0 else 0)]
    if amplitudes is None and _has_one_axis_a_site(part):
        return _classical_summands(part)
    energy = _diagonalised(part) if amplitudes is None else free_fermion_energy(amplitudes)
    # No energy is below −Σ|c|, and a lower bound may say just that, with no allowance for rounding.
    return [energy] if math.fsum([-energy, *each_term_lowest]) < 0 else each_term_lowest


def _has_one_axis_a_site(part: Hamiltonian) -> bool:
    return (
        len({factor for letters, sites, _ in part.terms for factor in zip(letters, sites, strict=True)}) == part.n_sites
    )


def _classical_summands(part: Hamiltonian) -> list[float]:
    """The terms' values in the best of all assignments, which are compared in exact integer arithmetic.

    The coefficients are cut into limbs, highest first. `excess` is each assignment's energy so far above the least.
    """
    masks = [sum(1 << site for site in sites) for _, sites, _ in part.terms]
    ratios = [c.as_integer_ratio() for _, _, c in part.terms]
    common = max(denominator for _, denominator in ratios)
    integers = [numerator * (common // denominator) for numerator, denominator in ratios]
    excess = np.zeros(2**part.n_sites, np.int64)
    for shift in reversed(range(0, max(map(abs, integers)).bit_length(), _LIMB_BITS)):
        limbs = np.zeros_like(excess)
        limbs[masks] = [(abs(k) >> shift) % 2**_LIMB_BITS * (1 if k > 0 else -1) for k in integers]
        # All later limbs make up less than 2 for each term, so an excess of twice that never wins, and can be capped.
        excess = (np.minimum(excess, 4 * len(masks)) << _LIMB_BITS) + _walsh_transform(limbs)
        excess -= excess.min()
    best = int(excess.argmin())
    return [c * (-1) ** (best & mask).bit_count() for mask, (_, _, c) in zip(masks, part.terms, strict=True)]


def _walsh_transform(values: Array) -> Array:
    """Entry b is the sum over m of values[m] (−1)^|b & m|."""
    for _ in range(len(values).bit_length() - 1):
        values = np.concatenate([values[::2] + values[1::2], values[::2] - values[1::2]])
    return values


def _connected_parts(H: Hamiltonian) -> list[Hamiltonian]:
    """Parts that share no site, each with its sites numbered from 0. The constant and idle sites are left out."""
    part_of = connected_components(couplings(H), directed=False)[1].tolist()
    groups: dict[int, list[Term]] = {}
    for term in H.terms:
        if term[1]:
            groups.setdefault(part_of[term[1][0]], []).append(term)
    parts = []
    for terms in groups.values():
        number = {site: k for k, site in enumerate(sorted({site for _, sites, _ in terms for site in sites}))}
        renumbered = tuple((letters, tuple(number[site] for site in sites), c) for letters, sites, c in terms)
        parts.append(Hamiltonian(len(number), renumbered))
    return parts


def _require_within_reach(part: Hamiltonian) -> None:
    if part.n_sites > _MAX_SITES:
        raise ValueError(
            f"no exact energy for {part.n_sites} coupled sites: beyond {_MAX_SITES} sites only Ising chains and rings "
            "have one; solve() brackets the energy instead"
        )
    entries = 2**part.n_sites * (1 + len({bit_masks(letters, sites)[0] for letters, sites, _ in part.terms}))
    needed = (entries + 8 * 2**part.n_sites) * (12 if is_real(part) else 20)  # the matrix and Lanczos vectors
    if needed > available_bytes() or entries >= 2**31:
        raise ValueError(
            f"diagonalising {part.n_sites} sites with {len(part.terms)} terms needs about {needed / 1e9:.1f} GB, "
            "which is too much here; solve() brackets the energy instead"
        )


def _diagonalised(part: Hamiltonian) -> float:
    """The lowest energy, the constant aside."""
    exponent = math.frexp(max((abs(c) for _, sites, c in part.terms if sites), default=1.0))[1]  # it scales exactly
    terms = [(letters, sites, math.ldexp(c, -exponent)) for letters, sites, c in part.terms if sites]
    sector, n_sites = part.magnetisation, part.n_sites
    matrix = sparse_matrix(terms, n_sites) if sector is None else sector_matrix(terms, n_sites, sector)
    found = ground_state(matrix, _MOST_LANCZOS_STEPS)
    if not found.converged:
        raise ValueError(
            f"no exact energy for these {part.n_sites} sites: their lowest levels are too close to be told apart in "
            f"{_MOST_LANCZOS_STEPS:,} Lanczos steps; solve() brackets the energy instead"
        )
    return math.ldexp(found.energy, exponent)
