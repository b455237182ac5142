"""Brackets at a fixed filling, and spin gaps. Each is stopped at its target.

python benchmarks/sectors.py [NAME ...]
"""

import sys
import time

from measuring import header, isolated, row

import cmrviz
from cmrviz.brackets.gap import GapNarrowing
from cmrviz.numerics.rounding import rounded_down, rounded_up, typeset
from cmrviz.numerics.widths import percentage, width_of

# name -> (lattice, sites, U, electrons, the exact energy, the target width in percent, the time limit)
FILLINGS = {
    "chain8": (cmrviz.chain, 8, 4, 6, -5.930092, 0.3, 60),
    "ring10": (cmrviz.ring, 10, 4, 10, -5.834323, 3, 120),
    "ring14": (cmrviz.ring, 14, 1, (4, 4), -12.762823, 3, 120),
}
# name -> (rungs, the exact gap, whether an interval meets the target, the time limit)
GAPS = {
    "ladder8": (8, "0.6310", lambda lower, upper: upper - lower <= 0.01, 120),
    "ladder20": (20, "", lambda lower, upper: lower > 0.3, 600),
}


def filling(name):
    lattice, sites, U, electrons, energy, target, time_limit = FILLINGS[name]
    H = cmrviz.hubbard(lattice(sites), U=U, electrons=electrons)
    found = cmrviz.bracket(H, time_limit, abs(energy) * target / 100, progress=False)
    ends = found.lower_bound, found.upper_bound
    title = f"Hubbard {lattice.__name__} of {sites}, U = {U}, `electrons={electrons}`"
    return title, typeset(f"{energy:.5f}"), *shown(*ends), percentage(*ends), found.settings.method, *cost(found)


def gap(name):
    rungs, exact, is_enough, time_limit = GAPS[name]
    H = cmrviz.heisenberg(cmrviz.ladder(rungs), spin=0.5)
    narrowing = GapNarrowing(H, H.in_sector(2), seed=0)
    any(is_enough(*ends) for ends in narrowing.steps(time_limit))
    found = narrowing.bounds()
    ends, methods = (found.lower, found.upper), {found.ground.settings.method, found.excited.settings.method}
    title = f"The spin gap of the 2 × {rungs} ladder"
    return title, exact, *shown(*ends), rounded_up(width_of(*ends), ".2g"), ", ".join(sorted(methods)), *cost(found)


def shown(lower, upper):
    return typeset(rounded_down(lower, ".5f")), typeset(rounded_up(upper, ".5f"))


def cost(found):
    return f"{found.seconds:.0f}", f"{time.process_time():.0f}"


if __name__ == "__main__":
    header("Case", "Exact", "Lower bound", "Upper bound", "Width", "Relaxation", "Seconds", "CPU seconds")
    for name in sys.argv[1:] or [*FILLINGS, *GAPS]:
        row(*isolated(filling if name in FILLINGS else gap, name))
