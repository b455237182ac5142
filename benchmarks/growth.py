"""Time per iteration and memory against N, on the Ising ring at h = 1."""

import argparse
import math
import tracemalloc
from itertools import islice

import numpy as np
from measuring import header, isolated, row

import cmrviz
from cmrviz.interface.settings import Settings
from cmrviz.runs.run import Run


def profile(n_sites, method):
    """The seconds of the second iteration, then the peak of NumPy's memory in the third, and its estimate."""
    H = cmrviz.ising(n_sites)
    states = cmrviz.iterate(H, method=method)
    seconds = np.diff([state.seconds for state in islice(states, 2)])[0]
    tracemalloc.start()
    kept = next(states).nbytes  # the state before it was allocated untraced, and is about as large
    return (
        seconds,
        (tracemalloc.get_traced_memory()[1] + kept) / 1e6,
        Run(H, Settings(method=method)).bytes_needed / 1e6,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[512, 1024, 2048, 4096], help="at least two")
    parser.add_argument("--methods", nargs="+", default=["compressed", "primal-dual"])
    options = parser.parse_args()
    sizes = options.sizes
    header("Method", "Measure", *(f"N = {size}" for size in sizes), "Exponent")
    for method in options.methods:
        columns = zip(*(isolated(profile, size, method) for size in sizes), strict=True)
        for title, values in zip(("seconds an iteration", "MB at the peak", "MB estimated"), columns, strict=True):
            exponent = math.log(values[-1] / values[0]) / math.log(sizes[-1] / sizes[0])
            cells = (f"{value:.2f}" if value < 20 else f"{value:.0f}" for value in values)
            row(f'`"{method}"`', title, *cells, f"{exponent:.2f}")


if __name__ == "__main__":
    main()
