"""When σ rises, when the memory doubles and when the run may end. All of it follows from the bounds so far.

Two gains are weighed, both relative to the bound. One is ten times the gain of the last three iterations, and stands
for what this memory can still give. The other is what the last doubling gave, which is a few times what the next will.
The work goes to the larger, and η is the larger.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

FIRST_SIGMA = 20.0
# After a doubling σ falls back. Too low, and the new states of the memory go unused; too high, and the channels freeze.
_FALL_BACK = 16
_SIGMA_AFTER_DOUBLING = 35.0, 300.0
LARGEST_SIGMA = 1e6
_FASTEST_GROWTH = 1.7
_SLOWEST_GROWTH = 1.05
_EXPECTED_GAIN = 0.15  # times 1 / σ and the strength of the terms: about what raising σ gains by itself
_RECENT = 3
_MARGIN = 10
_LARGEST_DOUBLING_GAIN = 0.03  # also assumed before the first doubling
_NEGLIGIBLE_GAIN = 1e-5

# Without `memory`, it doubles while the blocks stay within these sizes, which bound the work of an iteration.
_LARGEST_BLOCK = 128
_MOST_ENTRIES = 10_000_000  # places × size²
_MOST_PRODUCTS = 300_000_000  # places × size³


@dataclass(frozen=True)
class Progress:
    """What the next iteration needs to know of the earlier ones. The energies leave out the constant of H."""

    sigma: float  # of the next iteration, per strength of the terms
    iterations: int = 0
    recent: tuple[float, ...] = ()  # the last few bounds at this memory
    before_doubling: float | None = None  # the last bound at half this memory, if that was for the same H
    known_gain: float = _LARGEST_DOUBLING_GAIN  # stands in for the gain of doubling otherwise

    @property
    def recent_gain(self) -> float:
        if len(self.recent) <= _RECENT:
            return 1.0
        # A bound that swings has not settled, unless σ can rise no further to settle it.
        least = self.recent[0] if self.sigma >= LARGEST_SIGMA else min(self.recent)
        return min(_MARGIN * _relative(max(self.recent) - least, self.recent[-1]), 1.0)

    @property
    def doubling_gain(self) -> float:
        if self.before_doubling is None or not self.recent:
            return self.known_gain
        gain = _relative(max(self.recent[-1] - self.before_doubling, 0.0), self.recent[-1])
        return min(gain, _LARGEST_DOUBLING_GAIN)

    @property
    def should_double(self) -> bool:
        return self.recent_gain <= max(self.doubling_gain, _NEGLIGIBLE_GAIN)

    def after_step(self, bound: float, total_strength: float) -> Progress:
        """σ rises slowly while the bound gains more than smoothing explains: a large σ freezes the channels."""
        gain = (bound - self.recent[-1]) / total_strength if self.recent else math.inf
        growth = max(
            1 + (_FASTEST_GROWTH - 1) / (1 + (max(gain, 0) * self.sigma / _EXPECTED_GAIN) ** 2), _SLOWEST_GROWTH
        )
        recent = (*self.recent[-_RECENT:], bound)
        return replace(
            self, sigma=min(self.sigma * growth, LARGEST_SIGMA), iterations=self.iterations + 1, recent=recent
        )

    def after_doubling(self) -> Progress:
        least, most = _SIGMA_AFTER_DOUBLING
        sigma = min(max(self.sigma / _FALL_BACK, least), most)
        return Progress(sigma, self.iterations, (), self.recent[-1] if self.recent else None)


def first_memory(memory: int) -> int:
    """The small memory from which doubling leads to this one."""
    while memory % 2 == 0 and memory > 2:
        memory //= 2
    return memory


def largest_memory(places: int, longest_chain: int, reach: int) -> int:
    """The cap on a memory that the user left open. One that holds all the sites before the last window is exact."""
    memory = 2
    while memory.bit_length() <= longest_chain - reach:
        size = 2 * memory << reach
        if (
            (size > _LARGEST_BLOCK and memory >= 8)
            or places * size**2 > _MOST_ENTRIES
            or places * size**3 > _MOST_PRODUCTS
        ):
            break
        memory *= 2
    return memory


def _relative(change: float, bound: float) -> float:
    return change / abs(bound) if abs(bound) > 1e-280 else 0.0
