"""Writing the course into a folder that may hold the user's own files."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from cmrviz.storage.atomic import replacing

# Maps the name of each file that was written to the digests that it may have. No other file is ever replaced.
MANIFEST = ".cmrviz-course.json"


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Raise ValueError if writing files of these names would destroy anything but an earlier course."""
    for place in (folder, *folder.parents):
        if (place.exists() or place.is_symlink()) and not place.is_dir():
            raise ValueError(f"{place} is not a folder; give the name of a folder for the course.")
    written = _read_manifest(folder)
    for name in names:
        path = folder / name
        if path.is_symlink() or (path.exists() and not (path.is_file() and _digest_of(path) in written.get(name, ()))):
            raise ValueError(_in_the_way(path))


def write_files(folder: Path, files: Mapping[str, str]) -> None:
    check_folder(folder, files)
    folder.mkdir(parents=True, exist_ok=True)
    contents = {name: text.encode() for name, text in files.items()}
    digests = _read_manifest(folder)
    for name, content in contents.items():
        # The old digest stays, so that a course that is cut off half way can be written again.
        old = [_digest_of(folder / name)] if (folder / name).exists() else []
        digests[name] = sorted({hashlib.sha256(content).hexdigest(), *old})
    for name, content in {MANIFEST: json.dumps({"cmrviz course": digests}, indent=1).encode(), **contents}.items():
        with replacing(folder / name) as file:
            file.write(content)


def _read_manifest(folder: Path) -> dict[str, list[str]]:
    path = folder / MANIFEST
    if not path.exists() and not path.is_symlink():
        return {}
    try:
        if path.is_file() and not path.is_symlink():
            return {name: list(digests) for name, digests in json.loads(path.read_bytes())["cmrviz course"].items()}
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise ValueError(_in_the_way(path))


def _digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _in_the_way(path: Path) -> str:
    return (
        f"{path} was not written by cmrviz, or has been changed since, and the course would replace it."
        " Nothing was written; move that file, or choose another folder."
    )
