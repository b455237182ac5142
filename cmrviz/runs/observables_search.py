"""The search for the strength λ that bounds an observable best.

If the energy's bracket is δ wide and E0(H + λO) ≈ E0 + λ<O> − χλ²/2, the interval is 2δ/λ + χλ wide. That is least at
λ = √(2δ/χ). A few iterations on each side measure χ. Once a side has converged, it tries other λ by itself.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, zip_longest

from cmrviz.numerics.stopping import Stop, Stopped
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.bracket_ends import planned
from cmrviz.runs.observables_proof import Tilted, Witness
from cmrviz.runs.result import Result
from cmrviz.runs.run import Run
from cmrviz.runs.status import Status

_PROBES = 2
_PROBE_ITERATIONS = 3
_NEAR_ENOUGH = 1.4  # a λ that is off by this factor costs 6% of the width
_LARGEST_JUMP = 4.0
_FACTORS = (4.0, 2.0, 2**0.5)
_STRONGEST = 1e3  # λO against the terms of H that it meets
_NARROWEST_BRACKET = 1e-7  # that a tilted run is expected to reach, against those terms
_WORTHWHILE = 0.01  # of the width
_PATIENCE = 12  # iterations, over which a run must gain that much


class StrengthSearch:
    """Both sides of the interval, from a result for H itself that has both its bounds."""

    def __init__(self, base: Result, observable: Hamiltonian) -> None:
        H, upper_bound = base.problem, base.known_upper_bound
        assert isinstance(H, Hamiltonian) and upper_bound is not None and base.lower_bound is not None
        touched = {site for _, sites, _ in observable.terms for site in sites}
        self._norm = math.fsum(abs(c) for _, sites, c in observable.terms if sites)
        nearby = math.fsum(abs(c) for _, sites, c in H.terms if not touched.isdisjoint(sites)) or 1.0
        self._unit = nearby / self._norm  # the λ at which O is as strong as H
        self._bracket = max(upper_bound - base.lower_bound, _NARROWEST_BRACKET * nearby)
        self._first_strength = self._unit * math.sqrt(1.5 * self._bracket / nearby)  # as if χ were the Ising chain's
        self._sides = [_Side(base, observable, sign, upper_bound, self._norm) for sign in (1, -1)]

    @property
    def witnesses(self) -> list[Witness]:
        return [side.witness for side in self._sides if side.witness]

    def steps(self, stop: Stop) -> Iterator[None]:
        """Yields after each iteration of either side, until no λ gains any more. It raises `Stopped`."""
        strength = self._first_strength
        for probe in range(_PROBES + 1):
            for side in self._sides:
                side.move_to(strength, stop)
            if probe == _PROBES:
                break
            yield from _in_turn(*(islice(self._converge(side, stop), _PROBE_ITERATIONS) for side in self._sides))
            curvature = (-sum(side.latest for side in self._sides) - 2 * self._bracket / strength) / strength
            jump = math.sqrt(2 * self._bracket / curvature) / strength if curvature > 0 else _LARGEST_JUMP
            if 1 / _NEAR_ENOUGH < jump < _NEAR_ENOUGH:
                break
            strength *= min(max(jump, 1 / _LARGEST_JUMP), _LARGEST_JUMP)
        yield from _in_turn(*(self._climb(side, strength, stop) for side in self._sides))

    def _climb(self, side: _Side, strength: float, stop: Stop) -> Iterator[None]:
        """Multiply or divide λ for as long as that gains, by ever smaller factors. (L − U) / λ has one peak."""
        yield from self._converge(side, stop)
        best = side.latest
        for factor in _FACTORS:
            for step in (factor, 1 / factor):
                start = strength
                while _NARROWEST_BRACKET < strength * step / self._unit < _STRONGEST:
                    side.move_to(strength * step, stop)
                    yield from self._converge(side, stop)
                    if side.latest <= best + self._worthwhile():
                        break
                    best, strength = side.latest, strength * step
                if strength != start:
                    break

    def _converge(self, side: _Side, stop: Stop) -> Iterator[None]:
        """Iterate at the side's λ until the run ends, or no longer gains what would show in the interval."""
        run, values = side.run, []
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


class _Side:
    """Lower bounds on <sign · O>, without its constant, from runs on H + sign · λO."""

    def __init__(self, base: Result, observable: Hamiltonian, sign: int, upper_bound: float, norm: float) -> None:
        self._base, self._observable, self._sign, self._upper_bound = base, observable, sign, upper_bound
        self._start = base
        self._tilted: Tilted | None = None
        self.run: Run | None = None
        self.witness: Witness | None = None
        self.best, self.latest = -norm, -math.inf  # over all λ, and at this one

    def move_to(self, strength: float, stop: Stop) -> None:
        """Begin a run at another λ, from where the last one ended."""
        H, asked = self._base.problem, self._base.asked
        assert isinstance(H, Hamiltonian)
        tilted = Tilted.of(H, self._observable, self._sign * strength)
        settings = replace(asked, time_limit=None, max_iterations=1000, tol=min(asked.tol, 1e-5))
        self.run, self._tilted, self.latest = None, tilted, -math.inf
        self.run = planned(tilted.hamiltonian, settings, self._start, stop)

    def keep(self, stop: Stop) -> None:
        """Take in what the run has proved."""
        if self.run is None or self._tilted is None:
            return
        result = self.run.snapshot(stop)
        certificate = result.outcome.certificate
        assert certificate is not None  # a Hamiltonian always has one
        self.latest = self._sign * float(self._tilted.limit(certificate.bound, self._upper_bound))
        if result.iterations:
            self._start = result
        if self.latest > self.best:
            self.best, self.witness = self.latest, Witness(self._tilted, certificate)


def _in_turn(*searches: Iterator[None]) -> Iterator[None]:
    for _ in zip_longest(*searches):
        yield
