"""The static course: the time to build it, its weight, and the time from opening a page to its first figure.

Run `python benchmarks/course.py`; it needs Chromium.
"""

import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from cmrviz.app.course.pages import file_name
from cmrviz.app.course.site import write_course
from cmrviz.app.lessons import LESSONS

_PAINTED = "document.body?.dataset.ready && Bokeh.documents.every((doc) => doc.is_idle) && performance.now()"


def seconds_to_figure(browser: Browser, page_file: Path) -> float:
    """In a new context, so that nothing is cached."""
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(page_file.as_uri(), wait_until="commit")
        return page.wait_for_function(_PAINTED).json_value() / 1000


def main() -> None:
    print("| The static course | Measured |\n|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder, start = Path(name), time.perf_counter()
        index = write_course(folder)
        print(f"| Build, {len(LESSONS)} lessons | {time.perf_counter() - start:.0f} s |", flush=True)
        print(f"| Weight | {sum(path.stat().st_size for path in folder.iterdir()) / 1e6:.1f} MB |", flush=True)
        path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
        browser = playwright.chromium.launch(executable_path=path)
        first = statistics.median(seconds_to_figure(browser, index) for _ in range(3))
        print(f"| First figure, from a file (median of 3) | {first:.1f} s |", flush=True)
        slowest = max(seconds_to_figure(browser, folder / file_name(lesson)) for lesson in LESSONS)
        print(f"| The same for the slowest lesson | {slowest:.1f} s |", flush=True)


if __name__ == "__main__":
    main()
