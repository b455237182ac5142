"""The search for the strength λ that bounds an observable best.

Let the lower bound on H + λO lie δ below U + λ<O> − χλ²/2. An end of the interval then lies δ/λ + χλ/2 from <O>, which
is least at λ = √(2δ/χ). The relaxation's own estimate of <O> at λ is the slope of its bound, and lies δ/λ − χλ/2 inside
that end. So the two distances tell which way λ should move, how far, and what that would gain.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from cmrviz.brackets.climb import LadderFor
from cmrviz.brackets.lower_end import LADDERS, LowerEnd
from cmrviz.brackets.observables_proof import Tilted, Witness, norm_of
from cmrviz.brackets.schedule import Schedule, Task
from cmrviz.numerics.stopping import Stop
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.result import Result, outcome_of
from cmrviz.trial_states.search import rough_state

_WEAKEST, _STRONGEST = 1e-6, 1e3  # λO against the terms of H that it meets
_LARGEST_FACTOR = 4.0  # of one move
_MOST_REVERSALS = 3
_WORTHWHILE = 0.01  # of the width
_PRECISION = 1e-6  # of Σ|coefficient| of H, at which the solvers stall
_PATIENCE = 4  # steps of the best relaxation between two looks at λ. It doubles whenever λ turns back.


def both_sides(
    start: Result, observable: Hamiltonian, width: float, ladders: Sequence[LadderFor] = LADDERS
) -> list[Side]:
    """The sides for the lower and the upper end, given a result for H whose bracket is so wide."""
    H = start.problem
    assert isinstance(H, Hamiltonian)
    touched = {site for _, sites, _ in observable.terms for site in sites}
    nearby = math.fsum(abs(c) for _, sites, c in H.terms if not touched.isdisjoint(sites))
    nearby = max(nearby, _PRECISION * norm_of(H)) or norm_of(observable)
    first = min(math.sqrt(1.5 * max(width / nearby, _PRECISION)), _STRONGEST)  # as if χ were the Ising chain's
    return [Side(H, observable, sign * nearby / norm_of(observable), first, start, ladders) for sign in (1, -1)]


class Side:
    """Lower bounds on H + λO for one sign of λ. They give lower bounds on <±O>, without its constant."""

    # At the present λ.
    _attempt: tuple[Tilted, LowerEnd]
    _ceiling: float  # the energy of a state, once one has been sought
    _steps: int  # of the best relaxation
    _reviewed: float  # the end's value at the last look

    def __init__(
        self,
        H: Hamiltonian,
        observable: Hamiltonian,
        unit: float,
        strength: float,
        start: Result,
        ladders: Sequence[LadderFor],
    ) -> None:
        """λ is `unit` times `strength`, where the unit has the sign, and makes O as strong as H."""
        self._H, self._observable, self._unit, self._ladders = H, observable, unit, ladders
        self._sign, self._norm = math.copysign(1, unit), norm_of(observable)
        self._reversals, self._last_factor, self._width = 0, 1.0, math.inf
        self.witness: Witness | None = None
        self._move_to(strength, start)

    @property
    def lower(self) -> LowerEnd:
        return self._attempt[1]

    @property
    def tilted(self) -> Tilted:
        return self._attempt[0]

    @property
    def is_done(self) -> bool:
        return self._is_closed or self.lower.is_exhausted

    def weights(self, total: float, seconds_left: float) -> dict[Task, float]:
        return {} if self.is_done else self.lower.weights(total, seconds_left)

    def keep(self, upper_bound: float) -> float:
        """Take in what this λ has proved, and return that."""
        certificate = outcome_of(self.lower.standing.best).certificate
        assert certificate is not None  # a Hamiltonian always has one
        latest = Witness(self.tilted, certificate)
        value = self._value(latest, upper_bound)
        if value > (self._value(self.witness, upper_bound) if self.witness else -self._norm):
            self.witness = latest
        return value

    def after(self, task: Task, upper_bound: float, width: float, schedule: Schedule) -> None:
        """`review`; and the tasks at a new λ answer for the time that the old ones used."""
        before = self.lower
        self.review(upper_bound, width, task, schedule.must_end)
        for old, new in zip(before.climbs, self.lower.climbs, strict=True):
            if new is not old:
                schedule.hand_over(old, new)

    def finish(self, stop: Stop) -> None:
        self.lower.finish(stop)

    def review(self, upper_bound: float, width: float, task: Task, stop: Stop) -> None:
        """After a step of any task: move λ if that would gain more than the latest steps did.

        `width` is the interval's. A side that was done is looked at again once the others have halved that.
        """
        if task not in self.lower.climbs and not (self.is_done and width < self._width / 2):
            return
        value, standing, scale = self.keep(upper_bound), self.lower.standing, abs(self.tilted.strength)
        is_leading = task is self.lower.leader and self.lower.has_iterated
        self._steps, self._width = self._steps + is_leading, width
        is_due = is_leading and self._steps % (_PATIENCE << self._reversals) == 0
        if is_due and self._ceiling == math.inf:
            self._ceiling = rough_state(self.tilted.hamiltonian, standing.seed, stop).energy
        room = self._ceiling - standing.bound
        standing.width = min(room, scale * width / 2)
        self._is_closed = room <= max(_WORTHWHILE * scale * width, _PRECISION * norm_of(self._H))
        if not (is_due or self.is_done) or not standing.at_best.iterations or not width:
            return
        recent, self._reviewed = 0.0 if self.is_done else value - self._reviewed, value
        factor, promise = self._best_move(value + min(recent, width), width / 2)
        strength = min(max(self._strength * factor, _WEAKEST), _STRONGEST)
        reversals = self._reversals + ((factor - 1) * (self._last_factor - 1) < 0)
        is_allowed = strength != self._strength and reversals <= _MOST_REVERSALS
        if is_allowed and promise > max(_WORTHWHILE * width, 2 * recent):
            self._reversals, self._last_factor = reversals, factor
            self._move_to(strength, standing.at_best)

    def _best_move(self, value: float, loss: float) -> tuple[float, float]:
        """The factor for λ and its gain, where this end is at `value`, and is thought to lie `loss` from <±O>."""
        slope = value if value > -self._norm else self._norm  # without an estimate, only a trivial end is a sign
        with suppress(ValueError):
            estimate = self.lower.standing.at_best.moment(self._observable).real
            slope = self._sign * (estimate - self._observable.constant)
        most = (_LARGEST_FACTOR**2 - 1) / (_LARGEST_FACTOR**2 + 1)
        tilt = min(max((slope - value) / loss, -most), most)
        return math.sqrt((1 + tilt) / (1 - tilt)), loss * (1 - math.sqrt(1 - tilt**2))

    def _move_to(self, strength: float, start: Result) -> None:
        tilted = Tilted.of(self._H, self._observable, strength * self._unit)
        # One assignment, so that Ctrl-C cannot pair a λ with the certificates of another.
        self._attempt = tilted, LowerEnd(tilted.hamiltonian, start.settings.seed, start, ladders=self._ladders)
        self._strength = strength
        self._ceiling, self._steps, self._reviewed, self._is_closed = math.inf, 0, -math.inf, False

    def _value(self, witness: Witness, upper_bound: float) -> float:
        limit = int(self._sign) * witness.tilted.limit(witness.certificate.bound, upper_bound)
        far = 1000 * Fraction(self._norm)
        return float(min(max(limit, -far), far))
