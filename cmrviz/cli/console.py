"""What the commands share: exit statuses, messages, and checks of options."""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def tell(message: str) -> None:
    """Only the answer goes to standard output."""
    print(f"cmrviz: {message}", file=sys.stderr)


def given(options: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    """The options that the user gave. The others keep the library's defaults."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def require_writable(path: str, flag: str, input_file: str | None) -> None:
    """Checked before the run, so that a long one does not end with nowhere to go."""
    target = Path(path).resolve()
    if target.is_dir() or not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise ValueError(f"--{flag} {path}: cannot write there; name a file in a folder that exists and is writable")
    if input_file is not None and target == Path(input_file).resolve():
        raise ValueError(f"--{flag} {path} would overwrite the Hamiltonian; choose another name")


def as_flags(message: str) -> str:
    """The library's advice, with its keyword arguments spelled as options."""
    message = message.replace("start=result", "--start and a saved result").replace("cmrviz.bracket", "cmrviz bracket")
    message = re.sub(r"""(?<= )(method|basis|levels|rank|preset|memory|kind)=["']?([\w-]+)["']?""", r"--\1 \2", message)
    return re.sub(
        r"(?<![\w/])(max_iterations|time_limit|inner_steps)\b", lambda m: "--" + m[1].replace("_", "-"), message
    )
