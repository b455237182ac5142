"""Models against bases: the bracket, and its time. It fails if a bracket misses a known energy."""

import numpy as np
from measuring import header, measure, row

import cmrviz
from cmrviz.numerics.rounding import rounded_down, rounded_up

TIME_LIMIT = 60


def bethe_energy(n):
    """The Heisenberg ring of even n, from the Bethe equations n θ(2 λ_j) = 2π I_j + Σ θ(λ_j − λ_k), θ = 2 arctan."""
    numbers, roots = np.arange(n // 2) - (n // 2 - 1) / 2, np.zeros(n // 2)
    for _ in range(100):
        roots = np.tan((np.pi * numbers + np.arctan(roots[:, None] - roots).sum(axis=1)) / n) / 2
    return n - (2 / (roots**2 + 0.25)).sum()


def disordered_ladder():
    lattice, rng = cmrviz.ladder(100), np.random.default_rng(0)
    J = rng.uniform(0.5, 1.5, lattice.number_of_edges())
    return cmrviz.heisenberg(lattice, J=J, delta=0.5, h=rng.uniform(-0.5, 0.5, 200))


# Energies given as numbers are from VarBench (Wu et al., Science 386, 296 (2024); Apache-2.0).
MODELS = {
    "Ising, open chain of 10, h = 1": (cmrviz.ising(10, periodic=False), -12.381490000),
    "Ising, ring of 256, h = 1": (cmrviz.ising(256), cmrviz.exact_energy(cmrviz.ising(256))),
    "Ising, 6 × 6 torus, h = 3": (cmrviz.ising(cmrviz.square(6, periodic=True), h=3), -115.232707304),
    "Heisenberg, open chain of 20": (cmrviz.heisenberg(20, periodic=False), -34.729893338),
    "Heisenberg, ring of 200": (cmrviz.heisenberg(200), -354.534213002),
    "Heisenberg, 4 × 4 torus": (cmrviz.heisenberg(cmrviz.square(4, periodic=True)), -44.9139328),
    "Heisenberg, triangular 4 × 4 torus": (cmrviz.heisenberg(cmrviz.triangular(4, periodic=True)), "diagonalise"),
    "XXZ, disordered 2 × 100 ladder": (disordered_ladder(), None),
}


def cell(run, energy):
    if energy is not None and not run.lower_bound <= energy + 1e-7 <= run.upper_bound + 2e-7:
        raise SystemExit(f"[{run.lower_bound}, {run.upper_bound}] misses {energy}")
    below = "" if energy is None else f" ({(energy - run.lower_bound) / abs(energy):.2%})"
    bound = rounded_down(run.lower_bound, ".2f")
    return f"{bound}{below}, {run.seconds:.1f} s{'' if run.converged else ', not converged'}"


def main():
    bases = ("site", "pair", "bond")
    header("Model", "True energy", "Upper bound", *(f'Lower bound, `"{basis}"`' for basis in bases))
    for name, (H, known) in MODELS.items():
        energy = cmrviz.exact_energy(H) if known == "diagonalise" else known
        runs = [measure(H, with_upper_bound=True, basis=basis, time_limit=TIME_LIMIT) for basis in bases]
        cells = ["unknown" if energy is None else f"{energy:.2f}", rounded_up(runs[0].upper_bound, ".2f")]
        row(name, *(text.replace("-", "−") for text in (*cells, *(cell(run, energy) for run in runs))))


if __name__ == "__main__":
    main()
