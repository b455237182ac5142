"""How near the channel bound comes to the true energy, and how soon. Name cases to run only those.

    python channel.py [ring-4096 ring-256 disorder heisenberg hubbard long long-disorder] [--no-default]

A run stops at its target, or at its time limit. The times cover the set-up and every certificate, not the upper bound.
"""

import sys
import time

import numpy as np
from measuring import header, isolated, measure, peak_megabytes, row
from models import bethe_energy

import cmrviz


def disordered_chain(n):
    """The Ising chain with J and h in [0.5, 1.5], its sites shuffled, and its energy by free fermions."""
    rng = np.random.default_rng(0)
    h, J, number = rng.uniform(0.5, 1.5, n), rng.uniform(0.5, 1.5, n - 1), rng.permutation(n).tolist()
    terms = [("X", (number[i],), -h[i]) for i in range(n)]
    terms += [("ZZ", (number[i], number[i + 1]), -J[i]) for i in range(n - 1)]
    H = cmrviz.Hamiltonian.from_terms(terms)
    return H, cmrviz.exact_energy(H)


def uniform_chain(n):
    return cmrviz.ising(n, periodic=False), 1 - 1 / np.sin(np.pi / (4 * n + 2))


def ising_ring(n):
    return cmrviz.ising(n), -2 / np.sin(np.pi / (2 * n))


def heisenberg_ring(n):
    return cmrviz.heisenberg(n), bethe_energy(n)


def hubbard_chain(n):
    """With a matrix product state's energy, which lies above the true one, so the distance is overstated."""
    H = cmrviz.hubbard(n, U=4, mu=2, periodic=False)
    return H, cmrviz.solve(H, method="channel", max_iterations=1, progress=False).upper_bound


# name: (title, model, sites, settings, target distance, time limit)
CASES = {
    "ring-4096": ("Ising ring of 4096, `memory=2`", ising_ring, 4096, {"memory": 2}, 2e-3, 60),
    "ring-256": ("Ising ring of 256", ising_ring, 256, {}, 5e-4, 120),
    "disorder": ("Disordered Ising chain of 1000, shuffled", disordered_chain, 1000, {}, 4e-4, 300),
    "heisenberg": ("Heisenberg ring of 200", heisenberg_ring, 200, {}, 2e-3, 300),
    "hubbard": ("Hubbard chain of 20, from the upper bound", hubbard_chain, 20, {}, 5e-3, 300),
    "long-10000": ("Ising chain of 10,000, `memory=2`", uniform_chain, 10_000, {"memory": 2}, 2.5e-3, 600),
    "long": ("Ising chain of 100,000, `memory=2`", uniform_chain, 100_000, {"memory": 2}, 2.5e-3, 600),
    "long-disorder-10000": (
        "Disordered Ising chain of 10,000, `memory=2`",
        disordered_chain,
        10_000,
        {"memory": 2},
        2.5e-3,
        600,
    ),
    "long-disorder": (
        "Disordered Ising chain of 100,000, `memory=2`",
        disordered_chain,
        100_000,
        {"memory": 2},
        2.5e-3,
        600,
    ),
}


def race(name):
    _, model, n, settings, target, limit = CASES[name]
    H, energy = model(n)
    began, cpu = time.perf_counter(), time.process_time()
    for state in cmrviz.iterate(H, method="channel", time_limit=limit, **settings):
        if (distance := (energy - state.lower_bound) / abs(energy)) <= target:
            break
    seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
    return distance, seconds, cpu, state.max_rank, state.iteration, peak_megabytes()


def main():
    asked = [word for word in sys.argv[1:] if word != "--no-default"]
    if unknown := set(asked) - set(CASES):
        sys.exit(f"Unknown case {unknown.pop()}. Choose among {', '.join(CASES)}.")
    names = [case for name in asked or CASES for case in (f"{name}-10000", name) if case in CASES]
    header("Case", "Target", "Below the true energy", "Seconds", "CPU seconds", "Memory D", "Iterations", "Peak MB")
    for name in dict.fromkeys(names):
        title, *_, target, _ = CASES[name]
        distance, seconds, cpu, memory, iterations, peak = isolated(race, name)
        reached = f"{distance:.3%}" + ("" if distance <= target else ", missed")
        row(title, f"{target:.2%}", reached, f"{seconds:.1f}", f"{cpu:.1f}", memory, iterations, f"{peak:.0f}")
    if "ring-4096" in names and "--no-default" not in sys.argv:
        H, energy = ising_ring(4096)
        run = measure(H)
        distance = f"{(energy - run.lower_bound) / abs(energy):.3%}"
        row(
            "Ising ring of 4096, default method",
            "",
            distance,
            f"{run.seconds:.1f}",
            "",
            "",
            run.iterations,
            f"{run.peak:.0f}",
        )


if __name__ == "__main__":
    main()
