"""The lower end of a bracket: the relaxations race, and the best bound is kept."""

from __future__ import annotations

import math
from collections.abc import Sequence

from cmrviz.brackets.climb import Climb, LadderFor, Standing, bound_of
from cmrviz.brackets.ladders import LADDERS
from cmrviz.brackets.schedule import Task
from cmrviz.interface.settings import Settings
from cmrviz.numerics.stopping import Stop
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.result import Result
from cmrviz.runs.run import Run

_CHEAP_SECONDS = 0.5
_LEADER_WEIGHT = 4  # times its suitability, for the relaxation that has the best bound


class LowerEnd:
    def __init__(
        self,
        H: Hamiltonian,
        seed: int,
        start: Result | None = None,
        most_bytes: float = math.inf,
        ladders: Sequence[LadderFor] = LADDERS,
    ) -> None:
        """A `start` for the same H gives its bound. One for another H on the same sites gives only a first iterate."""
        first = Run(H, Settings(seed=seed), lazily=True).snapshot()  # the bound that needs no solving
        if start is not None and start.problem == H and bound_of(start) >= bound_of(first):
            first = start
        self.standing = Standing(H, seed, start, most_bytes, first, first)
        self.climbs = [Climb(self.standing, ladder_for) for ladder_for in ladders]

    @property
    def bound(self) -> float:
        return self.standing.bound

    @property
    def leader(self) -> Climb:
        return max(self.climbs, key=lambda climb: climb.bound)

    @property
    def has_iterated(self) -> bool:
        return self.leader.bound > -math.inf

    @property
    def is_exhausted(self) -> bool:
        return all(climb.is_exhausted for climb in self.climbs)

    def weights(self, total: float, seconds_left: float) -> dict[Task, float]:
        """How the relaxations that have a step to take divide a total weight."""
        leader = self.leader if self.has_iterated else None
        active = [climb for climb in self.climbs if climb.next_seconds(seconds_left) < seconds_left]
        weights = {climb: climb.suitability * (_LEADER_WEIGHT if climb is leader else 1) for climb in active}
        return {climb: total * weight / sum(weights.values()) for climb, weight in weights.items()}

    def cheapest(self, seconds_left: float) -> Climb:
        """The climb that should come to a first bound soonest. Relaxations are asked until one offers a cheap form."""

        def seconds(climb: Climb) -> float:
            if not climb.is_surveyed:
                return _CHEAP_SECONDS
            return climb.upcoming.seconds if climb.upcoming else climb.next_seconds(seconds_left)

        return min(self.climbs, key=seconds)

    def finish(self, stop: Stop) -> None:
        for climb in sorted(self.climbs, key=lambda climb: -climb.bound):
            climb.finish(stop)
