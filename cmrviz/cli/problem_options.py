"""The options that name a problem: a file, or a built-in model on a lattice."""

import argparse
import math
import os
import re
from collections.abc import Sequence
from typing import Any

from cmrviz.cli.console import as_flags, given, tell
from cmrviz.files.errors import MAX_SITES
from cmrviz.files.kinds import KINDS
from cmrviz.files.reading import file_bytes, interpret
from cmrviz.physics import catalogue
from cmrviz.physics.catalogue import LATTICES
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.magnetisation import Magnetisation, of_electrons

# Those that are named after their function. The dashboard's other entries are these with --spin.
MODELS = {name: model for name, model in catalogue.MODELS.items() if name == model.build.__name__}
_PARAMETERS = {parameter.name: parameter for model in MODELS.values() for parameter in model.parameters}
_MODEL_OPTIONS = ("lattice", "size", "periodic", "spin", *_PARAMETERS)
_FILE_OPTIONS = ("key", "decimal", "kind")


def add_problem_options(parser: argparse.ArgumentParser) -> None:
    problem = parser.add_mutually_exclusive_group(required=True)
    problem.add_argument("file", nargs="?", metavar="FILE", help="a printed operator, a table, JSON, couplings or HDF5")
    problem.add_argument("--model", choices=MODELS, help="a built-in model in place of a file")

    add = parser.add_argument_group("a file").add_argument
    add("--key", help="which Hamiltonian or column to read, if there are several")
    add("--kind", choices=KINDS, help="what couplings mean, unless the file says so itself (default: maxcut)")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or , if the file leaves it open")

    add = parser.add_argument_group("a model").add_argument
    add("--lattice", choices=LATTICES, help="default: ring, or honeycomb for kitaev")
    add("--size", type=_size, help="sites of a ring or chain, rungs of a ladder, or rows and columns of cells, as 4x6")
    add(
        "--periodic",
        nargs="?",
        const=(True,),
        type=_flags,
        metavar="yes,no",
        help="close every boundary, or say for each length of --size whether it wraps around",
    )
    add(
        "--spin",
        type=float,
        choices=(0.5, 1),
        help="spin operators in place of Pauli matrices, for heisenberg and j1j2",
    )
    for name, parameter in _PARAMETERS.items():
        add(f"--{name}", type=complex if parameter.may_be_complex else float, help=_parameter_help(name))

    sector = parser.add_argument_group("a sector, of a file or a model").add_mutually_exclusive_group()
    add_sector_options(sector, "", "in the states that count")


def add_sector_options(group: Any, prefix: str, where: str) -> None:
    for name, metavar, summary in (
        ("magnetisation", "M", f"the sum of Z {where}, which is twice the total Sz"),
        ("electrons", "N", f"the number of fermions {where}, or of up and down ones, as 4,4"),
    ):
        group.add_argument(f"--{prefix}{name}", type=_counts, metavar=metavar, help=summary)


def in_sector(H: Hamiltonian, magnetisation: Magnetisation | None, electrons: Magnetisation | None) -> Hamiltonian:
    """H in the sector that one of the two options names, if either does."""
    if electrons is not None:
        return H.in_sector(of_electrons(electrons, H.n_sites))
    return H if magnetisation is None else H.in_sector(magnetisation)


def read_problem(options: argparse.Namespace) -> Hamiltonian:
    """The Hamiltonian that the options name. For a file of couplings, it prints what they were taken for."""
    H = _built_model(options) if options.file is None else _read_file(options)
    return in_sector(H, options.magnetisation, options.electrons)


def _parameter_help(name: str) -> str:
    uses = [
        (key, parameter) for key, model in MODELS.items() for parameter in model.parameters if parameter.name == name
    ]
    defaults = ", ".join(f"{parameter.default:g} for {key}" for key, parameter in uses)
    such_as = ", which may be complex, such as 1+0.5j" * _PARAMETERS[name].may_be_complex
    return f"{uses[0][1].summary}{such_as} (default: {defaults})"


def _read_file(options: argparse.Namespace) -> Hamiltonian:
    _refuse(options, _MODEL_OPTIONS, "a file")
    if options.file in MODELS and not os.path.exists(options.file):
        raise ValueError(f"there is no file {options.file!r}; for the built-in model, give --model {options.file}")
    reading = interpret(file_bytes(options.file), options.file, **given(options, _FILE_OPTIONS))
    for notice in reading.notices:
        tell(f"notice: {as_flags(notice)}")
    if reading.summary:
        (tell if options.json else print)(reading.summary)
    return reading.hamiltonian


def _built_model(options: argparse.Namespace) -> Hamiltonian:
    model = MODELS[options.model]
    parameters = [parameter.name for parameter in model.parameters]
    unused = [name for name in _PARAMETERS if name not in parameters] + ["spin"] * (not model.takes_spin)
    unused += ["electrons"] * (model.sector != "electrons")
    _refuse(options, [*_FILE_OPTIONS, *unused], f"--model {options.model}")
    if options.size is None:
        raise ValueError("--model needs --size, such as --size 64, or --lattice square --size 4x6")
    name = options.lattice or model.lattices[0]
    if name not in model.lattices:
        raise ValueError(f"--model {options.model} has no {name} lattice; choose from {', '.join(model.lattices)}")
    family, wraps = LATTICES[name], options.periodic or (name == "ring",)
    if max(len(options.size), len(wraps)) > family.dimensions:
        raise ValueError(f"a {name} has one length; give --size and --periodic one value, or choose --lattice square")
    if name == "ring" and not wraps[0]:
        raise ValueError("a ring is periodic; for open ends, choose --lattice chain")
    lengths = options.size * (family.dimensions // len(options.size))
    qubits_per_site = 2 if options.spin == 1 else model.qubits_per_site
    if math.prod(lengths) * family.sites_per_cell * qubits_per_site > MAX_SITES:
        raise ValueError(f"--size asks for more than {MAX_SITES:,} sites")
    graph = family.build(*lengths, periodic=wraps * (family.dimensions // len(wraps)))
    return model.build(graph, **model.arguments(given(options, parameters)), **given(options, ["spin"]))


def _refuse(options: argparse.Namespace, names: Sequence[str], subject: str) -> None:
    for name in given(options, names):
        raise ValueError(f"--{name} does not apply to {subject}; leave it out")


def _flags(text: str) -> tuple[bool, ...]:
    words = [word.strip() for word in text.lower().split(",")]
    if len(words) > 2 or not set(words) <= {"yes", "no", "true", "false"}:
        raise argparse.ArgumentTypeError(f"{text!r} is not yes or no for each length, such as yes,no")
    return tuple(word in ("yes", "true") for word in words)


def _counts(text: str) -> Magnetisation:
    try:
        first, *rest = map(int, text.replace("−", "-").strip("() ").split(",", 1))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number such as 6, or a pair such as 4,4") from None
    return (first, rest[0]) if rest else first


def _size(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"[0-9]{1,12}([xX×][0-9]{1,12})?", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a length such as 64 or a shape such as 4x6")
    return tuple(map(int, re.split("[xX×]", text)))
