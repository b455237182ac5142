"""Opening a saved result, whose bound is proved again from the file alone."""

import math
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeVar

from cmrviz.interface.method import Record
from cmrviz.interface.problem import Problem
from cmrviz.numerics.stopping import Stop, never
from cmrviz.numerics.threads import one_blas_thread
from cmrviz.physics.hamiltonian import InputNotice
from cmrviz.runs.outcome import REPROVING_SLACK, claimed_bound, read_outcome, write_outcome
from cmrviz.runs.problems import is_same, kind_of, read_problem
from cmrviz.runs.result import Result, outcome_of
from cmrviz.storage.archive import Archive, PathOrFile, name_of, opened
from cmrviz.storage.result_format import FORMAT, NEWEST, current_record

T = TypeVar("T")


@dataclass(frozen=True)
class FileKind:
    version: int  # the newest
    # What the file proves, and words to follow its name if it states more than that.
    read: Callable[[Archive, Stop], tuple[Any, str | None]]


def _read_result(archive: Archive, stop: Stop) -> tuple[Result, str | None]:
    return read_result_record(current_record(archive), stop)


def read_result_record(record: Record, stop: Stop) -> tuple[Result, str | None]:
    result, claimed = Result(read_outcome(record, stop)), claimed_bound(record)
    if claimed == math.inf or _reaches(result.lower_bound, claimed, result.problem):
        return result, None
    shown = "nothing" if result.lower_bound is None else f"only {result.lower_bound!r}"
    return result, f"claims the bound {claimed!r}, but its certificate proves {shown}."


RESULT_FILES = {FORMAT: FileKind(NEWEST[FORMAT], _read_result)}


def write_result(result: Result, file: IO[bytes]) -> None:
    write_outcome(outcome_of(result), file)


def proved(path: PathOrFile, kinds: Mapping[str, FileKind], stop: Stop = never) -> tuple[Any, str | None]:
    """What a file of one of these kinds holds, and a sentence if it states more than it proves."""
    with opened(path, {name: kind.version for name, kind in kinds.items()}) as archive, one_blas_thread():
        found, complaint = kinds[archive.format].read(archive, stop)
    return found, complaint and f"{name_of(path)} {complaint}"


def proved_result(path: PathOrFile, stop: Stop = never) -> tuple[Result, str | None]:
    return proved(path, RESULT_FILES, stop)


def verify(path: PathOrFile, kinds: Mapping[str, FileKind] = RESULT_FILES) -> Any:
    """What the file holds. One that has no certificate, or states more than it proves, is refused."""
    found, complaint = proved(path, kinds)
    if isinstance(found, Result) and found.lower_bound is None:
        raise ValueError(f"{name_of(path)} holds no certificate. {found.status.message}")
    if complaint:
        raise ValueError(complaint)
    return found


def as_result(start: Result | str | os.PathLike[str] | None) -> Result | None:
    """What `start=` stands for."""
    if isinstance(start, str | os.PathLike):
        return with_notice(*proved_result(start))
    if start is not None and not isinstance(start, Result):
        raise ValueError(f"start must be an earlier result or the path of a saved one, not {type(start).__name__}.")
    return start


def is_superseded(path: Path, *results: Result | None) -> bool:
    """Whether one of the results has the problem of that file, and as good a bound as it states."""
    try:
        with opened(path, NEWEST) as archive:
            record = current_record(archive)
            problem, claimed = read_problem(record["problem"]), claimed_bound(record)
    except ValueError:
        return False
    alike = [result for result in results if result is not None and is_same(result.problem, problem)]
    return any(claimed == math.inf or _reaches(result.lower_bound, claimed, problem) for result in alike)


def with_notice(found: T, complaint: str | None) -> T:
    if complaint:
        warnings.warn(f"{complaint} It is opened with the proved bound.", InputNotice, stacklevel=3)
    return found


def _reaches(bound: float | None, claimed: float, problem: Problem) -> bool:
    if bound is None:
        return False
    size = max(abs(bound - problem.constant), kind_of(problem).largest_coefficient(problem))
    return bound >= claimed - REPROVING_SLACK * size - 4 * math.ulp(bound)
