"""One row of a sweep: a solve, or a bracket with the certified ends of each observable."""

import math
import time
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from cmrviz.brackets.bracket import require_hamiltonian
from cmrviz.brackets.narrowing import Narrowing
from cmrviz.brackets.observables import Enclosing, on_the_sites_of
from cmrviz.interface.problem import Problem
from cmrviz.interface.settings import Settings
from cmrviz.numerics.checks import positive_number, whole_number
from cmrviz.numerics.stopping import Stop, Stopped, check, never
from cmrviz.physics.exact import exact_energy, exact_is_quick
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.result import Result
from cmrviz.runs.run import Run
from cmrviz.runs.status import Status

Point = dict[str, Any]
Observables = Mapping[str, Hamiltonian]

EMPTY: Point = {
    "value": None,
    "lower_bound": math.nan,
    "upper_bound": math.nan,
    "primal": math.nan,
    "dual": math.nan,
    "eta": math.nan,
    "converged": False,
    "iterations": 0,
    "seconds": math.nan,
    "exact": math.nan,
    "failure": None,
}


@dataclass(frozen=True)
class BracketLimits:
    """The settings of method="bracket", for each point."""

    time_limit: float
    width: float | None
    seed: int

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> "BracketLimits":
        if unknown := [name for name in keywords if name not in ("method", "time_limit", "width", "seed")]:
            raise ValueError(
                f'{unknown[0]} does not apply to method="bracket", which chooses for itself. '
                "It takes time_limit, width and seed."
            )
        width = None if keywords.get("width") is None else positive_number("width", keywords["width"])
        time_limit = positive_number("time_limit", keywords.get("time_limit", 60))
        return cls(time_limit, width, whole_number("seed", keywords.get("seed", 0), 0))


def columns_for(names: Iterable[str], settings: Settings | BracketLimits) -> list[str]:
    """The columns that observables with these names add."""
    is_certified = isinstance(settings, BracketLimits)
    return [column for name in names for column in (name, f"{name}_lower", f"{name}_upper")[: 3 if is_certified else 1]]


def failed(value: Any, error: BaseException) -> Point:
    return {**EMPTY, "value": value, "failure": f"{type(error).__name__}: {error}"}


def sweep_point(
    H: Problem,
    value: Any,
    settings: Settings | BracketLimits,
    stop: Stop = never,
    observables: Observables | None = None,
) -> Point:
    """One row of a sweep. An error becomes its `failure`. It raises `Stopped`."""
    try:
        if isinstance(settings, BracketLimits):
            found = _bracketed(H, settings, observables or {}, stop)
        else:
            found = _solved(H, settings, observables or {}, stop)
        check(stop)
        found["exact"] = exact_energy(H) if isinstance(H, Hamiltonian) and exact_is_quick(H) else None
    except Stopped:
        raise
    except Exception as error:
        return failed(value, error)
    return {**EMPTY, **{name: number for name, number in found.items() if number is not None}, "value": value}


def _solved(H: Problem, settings: Settings, observables: Observables, stop: Stop) -> Point:
    run = Run(H, settings, lazily=True, for_both_ends=True)
    while run.status is Status.RUNNING:
        run.advance(stop)
    result = run.bracketed(run.result(stop), stop)
    check(stop)
    found = _numbers(result)
    for name, observable in observables.items():
        try:
            found[name] = result.moment(observable) if result.iterations else None
        except ValueError as error:  # the bounds are good all the same
            found["failure"] = f"No estimate of {name}: {error}"
    return found


def _bracketed(H: Problem, limits: BracketLimits, observables: Observables, stop: Stop) -> Point:
    """The energy and each observable get equal parts of the time. What one leaves goes to those after it."""
    require_hamiltonian("H", H)
    assert isinstance(H, Hamiltonian)
    began, narrowing = time.perf_counter(), Narrowing(H, limits.seed)
    deque(narrowing.steps(limits.time_limit / (1 + len(observables)), limits.width, stop), maxlen=0)
    check(stop)
    found = _numbers(narrowing.result())
    for done, (name, observable) in enumerate(observables.items()):
        try:
            enclosing = Enclosing(narrowing, on_the_sites_of(H, observable))
        except ValueError as error:
            found["failure"] = f"No bounds on {name}: {error}"
            continue
        seconds_left = limits.time_limit - (time.perf_counter() - began)
        deque(enclosing.steps(seconds_left / (len(observables) - done), stop), maxlen=0)
        bounds = enclosing.bounds()
        found |= dict(zip(columns_for([name], limits), (bounds.estimate, bounds.lower, bounds.upper), strict=True))
        found["converged"] &= bounds.status.is_converged
    return found | {"upper_bound": narrowing.upper.state.energy, "seconds": time.perf_counter() - began}


def _numbers(result: Result) -> Point:
    found = {name: getattr(result, name) for name in EMPTY if name not in ("value", "exact", "failure")}
    return found | {"failure": result.status.message if result.status is Status.DIVERGED else None}
