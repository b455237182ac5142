"""The container of a saved result: an npz file of plain arrays, with a JSON header, a version and a checksum."""

import hashlib
import json
import zipfile
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

from cmrviz.numerics import memory
from cmrviz.numerics.arrays import Array

FORMAT = "cmrviz result"
VERSION = 1


class Refused(ValueError):
    """The file cannot be used. The message completes a sentence that begins with the file's name."""


def _checksum(arrays: Mapping[str, Array]) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data if array.size else b"")
    return digest.hexdigest()


def write_archive(file: IO[bytes], header: dict[str, Any], arrays: Mapping[str, Array]) -> None:
    content: dict[str, Any] = {**arrays, "header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    content |= {"format": np.array(FORMAT), "version": np.array(VERSION)}
    np.savez(file, checksum=np.array(_checksum(content)), **content)


def read_archive(file: IO[bytes]) -> tuple[dict[str, Any], dict[str, Array]]:
    if not b"PK".startswith(file.read(2)):
        raise Refused("is not a cmrviz result file")
    file.seek(0)
    try:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > memory.available_bytes() / 4:
                raise Refused("is too large for this machine's free memory")
            if any(member.file_size > 100 * member.compress_size + 10**6 for member in members):
                raise Refused("is not a cmrviz result file: it unpacks to over 100 times its size")
            arrays = {}
            for member in members:
                with archive.open(member) as stream:
                    arrays[member.filename.removesuffix(".npy")] = np.lib.format.read_array(stream, allow_pickle=False)
    except Refused:
        raise
    except Exception as error:  # zipfile, zlib and NumPy each raise several kinds on damaged input
        raise Refused(f"is truncated or damaged ({error})") from None
    if str(arrays.get("format")) != FORMAT:
        raise Refused("is not a cmrviz result file")
    version = str(arrays.get("version"))
    if version.isdecimal() and int(version) > VERSION:
        raise Refused(f"has the newer format version {version}, and this cmrviz reads up to {VERSION}: upgrade cmrviz")
    if str(arrays.pop("checksum", None)) != _checksum(arrays):
        raise Refused("was altered after it was saved: its checksum does not match")
    return json.loads(arrays["header"].tobytes()), arrays
