"""`cmrviz per-site`."""

import argparse
import json
from functools import partial

from cmrviz.cli.console import INTERRUPTED, add_output_options, as_flags, given, require_outputs
from cmrviz.cli.problem_options import MODELS
from cmrviz.infinite.per_site import bracket_per_site
from cmrviz.physics.catalogue import LATTICES
from cmrviz.runs.status import Status

_LATTICES = ("chain", "ladder")
# Rydberg atoms interact at every distance.
_MODELS = {name: model for name, model in MODELS.items() if "chain" in model.lattices and name != "rydberg"}
_PARAMETERS = {parameter.name: parameter for model in _MODELS.values() for parameter in model.parameters}
_JSON_NUMBERS = ("lower_bound", "upper_bound", "width", "memory", "bond_dimension", "seconds", "converged")


def add_per_site_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the model").add_argument
    add("--model", choices=_MODELS, required=True)
    add("--lattice", choices=_LATTICES, default=_LATTICES[0], help="default: chain")
    add("--spin", type=float, choices=(0.5, 1), help="spin operators in place of Pauli matrices")
    for name, parameter in _PARAMETERS.items():
        add(f"--{name}", type=complex if parameter.may_be_complex else float, help=parameter.summary)
    add = parser.add_argument_group("the run").add_argument
    add("--time-limit", type=float, metavar="SECONDS", help="for both ends of the bracket (default: 60)")
    add("--width", type=float, help="end as soon as the bracket of the energy per site is this narrow")
    add("--cell", type=int, metavar="LENGTH", help="sites or rungs with channels of their own (default: 1)")
    add("--seed", type=int, metavar="N", help="default: 0")
    add_output_options(parser)


def run_per_site(options: argparse.Namespace) -> int:
    require_outputs(options, ["save"], inputs=[])
    model, values = _MODELS[options.model], given(options, [*_PARAMETERS, "spin"])
    for name in values.keys() - {parameter.name for parameter in model.parameters} - {model.takes_spin and "spin"}:
        raise ValueError(f"--{name} does not apply to --model {options.model}; leave it out")
    found = bracket_per_site(
        partial(model.build, **model.arguments(values), **given(options, ["spin"])),
        lattice=LATTICES[options.lattice].build,
        progress=False if options.quiet else None,
        **given(options, ("time_limit", "width", "cell", "seed")),
    )
    try:
        if options.save:
            found.save(options.save)
    finally:  # a full disk does not lose the answer
        numbers = {name: getattr(found, name) for name in _JSON_NUMBERS} | {"status": found.status.value}
        print(json.dumps(numbers) if options.json else f"{found.problem}\n{as_flags(repr(found))}")
    return INTERRUPTED if found.status is Status.INTERRUPTED else 0
