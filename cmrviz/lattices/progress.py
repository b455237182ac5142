"""Where a run stands with its basis, and when that basis has given what it can."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

SETTLED = 0.3  # of what the basis has gained, that it may still have to give when it grows
MOST_STEPS = 400  # on one basis, while a larger one is to be had


@dataclass(frozen=True)
class Progress:
    """Energies are in the model's unit, and none is a bound."""

    steps: int = 0  # on this basis
    shift: float = 1.0  # see `Relaxation.shifted`
    estimate: float = -math.inf  # of the certificate
    before: float = -math.inf  # the estimate at which the basis last grew
    gain: float = math.inf  # of the basis before this one
    is_settled: bool = False
    is_last: bool = False  # no larger basis fits

    def after(self, steps: int, shift: float, estimate: float, primal: float) -> Progress:
        """What the basis has still to give is judged by the primal value, and by how much the estimate just rose."""
        rise = estimate - self.estimate if math.isfinite(self.estimate) else 0.0
        to_come, steps = max(abs(primal - estimate), rise), self.steps + steps
        # A basis taken over from another H is taken to have gained half of what the one before it did.
        before = self.before if math.isfinite(self.before) else primal - self.gain / 2
        is_settled = to_come < max(SETTLED * (estimate - before), 1e-6) or steps >= MOST_STEPS
        return replace(self, steps=steps, shift=shift, estimate=estimate, before=before, is_settled=is_settled)

    def after_growing(self) -> Progress:
        return Progress(0, self.shift, self.estimate, self.estimate, abs(self.estimate - self.before))
