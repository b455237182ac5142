"""One solve for each value of a parameter."""

import math
from collections.abc import Callable, Generator, Iterable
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
from cmrviz.runs.run import Run
from cmrviz.runs.status import Status

Point = dict[str, Any]
Builder = Callable[[Any], Hamiltonian | Relaxation]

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


def sweep_point(H: Hamiltonian | Relaxation, value: Any, settings: Settings, stop: Stop = never) -> Point:
    """One row of a sweep. An error becomes its `failure`."""
    try:
        run = Run(H, settings, lazily=True)
        while run.status is Status.RUNNING:
            run.advance(stop)
        result = run.result(stop)
        result.find_upper_bound(stop)
        check(stop)
        found = {name: getattr(result, name) for name in _EMPTY if name not in ("value", "exact", "failure")}
        found["exact"] = exact_energy(H) if isinstance(H, Hamiltonian) and exact_is_quick(H) else None
        found["failure"] = result.status.message if result.status is Status.DIVERGED else None
    except Stopped:
        raise
    except Exception as error:
        return _failed(value, error)
    return {**_EMPTY, **{name: number for name, number in found.items() if number is not None}, "value": value}


def _point_on_worker(H: Hamiltonian | Relaxation, settings: Settings) -> Point:
    with one_core():
        return sweep_point(H, None, settings)


def _in_turn(build: Builder, values: list[Any], settings: Settings) -> Generator[tuple[int, Point]]:
    for index, value in enumerate(values):
        try:
            row = sweep_point(build(value), value, settings)
        except Exception as error:
            row = _failed(value, error)
        yield index, row


def _on_executor(
    build: Builder, values: list[Any], settings: Settings, executor: Executor
) -> Generator[tuple[int, Point]]:
    pending: dict[Future[Point], int] = {}
    try:
        for index, value in enumerate(values):
            try:
                pending[executor.submit(_point_on_worker, build(value), settings)] = index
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
    **settings: Any,
) -> pd.DataFrame:
    """Solve `build(value)` for each value, with the settings of `solve`; one row each, in the order given.

    `build` runs in the caller, so it may be a lambda. Each point on an `executor` uses one core. `callback` gets each
    row as a dict when it is done. A point that fails keeps its cause in `failure`, as do those that Ctrl-C cuts off.
    """
    if not callable(build):
        raise ValueError("sweep needs a function from a value to a Hamiltonian, such as H.with_field.")
    checked, values = Settings.from_keywords(settings), list(values)
    method_for(checked)
    rows = [{**_EMPTY, "value": value, "failure": "Interrupted"} for value in values]
    finished = _in_turn(build, values, checked) if executor is None else _on_executor(build, values, checked, executor)
    with suppress(KeyboardInterrupt), closing(finished), reporting(progress, "point", len(values)) as report:
        for index, row in finished:
            rows[index] = {**row, "value": values[index]}
            report(f"value {values[index]}, {'converged' if row['converged'] else row['failure'] or 'not converged'}")
            if callback is not None:
                callback(dict(rows[index]))
    return pd.DataFrame(rows, columns=list(_EMPTY))
