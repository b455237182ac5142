"""What the benchmarks share: a solve in a process of its own, and Markdown tables."""

import multiprocessing
import platform
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from types import SimpleNamespace

import numpy as np
import scipy
from threadpoolctl import threadpool_info

import cmrviz


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def _solve(H, with_upper_bound, settings):
    idle, began = peak_megabytes(), time.perf_counter()
    result = cmrviz.solve(H, progress=False, **settings)
    upper_bound = result.upper_bound if with_upper_bound else None
    seconds, peak = time.perf_counter() - began, peak_megabytes()
    kept = ("lower_bound", "primal", "eta", "iterations", "converged", "history", "settings")
    found = {name: getattr(result, name) for name in kept}
    return SimpleNamespace(**found, upper_bound=upper_bound, seconds=seconds, peak=peak, growth=peak - idle)


def isolated(function, *arguments):
    """Call a function in a new process, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(H, with_upper_bound=False, **settings):
    """The numbers of one solve, with its wall time and its peak resident memory in MB."""
    return isolated(_solve, H, with_upper_bound, settings)


def percent(value, reference, digits=3):
    """How far a value lies above the reference."""
    return f"{100 * (value - reference) / abs(reference):+.{digits}f}%".replace("-", "−")


def ending(run):
    return f"{run.iterations}" if run.converged else f"{run.iterations}, not converged (η = {run.eta:.1e})"


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*titles):
    blas = next(library for library in threadpool_info() if library["user_api"] == "blas")
    print(
        f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}, "
        f"{blas['internal_api']} ({blas.get('architecture')}), {blas['num_threads']} thread(s)\n"
    )
    row(*titles)
    row(*["---"] * len(titles))
