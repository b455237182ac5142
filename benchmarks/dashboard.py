"""How quickly the dashboard fills and answers. Run `python benchmarks/dashboard.py`; it needs Chromium.

`--beside FOLDER` measures another checkout too, turn by turn. Each turn has a new server, so nothing is cached.
"""

import argparse
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.browsing import ROOT, Visitor, chromium_path, free_port, listening

_READOUT = ".bk-panel-models-markup-HTML:has(#progress)"
# Clicks a button, and resolves to the seconds until the page shows the server's answer.
_TIMED_CLICK = """async (button, [part, answer]) => {
    const began = performance.now()
    button.click()
    while (!part.shadowRoot.textContent.includes(answer)) await new Promise((go) => setTimeout(go, 5))
    return (performance.now() - began) / 1000
}"""

# Resolves, when the run has ended, to the seconds since its first iteration was shown and the iterations shown.
_WATCH = """async (part) => {
    const seen = new Set()
    let began
    for (;;) {
        const text = part.shadowRoot.querySelector("#progress").textContent
        const iteration = Number(text.match(/iteration (\\d+)/)[1])
        if (iteration > 0) {
            began ??= performance.now()
            seen.add(iteration)
        }
        if (/· converged|stopped|certifying/.test(text) && began) return [(performance.now() - began) / 1000, seen.size]
        await new Promise(requestAnimationFrame)
    }
}"""

Row = tuple[str, float]


@contextmanager
def fresh_server(checkout: Path) -> Iterator[str]:
    port = free_port()
    command = [
        "-c",
        f"import sys; sys.path.insert(0, {str(checkout)!r}); import cmrviz.app.server as s; s.serve(port={port})",
    ]
    with tempfile.TemporaryDirectory() as folder, listening(command, port, Path(folder) / "log"):
        yield f"http://127.0.0.1:{port}/"


def filling(browser: Browser, url: str) -> Iterator[Row]:
    for name, seed in (("first", 0), ("next", 1)):
        began, visitor = time.perf_counter(), Visitor(browser, f"{url}?seed={seed}")
        visitor.wait_for_four_views()
        yield f"Seconds until the four views are filled, the server's {name} visitor", time.perf_counter() - began
        visitor.close()


def watching(browser: Browser, url: str) -> Iterator[Row]:
    """A frame needs a new iteration, so only a run of short ones can show how fast the page draws."""
    runs = {"15 iterations": "max_iterations=15", "60 short iterations": "max_iterations=60&inner_steps=10"}
    for name, limits in runs.items():
        visitor = Visitor(browser, f"{url}?n=256&tol=1e-12&{limits}")
        visitor.wait_for_data("convergence", "eta")
        visitor.type("Field h", "1.01")  # a run that begins on a page that is built, and that no cache holds
        began = time.perf_counter()  # and not at the first frame, or a page would gain by showing that late
        visitor.wait_for_text("1.01", "#problem")
        seconds, frames = visitor.page.locator(_READOUT).evaluate(_WATCH)
        yield f"Seconds of a watched run of 256 sites, {name}", time.perf_counter() - began
        visitor.close()
        yield f"Frames a second with a new one of those {name}", (frames - 1) / seconds


def clicking(browser: Browser, url: str) -> Iterator[Row]:
    visitor = Visitor(browser, f"{url}?tol=1e-12&max_iterations=10000")
    visitor.wait_for_data("fit-levels", "sum")  # the sweep, with this tolerance, goes on beside the run
    for button, answer in [("Pause", "paused"), ("Run", "running")] * 3:
        visitor.page.wait_for_timeout(1000)
        target = visitor.page.get_by_role("button", name=button, exact=True, disabled=False)
        seconds = target.evaluate(_TIMED_CLICK, [visitor.page.locator(_READOUT).element_handle(), answer])
        yield f"Seconds until {button} shows as {answer}, 64 sites", seconds
    visitor.close()


def main() -> None:
    parts = {part.__name__: part for part in (filling, watching, clicking)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, metavar="FOLDER", help="another checkout of cmrviz")
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--only", choices=parts, nargs="+", default=list(parts))
    options = parser.parse_args()
    if chromium_path() is None:
        parser.error("Chromium is not installed")
    checkouts = [ROOT, *filter(None, [options.beside])]
    found: dict[str, dict[Path, list[float]]] = defaultdict(lambda: defaultdict(list))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path())
        for checkout in checkouts * options.turns:
            with fresh_server(checkout) as url:
                for name, value in (row for part in options.only for row in parts[part](browser, url)):
                    found[name][checkout].append(value)
                    print(f"{checkout.name}: {name}: {value:.2f}", file=sys.stderr)
    print("| Median (range) |", *(f"{checkout.name} |" for checkout in checkouts), f"\n|---|{'--:|' * len(checkouts)}")
    for name, columns in found.items():
        print(f"| {name} |", *(f"{median(v):.2f} ({min(v):.2f} to {max(v):.2f}) |" for v in columns.values()))


if __name__ == "__main__":
    main()
