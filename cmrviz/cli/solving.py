"""`cmrviz solve` and `cmrviz bracket`."""

import argparse
import json
import math
from dataclasses import asdict
from typing import Any

from cmrviz.brackets.bracket import bracket
from cmrviz.cli.console import FAILED, INTERRUPTED, add_output_options, as_flags, flag, given, require_outputs, tell
from cmrviz.cli.grading import add_grade_option, grade_json, grade_of
from cmrviz.cli.problem_options import add_problem_options, read_problem
from cmrviz.interface.settings import SETTINGS, Settings
from cmrviz.moments.bases import BASES
from cmrviz.numerics.stopping import after, insistently
from cmrviz.runs.grade import Grade
from cmrviz.runs.methods import CHOICES, setting_help
from cmrviz.runs.result import Result, outcome_of
from cmrviz.runs.solve import PARTING_SECONDS, run_to_end, set_up
from cmrviz.runs.status import Status
from cmrviz.runs.summary import summary

_JSON_NUMBERS = ("lower_bound", "upper_bound", "primal", "dual", "eta", "iterations", "seconds", "converged")


def run_solve(options: argparse.Namespace) -> int:
    settings = Settings(**given(options, list(SETTINGS)))
    require_outputs(options, ["save", "checkpoint"])
    run, saver = set_up(read_problem(options), settings, options.start or None, options.checkpoint, for_both_ends=True)
    result = run_to_end(run, saver, False if options.quiet else None)
    try:  # Ctrl-C here does not lose the lower bound
        result = run.bracketed(result, after(PARTING_SECONDS / 2 if result.status is Status.INTERRUPTED else None))
    except KeyboardInterrupt:
        tell("interrupted in the search for an upper bound")
        _finish(result, options)
        return INTERRUPTED
    return _finish(result, options)


def run_bracket(options: argparse.Namespace) -> int:
    require_outputs(options, ["save"])
    limits, progress = given(options, ("time_limit", "width", "seed", "start")), False if options.quiet else None
    return _finish(bracket(read_problem(options), progress=progress, **limits), options)


def _finish(result: Result, options: argparse.Namespace) -> int:
    """Save and print. A full disk does not lose the answer."""
    try:
        if options.save:
            insistently(lambda: result.save(options.save))
    finally:
        grade = grade_of(result, options.grade)
        print(_as_json(result, grade) if options.json else _as_text(result, grade))
    return {Status.INTERRUPTED: INTERRUPTED, Status.DIVERGED: FAILED}.get(result.status, 0)


def _as_text(result: Result, grade: Grade | None) -> str:
    text = summary(outcome_of(result)).replace("until result.upper_bound is asked for", "without an upper bound")
    return f"{result.problem}\n{as_flags(text)}" + (f"\n{grade}" if grade else "")


def _as_json(result: Result, grade: Grade | None) -> str:
    outcome = outcome_of(result)
    state = outcome.trial_state
    numbers = {name: getattr(outcome if name == "upper_bound" else result, name) for name in _JSON_NUMBERS}
    # JSON has no NaN, which a diverged run may hold.
    finite = {name: value if value is None or math.isfinite(value) else None for name, value in numbers.items()}
    spins = None if state is None or state.assignment is None else state.assignment.tolist()
    rest: dict[str, Any] = {"status": result.status.value, "settings": asdict(result.settings), "assignment": spins}
    rest |= {"caveats": outcome.state.caveats, "limit": result.limit and result.limit.record()}
    return json.dumps(finite | rest | grade_json(grade), allow_nan=False)


def _basis(text: str) -> Any:
    try:
        return text if text in BASES else json.loads(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"choose {', '.join(BASES)}, or clusters such as '[[0,1],[2,3]]'") from None


def add_solve_options(parser: argparse.ArgumentParser) -> None:
    add_problem_options(parser)
    add = parser.add_argument_group("the solver").add_argument
    for name, setting in SETTINGS.items():
        add(
            flag(name),
            type=_basis if name == "basis" else setting.kind,
            choices=list(filter(None, CHOICES[name])) if name in CHOICES and name != "basis" else None,
            metavar={int: "N", float: "NUMBER", str: "NAME"}[setting.kind],
            help=setting_help(name),
        )
    add("--start", metavar="RESULT", help="go on from a saved result or a checkpoint")
    output = add_output_options(parser)
    output.add_argument("--checkpoint", metavar="RESULT", help="keep this file up to date during the run")
    add_grade_option(output)


def add_bracket_options(parser: argparse.ArgumentParser) -> None:
    add_problem_options(parser)
    add = parser.add_argument_group("when to end").add_argument
    add("--time-limit", type=float, metavar="SECONDS", help="for both ends of the bracket (default: 60)")
    add("--width", type=float, help="end as soon as the bracket is this narrow, in the units of the Hamiltonian")
    add("--seed", type=int, metavar="N", help="default: 0")
    add("--start", metavar="RESULT", help="go on from a saved result of the same Hamiltonian")
    add_grade_option(add_output_options(parser))
