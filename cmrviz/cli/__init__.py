"""The `cmrviz` command."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version

from cmrviz.cli import gap, observing, pages, per_site, solving, verifying
from cmrviz.cli.console import BAD_INPUT, INTERRUPTED, as_flags, tell
from cmrviz.files.errors import AmbiguousFile
from cmrviz.numerics.stopping import abandoned_threads
from cmrviz.physics.hamiltonian import InputNotice
from cmrviz.runs.summary import SPELLED

# name -> (summary, the function that adds its options, the function that runs it)
_COMMANDS = {
    "bracket": (
        "find the narrowest certified interval for the ground-state energy that the time allows",
        solving.add_bracket_options,
        solving.run_bracket,
    ),
    "solve": ("bound the ground-state energy by a method of your choice", solving.add_solve_options, solving.run_solve),
    "observable": (
        "find a certified interval for an observable's mean in the ground state",
        observing.add_observable_options,
        observing.run_observable,
    ),
    "gap": (
        "find a certified interval for the gap between two sectors",
        gap.add_gap_options,
        gap.run_gap,
    ),
    "per-site": (
        "find a certified interval for the energy per site of an infinite chain or ladder",
        per_site.add_per_site_options,
        per_site.run_per_site,
    ),
    "verify": (
        "prove a saved result's bounds again, from the file alone",
        verifying.add_verify_options,
        verifying.run_verify,
    ),
    "app": ("serve the dashboard", pages.add_app_options, pages.run_app),
    "course": ("write the lessons as a static site", pages.add_course_options, pages.run_course),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. Only the answer goes to standard output."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a redirect on Windows is in cp1252, which has no η
            stream.reconfigure(errors=SPELLED)
    status = _run(_parser().parse_args(argv))
    if argv is None and abandoned_threads():  # a normal exit would wait for work that nobody wants any more
        sys.stdout.flush()
        os._exit(status)
    return status


def _run(options: argparse.Namespace) -> int:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputNotice)
            warnings.showwarning = lambda message, *_, **__: tell(f"notice: {as_flags(str(message))}")
            return options.command(options)
    except (ValueError, OSError, MemoryError) as error:
        tell(f"error: {_explained(error)}")
        return BAD_INPUT
    except KeyboardInterrupt:
        tell("interrupted")
        return INTERRUPTED


def _explained(error: Exception) -> str:
    if isinstance(error, AmbiguousFile):
        return error.advice(f"--{error.argument}")
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return as_flags(str(error)) or "out of memory; try a smaller problem or basis"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="cmrviz", description="Certified bounds on ground-state energies.")
    parser.add_argument("--version", action="version", version=f"cmrviz {version('cmrviz')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, (summary, add_options, command) in _COMMANDS.items():
        # An abbreviation that works today would break when an option is added.
        subparser = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.", allow_abbrev=False)
        subparser.set_defaults(command=command)
        add_options(subparser)
    return parser
