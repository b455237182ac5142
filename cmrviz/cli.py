"""The `cmrviz` command: solve, verify and app."""

import argparse
import json
import math
import os
import re
import sys
import warnings
from collections.abc import Sequence
from dataclasses import asdict, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

from cmrviz.files.errors import MAX_SITES, AmbiguousFile
from cmrviz.files.reading import read_hamiltonian
from cmrviz.interface.settings import BASES, METHODS, Settings
from cmrviz.physics.hamiltonian import Hamiltonian, InputNotice
from cmrviz.physics.lattices import chain, ladder, square, triangular
from cmrviz.physics.models import heisenberg, ising, maxcut
from cmrviz.runs.result import Result
from cmrviz.runs.result_file import load_result, verify
from cmrviz.runs.solve import solve
from cmrviz.runs.status import Status

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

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
_JSON_NAMES = ("lower_bound", "upper_bound", "primal", "dual", "eta", "iterations", "seconds", "converged")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. Only the answer goes to standard output."""
    options = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputNotice)
            warnings.showwarning = lambda message, *_, **__: _tell(f"notice: {message}")
            return options.command(options)
    except (ValueError, OSError, MemoryError) as error:
        _tell(f"error: {_explained(error)}")
        return BAD_INPUT
    except KeyboardInterrupt:
        _tell("interrupted")
        return INTERRUPTED


def _solve(options: argparse.Namespace) -> int:
    settings = _given(options, [field.name for field in fields(Settings)])
    for flag, path in _given(options, ("save", "checkpoint")).items():
        _require_writable(path, flag, options.file)
    start = load_result(options.start) if options.start else None
    H = _built_model(options) if options.file is None else _read_file(options)
    progress = False if options.quiet else None
    result = solve(H, start=start, progress=progress, checkpoint=options.checkpoint, **settings)
    try:
        if options.save:
            result.save(options.save)
    finally:
        _print_result(result, options.json)  # even if the disk is full
    return {Status.INTERRUPTED: INTERRUPTED, Status.DIVERGED: FAILED}.get(result.status, 0)


def _verify(options: argparse.Namespace) -> int:
    Path(options.result).stat()  # a mistyped name is bad input, and no verdict on a result
    try:
        result = verify(options.result)
    except ValueError as error:
        _tell(f"not verified: {error}")
        return FAILED
    if options.json:
        verdict = {"verified": True, "lower_bound": result.lower_bound, "converged": result.converged}
        print(json.dumps(verdict | {"status": result.status.value}, indent=2))
    else:
        print(result.problem)
        print(f"verified: the certificate proves the lower bound {result.lower_bound!r}")
        if not result.converged:
            print(f"The run did not converge ({result.status.value}), so a tighter bound may exist.")
    return 0


def _app(options: argparse.Namespace) -> int:
    from cmrviz.app.server import serve  # Panel takes over a second to import

    serve(**_given(options, ("port", "address", "allow_websocket_origin", "max_sites", "show")))
    return 0


def _read_file(options: argparse.Namespace) -> Hamiltonian:
    _refuse(options, _MODEL_OPTIONS, "a file")
    if options.file in _MODELS and not os.path.exists(options.file):
        raise ValueError(f"there is no file {options.file!r}; for the built-in model, give --model {options.file}")
    return read_hamiltonian(options.file, **_given(options, _FILE_OPTIONS))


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
    return model(lattice(*lengths, periodic=name == "ring" or bool(options.periodic)), **_given(options, parameters))


def _given(options: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    """The options that the user gave. The others keep the library's defaults."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def _refuse(options: argparse.Namespace, names: Sequence[str], subject: str) -> None:
    for name in _given(options, names):
        raise ValueError(f"--{name} does not apply to {subject}; leave it out")


def _require_writable(path: str, flag: str, input_file: str | None) -> None:
    """Checked before the run, so that a long one does not end with nowhere to go."""
    target = Path(path).resolve()
    if target.is_dir() or not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise ValueError(f"--{flag} {path}: cannot write there; name a file in a folder that exists and is writable")
    if input_file is not None and target == Path(input_file).resolve():
        raise ValueError(f"--{flag} {path} would overwrite the Hamiltonian; choose another name")


