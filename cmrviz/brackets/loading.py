"""Opening any file of bounds that cmrviz saves."""

from typing import Any

from cmrviz.brackets import gap_file, observables_file
from cmrviz.infinite import bounds as per_site
from cmrviz.runs.result_file import RESULT_FILES, FileKind, proved, with_notice
from cmrviz.storage.archive import PathOrFile

# By the format that a file names.
BOUNDS_FILES = RESULT_FILES | {
    observables_file.FORMAT: FileKind(observables_file.VERSION, observables_file.read_observable),
    gap_file.FORMAT: FileKind(gap_file.VERSION, gap_file.read_gap),
    per_site.FORMAT: FileKind(per_site.VERSION, per_site.read_bracket),
}


def load_result(path: PathOrFile) -> Any:
    """Open a saved Result, or other saved bounds. A truncated, altered or newer file is refused.

    Its bounds are proved again, which takes as long as one certificate. If the file states a bound that its certificate
    does not prove, the result has the proved one, and a warning says so.

    >>> result = load_result("ring.npz")
    """
    return with_notice(*proved(path, BOUNDS_FILES))
