"""A progress bar on a terminal or in a notebook, and plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from cmrviz.runs.state import Row

QUIET_SECONDS = 2.0  # by default a run that ends sooner says nothing
LOG_SECONDS = 5.0


def _summary(row: Row) -> str:
    bound = "none" if row.lower_bound is None else f"{row.lower_bound:.8g}"
    return f"eta {row.eta:.2e}, lower bound {bound}"


@contextmanager
def reporting(progress: bool | None, max_iterations: int) -> Iterator[Callable[[Row], None]]:
    """Yield a function that reports an iteration on standard error: always, never, or (None) once a run is slow."""
    if progress is False or sys.stderr is None:
        yield lambda row: None
    elif sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__:
        delay = 0 if progress else QUIET_SECONDS
        layout = "{bar:20} iteration {n} of at most {total}{postfix}, {elapsed}"
        with tqdm(total=max_iterations, delay=delay, leave=False, bar_format=layout) as bar:

            def draw(row: Row) -> None:
                bar.set_postfix_str(_summary(row), refresh=False)
                bar.update()

            yield draw
    else:
        due = time.monotonic() + QUIET_SECONDS

        def log(row: Row) -> None:
            nonlocal due
            if progress or time.monotonic() >= due:
                print(f"iteration {row.iteration}: {_summary(row)}, {row.seconds:.1f} s", file=sys.stderr, flush=True)
                due = time.monotonic() + LOG_SECONDS

        yield log
