"""A product of states on small blocks of sites, and its energy with rounding charged."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cmrviz.interface.method import Record
from cmrviz.numerics.arrays import EPSILON, Array
from cmrviz.numerics.stopping import Stop, check, never
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.matrices import PHASES, parities
from cmrviz.trial_states.sector import Sector
from cmrviz.trial_states.state import Factors, X, Z, energy_above, malformed, saved_array

MOST_SITES_OF_A_VECTOR = 20
_CHUNK = 2**17  # amplitudes that are handled at once


@dataclass(frozen=True, eq=False)
class ProductState:
    """A `TrialState`. Bit k of an amplitude's index is the block's site k. Sites in no block have no term."""

    energy: float
    _sites: Array  # block after block
    _sizes: Array  # (blocks,)
    _amplitudes: Array  # block after block, 2^size each
    _term_energies: Array

    @classmethod
    def evaluate(
        cls, factors: Factors, sites: Array, sizes: Array, amplitudes: Array, stop: Stop = never
    ) -> ProductState:
        """A term's mean is the product of the means of its parts, one part in each block that it meets."""
        place = factors.places_among(sites)
        block = np.repeat(np.arange(len(sizes)), sizes)[place]
        bit = 1 << (place - (np.cumsum(sizes) - sizes)[block])
        parts, part_of = np.unique(factors.term * len(sizes) + block, return_inverse=True)
        term, block = np.divmod(parts, len(sizes))
        flips = np.bincount(part_of, bit * (factors.letter != Z)).astype(np.int64)
        signs = np.bincount(part_of, bit * (factors.letter != X)).astype(np.int64)

        means = np.ones(len(factors.lengths))
        np.multiply.at(means, term, _string_means(sizes, amplitudes, block, flips, signs, stop))
        # With n amplitudes, <ψ|P|ψ> and <ψ|ψ> each sum 2n real products, and so err by at most (n + 1) ε <ψ|ψ>.
        # The errors of means within [−1, 1] add up in a product. The charge is about twice that.
        errors = np.bincount(term, EPSILON * (4 * 2.0 ** sizes[block] + 8), len(means))
        energy = energy_above(factors.coefficients, means, errors)
        return cls(energy, sites, sizes, amplitudes, factors.coefficients * means)

    @classmethod
    def read(cls, H: Hamiltonian, record: Record, stop: Stop) -> ProductState:
        sites, sizes = saved_array(record, "sites", "i"), saved_array(record, "sizes", "i")
        amplitudes, factors = saved_array(record, "amplitudes", "fc"), Factors.of(H)
        if not len(sizes) or sizes.min() < 1 or sizes.max() > MOST_SITES_OF_A_VECTOR:
            raise malformed(f"its blocks must have 1 to {MOST_SITES_OF_A_VECTOR} sites")
        if sizes.sum() != len(sites) or (2**sizes).sum() != len(amplitudes):
            raise malformed("its sizes do not fit its sites and amplitudes")
        factors.require_among(sites)
        largest = np.maximum.reduceat(np.abs(amplitudes), np.cumsum(2**sizes) - 2**sizes)
        if largest.min() < 1e-4 or largest.max() > 2:  # so that nothing overflows, and underflow does not matter
            raise malformed("a block's state is far from unit length")
        return cls.evaluate(factors, sites, sizes, amplitudes, stop)

    @property
    def assignment(self) -> None:
        return None

    @property
    def kind(self) -> str:
        return "a state vector" if len(self._sizes) == 1 else "a product state"

    def lies_in(self, sector: Sector) -> bool:
        """In each block, the amplitudes that are not exactly 0 must share one charge."""
        if not sector.is_covered_by(self._sites):
            return False
        sites, amplitudes = (
            np.split(self._sites, self._sizes.cumsum()),
            np.split(self._amplitudes, (2**self._sizes).cumsum()),
        )
        charges = [np.unique(sector.charges_of_vector(sites[k])[amplitudes[k] != 0]) for k in range(len(self._sizes))]
        return all(len(each) == 1 for each in charges) and int(np.sum(charges)) == sector.total

    def term_energies(self) -> Array:
        return self._term_energies.copy()

    def record(self) -> Record:
        return {"kind": "product", "sites": self._sites, "sizes": self._sizes, "amplitudes": self._amplitudes}


def _string_means(sizes: Array, amplitudes: Array, block: Array, flips: Array, signs: Array, stop: Stop) -> Array:
    """<ψ|P|ψ> / <ψ|ψ> for strings P, each given by its block and by its masks, as `bit_masks` has them."""
    keys = (block << int(sizes.max()) | flips) << int(sizes.max()) | signs
    _, distinct, copy_of = np.unique(keys, return_index=True, return_inverse=True)
    block, flips, signs = block[distinct], flips[distinct], signs[distinct]
    starts = np.cumsum(2**sizes) - 2**sizes
    norms = np.add.reduceat((amplitudes.conj() * amplitudes).real, starts)
    means = np.empty(len(block))
    for size in np.unique(sizes).tolist():
        states, of_size = np.arange(2**size), np.flatnonzero(sizes[block] == size)
        for chunk in np.array_split(of_size, 1 + (len(of_size) - 1) // max(1, _CHUNK >> size)):
            check(stop)
            start = starts[block[chunk], None]
            moved = parities(states, signs[chunk, None]) * amplitudes[start + (states ^ flips[chunk, None])]
            phases = np.array(PHASES)[np.bitwise_count(flips[chunk] & signs[chunk]) % 4]
            means[chunk] = (phases * (amplitudes[start + states].conj() * moved).sum(axis=1)).real
    return (means / norms[block]).clip(-1, 1)[copy_of]
