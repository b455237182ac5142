"""What the lattice relaxation reaches, and how soon.

Name tables to print only those, and give --only a piece of a row's name to run only that row.
It fails if a bound lies above a known energy.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

from brackets import print_tables
from measuring import header, isolated, measure, peak_megabytes, row

import cmrviz
from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.reference.ring import ring_optimum
from cmrviz.storage import check_proof


def torus(side):
    return cmrviz.square(side, periodic=True)


# Exact energies from VarBench (Wu et al., Science 386, 296). Those of 10 × 10 and 16 × 16 are Monte Carlo estimates.
LATTICES = {
    "Heisenberg 6 × 6": (lambda: cmrviz.heisenberg(torus(6)), -97.757589597),
    "Heisenberg 10 × 10": (lambda: cmrviz.heisenberg(torus(10)), -268.620),
    "Heisenberg 16 × 16": (lambda: cmrviz.heisenberg(torus(16)), -686.055),
    "J1-J2 6 × 6, J2 = 0.5": (lambda: cmrviz.j1j2(torus(6), J2=0.5), -72.548590160),
    "Triangular 4 × 4": (lambda: cmrviz.heisenberg(cmrviz.triangular(4, 4, periodic=True)), -34.222059670),
    "Triangular 6 × 6": (lambda: cmrviz.heisenberg(cmrviz.triangular(6, 6, periodic=True)), -80.693768961),
    "Kagome, 4 × 4 cells": (lambda: cmrviz.heisenberg(cmrviz.kagome(4, 4, periodic=True)), -84.231148254),
    "Ising 6 × 6, h = 3": (lambda: cmrviz.ising(torus(6), h=3), -115.232707304),
    "Heisenberg 6 × 6, open": (lambda: cmrviz.heisenberg(cmrviz.square(6, periodic=False)), -86.907144170),
}


def below(bound, energy):
    if bound > energy:
        raise SystemExit(f"{bound} lies above {energy}")
    return f"{rounded_up(100 * (bound / energy - 1), '.2g')}%"


def bracket_cells(name, seconds):
    build, energy = LATTICES[name]
    result = cmrviz.bracket(build(), seconds, progress=False)
    lower, upper = result.lower_bound, result.upper_bound
    above = f"{rounded_up(100 * (1 - upper / energy), '.2g')}%"
    cells = rounded_down(lower, ".4f").replace("-", "−"), below(lower, energy), above, result.settings.method
    return *cells, f"{result.seconds:.0f}", f"{time.process_time():.0f}", f"{peak_megabytes():.0f}"


def lattices(is_wanted, seconds=60):
    header("Lattice", "Lower bound", "Below", "Upper bound above", "Method", "Seconds", "CPU seconds", "MB")
    for name in LATTICES:
        if is_wanted(name):
            row(name, *isolated(bracket_cells, name, seconds))


def ten_minutes(is_wanted):
    lattices(is_wanted, 600)


def ring(is_wanted):
    """With single sites it is the paper's relaxation, whose optimum on this ring has a closed form."""
    header("Ising ring", "Below the optimum", "Seconds")
    run = measure(cmrviz.ising(4096, h=1), method="lattice", basis=[[0]], tol=8e-5)
    row(4096, below(run.lower_bound, ring_optimum(4096, 1)), f"{run.seconds:.1f}")


def unreduced(is_wanted):
    """The same relaxation without its symmetry, by CVXPY and SCS."""
    sys.path.append(str(Path(__file__).parents[1]))
    from tests.lattices.unreduced import unreduced_optimum

    H = cmrviz.j1j2(torus(3), J2=0.3)
    bonds = sorted(tuple(sorted(edge)) for edge in torus(3).edges)
    run = measure(H, method="lattice", basis=[bonds[0]], tol=1e-5)
    began = time.perf_counter()
    optimum = unreduced_optimum(H, [(site,) for site in range(9)] + bonds, 1e-5)
    seconds = time.perf_counter() - began
    header("Model", "Lower bound", "Seconds", "CVXPY's optimum", "Seconds", "Ratio")
    ours = rounded_down(run.lower_bound, ".5f"), f"{run.seconds:.2f}"
    row("J1-J2 3 × 3", *ours, f"{optimum:.5f}", f"{seconds:.1f}", f"{seconds / run.seconds:.0f}")


def proofs(is_wanted):
    """The exact checker, on a run of so many iterations."""
    cases = {
        "J1-J2 4 × 4, J2 = 0.5": (cmrviz.j1j2(torus(4), J2=0.5), -33.831693406, 8),
        "Heisenberg 6 × 6": (cmrviz.heisenberg(torus(6)), -97.757589597, 12),
    }
    header("Lattice", "Iterations", "Below", "MB", "Seconds of CPU to check")
    for name, (H, energy, iterations) in cases.items():
        if is_wanted(name):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "proof.json")
                cmrviz.solve(H, method="lattice", max_iterations=iterations, tol=1e-6, progress=False).save_proof(path)
                began = time.process_time()
                bound = float(check_proof.proved_bound(json.loads(path.read_bytes())))
                seconds = time.process_time() - began
                row(name, iterations, below(bound, energy), f"{path.stat().st_size / 1e6:.1f}", f"{seconds:.0f}")


if __name__ == "__main__":
    print_tables((lattices, ring, unreduced, proofs, ten_minutes), __doc__)
