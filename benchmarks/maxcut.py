"""Bounds and cuts for graph files, such as G11 and G14 of Y. Ye's Gset."""

import argparse
from pathlib import Path

from measuring import ending, header, measure, row

import cmrviz
from cmrviz.numerics.rounding import rounded_up


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    files = parser.parse_args().files
    header("Graph", "No cut exceeds", "Cut found", "Iterations", "Seconds")
    for path in files:
        run = measure(cmrviz.read_hamiltonian(path), with_upper_bound=True)
        row(
            path.stem, rounded_up(-run.lower_bound, ".3f"), f"{-run.upper_bound:.0f}", ending(run), f"{run.seconds:.1f}"
        )


if __name__ == "__main__":
    main()
