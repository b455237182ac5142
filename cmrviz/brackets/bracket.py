"""`bracket`: the narrowest certified interval for the ground-state energy that the time allows."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress

from cmrviz.brackets.narrowing import Narrowing, Step
from cmrviz.numerics.checks import positive_number, whole_number
from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.numerics.stopping import Stop, never
from cmrviz.numerics.widths import width_of
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.runs.progress import reporting
from cmrviz.runs.result import Result
from cmrviz.runs.result_file import as_result


def bracket(
    H: Hamiltonian,
    time_limit: float = 60,
    width: float | None = None,
    *,
    start: Result | str | os.PathLike[str] | None = None,
    seed: int = 0,
    progress: bool | None = None,
    stop: Stop = never,
) -> Result:
    """The narrowest certified interval for the ground-state energy of H. Ctrl-C returns the best so far.

    It chooses the relaxation and the trial state, and shares the time between the two ends. `result.limit` says which
    end keeps the interval wide, and why.

    time_limit: in seconds, for both ends. It ends within a tenth more, and sooner if nothing more can be gained.
    width: it ends as soon as upper_bound − lower_bound is at most this, in the units of H.
    start: an earlier result, or its file, to go on from. If that was for the same H, neither end will be worse.
    progress: True reports each step, False none, and None reports only on slow runs.
    stop: a function that returns True to end it early, for use from another thread.

    >>> result = bracket(heisenberg(40), width=0.5)
    >>> result.lower_bound, result.upper_bound
    """
    require_hamiltonian("H", H)
    time_limit, seed = positive_number("time_limit", time_limit), whole_number("seed", seed, 0)
    wanted = None if width is None else positive_number("width", width)
    narrowing = Narrowing(H, seed, as_result(start))
    with suppress(KeyboardInterrupt), reporting(progress, "step", None) as report:
        for step in narrowing.steps(time_limit, wanted, stop):
            report_step(report, step)
    return narrowing.result()


def report_step(report: Callable[[str], None], step: Step) -> None:
    lower, upper = rounded_down(step.lower, ".8g"), rounded_up(step.upper, ".8g")
    report(f"{lower} <= E0 <= {upper}, width {rounded_up(width_of(step.lower, step.upper), '.3g')}")


def require_hamiltonian(name: str, value: object) -> None:
    if not isinstance(value, Hamiltonian):
        raise ValueError(
            f"{name} must be a Hamiltonian, not {type(value).__name__}. "
            "Make one with ising, Hamiltonian.from_terms, read_hamiltonian or from_qiskit."
        )
