"""A progress bar on a terminal or in a notebook, and plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from cmrviz.numerics.rounding import rounded_down
from cmrviz.runs.state import HistoryRow

QUIET_SECONDS = 2.0  # by default a run that ends sooner says nothing
LOG_SECONDS = 5.0


def progress_line(row: HistoryRow) -> str:
    bound = "none" if row.lower_bound is None else rounded_down(row.lower_bound, ".8g")
    return f"eta {row.eta:.2e}, lower bound {bound}"


@contextmanager
def reporting(progress: bool | None, unit: str, total: int | None) -> Iterator[Callable[[str], None]]:
    """Yield a function that reports one more unit on standard error: always, never, or (None) once work is slow."""
    if progress is False or sys.stderr is None:
        yield lambda text: None
    elif sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__:
        layout = ("{bar:20} {unit} {n} of at most {total}" if total else "{unit} {n}") + "{postfix}, {elapsed}"
        with tqdm(
            total=total, unit=unit, delay=0 if progress else QUIET_SECONDS, leave=False, bar_format=layout
        ) as bar:

            def draw(text: str) -> None:
                bar.set_postfix_str(text, refresh=False)
                bar.update()

            yield draw
    else:
        began, due, count = time.monotonic(), QUIET_SECONDS, 0

        def log(text: str) -> None:
            nonlocal due, count
            seconds, count = time.monotonic() - began, count + 1
            if progress or seconds >= due:
                print(f"{unit} {count}: {text}, {seconds:.1f} s", file=sys.stderr, flush=True)
                due = seconds + LOG_SECONDS

        yield log
