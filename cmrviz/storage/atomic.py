"""Writing a file so that a crash leaves either the old one or the new one."""

import errno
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
    with _draft_for(path) as (draft, target):
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)


def require_writable(path: str | os.PathLike[str], subject: str) -> None:
    """Refuse a path that `replacing` could not write, before a long run. Only trying tells, on Windows or a share."""
    try:
        with _draft_for(path) as (draft, _):
            draft.touch(exist_ok=False)
    except OSError as error:
        raise ValueError(
            f"{subject} {path} cannot be written: {error.strerror}. Name a writable file in a folder that exists."
        ) from None


@contextmanager
def _draft_for(path: str | os.PathLike[str]) -> Iterator[tuple[Path, Path]]:
    """A free name for a draft, of which nothing is left afterwards, and the file that `path` stands for."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"Give the path of a file to save to, not {type(path).__name__}.")
    # Resolved, so that a symbolic link keeps pointing at the new content.
    target = Path(path).resolve()
    stem = f".{target.name[:40]}"
    draft = target.parent / f"{stem}.{_host()}-{os.getpid()}-{secrets.token_hex(4)}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise ValueError(f"{path} is a folder or a device, and cannot be written; give the name of a file")
        # A rename asks only the folder's permission, and `access` grants root everything.
        if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
            raise PermissionError(errno.EACCES, "the file is read-only")
        _remove_orphans(target.parent, stem)
        yield draft, target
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
