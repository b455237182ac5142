"""Opens a saved result that a visitor has uploaded."""

import io
import zipfile
from collections.abc import Callable

from cmrviz.interface.problem import Problem
from cmrviz.numerics.stopping import Stop
from cmrviz.runs.problems import read_problem
from cmrviz.runs.result import Result
from cmrviz.runs.result_file import proved_result
from cmrviz.storage.archive import opened
from cmrviz.storage.result_format import NEWEST, current_record


def is_archive(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))  # the second is an empty one


def open_result(data: bytes, name: str, check_size: Callable[[Problem], None], stop: Stop) -> tuple[Result, str]:
    """The result, and a notice about it. A file may say anything, so its bound is the one that it proves."""
    if not _may_be_a_result(data):
        raise ValueError(
            f"{name} is a zip archive, but no saved result. Unpack it and open the Hamiltonian or graph inside,"
            " or save a spreadsheet as CSV"
        )
    file = io.BytesIO(data)
    file.name = name
    with opened(file, NEWEST) as archive:
        problem = read_problem(current_record(archive)["problem"])
    check_size(problem)  # before the proof, which is the costly part
    file.seek(0)
    result, complaint = proved_result(file, stop)
    if complaint:
        return result, f"{complaint} Only what it proves is shown."
    if result.lower_bound is None:
        return result, f"Opened {name}. It holds no certificate, and so no bound."
    return result, f"Opened {name}. Its bound was proved again from its certificate."


def _may_be_a_result(archive: bytes) -> bool:
    """An archive that is cut short has no list of contents, and is judged by the name of its first member."""
    try:
        with zipfile.ZipFile(io.BytesIO(archive)) as contents:
            return "format.npy" in contents.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return b".npy" in archive[:200]
