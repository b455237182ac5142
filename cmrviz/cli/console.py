"""What the commands share: exit statuses, messages, and checks of options."""

import argparse
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cmrviz.interface.settings import SETTINGS
from cmrviz.storage.atomic import require_writable

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_KEYWORDS = (*SETTINGS, "kind", "energy_at_most")


def tell(message: str) -> None:
    """Only the answer goes to standard output."""
    print(f"cmrviz: {message}", file=sys.stderr)


def given(options: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    """The options that the user gave. The others keep the library's defaults."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def add_output_options(parser: argparse.ArgumentParser) -> Any:
    """The group of options, for a command to add its own to."""
    group = parser.add_argument_group("output")
    group.add_argument("--save", metavar="RESULT", help="write the result and its certificate, for `cmrviz verify`")
    group.add_argument("--json", action="store_true", help="print the result as JSON")
    group.add_argument("--quiet", action="store_true", help="show no progress")
    return group


def require_outputs(options: argparse.Namespace, outputs: Sequence[str], inputs: Sequence[str] = ("file",)) -> None:
    """Try the files that these options name before the run, so that a long one does not end with nowhere to go."""
    for name, path in given(options, outputs).items():
        if any(Path(path).resolve() == Path(source).resolve() for source in given(options, inputs).values()):
            raise ValueError(f"{flag(name)} {path} would overwrite the input; choose another name")
        require_writable(path, flag(name))


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def as_flags(message: str) -> str:
    """The library's advice, with its keyword arguments spelled as options."""
    message = message.replace("start=result", "--start and a saved result").replace("cmrviz.bracket", "cmrviz bracket")
    message = re.sub(
        rf"""(?<= )({"|".join(_KEYWORDS)})=["']?([\w-]+)["']?""", lambda m: f"{flag(m[1])} {m[2]}", message
    )
    # Alone, a name such as rank or memory may be a plain word, but none with an underscore is.
    return re.sub(
        rf"(?<![\w/])({'|'.join(name for name in _KEYWORDS if '_' in name)})\b", lambda m: flag(m[1]), message
    )
