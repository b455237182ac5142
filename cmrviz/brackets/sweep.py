"""`sweep`: one solve or one bracket for each value of a parameter."""

import math
import uuid
import warnings
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing, suppress
from typing import Any

import pandas as pd

from cmrviz.brackets.sweep_points import EMPTY, BracketLimits, Observables, Point, columns_for, failed, sweep_point
from cmrviz.interface.problem import Problem
from cmrviz.interface.settings import Settings
from cmrviz.numerics.stopping import POLL_SECONDS
from cmrviz.numerics.threads import one_core
from cmrviz.numerics.widths import is_wide, percentage, share_of_energy
from cmrviz.physics.hamiltonian import Hamiltonian, InputNotice
from cmrviz.runs.methods import method_for
from cmrviz.runs.progress import reporting

__all__ = ["sweep", "sweep_point"]

Builder = Callable[[Any], Problem]

# The names of the sweeps that were left early. An executor may have to pickle what it is given, so a worker is told
# only the name; one that is a thread of this process then finds it here.
_abandoned: set[str] = set()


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

    `method="bracket"` runs `bracket` at each point instead, and takes `time_limit`, `width` and `seed`.

    `observables` adds a column for each name, with an estimate of that operator, which is not a bound. With
    `method="bracket"`, the columns `name_lower` and `name_upper` are certified, as by `bound_observable`.

    `build` runs in the caller, so it may be a lambda. Each point on an `executor` uses one core. `callback` gets each
    row as a dict when it is done. A point that fails keeps its cause in `failure`, as do those that Ctrl-C cuts off.

    >>> mean_X = Hamiltonian.from_terms([("X", (i,), 1 / 16) for i in range(16)])
    >>> table = sweep(ising(16).with_field, [0.5, 1.0, 1.5], method="bracket", time_limit=5, observables={"X": mean_X})
    """
    if not callable(build):
        raise ValueError("sweep needs a function from a value to a Hamiltonian, such as H.with_field.")
    checked, values = _checked_settings(settings), list(values)
    observables = _checked_observables(observables, checked)
    empty = EMPTY | dict.fromkeys(columns_for(observables, checked), math.nan)
    rows = [{**empty, "value": value, "failure": "Interrupted"} for value in values]
    constants: list[float] = []  # of each problem, in order

    def problem_at(value: Any) -> Problem:
        constants.append(0.0)
        problem = build(value)
        constants[-1] = getattr(problem, "constant", 0.0)
        return problem

    work = problem_at, values, checked, observables
    finished = _in_turn(*work) if executor is None else _on_executor(*work, executor)
    with suppress(KeyboardInterrupt), closing(finished), reporting(progress, "point", len(values)) as report:
        for index, row in finished:
            rows[index] = {**empty, **row, "value": values[index]}
            report(f"value {values[index]}, {'converged' if row['converged'] else row['failure'] or 'not converged'}")
            if callback is not None:
                callback(dict(rows[index]))
    if isinstance(checked, Settings) and (checked.method, checked.basis) == (Settings().method, Settings().basis):
        _warn_if_wide(rows, constants)
    return pd.DataFrame(rows, columns=list(empty))


def _in_turn(
    build: Builder, values: list[Any], settings: Settings | BracketLimits, observables: Observables
) -> Generator[tuple[int, Point]]:
    for index, value in enumerate(values):
        try:
            row = sweep_point(build(value), value, settings, observables=observables)
        except Exception as error:
            row = failed(value, error)
        yield index, row


def _on_executor(
    build: Builder, values: list[Any], settings: Settings | BracketLimits, observables: Observables, executor: Executor
) -> Generator[tuple[int, Point]]:
    pending: dict[Future[Point], int] = {}
    name = uuid.uuid4().hex
    try:
        for index, value in enumerate(values):
            try:
                pending[executor.submit(_point_on_worker, build(value), settings, observables, name)] = index
            except Exception as error:
                yield index, failed(value, error)
        while pending:
            for future in wait(pending, POLL_SECONDS, FIRST_COMPLETED).done:  # Windows hears Ctrl-C only between waits
                try:
                    row = future.result()
                except Exception as error:  # the worker died, or the point was cancelled
                    row = failed(None, error)
                yield pending.pop(future), row
    except BaseException:
        _abandoned.add(name)
        for future in pending:
            future.cancel()
        raise


def _point_on_worker(H: Problem, settings: Settings | BracketLimits, observables: Observables, name: str) -> Point:
    with one_core():
        return sweep_point(H, None, settings, lambda: name in _abandoned, observables)


def _warn_if_wide(rows: list[Point], constants: list[float]) -> None:
    ends = [(row["lower_bound"], row["upper_bound"], c) for row, c in zip(rows, constants, strict=False)]
    wide = [(lower, upper) for lower, upper, c in ends if math.isfinite(upper - lower) and is_wide(lower, upper, c)]
    if wide:
        widest = percentage(*max(wide, key=lambda pair: share_of_energy(*pair) or math.inf))
        warnings.warn(
            f"The bounds are far apart at {len(wide)} of {len(rows)} points"
            f"{f', by up to {widest} of the energy' if widest else ''}. The column 'converged' speaks only of the "
            'solver, and not of this. For narrow brackets, use method="bracket" with a time_limit for each point.',
            InputNotice,
            stacklevel=3,
        )


def _checked_settings(keywords: dict[str, Any]) -> Settings | BracketLimits:
    if isinstance(method := keywords.get("method"), str) and method == "bracket":
        return BracketLimits.from_keywords(keywords)
    if "width" in keywords:
        raise ValueError('width applies only to method="bracket". Choose that method, or leave width out.')
    settings = Settings.from_keywords(keywords)
    method_for(settings)
    return settings


def _checked_observables(observables: Observables | None, settings: Settings | BracketLimits) -> Observables:
    if observables is None:
        return {}
    if not isinstance(observables, Mapping) or not all(isinstance(x, Hamiltonian) for x in observables.values()):
        raise ValueError('observables must map names to Hamiltonians, as in {"X": Hamiltonian.from_terms(...)}.')
    if taken := [name for name, count in Counter([*EMPTY, *columns_for(observables, settings)]).items() if count > 1]:
        raise ValueError(f"The table already has a column {taken[0]!r}. Give that observable another name.")
    return dict(observables)
