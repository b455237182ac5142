"""One solve for each value of a parameter."""

import math
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent.futures import Executor, Future, as_completed
from contextlib import closing, suppress
from typing import Any

import pandas as pd

from cmrviz.interface.settings import Settings
from cmrviz.moments.relaxation import Relaxation
from cmrviz.numerics.stopping import Stop, Stopped, check, never
from cmrviz.numerics.threads import one_core
from cmrviz.physics.exact import exact_energy, exact_is_quick
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.methods import method_for
from cmrviz.runs.progress import reporting
from cmrviz.runs.result import with_upper_bound
from cmrviz.runs.run import Run
from cmrviz.runs.status import Status

Point = dict[str, Any]
Builder = Callable[[Any], Hamiltonian | Relaxation]
Observables = Mapping[str, Hamiltonian]

_EMPTY: Point = {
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


def _failed(value: Any, error: BaseException) -> Point:
    return {**_EMPTY, "value": value, "failure": f"{type(error).__name__}: {error}"}


def sweep_point(
    H: Hamiltonian | Relaxation,
    value: Any,
    settings: Settings,
    stop: Stop = never,
    observables: Observables | None = None,
) -> Point:
    """One row of a sweep. An error becomes its `failure`."""
    try:
        run = Run(H, settings, lazily=True)
        while run.status is Status.RUNNING:
            run.advance(stop)
        result = with_upper_bound(run.result(stop), stop)
        check(stop)
        found = {name: getattr(result, name) for name in _EMPTY if name not in ("value", "exact", "failure")}
        found["exact"] = exact_energy(H) if isinstance(H, Hamiltonian) and exact_is_quick(H) else None
        found["failure"] = result.status.message if result.status is Status.DIVERGED else None
        for name, observable in (observables or {}).items():
            try:
                found[name] = result.moment(observable) if result.iterations else None
            except ValueError as error:  # the bounds are good all the same
                found["failure"] = f"No estimate of {name}: {error}"
    except Stopped:
        raise
    except Exception as error:
        return _failed(value, error)
    return {**_EMPTY, **{name: number for name, number in found.items() if number is not None}, "value": value}


def _point_on_worker(H: Hamiltonian | Relaxation, settings: Settings, observables: Observables) -> Point:
    with one_core():
        return sweep_point(H, None, settings, observables=observables)


def _in_turn(
    build: Builder, values: list[Any], settings: Settings, observables: Observables
) -> Generator[tuple[int, Point]]:
    for index, value in enumerate(values):
        try:
            row = sweep_point(build(value), value, settings, observables=observables)
        except Exception as error:
            row = _failed(value, error)
        yield index, row


def _on_executor(
    build: Builder, values: list[Any], settings: Settings, observables: Observables, executor: Executor
) -> Generator[tuple[int, Point]]:
    pending: dict[Future[Point], int] = {}
    try:
        for index, value in enumerate(values):
            try:
                pending[executor.submit(_point_on_worker, build(value), settings, observables)] = index
            except Exception as error:
                yield index, _failed(value, error)
        for future in as_completed(pending):
            try:
                row = future.result()
            except Exception as error:  # the worker died, or the point was cancelled
                row = _failed(None, error)
            yield pending[future], row
    finally:
        for future in pending:
            future.cancel()


def sweep(
    build: Builder,
    values: Iterable[Any],
    *,
    executor: Executor | None = None,
    callback: Callable[[Point], object] | None = None,
    progress: bool | None = None,
    observables: Observables | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Solve `build(value)` for each value, with the settings of `solve`; one row each, in the order given.

    `build` runs in the caller, so it may be a lambda. Each point on an `executor` uses one core. `callback` gets each
    row as a dict when it is done. A point that fails keeps its cause in `failure`, as do those that Ctrl-C cuts off.
    `observables` adds a column for each name, with the relaxation's estimate of that operator, which is not a bound.

    >>> mean_X = Hamiltonian.from_terms([("X", (i,), 1 / 16) for i in range(16)])
    >>> table = sweep(ising(16).with_field, [0.5, 1.0, 1.5], observables={"X": mean_X})
    """
    if not callable(build):
        raise ValueError("sweep needs a function from a value to a Hamiltonian, such as H.with_field.")
    checked, values = Settings.from_keywords(settings), list(values)
    method_for(checked)
    work = build, values, checked, (observables := _checked(observables))
    empty = _EMPTY | dict.fromkeys(observables, math.nan)
    rows = [{**empty, "value": value, "failure": "Interrupted"} for value in values]
    finished = _in_turn(*work) if executor is None else _on_executor(*work, executor)
    with suppress(KeyboardInterrupt), closing(finished), reporting(progress, "point", len(values)) as report:
        for index, row in finished:
            rows[index] = {**empty, **row, "value": values[index]}
            report(f"value {values[index]}, {'converged' if row['converged'] else row['failure'] or 'not converged'}")
            if callback is not None:
                callback(dict(rows[index]))
    return pd.DataFrame(rows, columns=list(empty))


def _checked(observables: Observables | None) -> Observables:
    if observables is None:
        return {}
    if not isinstance(observables, Mapping) or not all(isinstance(x, Hamiltonian) for x in observables.values()):
        raise ValueError('observables must map names to Hamiltonians, as in {"X": Hamiltonian.from_terms(...)}.')
    if taken := [name for name in observables if name in _EMPTY]:
        raise ValueError(f"The table already has a column {taken[0]!r}. Give that observable another name.")
    return dict(observables)
