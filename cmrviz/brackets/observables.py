"""`bound_observable`: a certified interval for the mean of an observable in every ground state."""

from __future__ import annotations

import math
import numbers
import time
from collections import ChainMap
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from cmrviz.brackets.bracket import report_step, require_hamiltonian
from cmrviz.brackets.narrowing import Narrowing
from cmrviz.brackets.observables_conditions import ConditionedSide
from cmrviz.brackets.observables_file import ObservableBounds
from cmrviz.brackets.observables_proof import Tilted, interval, norm_of
from cmrviz.brackets.observables_search import Side, both_sides
from cmrviz.brackets.schedule import Schedule
from cmrviz.channels.splitting import chain_order
from cmrviz.interface.ladder import Form, Suitability
from cmrviz.interface.settings import Settings
from cmrviz.lattices.ground_run import GroundRun
from cmrviz.numerics.checks import positive_number, whole_number
from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.numerics.stopping import Stop, Stopped, check, never
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt
from cmrviz.runs.grade import grade
from cmrviz.runs.progress import reporting
from cmrviz.runs.result import Result, outcome_of
from cmrviz.runs.run import Run
from cmrviz.runs.status import Status
from cmrviz.trial_states.search import StateSearch

_ENERGY_SHARE = 0.25  # of the time. It is not lost to the two sides, which start from its result.
# At an effort of 1.
_ENERGY_ITERATIONS = 20
_SIDE_STEPS = 22
_STATE_WORK = 0.2
_MEMORY = 4


def bound_observable(
    H: Hamiltonian,
    O: Hamiltonian,  # noqa: E741
    time_limit: float = 60,
    *,
    energy_at_most: float | None = None,
    seed: int = 0,
    progress: bool | None = None,
    stop: Stop = never,
) -> ObservableBounds:
    """An interval that holds <O> in every ground state of H. Ctrl-C returns the best so far.

    Its width goes as the root of the energy's bracket, so it suits an average over the lattice, and is poor for one
    site of a long chain.

    energy_at_most: your own upper bound on the ground-state energy. If it is below cmrviz's, the interval is narrower
        and rests on it, as the answer then says. The other arguments are those of `bracket`.

    >>> X = Hamiltonian.from_terms([("X", (site,), 1 / 64) for site in range(64)])
    >>> found = bound_observable(ising(64, h=0.8, periodic=False), X)
    >>> found.lower, found.upper
    """
    observable = on_the_sites_of(H, O)
    time_limit, seed = positive_number("time_limit", time_limit), whole_number("seed", seed, 0)
    if energy_at_most is not None and not (isinstance(energy_at_most, numbers.Real) and math.isfinite(energy_at_most)):
        raise ValueError(f"energy_at_most must be a finite number, not {excerpt(energy_at_most)}.")
    enclosing = Enclosing(Narrowing(H, seed), observable, None if energy_at_most is None else float(energy_at_most))
    with suppress(KeyboardInterrupt), reporting(progress, "step", None) as report:
        for step in enclosing.narrowing.steps(_ENERGY_SHARE * time_limit, stop=stop) if norm_of(observable) else ():
            enclosing.require_possible()
            report_step(report, step)
        for lower, upper in enclosing.steps(time_limit - enclosing.seconds, stop):
            report(f"{rounded_down(lower, '.6g')} <= <O> <= {rounded_up(upper, '.6g')}")
    return enclosing.bounds()


@dataclass
class Enclosing:
    """An observable's interval in the making, once a bracket of the energy has been begun."""

    narrowing: Narrowing
    observable: Hamiltonian
    energy_at_most: float | None = None
    _sides: list[Side | ConditionedSide] = field(default_factory=list)
    _status: Status = Status.INTERRUPTED  # until the steps end by themselves
    _began: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def steps(self, time_limit: float, stop: Stop) -> Iterator[tuple[float, float]]:
        """The interval after each step of either side, or of the search for a trial state."""
        schedule = Schedule(time_limit, time.perf_counter, stop)
        upper, standing = self.narrowing.upper, self.narrowing.lower.standing
        energy_width = self._upper_bound - standing.bound
        if norm_of(self.observable) and not stop():
            with suppress(Stopped):
                self._sides = self._chosen_sides(standing.at_best, energy_width, schedule.must_end)
        while not stop() and not self._is_done():
            weight = upper.weight(energy_width if upper.state.energy <= self._upper_bound else math.inf)
            each = (side.weights((1 - weight) / 2, schedule.seconds_left) for side in self._sides)
            if (task := schedule.take_turn(ChainMap({upper: weight}, *each))) is None:
                break
            for side in self._sides:
                side.after(task, self._upper_bound, _width(self._interval()), schedule)
            yield self._interval()
        if stop():
            return
        self._status = Status.EXHAUSTED if self._is_done() else Status.TIME_LIMIT
        for side in self._sides:
            side.finish(schedule.must_end)

    def _chosen_sides(self, start: Result, energy_width: float, stop: Stop) -> list[Side | ConditionedSide]:
        """The ground state's own conditions serve where the lattice relaxation leads, and O keeps enough symmetry."""
        H, iterate = self.narrowing.lower.standing.H, outcome_of(start).state.iterate
        sides: list[Side | ConditionedSide] = []
        for side in both_sides(start, self.observable, energy_width):
            strength = side.tilted.strength
            model = GroundRun.model_for(H, side.tilted.hamiltonian, iterate, stop)
            sides.append(
                ConditionedSide(H, self.observable, strength, model, iterate, self._upper_bound) if model else side
            )
        return sides

    def bounds(self) -> ObservableBounds:
        for side in self._sides:
            side.keep(self._upper_bound)
        self._interval()
        witnesses, state = [side.witness for side in self._sides if side.witness], self.narrowing.upper.state
        found = self.narrowing.lower.standing.H, self.observable, state, witnesses
        return ObservableBounds(*found, self._status, self.seconds, self.energy_at_most)

    def require_possible(self) -> None:
        standing = self.narrowing.lower.standing
        if (energy := self.energy_at_most) is not None and energy < standing.bound:
            verdict = grade(energy, standing.bound, self.narrowing.upper.state.energy, standing.H.n_sites)
            raise ValueError(f"energy_at_most is no upper bound. {verdict}")

    @property
    def _upper_bound(self) -> float:
        return min(self.narrowing.upper.state.energy, math.inf if self.energy_at_most is None else self.energy_at_most)

    def _is_done(self) -> bool:
        narrowing = self.narrowing
        is_state_final = narrowing.upper.is_exhausted or narrowing.is_closed() or not self._sides
        return is_state_final and all(side.is_done for side in self._sides)

    def _interval(self) -> tuple[float, float]:
        lower, upper = interval(self.observable, self._upper_bound, [s.witness for s in self._sides if s.witness])
        if lower > upper:
            raise ValueError(
                f"energy_at_most={self.energy_at_most!r} is below the ground-state energy, for it leaves the "
                "observable no value. Give the energy of a state with its error added, or leave it out."
            )
        return lower, upper


