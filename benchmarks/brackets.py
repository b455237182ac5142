"""What `bracket` and `bound_observable` reach.

Name tables to print only those, and give --only a piece of a row's name to run only that row.
It fails if an interval misses a known value.
"""

import argparse

import numpy as np
from measuring import header, isolated, row
from models import MODELS, disordered_ladder

import cmrviz
from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.numerics.widths import percentage


def signed(*cells):
    return [str(cell).replace("-", "−") for cell in cells]


def require_inside(lower, value, upper):
    if value is not None and not lower - 1e-7 <= value <= upper + 1e-7:  # published values have 7 or more decimals
        raise SystemExit(f"[{lower}, {upper}] misses {value}")


def bracket_cells(H, time_limit, width, energy):
    result = cmrviz.bracket(H, time_limit, width, progress=False)
    lower, upper, settings = result.lower_bound, result.upper_bound, result.settings
    require_inside(lower, energy, upper)
    relaxation = (
        settings.method if settings.method in ("channel", "lattice") else f"the paper's, {len(result.M.labels)} rows"
    )
    share = f"{rounded_up(upper - lower, '.2g')} ({percentage(lower, upper)})"
    ending = f"{result.seconds:.0f} s, {result.status.value}"
    return [*signed(rounded_down(lower, ".4f"), rounded_up(upper, ".4f"), share), relaxation, ending]


def models(is_wanted):
    header("Model", "True energy", "Lower bound", "Upper bound", "Width", "Relaxation", "Ended")
    for name, (H, known) in MODELS.items():
        if is_wanted(name):
            energy = cmrviz.exact_energy(H) if known == "diagonalise" else known
            shown = "unknown" if energy is None else f"{energy:.4f}"
            row(name, *signed(shown), *isolated(bracket_cells, H, 60, None, energy))


def widths(is_wanted):
    """How soon a given width is reached."""
    cases = {
        "J1-J2 ring of 40, J2 = 0.3": (cmrviz.j1j2(40, J2=0.3), 0.18),
        "XXZ, disordered 2 × 100 ladder": (disordered_ladder(), 2.8),
        "Hubbard, open chain of 20, U = 4, μ = 2": (cmrviz.hubbard(cmrviz.chain(20), U=4, mu=2), 0.3),
    }
    header("Model", "`width`", "Lower bound", "Upper bound", "Width", "Relaxation", "Ended")
    for name, (H, width) in cases.items():
        if is_wanted(name):
            row(name, width, *isolated(bracket_cells, H, 300, width, None))


def far_terms(is_wanted):
    """Terms that reach too far for the channels' blocks."""
    cases = {
        "Rydberg chain of 13, radius 2.4, detuning 3": cmrviz.rydberg(cmrviz.chain(13), radius=2.4, detuning=3),
        "Rydberg chain of 51, radius 1.4, detuning 1.5": cmrviz.rydberg(cmrviz.chain(51), radius=1.4, detuning=1.5),
        "Hubbard ring of 10, U = 4, μ = 2": cmrviz.hubbard(10, U=4, mu=2),
    }
    header("Model", "Lower bound", "Upper bound", "Width", "Relaxation", "Ended")
    for name, H in cases.items():
        if is_wanted(name):
            energy = cmrviz.exact_energy(H) if H.n_sites <= 13 else None
            row(name, *isolated(bracket_cells, H, 60, None, energy))


def observable(is_wanted):
    """The true value is the slope of the exact energy of H + λO."""
    torus = cmrviz.square(4, periodic=True)
    X = cmrviz.Hamiltonian.from_terms([("X", (site,), 1 / 64) for site in range(64)])
    neel = cmrviz.structure_factor(torus, (np.pi, np.pi)) / 4
    cases = {
        "Mean of X, Ising chain of 64, h = 0.8": (cmrviz.ising(64, h=0.8, periodic=False), X, 60),
        "Néel order in S·S units, J1-J2 4 × 4 torus, J2 = 0.5": (cmrviz.j1j2(torus, J2=0.5), neel, 120),
    }
    header("Observable", "True value", "Lower bound", "Upper bound", "Width", "Seconds")
    for name, (H, mean, time_limit) in cases.items():
        if is_wanted(name):
            true = (cmrviz.exact_energy(H + 0.01 * mean) - cmrviz.exact_energy(H - 0.01 * mean)) / 0.02
            found = cmrviz.bound_observable(H, mean, time_limit, progress=False)
            require_inside(found.lower, true, found.upper)
            ends = rounded_down(found.lower, ".4f"), rounded_up(found.upper, ".4f")
            row(name, f"{true:.4f}", *ends, rounded_up(found.upper - found.lower, ".2g"), f"{found.seconds:.0f}")


def print_tables(functions, description):
    tables = {table.__name__: table for table in functions}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(tables))
    parser.add_argument("--only", default="")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(tables):
        parser.error(f"there is no table {unknown.pop()}")
    for name in options.tables or tables:
        tables[name](lambda title: options.only in title)
        print()


if __name__ == "__main__":
    print_tables((models, widths, far_terms, observable), __doc__)
