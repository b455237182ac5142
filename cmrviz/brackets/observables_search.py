"""The search for the strength λ that bounds an observable best.

If the energy's bracket is δ wide and E0(H + λO) ≈ E0 + λ<O> − χλ²/2, the interval is 2δ/λ + χλ wide. That is least at
λ = √(2δ/χ). Cheap trial states of H + λO show how the energy really bends, and so where each side should begin. A side
whose run has converged then tries other λ.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import zip_longest

from cmrviz.brackets.bracket_ends import planned
from cmrviz.brackets.observables_proof import Tilted, Witness
from cmrviz.numerics.stopping import Stop, Stopped, check
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.result import Result, outcome_of
from cmrviz.runs.run import Run
from cmrviz.runs.status import Status
from cmrviz.trial_states.search import rough_energy

_FACTORS = (2.0, 2**0.5)
_STRONGEST = 1e3  # λO against the terms of H that it meets
_NARROWEST_BRACKET = 1e-7  # that a tilted run is expected to reach, against those terms
_WORTHWHILE = 0.01  # of the width
_PATIENCE = 12  # iterations, over which a run must gain that much


class StrengthSearch:
    """Both sides of the interval, from a result for H itself that has both its bounds. Runs begin at `start`."""

    def __init__(self, base: Result, observable: Hamiltonian, start: Result) -> None:
        H, upper_bound = base.problem, outcome_of(base).upper_bound
        assert isinstance(H, Hamiltonian) and upper_bound is not None and base.lower_bound is not None
        touched = {site for _, sites, _ in observable.terms for site in sites}
        self._norm = math.fsum(abs(c) for _, sites, c in observable.terms if sites)
        nearby = math.fsum(abs(c) for _, sites, c in H.terms if not touched.isdisjoint(sites)) or 1.0
        self._unit = nearby / self._norm  # the λ at which O is as strong as H
        self._bracket = max(upper_bound - base.lower_bound, _NARROWEST_BRACKET * nearby)
        first = self._unit * math.sqrt(1.5 * self._bracket / nearby)  # as if χ were the Ising chain's
        self._H, self._observable, self._seed = H, observable, base.settings.seed
        self._sides = [_Side(H, start, observable, sign * first, upper_bound) for sign in (1, -1)]

    @property
    def witnesses(self) -> list[Witness]:
        return [side.witness for side in self._sides if side.witness]

    def aim(self, stop: Stop) -> None:
        """Move each side to the λ that would be best if every lower bound lay δ below its trial state's energy."""

        def promise(strength: float) -> float:
            energy = rough_energy(Tilted.of(self._H, self._observable, strength).hamiltonian, self._seed, stop)
            check(stop)
            return (energy - untilted - self._bracket) / abs(strength)

        untilted = rough_energy(self._H, self._seed, stop)
        with suppress(Stopped):
            for side in self._sides:
                climb = _Climb(side.strength, promise(side.strength))
                for strength in climb.tries(self._unit, _FACTORS[:1]):
                    climb.take(strength, promise(strength), 1e-4 * self._norm)
                    side.strength = climb.strength

    def steps(self, stop: Stop) -> Iterator[None]:
        """Yields after an iteration of each side, until no λ gains any more. It raises `Stopped`."""
        for _ in zip_longest(*(self._improve(side, stop) for side in self._sides)):
            yield

    def _improve(self, side: _Side, stop: Stop) -> Iterator[None]:
        yield from self._converge(side, side.strength, stop)
        climb = _Climb(side.strength, side.latest)
        for strength in climb.tries(self._unit, _FACTORS):
            yield from self._converge(side, strength, stop)
            climb.take(strength, side.latest, self._worthwhile())

    def _converge(self, side: _Side, strength: float, stop: Stop) -> Iterator[None]:
        """Iterate at one λ until the run ends, or no longer gains what would show in the interval."""
        run, values = side.move_to(strength, stop), []
        while run is not None and run.status is Status.RUNNING:
            run.advance(stop)
            side.keep(stop)
            yield
            values.append(side.latest)
            # η stays large while a run is still changing its relaxation, and the bound may then stand still.
            is_steady = run.state is not None and run.state.eta < 1e-3
            if is_steady and len(values) > _PATIENCE and values[-1] - values[-1 - _PATIENCE] < self._worthwhile():
                break
        if run is not None and run.status is Status.CONVERGED:
            with suppress(Stopped):
                run.result(stop)  # polishes
            side.keep(stop)

    def _worthwhile(self) -> float:
        return max(-_WORTHWHILE * sum(side.best for side in self._sides), 1e-7 * self._norm)


@dataclass
class _Climb:
    """A search for the one peak of (L − U) / |λ|: multiply or divide λ for as long as that gains."""

    strength: float
    value: float

    def tries(self, unit: float, factors: tuple[float, ...]) -> Iterator[float]:
        """Each λ to try. The caller gives its value to `take` before it asks for the next."""
        for factor in factors:
            start = self.strength
            for step in (factor, 1 / factor):
                while _NARROWEST_BRACKET < abs(strength := self.strength * step) / unit < _STRONGEST:
                    yield strength
                    if self.strength != strength:
                        break
                if self.strength != start:
                    break

    def take(self, strength: float, value: float, least_gain: float) -> None:
        if value > self.value + least_gain:
            self.strength, self.value = strength, value


class _Side:
    """Bounds from runs on H + λO for one sign of λ. They are lower bounds on <±O>, without its constant."""

    def __init__(self, H: Hamiltonian, start: Result, observable: Hamiltonian, strength: float, upper: float) -> None:
        self._H, self._start, self._observable, self._upper_bound = H, start, observable, upper
        self._settings = replace(start.asked, time_limit=None, max_iterations=1000, tol=min(start.asked.tol, 1e-5))
        self._tilted: Tilted | None = None
        self._run: Run | None = None
        self.strength = strength  # at which it begins
        self.witness: Witness | None = None
        self.best = -math.fsum(abs(c) for _, sites, c in observable.terms if sites)  # over all λ
        self.latest = -math.inf  # at this one

    def move_to(self, strength: float, stop: Stop) -> Run | None:
        """Begin a run at another λ, from the last one's best iteration."""
        tilted = Tilted.of(self._H, self._observable, strength)
        run = planned(tilted.hamiltonian, self._settings, self._start, stop)
        self._run, self._tilted, self.latest = run, tilted, -math.inf
        return run

    def keep(self, stop: Stop) -> None:
        """Take in what the run has proved."""
        if self._run is None or self._tilted is None:
            return
        result = self._run.snapshot(stop)
        certificate = outcome_of(result).certificate
        assert certificate is not None  # a Hamiltonian always has one
        value = math.copysign(1, self.strength) * float(self._tilted.limit(certificate.bound, self._upper_bound))
        if value > self.latest and result.iterations:
            self._start, self.latest = result, value
        if value > self.best:
            self.best, self.witness = value, Witness(self._tilted, certificate)
