"""Writing a file so that a crash leaves either the old one or the new one."""

import os
import re
import secrets
import shutil
import socket
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import psutil

FORGOTTEN_SECONDS = 3600  # no save pauses for this long

# .name.host-process-token.tmp; earlier releases wrote the token alone.
_DRAFT = r"\.(?:(?P<host>[0-9a-f]{8})-(?P<process>[0-9]{1,9})-)?[0-9a-f]{8}\.tmp"


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of `path` once the block has ended without an error.

    An OSError names `path`. Drafts of it that killed processes left behind are removed.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"Give the path of a file to save to, not {type(path).__name__}.")
    # Resolved, so that a symbolic link keeps pointing at the new content.
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise ValueError(f"{path} is a folder or a device; give the name of a file")
    stem = f".{target.name[:40]}"
    draft = target.with_name(f"{stem}.{_host()}-{os.getpid()}-{secrets.token_hex(4)}.tmp")
    try:
        _remove_orphans(target.parent, stem)
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _host() -> str:
    """A process's number means nothing on another machine that shares the folder."""
    return f"{zlib.crc32(socket.gethostname().encode()):08x}"


def _remove_orphans(folder: Path, stem: str) -> None:
    pattern = re.compile(re.escape(stem) + _DRAFT)
    with suppress(OSError):
        for match in filter(None, map(pattern.fullmatch, os.listdir(folder))):
            draft = folder / match[0]
            is_dead = match["host"] == _host() and not psutil.pid_exists(int(match["process"]))
            if is_dead or time.time() - draft.stat().st_mtime > FORGOTTEN_SECONDS:
                draft.unlink()
