"""The options that name a problem: a file, or a built-in model on a lattice."""

import argparse
import math
import os
import re
from collections.abc import Sequence
from typing import Any

from cmrviz.cli.console import given
from cmrviz.files.errors import MAX_SITES
from cmrviz.files.reading import read_hamiltonian
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.lattices import chain, ladder, square, triangular
from cmrviz.physics.models import heisenberg, ising, maxcut

# name -> (builder, its parameters)
_MODELS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "ising": (ising, ("h", "J")),
    "heisenberg": (heisenberg, ("h", "J", "delta")),
    "maxcut": (maxcut, ()),
}
# name -> (builder, the most lengths that it takes)
_LATTICES: dict[str, tuple[Any, int]] = {
    "ring": (chain, 1),
    "chain": (chain, 1),
    "ladder": (ladder, 1),
    "square": (square, 2),
    "triangular": (triangular, 2),
}
_MODEL_OPTIONS = ("lattice", "size", "periodic", "h", "J", "delta")
_FILE_OPTIONS = ("key", "decimal")


def add_problem_options(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", metavar="FILE", help="a graph, OpenFermion text, JSON or CSV")
    source.add_argument("--model", choices=_MODELS, help="a built-in model in place of a file")

    add = parser.add_argument_group("a file").add_argument
    add("--key", help="which Hamiltonian or column to read, if there are several")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or , if the file leaves it open")

    add = parser.add_argument_group("a model").add_argument
    add("--lattice", choices=_LATTICES, help="default: ring")
    add("--size", type=_size, help="sites of a ring or chain, rungs of a ladder, or rows and columns such as 4x6")
    add("--periodic", action="store_true", default=None, help="close the lattice's boundaries")
    add("--h", type=float, help="the field (default: 1 for ising, 0 for heisenberg)")
    add("--J", type=float, help="the coupling (default: 1)")
    add("--delta", type=float, help="heisenberg's anisotropy (default: 1)")


def read_problem(options: argparse.Namespace) -> Hamiltonian:
    return _built_model(options) if options.file is None else _read_file(options)


def _read_file(options: argparse.Namespace) -> Hamiltonian:
    _refuse(options, _MODEL_OPTIONS, "a file")
    if options.file in _MODELS and not os.path.exists(options.file):
        raise ValueError(f"there is no file {options.file!r}; for the built-in model, give --model {options.file}")
    return read_hamiltonian(options.file, **given(options, _FILE_OPTIONS))


def _built_model(options: argparse.Namespace) -> Hamiltonian:
    model, parameters = _MODELS[options.model]
    unused = [name for name in ("h", "J", "delta") if name not in parameters]
    _refuse(options, [*_FILE_OPTIONS, *unused], f"--model {options.model}")
    if options.size is None:
        raise ValueError("--model needs --size, such as --size 64, or --lattice square --size 4x6")
    name = options.lattice or "ring"
    lattice, dimensions = _LATTICES[name]
    if len(options.size) > dimensions:
        raise ValueError(f"a {name} has one length; give --size one number, or choose --lattice square")
    lengths = options.size * (dimensions // len(options.size))
    if math.prod(lengths) > MAX_SITES:
        raise ValueError(f"--size asks for more than {MAX_SITES:,} sites")
    return model(lattice(*lengths, periodic=name == "ring" or bool(options.periodic)), **given(options, parameters))


def _refuse(options: argparse.Namespace, names: Sequence[str], subject: str) -> None:
    for name in given(options, names):
        raise ValueError(f"--{name} does not apply to {subject}; leave it out")


def _size(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"[0-9]{1,12}([xX×][0-9]{1,12})?", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a length such as 64 or a shape such as 4x6")
    return tuple(map(int, re.split("[xX×]", text)))
