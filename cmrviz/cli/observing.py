"""`cmrviz observable`."""

import argparse
import json

from cmrviz.brackets.observables import bound_observable
from cmrviz.cli.console import INTERRUPTED, add_output_options, as_flags, given, require_outputs
from cmrviz.cli.grading import energy
from cmrviz.cli.problem_options import add_problem_options, read_problem
from cmrviz.files.reading import parse_hamiltonian, read_hamiltonian
from cmrviz.numerics.stopping import insistently
from cmrviz.runs.status import Status


def add_observable_options(parser: argparse.ArgumentParser) -> None:
    add_problem_options(parser)
    group = parser.add_argument_group("the observable")
    add = group.add_mutually_exclusive_group(required=True).add_argument
    add("--operator", metavar="TEXT", help='a sum of Pauli strings, such as "0.5 Z0 Z1 + 0.5 X0 X1"')
    add("--operator-file", metavar="FILE", help="the same from a file, in any format that a Hamiltonian may have")
    add = group.add_argument
    add("--energy-at-most", type=energy, metavar="ENERGY", help="your own upper bound on the ground-state energy")
    add("--time-limit", type=float, metavar="SECONDS", help="for the energy's bracket and the interval (default: 60)")
    add("--seed", type=int, metavar="N", help="default: 0")
    add_output_options(parser)


def run_observable(options: argparse.Namespace) -> int:
    require_outputs(options, ["save"], ["file", "operator_file"])
    if options.operator is None:
        observable = read_hamiltonian(options.operator_file)
    else:
        observable = parse_hamiltonian(options.operator.encode(), "--operator")
    limits, progress = given(options, ("time_limit", "energy_at_most", "seed")), False if options.quiet else None
    found = bound_observable(read_problem(options), observable, progress=progress, **limits)
    try:
        if options.save:
            insistently(lambda: found.save(options.save))
    finally:  # a full disk does not lose the answer
        if options.json:
            ends = {"lower_bound": found.lower, "upper_bound": found.upper, "energy_at_most": found.energy_at_most}
            ending = {"seconds": found.seconds, "converged": found.status.is_converged, "status": found.status.value}
            print(json.dumps(ends | ending))
        else:
            print(f"{found.problem}\nthe mean of {found.observable}\n{as_flags(repr(found))}")
    return INTERRUPTED if found.status is Status.INTERRUPTED else 0
