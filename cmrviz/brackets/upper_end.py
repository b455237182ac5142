"""The upper end of a bracket: ever better trial states, for as long as they repay their time."""

from __future__ import annotations

import math

from cmrviz.brackets.schedule import Clock
from cmrviz.numerics.stopping import Stop, Stopped
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.trial_states.search import StateSearch
from cmrviz.trial_states.state import TrialState

# The weight of this end is the share of the width that it could remove, within these limits. The whole weight is 1.
_LEAST_WEIGHT, _MOST_WEIGHT = 0.1, 1 / 3
_FIRST_SECONDS = 0.2  # as if so much counted work had already taken so long


class UpperEnd:
    """A `Task`, whose steps are the stages of a search."""

    def __init__(self, H: Hamiltonian, seed: int, start: TrialState | None, clock: Clock) -> None:
        self._H, self._seed, self._clock = H, seed, clock
        self.search = StateSearch(H, seed, start)
        self._seconds = self._work = _FIRST_SECONDS
        self._gains: list[float] = [] if start is None else [math.inf]

    @property
    def state(self) -> TrialState:
        return self.search.best

    @property
    def activity(self) -> str:
        if not self._gains and not self.is_exhausted:
            return "the search for a trial state"
        bond = getattr(self.state, "bond_dimension", None)
        return f"{self.state.kind} of bond dimension {bond}" if bond else self.state.kind

    @property
    def has_searched(self) -> bool:
        return bool(self._gains) or self.is_exhausted

    @property
    def is_exhausted(self) -> bool:
        return self.search.is_complete

    @property
    def room(self) -> float:
        """An estimate of how far the state lies above the energy, from the last gains; infinite if they do not tell."""
        if self.search.is_exact:
            return 0.0
        before, last = [math.inf, math.inf, *self._gains][-2:]
        return max(last, before / 2 if before < math.inf else 0.0)

    def weight(self, width: float) -> float:
        return min(max(self.room / width, _LEAST_WEIGHT), _MOST_WEIGHT) if width > 0 else _LEAST_WEIGHT

    def next_seconds(self, seconds_left: float) -> float:
        """The stage's counted work, at the pace of the earlier ones. A first state is sought however short the time."""
        if self.is_exhausted:
            return math.inf
        stage = self.search.next_stage
        return stage.work * self._seconds / self._work if stage and self._gains else 0.0

    def step(self, seconds_left: float, stop: Stop) -> None:
        search, began = self.search, self._clock()
        if search.next_stage is None:
            search.look_ahead(stop)
        elif stage := search.next_stage:
            count = len(search.gains)
            search.advance(stop)
            self._gains += search.gains[count:]
            self._seconds, self._work = self._seconds + self._clock() - began, self._work + stage.work
        if search.next_stage is None and not search.is_complete:  # a search that was stopped cannot go on
            self.search = StateSearch(self._H, self._seed, search.best)
            raise Stopped
