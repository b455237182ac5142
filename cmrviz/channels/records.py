"""The chains and channels as a result file holds them, and the checks that they pass on the way back.

    kind          "channel"
    reach         k
    sites, edges  the chains laid end to end, and where each begins
    places, codes, coefficients
                  the terms: digit j of a code, in base 4 and from the right, is I, X, Y or Z at place + j
    tail_signs    if present, for each term of H the sign s of its stand-ins, or 0 for none
    X, V          one matrix for each place, in the units of H

Nothing here is believed. The chains are subtracted from H again, and the bound is proved again from X and V.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cmrviz.channels.chains import Chains
from cmrviz.interface.method import Record
from cmrviz.numerics.arrays import Array, adjoint
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.site_order import LONGEST_REACH

KIND = "channel"


def write_channels(chains: Chains, X: Array, V: Array) -> Record:
    arrays = {name: getattr(chains, name) for name in ("sites", "edges", "places", "codes", "coefficients")}
    if chains.tail_signs is not None:
        arrays["tail_signs"] = chains.tail_signs
    return {"kind": KIND, "reach": chains.reach, **arrays, "X": X, "V": V}


def read_channels(H: Hamiltonian, record: Record) -> tuple[Chains, Array, Array]:
    """The chains, X and V of a record, which fit one another and the sites of H."""
    if not isinstance(H, Hamiltonian):
        raise malformed("it belongs to a Hamiltonian, not to a general relaxation")
    if not isinstance(record, dict) or not isinstance(record.get("kind"), str) or record["kind"] != KIND:
        raise malformed("it is of another kind")
    chains = _read_chains(H, record)
    V = array_in(record, "V", "fc", (chains.count, None, None))
    if V.shape[1] != V.shape[2] or V.shape[2] % 2 or not V.size:
        raise malformed("V must hold square matrices of twice the memory's size")
    size = V.shape[2] << (chains.reach - 2)
    X = array_in(record, "X", "fc", (chains.count, size, size))
    if X[chains.is_first].any() or not np.array_equal(X, adjoint(X)):
        raise malformed("X must be Hermitian, and zero where a chain begins")
    dtype = np.result_type(chains.h, X, V)
    return chains, X.astype(dtype, copy=False), V.astype(dtype, copy=False)


def array_in(record: Record, name: str, kinds: str, shape: tuple[int | None, ...]) -> Array:
    """A finite array of one of NumPy's `kinds`, as int, float or complex. None in `shape` stands for any length."""
    value = record.get(name)
    if not isinstance(value, np.ndarray) or value.dtype.kind not in kinds or value.ndim != len(shape):
        raise malformed(f"{name} is missing or is not an array of the right type")
    if any(wanted not in (None, length) for wanted, length in zip(shape, value.shape, strict=True)):
        raise malformed(f"{name} has the wrong shape")
    with np.errstate(over="ignore"):
        value = value.astype({"i": np.int64, "f": float, "c": complex}[value.dtype.kind], copy=False)
    if not np.isfinite(value).all():
        raise malformed(f"{name} is not finite")
    return value


def number_in(record: Any, name: str, least: float = -math.inf, most: float = math.inf) -> float:
    value = record.get(name) if isinstance(record, dict) else None
    if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value <= most:
        raise malformed(f"{name} is missing or out of range")
    if not abs(value) <= float(np.finfo(float).max):
        raise malformed(f"{name} is not finite")
    return float(value)


def malformed(cause: str) -> ValueError:
    return ValueError(f"The record of the channels is damaged: {cause}.")


def _read_chains(H: Hamiltonian, record: Record) -> Chains:
    reach = int(number_in(record, "reach", 2, LONGEST_REACH))
    sites, edges, places = (array_in(record, name, "i", (None,)) for name in ("sites", "edges", "places"))
    codes, coefficients = (
        array_in(record, "codes", "i", places.shape),
        array_in(record, "coefficients", "f", places.shape),
    )
    if len(edges) < 2 or edges[0] != 0 or edges[-1] != len(sites) or (edges[1:] <= edges[:-1]).any():
        raise malformed("the chains' edges must rise from 0 to the number of places")
    if sites.min() < 0 or sites.max() >= H.n_sites:
        raise malformed("a chain has a site that the Hamiltonian lacks")
    chains = Chains(sites, edges, reach, places, codes, coefficients, _read_signs(H, record))
    if len(np.unique(chains.chain_of * H.n_sites + sites)) < len(sites):
        raise malformed("a chain meets a site twice")
    if ((places < 0) | (places >= len(sites)) | (codes <= 0) | (codes >= 4**reach) | (codes % 4 == 0)).any():
        raise malformed("a term lies outside its window")
    if (places + chains.extents >= edges[chains.chain_of[places] + 1]).any():
        raise malformed("a term runs past the end of its chain")
    return chains


def _read_signs(H: Hamiltonian, record: Record) -> Array | None:
    if "tail_signs" not in record:
        return None
    signs = array_in(record, "tail_signs", "i", (len(H.terms),))
    if not np.isin(signs, (-1, 0, 1)).all() or any(len(H.terms[term][1]) != 2 for term in np.flatnonzero(signs)):
        raise malformed("tail_signs must be 1 or -1 for a term on two sites, or else 0")
    return signs
