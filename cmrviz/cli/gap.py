"""`cmrviz gap`."""

import argparse
import json

from cmrviz.brackets.gap import bound_gap
from cmrviz.cli.console import INTERRUPTED, add_output_options, as_flags, given, require_outputs
from cmrviz.cli.problem_options import add_problem_options, add_sector_options, in_sector, read_problem
from cmrviz.numerics.stopping import insistently
from cmrviz.runs.status import Status


def add_gap_options(parser: argparse.ArgumentParser) -> None:
    add_problem_options(parser)
    group = parser.add_argument_group("the gap")
    add_sector_options(group.add_mutually_exclusive_group(required=True), "excited-", "in the excited sector")
    group.add_argument("--time-limit", type=float, metavar="SECONDS", help="for both sectors (default: 60)")
    group.add_argument("--width", type=float, help="end as soon as the interval is this narrow")
    group.add_argument("--seed", type=int, metavar="N", help="default: 0")
    add_output_options(parser)


def run_gap(options: argparse.Namespace) -> int:
    require_outputs(options, ["save"])
    H, limits = read_problem(options), given(options, ("time_limit", "width", "seed"))
    excited = in_sector(H, options.excited_magnetisation, options.excited_electrons)
    found = bound_gap(H, excited, progress=False if options.quiet else None, **limits)
    try:
        if options.save:
            insistently(lambda: found.save(options.save))
    finally:  # a full disk does not lose the answer
        ending = {"seconds": found.seconds, "converged": found.status.is_converged, "status": found.status.value}
        as_json = json.dumps({"lower_bound": found.lower, "upper_bound": found.upper} | ending)
        print(as_json if options.json else f"from {H}\nto {excited}\n{as_flags(repr(found))}")
    return INTERRUPTED if found.status is Status.INTERRUPTED else 0
