"""The container of a saved result: an npz file of plain arrays, with a JSON header, a version and a checksum.

A record is JSON values and arrays in nested dicts and lists. In the header each array stands as {"array": its name}.
"""

import hashlib
import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from cmrviz.numerics import memory
from cmrviz.numerics.arrays import Array

PathOrFile = str | os.PathLike[str] | IO[bytes]

_FOREIGN = "is not a cmrviz result file"


class UnusableFile(ValueError):
    """The message completes a sentence that begins with the file's name."""


@dataclass(frozen=True)
class Archive:
    format: str
    version: int
    header: dict[str, Any]
    arrays: dict[str, Array]

    def record(self) -> dict[str, Any]:
        """The header with each array in its place."""

        def resolved(value: Any) -> Any:
            if isinstance(value, dict):
                is_array = value.keys() == {"array"}
                return self.arrays[value["array"]] if is_array else {key: resolved(x) for key, x in value.items()}
            return [resolved(item) for item in value] if isinstance(value, list) else value

        return resolved(self.header)


def write_archive(file: IO[bytes], format_name: str, version: int, record: Mapping[str, Any]) -> None:
    content: dict[str, Any] = {}

    def header(value: Any, name: str) -> Any:
        if isinstance(value, np.ndarray):
            content[name[1:]] = value
            return {"array": name[1:]}
        if isinstance(value, Mapping):
            return {key: header(item, f"{name}.{key}") for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [header(item, f"{name}.{index}") for index, item in enumerate(value)]
        return value.item() if isinstance(value, np.generic) else value

    content["header"] = np.frombuffer(json.dumps(header(record, "")).encode(), np.uint8)
    content |= {"format": np.array(format_name), "version": np.array(version)}
    np.savez(file, checksum=np.array(_checksum(content)), **content)


@contextmanager
def opened(source: PathOrFile, newest_versions: Mapping[str, int]) -> Iterator[Archive]:
    """The archive, if it has one of the given formats. Whatever goes wrong in the block is a ValueError on the file."""
    name = name_of(source)
    try:
        with open(source, "rb") if isinstance(source, str | os.PathLike) else nullcontext(source) as file:
            archive = _read(file, newest_versions)
        yield archive
    except OSError as error:
        raise ValueError(f"{name} cannot be read: {error.strerror or error}.") from None
    except UnusableFile as error:
        raise ValueError(f"{name} {error}.") from None
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"{name} does not hold a consistent result: {error}") from None


def name_of(source: PathOrFile) -> str:
    return str(os.fspath(source) if isinstance(source, str | os.PathLike) else getattr(source, "name", "The file"))


def _checksum(arrays: Mapping[str, Array]) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data if array.size else b"")
    return digest.hexdigest()


def _read(file: IO[bytes], newest_versions: Mapping[str, int]) -> Archive:
    arrays = _members(file)
    format_name, version = str(arrays.get("format")), str(arrays.get("version"))
    if format_name not in newest_versions:
        raise UnusableFile(
            f"holds a {format_name}, which is of no use here" if format_name.startswith("cmrviz ") else _FOREIGN
        )
    if version.isdecimal() and int(version) > (newest := newest_versions[format_name]):
        raise UnusableFile(
            f"has the newer format version {version}, and this cmrviz reads up to {newest}: upgrade cmrviz"
        )
    if str(arrays.pop("checksum", None)) != _checksum(arrays):
        raise UnusableFile("was altered after it was saved: its checksum does not match")
    return Archive(format_name, int(version), json.loads(arrays["header"].tobytes()), arrays)


def _members(file: IO[bytes]) -> dict[str, Array]:
    if not b"PK".startswith(file.read(2)):
        raise UnusableFile(_FOREIGN)
    file.seek(0)
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            if not {"format.npy", "header.npy"} & set(archive.namelist()):
                raise UnusableFile(f"{_FOREIGN}, but some other zip archive")
            if sum(member.file_size for member in members) > memory.available_bytes() / 4:
                raise UnusableFile("is too large for this machine's free memory")
            if any(member.file_size > 100 * member.compress_size + 10**6 for member in members):
                raise UnusableFile(f"{_FOREIGN}: it unpacks to over 100 times its size")
            arrays = {}
            for member in members:
                with archive.open(member) as stream:
                    arrays[member.filename.removesuffix(".npy")] = np.lib.format.read_array(stream, allow_pickle=False)
            return arrays
    except UnusableFile:
        raise
    except Exception as error:  # zipfile, zlib and NumPy each raise several kinds on damaged input
        raise UnusableFile(f"is truncated or damaged ({error})") from None