def _print_result(result: Result, as_json: bool) -> None:
    values = {name: getattr(result, name) for name in _JSON_NAMES}  # a result prints its upper bound once it is known
    spins = None if result.assignment is None else result.assignment.tolist()
    if as_json:
        # JSON has no NaN, which a diverged run may hold.
        finite = {name: value if value is None or math.isfinite(value) else None for name, value in values.items()}
        rest = {"status": result.status.value, "settings": asdict(result.settings), "assignment": spins}
        print(json.dumps(finite | rest, allow_nan=False))
    else:
        print(result.problem)
        print(_as_flags(repr(result)))


def _explained(error: Exception) -> str:
    if isinstance(error, AmbiguousFile):
        return error.advice(f"--{error.argument}")
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return _as_flags(str(error)) or "out of memory; try a smaller problem or basis"


def _as_flags(message: str) -> str:
    """The library's advice, with its keyword arguments spelled as options."""
    message = message.replace("start=result", "--start and a saved result")
    message = re.sub(r"""(?<= )(method|basis|levels|rank|preset)=["']?([\w-]+)["']?""", r"--\1 \2", message)
    return re.sub(
        r"(?<![\w/])(max_iterations|time_limit|inner_steps)\b", lambda m: "--" + m[1].replace("_", "-"), message
    )


def _tell(message: str) -> None:
    print(f"cmrviz: {message}", file=sys.stderr)


def _size(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"[0-9]{1,12}([xX×][0-9]{1,12})?", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a length such as 64 or a shape such as 4x6")
    return tuple(map(int, re.split("[xX×]", text)))


def _basis(text: str) -> Any:
    try:
        return text if text in BASES else json.loads(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"choose {', '.join(BASES)}, or clusters such as '[[0,1],[2,3]]'") from None


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="cmrviz", description="Certified bounds on ground-state energies.")
    parser.add_argument("--version", action="version", version=f"cmrviz {version('cmrviz')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, command, summary, add_options in (
        ("solve", _solve, "bracket the ground-state energy of a file or a built-in model", _solve_options),
        ("verify", _verify, "prove a saved result's bound again, from the file alone", _verify_options),
        ("app", _app, "serve the dashboard", _app_options),
    ):
        # An abbreviation that works today would break when an option is added.
        subparser = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.", allow_abbrev=False)
        subparser.set_defaults(command=command)
        add_options(subparser)
    return parser


def _solve_options(parser: argparse.ArgumentParser) -> None:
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

    defaults = Settings()
    add = parser.add_argument_group(
        "the solver", "Without a default, a setting is chosen for the problem."
    ).add_argument
    add("--method", choices=METHODS, help=f"default: {defaults.method}")
    add("--basis", type=_basis, help=f"{', '.join(BASES)}, or clusters: '[[0,1],[2,3]]' (default: {defaults.basis})")
    add("--levels", type=int, metavar="N", help="levels of the hierarchy")
    add("--rank", type=int, metavar="N", help="columns on each level")
    add("--sigma", type=float, help="the first penalty")
    add("--inner-steps", type=int, metavar="N", help="L-BFGS or ADMM steps in an iteration")
    add("--tol", type=float, help=f"stop when the residual η is this small (default: {defaults.tol})")
    add("--max-iterations", type=int, metavar="N", help=f"default: {defaults.max_iterations}")
    add("--time-limit", type=float, metavar="SECONDS", help="stop after this long with the best bound so far")
    add("--seed", type=int, metavar="N", help=f"default: {defaults.seed}")
    add("--preset", choices=("paper",), help="follow the paper's protocol")
    add("--start", metavar="RESULT", help="go on from a saved result or a checkpoint")

    add = parser.add_argument_group("output").add_argument
    add("--save", metavar="RESULT", help="write the result and its certificate, for `cmrviz verify`")
    add("--checkpoint", metavar="RESULT", help="keep this file up to date during the run")
    add("--json", action="store_true", help="print the result as JSON")
    add("--quiet", action="store_true", help="show no progress")


def _verify_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT", help="a file from --save, --checkpoint or result.save")
    parser.add_argument("--json", action="store_true", help="print the verdict as JSON")


def _app_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=int, help="default: 5006")
    add("--address", help="the address to listen on (default: loopback, so only this computer can connect)")
    add("--allow-websocket-origin", action="append", metavar="HOST:PORT", help="what visitors type; may be repeated")
    add("--max-sites", type=int, metavar="N", help="the largest problem that a visitor may solve")
    add("--show", action="store_true", help="open the page in a browser")
