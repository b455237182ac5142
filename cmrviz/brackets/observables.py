"""`bound_observable`: a certified interval for the mean of an observable in every ground state."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from itertools import islice

from cmrviz.brackets.bracket import Narrowing, require_hamiltonian
from cmrviz.brackets.observables_file import ObservableBounds
from cmrviz.brackets.observables_proof import interval
from cmrviz.brackets.observables_search import StrengthSearch
from cmrviz.interface.settings import Settings
from cmrviz.numerics.checks import positive_number, whole_number
from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.numerics.stopping import Stop, Stopped, after, check, never
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.site_order import find_order
from cmrviz.runs.progress import reporting
from cmrviz.runs.result import Result, outcome_of, with_trial_state
from cmrviz.runs.run import Run
from cmrviz.runs.status import Status
from cmrviz.trial_states.search import StateSearch

_ENERGY_SHARE = 0.3  # of the time. It is not lost to the two sides, which start from its result.
_AIMING_SHARE = 0.1
_NARROW_ENOUGH = 1e-7  # a bracket's width against Σ |coefficients|, past which the sides could not follow
# At an effort of 1.
_ENERGY_ITERATIONS = 20
_SIDE_ITERATIONS = 14
_STATE_WORK = 0.2
_MEMORY = 4


def bound_observable(
    H: Hamiltonian,
    O: Hamiltonian,  # noqa: E741
    time_limit: float = 60,
    *,
    seed: int = 0,
    progress: bool | None = None,
    stop: Stop = never,
) -> ObservableBounds:
    """An interval that holds <O> in every ground state of H. Ctrl-C returns the best so far.

    Its width goes as the root of the energy's bracket, so it suits an average over the lattice, and is poor for one
    site of a long chain. The other arguments are those of `bracket`.

    >>> X = Hamiltonian.from_terms([("X", (site,), 1 / 64) for site in range(64)])
    >>> found = bound_observable(ising(64, h=0.8, periodic=False), X)
    >>> found.lower, found.upper
    """
    began, observable = time.perf_counter(), _on_the_sites_of(H, O)
    time_limit, seed = positive_number("time_limit", time_limit), whole_number("seed", seed, 0)
    must_end = after(time_limit, stop)
    with reporting(progress, "step", None) as report:
        energy_limit = _ENERGY_SHARE * time_limit if _size(observable) else 1e-9
        narrowing = Narrowing(H, seed, _union(H, observable))
        base = narrowing.run(energy_limit, _NARROW_ENOUGH * _size(H), report, stop)
        if base.status is Status.INTERRUPTED or not _size(observable):
            return _bounds(base, observable, None, base.status if _size(observable) else Status.EXHAUSTED, began)
        search = StrengthSearch(base, observable, narrowing.warm_start())
        try:
            search.aim(after(_AIMING_SHARE * time_limit, must_end))
            for _ in search.steps(must_end):
                _report(report, base, observable, search)
                check(must_end)
            status = Status.EXHAUSTED if base.converged else Status.TIME_LIMIT
        except Stopped:
            status = Status.INTERRUPTED if stop() else Status.TIME_LIMIT
        except KeyboardInterrupt:
            status = Status.INTERRUPTED
    return _bounds(base, observable, search, status, began)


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
    began, observable, effort = time.perf_counter(), _on_the_sites_of(H, O), whole_number("effort", effort, 1)
    states = StateSearch(H, seed)
    states.look_ahead(stop)
    while (stage := states.next_stage) and (stage.bond <= 8 or states.work + stage.work <= effort * _STATE_WORK):
        if len(states.gains) >= 3 and not stage.bond:
            break
        states.advance(stop)

    limits = {"seed": seed, "tol": 1e-6, "max_iterations": effort * _ENERGY_ITERATIONS}
    is_chain_like = find_order(_union(H, observable), stop=stop).is_chain_like
    choice = {"method": "channel", "memory": _MEMORY} if is_chain_like else {}
    run = Run(H, Settings.from_keywords(limits | choice), lazily=True)
    while run.status is Status.RUNNING:
        run.advance(stop)
    base = with_trial_state(run.result(stop), states.best)
    search = StrengthSearch(base, observable, base) if _size(observable) else None
    if search:
        search.aim(stop)
        deque(islice(search.steps(stop), effort * _SIDE_ITERATIONS), maxlen=0)
    check(stop)
    return _bounds(base, observable, search, Status.ITERATION_LIMIT, began)


def _on_the_sites_of(H: Hamiltonian, observable: Hamiltonian) -> Hamiltonian:
    require_hamiltonian("H", H)
    require_hamiltonian("The observable", observable)
    last = max((sites[-1] for _, sites, _ in observable.terms if sites), default=0)
    if last >= H.n_sites:
        raise ValueError(f"The observable acts on site {last}, but the sites of H are 0 to {H.n_sites - 1}.")
    if _size(H) and _size(observable) and not 1e-200 < _size(H) / _size(observable) < 1e200:
        raise ValueError("The coefficients of H and of the observable are too far apart in size. Change units.")
    return Hamiltonian(H.n_sites, observable.terms)


def _size(H: Hamiltonian) -> float:
    return math.fsum(abs(c) for _, sites, c in H.terms if sites)


def _union(H: Hamiltonian, observable: Hamiltonian) -> Hamiltonian:
    """H with each further string of the observable, as strong as the strongest term."""
    known, strongest = {term[:2] for term in H.terms}, max((abs(c) for _, s, c in H.terms if s), default=1.0)
    further = [(letters, sites, strongest) for letters, sites, _ in observable.terms if (letters, sites) not in known]
    return Hamiltonian(H.n_sites, (*H.terms, *further)) if any(sites for _, sites, _ in further) else H


def _report(report: Callable[[str], None], base: Result, observable: Hamiltonian, search: StrengthSearch) -> None:
    upper_bound = outcome_of(base).upper_bound
    assert upper_bound is not None
    lower, upper = interval(observable, upper_bound, search.witnesses)
    report(f"{rounded_down(lower, '.6g')} <= <O> <= {rounded_up(upper, '.6g')}")


def _bounds(
    base: Result, observable: Hamiltonian, search: StrengthSearch | None, status: Status, began: float
) -> ObservableBounds:
    H, state = base.problem, outcome_of(base).trial_state
    assert isinstance(H, Hamiltonian) and state is not None
    witnesses = search.witnesses if search else []
    return ObservableBounds(H, observable, state, witnesses, status, time.perf_counter() - began)
