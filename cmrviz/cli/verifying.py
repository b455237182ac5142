"""`cmrviz verify`."""

import argparse
import json
from pathlib import Path
from typing import Any

from cmrviz.brackets.loading import BOUNDS_FILES
from cmrviz.cli.console import FAILED, tell
from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.runs.result import Result, outcome_of
from cmrviz.runs.result_file import verify
from cmrviz.storage.proof_file import CHECKER, write_checker


def add_verify_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT", help="a file from --save, --checkpoint or result.save")
    parser.add_argument("--proof", metavar="FOLDER", help=f"also write proof.json and {CHECKER} there")
    parser.add_argument("--json", action="store_true", help="print the verdict as JSON")


def run_verify(options: argparse.Namespace) -> int:
    Path(options.result).stat()  # a mistyped name is bad input, and no verdict on a result
    try:
        result = verify(options.result, BOUNDS_FILES)
    except ValueError as error:
        tell(f"not verified: {error}")
        return FAILED
    if isinstance(result, Result):
        _print_verdict(
            result, "the ground-state energy", result.lower_bound, outcome_of(result).upper_bound, options.json
        )
    else:
        subject = f"in every ground state, the mean of {result.observable}"
        _print_verdict(result, subject, result.lower, result.upper, options.json)
    if options.proof is not None:
        if not isinstance(result, Result):
            raise ValueError("--proof writes a proof of an energy's lower bound, and this file holds an observable")
        _write_proof(result, Path(options.proof))
    return 0


def _print_verdict(found: Any, subject: str, lower: Any, upper: float | None, as_json: bool) -> None:
    status = found.status
    if as_json:
        verdict = {"verified": True, "lower_bound": lower, "upper_bound": upper, "converged": status.is_converged}
        print(json.dumps(verdict | {"status": status.value}, indent=2))
        return
    print(found.problem)
    print(f"verified: {subject} has the lower bound {rounded_down(lower, '.17g')}")
    if upper is not None:
        print(f"verified: it has the upper bound {rounded_up(upper, '.17g')}")
    if not status.is_converged:
        print(f"The run did not converge ({status.value}), so a tighter bound may exist.")


def _write_proof(result: Result, folder: Path) -> None:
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
