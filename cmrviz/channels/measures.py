"""The numbers that describe an iterate, and where along the chain the bracket's width arises."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from cmrviz.channels.blocks import after_memory, chunks, pull_back, push_forward, trace_last, traces
from cmrviz.channels.chains import Decomposition
from cmrviz.channels.iteration import Variables
from cmrviz.interface.method import Measures
from cmrviz.numerics.arrays import Array, adjoint
from cmrviz.numerics.stopping import Stop, check

# Averages out what alternates from site to site or rung to rung, and keeps the sum.
_SMOOTHING = np.array([1, 2, 3, 4, 3, 2, 1]) / 16


def measure(
    decomposition: Decomposition, variables: Variables, sigma: float, eta: float, last_primal: float, stop: Stop
) -> Measures:
    """η_P is the root mean square of ‖Tr_last M_i − Φ(M_(i−1))‖, and η_D that of the gradient in V."""
    chains, X, V, M = decomposition.chains, variables.X, variables.V, variables.M
    energy = in_X = in_V = 0.0
    for index in chunks(chains.count, M.shape[1]):
        check(stop)
        following, inputs = (index + 1) % chains.count, V.shape[2]
        states = M[index].astype(X.dtype)
        energy += float(traces(after_memory(chains.h[index], variables.memory), states).sum())
        mismatch = push_forward(V[index], states) - trace_last(M[following])
        in_X += float(np.linalg.norm(mismatch[~chains.is_first[following]])) ** 2
        pulled = pull_back(V[index], X[following]) / chains.strength[index, None, None]
        product = pulled.reshape(len(index), inputs, -1) @ adjoint(states.reshape(len(index), inputs, -1))
        in_V += float(np.linalg.norm(product - adjoint(product))) ** 2
    bound, offset = float(variables.lowest.sum()), decomposition.H.constant - decomposition.charge
    return Measures(
        sigma=sigma,
        max_rank=variables.memory,
        primal=energy + offset,
        dual=bound + offset,
        eta=eta,
        eta_primal=math.sqrt(in_X / chains.count),
        eta_dual=math.sqrt(in_V / chains.count),
        eta_gap=abs(energy - bound) / (abs(energy) + abs(bound) or 1.0),
        energy_change=abs(energy + (offset - last_primal if math.isfinite(last_primal) else 0))
        / decomposition.H.n_sites,
    )


def width_by_site(decomposition: Decomposition, variables: Variables, term_energies: Array, width: float) -> Array:
    """Each site's share of the bracket's width, given a state's energy in each term of H.

    The width is Σ_i [⟨h_i⟩ + ⟨X_i⟩ − ⟨X_(i+1)⟩ − λmin(B_i)], as the X cancel. Here ⟨h_i⟩ is the state's, and the
    relaxation's own M_i stands in for the state in ⟨X_i⟩. A term that the chains lack adds its energy and its charge.
    """
    H, chains = decomposition.H, decomposition.chains
    coefficients = np.array([c for _, _, c in H.terms])
    if term_energies.shape != coefficients.shape:
        raise ValueError(f"Give one energy for each of the {len(coefficients)} terms of H, not {term_energies.shape}.")
    expectations = np.append(term_energies / coefficients, 0.0)
    carried = traces(variables.X, trace_last(variables.M).astype(variables.X.dtype))
    by_block = chains.by_block(chains.coefficients * expectations[decomposition.term_of])
    by_block += carried - np.roll(carried, -1) - variables.lowest
    smooth = [ndimage.convolve1d(part, _SMOOTHING, mode="reflect") for part in np.split(by_block, chains.edges[1:-1])]
    shares = np.bincount(chains.sites, np.concatenate(smooth), H.n_sites)
    for term in np.flatnonzero(decomposition.remainders):
        lacking, sites = decomposition.remainders[term], H.terms[term][1]
        charge = abs(lacking) if len(sites) > 1 else 0.0  # a field differs by the stand-ins, which far terms pay for
        shares[list(sites)] += (lacking * expectations[term] + charge) / len(sites)
    return shares + (width - shares.sum()) / H.n_sites
