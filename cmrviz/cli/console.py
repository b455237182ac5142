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


def tell(message: str) -> None:
    """Only the answer goes to standard output."""
    print(f"cmrviz: {message}", file=sys.stderr)


def given(options: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    """The options that the user gave. The others keep the library's defaults."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def require_output(path: str, option: str, input_file: str | None) -> None:
    """Checked before the run, so that a long one does not end with nowhere to go."""
    if input_file is not None and Path(path).resolve() == Path(input_file).resolve():
        raise ValueError(f"--{option} {path} would overwrite the Hamiltonian; choose another name")
    require_writable(path, f"--{option}")


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def as_flags(message: str) -> str:
    """The library's advice, with its keyword arguments spelled as options."""
    message = message.replace("start=result", "--start and a saved result").replace("cmrviz.bracket", "cmrviz bracket")
    message = re.sub(
        rf"""(?<= )({"|".join(SETTINGS)}|kind)=["']?([\w-]+)["']?""", lambda m: f"{flag(m[1])} {m[2]}", message
    )
    # Alone, a name such as rank or memory may be a plain word, but none with an underscore is.
    return re.sub(rf"(?<![\w/])({'|'.join(name for name in SETTINGS if '_' in name)})\b", lambda m: flag(m[1]), message)
