"""The channels after an iteration, as a user sees them and as a file holds them."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cmrviz.channels import measures as measuring
from cmrviz.channels import records
from cmrviz.channels.blocks import after_memory
from cmrviz.channels.chains import LETTERS, Decomposition, decompose, window_operator
from cmrviz.channels.iteration import Variables
from cmrviz.channels.matrices import BlockMatrix, dual_matrix
from cmrviz.channels.schedule import LARGEST_SIGMA, Progress
from cmrviz.interface.method import Measures, Record
from cmrviz.numerics.arrays import Array, single
from cmrviz.numerics.caching import cached_property
from cmrviz.numerics.stopping import Stop, never
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt, parse_label


@dataclass(frozen=True, eq=False)
class ChannelIterate:
    decomposition: Decomposition
    variables: Variables
    progress: Progress
    measures: Measures

    @cached_property
    def S(self) -> BlockMatrix:
        return dual_matrix(self.decomposition.chains, self.variables.X, self.variables.V, self.variables.lowest)

    @cached_property
    def M(self) -> BlockMatrix:
        M = self.variables.M
        return BlockMatrix(self.decomposition.chains, M.shape[1], M.__getitem__)

    @cached_property
    def J(self) -> BlockMatrix:
        chains, memory = self.decomposition.chains, self.variables.memory
        return BlockMatrix(chains, memory << chains.reach, lambda index: after_memory(chains.h[index], memory))

    @property
    def nbytes(self) -> int:
        return self.variables.nbytes

    @cached_property
    def caveats(self) -> tuple[str, ...]:
        decomposition = self.decomposition
        if decomposition.charge <= 1e-12 * np.abs(decomposition.chains.coefficients).sum():
            return ()
        return (
            f"Terms that reach past {decomposition.chains.reach} neighbouring sites were left out, and a simple bound "
            f"stands in for them. Their |coefficients| sum to {decomposition.charge:.3g}.",
        )

    def moment(self, name: str) -> float:
        """The estimate of a string within one window, from the chain in which it lies farthest from the ends."""
        letters, sites = parse_label(name)
        chains, n_sites = self.decomposition.chains, self.decomposition.H.n_sites
        if not sites:
            return 1.0
        if sites[-1] >= n_sites:
            raise ValueError(f"{excerpt(name)} names site {sites[-1]}, but the sites are 0 to {n_sites - 1}.")
        windows = []
        for anchor in np.flatnonzero(chains.sites == sites[0]).tolist():
            begin, end = chains.edges[chains.chain_of[anchor] :][:2].tolist()
            near = range(max(anchor - chains.reach + 1, begin), min(anchor + chains.reach, end))
            place_of = {int(chains.sites[place]): place for place in near}
            places = [place_of[site] for site in sites if site in place_of]
            if len(places) == len(sites) and max(places) - min(places) < chains.reach:
                windows.append((min(min(places) - begin, end - 1 - max(places)), places))
        if not windows:
            raise ValueError(
                f"The channel relaxation has no estimate of {excerpt(name)}: it knows only strings within "
                f"{chains.reach} neighbouring sites. For far correlations, use another method."
            )
        places = max(windows)[1]
        code = sum(LETTERS.index(letter) << 2 * (at - min(places)) for letter, at in zip(letters, places, strict=True))
        operator = after_memory(window_operator(code, chains.reach)[None], self.variables.memory)[0]
        return float(np.vdot(operator, self.variables.M[min(places)]).real)

    def width_by_site(self, term_energies: ArrayLike, width: float) -> Array:
        """A site's share of the width is averaged over a few neighbouring sites, and may be slightly negative."""
        return measuring.width_by_site(self.decomposition, self.variables, np.asarray(term_energies, float), width)

    @property
    def relaxed(self) -> Hamiltonian:
        return self.decomposition.H

    @property
    def sites_in_order(self) -> Array:
        return self.decomposition.chains.sites

    def record(self) -> Record:
        variables, progress = self.variables, self.progress
        return records.write_channels(self.decomposition.chains, variables.X, variables.V) | {
            "M": variables.M,
            "multiplier": variables.multiplier,
            "lowest": variables.lowest,
            "highest": variables.highest,
            "measures": {
                name: value if math.isfinite(value) else None for name, value in asdict(self.measures).items()
            },
            "next_sigma": progress.sigma,
            "iterations": progress.iterations,
            "recent_bounds": np.array(progress.recent, float),
            "bound_before_doubling": progress.before_doubling,
            "known_gain": progress.known_gain,
        }


def read_iterate(H: Hamiltonian, record: Record, stop: Stop = never) -> ChannelIterate:
    """The iterate of a record. It proves nothing until it is certified."""
    chains, X, V = records.read_channels(H, record)
    shape = (chains.count, 2 * X.shape[1], 2 * X.shape[1])
    kind = X.dtype.kind
    M, multiplier = (single(records.array_in(record, name, kind, shape)) for name in ("M", "multiplier"))
    lowest, highest = (records.array_in(record, name, "f", shape[:1]) for name in ("lowest", "highest"))
    if (lowest > highest).any():
        raise records.malformed("the blocks' eigenvalues are out of order")
    progress = Progress(
        records.number_in(record, "next_sigma", 1e-300, LARGEST_SIGMA),
        int(records.number_in(record, "iterations", 0)),
        tuple(records.array_in(record, "recent_bounds", "f", (None,)).tolist()),
        _number_or(None, record, "bound_before_doubling"),
        records.number_in(record, "known_gain", 0),
    )
    saved = {field.name: _number_or(math.nan, record.get("measures"), field.name) for field in fields(Measures)}
    measures = Measures(**saved | {"max_rank": V.shape[2] // 2})
    return ChannelIterate(
        decompose(H, chains, stop), Variables(X, V, M, multiplier, lowest, highest), progress, measures
    )


def _number_or(missing: Any, record: Any, name: str) -> Any:
    return missing if isinstance(record, dict) and record.get(name) is None else records.number_in(record, name)
