"""`bracket` against every quick `solve`, on a seeded set of mixed problems.

Each solve gets --quick seconds and counts with whatever it has proved by then. The last lines say where `bracket` was
looser, and how far it ran past its limit. It fails if two certified ends cross.
"""

import argparse
import time
import warnings

import networkx as nx
import numpy as np
from measuring import header, row

import cmrviz
from cmrviz import Hamiltonian
from cmrviz.numerics.widths import percentage

TOLERANCE = 1e-5  # of the energy: the solvers stall about here


def with_term(H, letters, sites, c):
    return H + Hamiltonian.from_terms([(letters, sites, c)])


def power_law(n, exponent, h):
    terms = [("ZZ", (i, j), float(j - i) ** -exponent) for j in range(n) for i in range(j)]
    return Hamiltonian.from_terms(terms + [("X", (i,), h) for i in range(n)])


def random_strings(rng, n, count, longest):
    supports = [np.sort(rng.choice(n, rng.integers(1, longest + 1), replace=False)) for _ in range(count)]
    terms = [("".join(rng.choice(list("XYZ"), len(sites))), sites, rng.normal()) for sites in supports]
    return sum(Hamiltonian.from_terms([term], n) for term in terms)


def problems(seed):
    rng = np.random.default_rng(seed)
    chain, square, heisenberg, ising = cmrviz.chain, cmrviz.square, cmrviz.heisenberg, cmrviz.ising

    def near_one(count):
        return rng.uniform(0.5, 1.5, count)

    def signs(count):
        return rng.choice([-1.0, 1.0], count)

    cubic = [("ZZZ", np.sort(rng.choice(18, 3, replace=False)), rng.normal()) for _ in range(30)]
    return {
        "chain: Ising 12": ising(chain(12), h=rng.uniform(0.5, 1.5)),
        "chain: Ising 300, disordered": ising(chain(300), J=near_one(299), h=near_one(300)),
        "chain: Ising 5000": ising(chain(5000), h=rng.uniform(0.5, 1.5)),
        "chain: Heisenberg 5": heisenberg(chain(5), J=near_one(4)),
        "chain: XXZ 40, in random fields": heisenberg(chain(40), delta=0.5, h=rng.uniform(-1, 1, 40)),
        "chain: Heisenberg ladder 2 × 12": heisenberg(cmrviz.ladder(12)),
        "chain: Heisenberg strip 3 × 8": heisenberg(square(3, 8)),
        "ring: Ising 64": ising(64, h=rng.uniform(0.5, 1.5)),
        "ring: Ising 21, frustrated": ising(21, J=-1, h=0.2),
        "ring: Heisenberg 9": heisenberg(9),
        "ring: Heisenberg 60": heisenberg(60),
        "ring: J1-J2 20, J2 = 0.5": cmrviz.j1j2(20, J2=0.5),
        "ring: Heisenberg 24, disordered": heisenberg(24, J=near_one(24)),
        "torus: Ising 5 × 5": ising(square(5, periodic=True), h=rng.uniform(2, 4)),
        "torus: Heisenberg 4 × 4": heisenberg(square(4, periodic=True)),
        "torus: Heisenberg 8 × 8": heisenberg(square(8, periodic=True)),
        "torus: J1-J2 4 × 4": cmrviz.j1j2(square(4, periodic=True), J2=0.5),
        "torus: triangular 3 × 3": heisenberg(cmrviz.triangular(3, periodic=True)),
        "torus: kagome 18": heisenberg(cmrviz.kagome(2, 3, periodic=True)),
        "torus: Kitaev 18": cmrviz.kitaev(cmrviz.honeycomb(3, 3, periodic=True)),
        "torus: Ising 6 × 6, disordered": ising(square(6, periodic=True), J=near_one(72), h=2),
        "long terms: Heisenberg 6 and Z on all": with_term(heisenberg(chain(6)), "Z" * 6, range(6), -0.25),
        "long terms: Ising 20 and X on all": with_term(ising(chain(20)), "X" * 20, range(20), 1.0),
        "long terms: cluster ring of 16": sum(
            with_term(ising(16, J=0, h=0.05), "ZXZ", np.arange(i, i + 3) % 16, -1) for i in range(16)
        ),
        "long terms: 25 random strings on 8": random_strings(rng, 8, 25, 6),
        "long terms: 60 random strings on 24": random_strings(rng, 24, 60, 4),
        "tails: Rydberg chain of 13": cmrviz.rydberg(chain(13), radius=2.4, detuning=3),
        "tails: Rydberg chain of 30": cmrviz.rydberg(chain(30), radius=rng.uniform(1.1, 1.5), detuning=1),
        "tails: Rydberg 4 × 4": cmrviz.rydberg(square(4), radius=1.2, detuning=1.5),
        "tails: Ising 24, 1 / r³": power_law(24, 3, 1.0),
        "tails: Ising 16, 1 / r": power_law(16, 1, 1.0),
        "fermions: Hubbard chain of 8": cmrviz.hubbard(chain(8), U=4, mu=2),
        "fermions: Hubbard ring of 4, complex": cmrviz.hubbard(4, t=1 + 0.5j, U=10, mu=5),
        "fermions: Hubbard ring of 10": cmrviz.hubbard(10, U=4, mu=2),
        "fermions: Hubbard 2 × 3": cmrviz.hubbard(square(2, 3), U=rng.uniform(2, 8), mu=1),
        "classical: Max-Cut, cubic graph of 60": cmrviz.maxcut(nx.random_regular_graph(3, 60, seed)),
        "classical: Max-Cut, random graph of 400": cmrviz.maxcut(nx.gnp_random_graph(400, 0.02, seed)),
        "classical: spin glass 6 × 6 torus": ising(square(6, periodic=True), J=signs(72), h=0),
        "classical: spin glass ladder 2 × 30": ising(cmrviz.ladder(30), J=signs(88), h=0),
        "classical: 30 triples on 18": sum(Hamiltonian.from_terms([term], 18) for term in cubic),
    }