def bound_observable_by_work(
    H: Hamiltonian,
    O: Hamiltonian,  # noqa: E741
    effort: int = 1,
    *,
    seed: int = 0,
    stop: Stop = never,
) -> ObservableBounds:
    """`bound_observable` in a number of iterations that is proportional to `effort`. It raises `Stopped`.

    The clock decides nothing, so the same arguments give the same interval.
    """
    began, observable, effort = time.perf_counter(), on_the_sites_of(H, O), whole_number("effort", effort, 1)
    states = StateSearch(H, seed)
    states.look_ahead(stop)
    while (stage := states.next_stage) and (stage.bond <= 8 or states.work + stage.work <= effort * _STATE_WORK):
        if len(states.gains) >= 3 and not stage.bond:
            break
        states.advance(stop)

    limits = {"seed": seed, "tol": 1e-6, "max_iterations": effort * _ENERGY_ITERATIONS}
    is_chain_like = chain_order(
        H.in_sector(None) + observable * (norm_of(H) / (norm_of(observable) or 1.0) / math.pi), stop
    ).is_chain_like
    choice = {"method": "channel", "memory": _MEMORY} if is_chain_like else {}
    run = Run(H, Settings.from_keywords(limits | choice), lazily=True, quietly=True)
    while run.status is Status.RUNNING:
        run.advance(stop)
    base, upper_bound = run.result(stop), states.best.energy
    assert base.lower_bound is not None
    ladders = [lambda *_: _OneForm((base.asked.method,))]
    sides = both_sides(base, observable, upper_bound - base.lower_bound, ladders) if norm_of(observable) else []
    for _ in range(effort * _SIDE_STEPS):
        for side in (side for side in sides if not side.is_done):
            (task := side.lower.leader).step(math.inf, stop)
            for each in sides:
                so_far = interval(observable, upper_bound, [one.witness for one in sides if one.witness])
                each.review(upper_bound, _width(so_far), task, stop)
    check(stop)
    witnesses = [side.witness for side in sides if side.witness]
    return ObservableBounds(H, observable, states.best, witnesses, Status.ITERATION_LIMIT, time.perf_counter() - began)


@dataclass(frozen=True)
class _OneForm:
    """A `Ladder` with nothing beyond the run that it starts from."""

    methods: tuple[str, ...]
    suitability = Suitability.FAIR

    def next_form(self, last: Settings | None, stop: Stop) -> Form | None:
        return None


def on_the_sites_of(H: Hamiltonian, observable: Hamiltonian) -> Hamiltonian:
    require_hamiltonian("H", H)
    require_hamiltonian("The observable", observable)
    last = max((sites[-1] for _, sites, _ in observable.terms if sites), default=0)
    if last >= H.n_sites:
        raise ValueError(f"The observable acts on site {last}, but the sites of H are 0 to {H.n_sites - 1}.")
    if observable.magnetisation not in (None, H.magnetisation):
        raise ValueError("The observable has a sector that H does not have. Give the sector to H.")
    sizes = norm_of(H), norm_of(observable)
    if max(sizes) > 1e300 or (all(sizes) and not 1e-200 < sizes[0] / sizes[1] < 1e200):
        raise ValueError("The coefficients of H and of the observable are too large or too far apart. Change units.")
    if H.magnetisation is not None:
        Tilted.of(H, observable, 0.0)  # a term that is too long is refused now, and not after the energy's bracket
    return Hamiltonian(H.n_sites, observable.terms)


def _width(ends: tuple[float, float]) -> float:
    return ends[1] - ends[0]
