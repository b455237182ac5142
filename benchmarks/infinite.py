"""Brackets of the energy per site of infinite chains, each stopped at a target width.

python benchmarks/infinite.py [NAME ...]
"""

import math
import sys
from functools import partial

from measuring import header, isolated, peak_megabytes, percent, row

import cmrviz
from cmrviz.numerics.rounding import rounded_down, rounded_up, typeset
from cmrviz.numerics.widths import percentage

# name -> (title, model, the energy per site, the target width in percent, the time limit)
CASES = {
    "ising": ("Ising, h = 1", cmrviz.ising, -4 / math.pi, 0.003, 120),
    "heisenberg": ("Heisenberg", cmrviz.heisenberg, 1 - 4 * math.log(2), 0.03, 120),
    # White and Huse's value, from DMRG
    "spin1": ("Heisenberg, spin 1", partial(cmrviz.heisenberg, spin=1), -1.401484039, 0.5, 600),
}


def measure(name):
    title, model, energy, target, time_limit = CASES[name]
    found = cmrviz.bracket_per_site(model, time_limit, width=abs(energy) * target / 100, progress=False)
    lower, upper = found.lower_bound, found.upper_bound
    return (
        title,
        typeset(f"{energy:.7f}"),
        f"{typeset(rounded_down(lower, '.7f'))} ({percent(lower, energy, 4)})",
        f"{typeset(rounded_up(upper, '.7f'))} ({percent(upper, energy, 4)})",
        percentage(lower, upper),
        f"{found.memory}, {found.bond_dimension}",
        f"{found.seconds:.1f} s, {found.status.value}",
        f"{peak_megabytes():.0f}",
    )


if __name__ == "__main__":
    header("Chain", "True energy", "Lower bound", "Upper bound", "Width", "Memory, bond", "Ended", "Peak MB")
    for name in sys.argv[1:] or CASES:
        row(*isolated(measure, name))
