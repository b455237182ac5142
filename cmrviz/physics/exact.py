"""Exact ground-state energies, to judge the bounds by."""

import math

import psutil
from scipy.sparse.csgraph import connected_components

from cmrviz.physics.free_fermions import free_fermion_energy, hopping_amplitudes
from cmrviz.physics.hamiltonian import Hamiltonian, Term, couplings, is_real
from cmrviz.physics.matrices import bit_masks, ground_state, sparse_matrix

_MAX_SITES = 22
# Rough costs that take a second: terms times states of a matrix, and sites squared of a frustrated ring.
_QUICK_MATRIX_WORK = 200 * 2**14
_QUICK_RING_WORK = 3000**2
_QUICK_SITES = 14


def exact_energy(H: Hamiltonian) -> float:
    """The ground-state energy of H.

    Each connected part is solved alone: by free fermions if it is a transverse-field Ising chain or ring, of any size
    and with any couplings, and otherwise by sparse diagonalisation of up to 22 sites.
    """
    if not isinstance(H, Hamiltonian):
        raise ValueError(f"exact_energy needs a Hamiltonian, not {type(H).__name__}")
    parts = [(part, hopping_amplitudes(part.terms, part.n_sites)) for part in _connected_parts(H)]
    for part, amplitudes in parts:
        if amplitudes is None:
            _require_within_reach(part)
    energies = [_diagonalised(part) if a is None else free_fermion_energy(a) for part, a in parts]
    return math.fsum([H.constant, *energies])


def exact_is_quick(H: Hamiltonian) -> bool:
    """Whether `exact_energy` answers in about a second."""
    seconds = 0.0
    for part in _connected_parts(H):
        amplitudes = hopping_amplitudes(part.terms, part.n_sites)
        if amplitudes is None:
            if part.n_sites > _QUICK_SITES:
                return False
            seconds += len(part.terms) * 2**part.n_sites / _QUICK_MATRIX_WORK
        elif amplitudes[-1] < 0:
            seconds += part.n_sites**2 / _QUICK_RING_WORK
    return seconds <= 2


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
    needed = (entries + 30 * 2**part.n_sites) * (12 if is_real(part) else 20)  # the matrix and Lanczos vectors
    if needed > psutil.virtual_memory().available or entries >= 2**31:
        raise ValueError(
            f"diagonalising {part.n_sites} sites with {len(part.terms)} terms needs about {needed / 1e9:.1f} GB, "
            "which is too much here; solve() brackets the energy instead"
        )


def _diagonalised(part: Hamiltonian) -> float:
    # ARPACK's tolerance turns absolute for tiny eigenvalues.
    scale = max(abs(c) for _, _, c in part.terms)
    terms = [(letters, sites, c / scale) for letters, sites, c in part.terms]
    return scale * ground_state(sparse_matrix(terms, part.n_sites))[0]