def quick_solves(H, seconds):
    """The result of each choice that applies to H."""
    triples = [list(range(first, min(first + 3, H.n_sites))) for first in range(0, H.n_sites, 3)]
    choices = {
        **{name: {"basis": name} for name in ("site", "pair", "bond")},
        "triples": {"basis": triples},
        "channel": {"method": "channel"},
        "lattice": {"method": "lattice"},
    }
    for name, settings in choices.items():
        try:
            yield name, cmrviz.solve(H, tol=1e-6, time_limit=seconds, progress=False, **settings)
        except ValueError:
            continue


def compare(name, H, options):
    """Print a row. Return by what share of the energy `bracket` was looser, and its time as a share of the limit."""
    began = time.perf_counter()
    result = cmrviz.bracket(H, options.time_limit, progress=False)
    seconds, lower, upper = time.perf_counter() - began, result.lower_bound, result.upper_bound
    solves = dict(quick_solves(H, options.quick))
    best = max(solves, key=lambda choice: solves[choice].lower_bound)
    rival_lower, rival_upper = solves[best].lower_bound, solves["site"].upper_bound
    if max(lower, rival_lower) > min(upper, rival_upper):
        raise SystemExit(f"{name}: [{lower}, {upper}] and [{rival_lower}, {rival_upper}] cross")
    shortfall = max(rival_lower - lower, upper - rival_upper) / abs(upper)
    widths = [percentage(*ends) or "over 100%" for ends in ((lower, upper), (rival_lower, rival_upper))]
    verdict = f"by {shortfall:.1e}" if shortfall > TOLERANCE else "no"
    row(name, widths[0], result.settings.method, f"{seconds:.1f}", result.status.value, widths[1], best, verdict)
    return shortfall, seconds / options.time_limit


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=20, help="of each bracket")
    parser.add_argument("--quick", type=float, default=2, help="the time limit of each solve")
    parser.add_argument("--only", nargs="+", default=[""], help="pieces of the names of the problems to run")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    header("Problem", "Width", "Relaxation", "Seconds", "Ended", "Best solve's width", "Its choice", "Looser")
    wanted = {name: H for name, H in problems(options.seed).items() if any(piece in name for piece in options.only)}
    found = {name: compare(name, H, options) for name, H in wanted.items()}
    looser = [name for name, (shortfall, _) in found.items() if shortfall > TOLERANCE]
    print(f"\nLooser on {len(looser)} of {len(found)}: {', '.join(looser) or 'none'}.")
    print(f"The longest bracket took {max((share for _, share in found.values()), default=0):.3f} of its limit.")


if __name__ == "__main__":
    main()
