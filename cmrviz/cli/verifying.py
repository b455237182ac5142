"""`cmrviz verify`."""

import argparse
import json
from pathlib import Path
from typing import Any

from cmrviz.brackets.gap_file import GapBounds
from cmrviz.brackets.loading import BOUNDS_FILES
from cmrviz.cli.console import FAILED, tell
from cmrviz.cli.grading import add_grade_option, grade_json, grade_of
from cmrviz.infinite.bounds import PerSiteBracket
from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.runs.result import Result, outcome_of
from cmrviz.runs.result_file import verify
from cmrviz.storage.proof_file import CHECKER, write_checker


def add_verify_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT", help="a file from --save, --checkpoint or result.save")
    parser.add_argument("--proof", metavar="FOLDER", help=f"also write proof.json and {CHECKER} there")
    add_grade_option(parser)
    parser.add_argument("--json", action="store_true", help="print the verdict as JSON")


def run_verify(options: argparse.Namespace) -> int:
    Path(options.result).stat()  # a mistyped name is bad input, and no verdict on a result
    try:
        result = verify(options.result, BOUNDS_FILES)
    except ValueError as error:
        tell(f"not verified: {error}")
        return FAILED
    if isinstance(result, Result):
        subject, lower, upper = "the ground-state energy", result.lower_bound, outcome_of(result).upper_bound
    elif options.grade is not None:
        raise ValueError("--grade compares a total energy with its bracket, and this file holds other bounds")
    elif isinstance(result, PerSiteBracket):
        subject, lower, upper = "the ground-state energy per site", result.lower_bound, result.upper_bound
    elif isinstance(result, GapBounds):
        subject, lower, upper = f"the gap to {result.excited.problem}", result.lower, result.upper
    else:
        subject, lower, upper = f"in every ground state, the mean of {result.observable}", result.lower, result.upper
    _print_verdict(result, subject, lower, upper, options)
    if options.proof is not None:
        if not isinstance(result, Result | PerSiteBracket):
            raise ValueError("--proof writes a proof of an energy's lower bound, and this file holds other bounds")
        _write_proof(result, Path(options.proof))
    return 0


def _print_verdict(found: Any, subject: str, lower: Any, upper: float | None, options: argparse.Namespace) -> None:
    """Only the bounds are proved. How the run ended, and an energy that they rest on, are the file's own word."""
    status, grade = found.status, grade_of(found, options.grade)
    assumed = getattr(found, "energy_at_most", None)
    if options.json:
        verdict = {"verified": True, "lower_bound": lower, "upper_bound": upper}
        stated: dict[str, Any] = {"converged": status.is_converged, "status": status.value}
        stated |= {} if assumed is None else {"energy_at_most": assumed}
        print(json.dumps(verdict | stated | {"not_verified": list(stated)} | grade_json(grade), indent=2))
        return
    print(found.problem)
    verified = "verified" if assumed is None else f"verified if the ground-state energy is at most {assumed!r}"
    print(f"{verified}: {subject} has the lower bound {rounded_down(lower, '.17g')}")
    if upper is not None:
        print(f"{verified}: it has the upper bound {rounded_up(upper, '.17g')}")
    if assumed is not None:
        print("not checked: that limit on the energy, which the author of the file gave")
    ending = "converged" if status.is_converged else "did not converge"
    print(f"not checked: the file says that the run {ending} (status: {status.value})")
    if grade:
        print(grade)


def _write_proof(result: Result | PerSiteBracket, folder: Path) -> None:
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        result.save_proof(folder / "proof.json")
    except ValueError:
        if is_new:
            folder.rmdir()
        raise
    write_checker(folder / CHECKER)
    tell(f"wrote the proof. In {folder}, anyone can check it with: python {CHECKER} proof.json")
