"""What `bracket` and `bound_observable` reach, and how near the upper bound comes.

Name tables to print only those, and give --only a piece of a row's name to run only that row.
It fails if an interval misses a known value.
"""

import argparse
import logging
import time
import warnings

import numpy as np
from measuring import header, isolated, row
from models import MODELS, bethe_energy, disordered_ladder

import cmrviz
from cmrviz.numerics.rounding import rounded_down, rounded_up
from cmrviz.numerics.threads import one_blas_thread
from cmrviz.numerics.widths import percentage
from cmrviz.trial_states.search import StateSearch, best_chain_state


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


def xx_chain_energy(n):
    """Free fermions, with the lower half of the levels filled."""
    return -4 * np.cos(np.pi * np.arange(1, n // 2 + 1) / (n + 1)).sum()


def upper(is_wanted):
    rng = np.random.default_rng(0)
    disordered = cmrviz.ising(1000, J=rng.uniform(0.5, 1.5, 999), h=rng.uniform(0.5, 1.5, 1000), periodic=False)
    cases = {
        "Ising chain of 1000, h = 1": (cmrviz.ising(1000, periodic=False), None),
        "Ising chain of 1000, disordered": (disordered, None),
        "XX chain of 1000": (cmrviz.heisenberg(1000, delta=0, periodic=False), xx_chain_energy(1000)),
        "Ising ring of 256, h = 1": (cmrviz.ising(256), None),
        "Ising ring of 1000, h = 1": (cmrviz.ising(1000), None),
        **{f"Heisenberg ring of {n}": (cmrviz.heisenberg(n), bethe_energy(n)) for n in (40, 200, 1000)},
        "Ising chain of 10,000, h = 1": (cmrviz.ising(10_000, periodic=False), None),
        "Ising chain of 100,000, h = 1": (cmrviz.ising(100_000, periodic=False), None),
    }
    header("Model", "Above the true energy", "Bond dimension", "Seconds of CPU")
    for name, (H, known) in cases.items():
        if is_wanted(name):
            energy, began = known or cmrviz.exact_energy(H), time.process_time()
            state = best_chain_state(H, 0)
            seconds = time.process_time() - began
            require_inside(-np.inf, energy, state.energy)
            row(name, f"{1 - state.energy / energy:.5%}", getattr(state, "bond_dimension", ""), f"{seconds:.1f}")


def our_seconds(H, target):
    began, search = time.process_time(), StateSearch(H, 0)
    search.look_ahead()
    while search.best.energy > target and search.next_stage:
        search.advance()
    return time.process_time() - began if search.best.energy <= target else np.inf


def tenpy_seconds(H, target, conserve, pattern, bond):
    """Sweeps at one bond dimension until the energy is reached. Building the model and measuring are not charged."""
    import tenpy

    model = tenpy.CouplingModel(tenpy.Chain(H.n_sites, tenpy.SpinHalfSite(conserve), bc="open", bc_MPS="finite"))
    for letters, sites, c in H.terms:
        if conserve == "parity":  # the Ising chain, turned so that its field is along Z
            names = ["Sigmaz" if letter == "X" else "Sigmax" for letter in letters]
            model.add_local_term(c, [(name, (site, 0)) for name, site in zip(names, sites, strict=True)])
        elif letters == "ZZ":
            model.add_coupling_term(c, *sites, "Sigmaz", "Sigmaz")
        else:  # XX and YY come together, and each gives one half of 2 (S+ S− + S− S+)
            model.add_coupling_term(2 * c, *sites, *(("Sp", "Sm") if letters == "XX" else ("Sm", "Sp")))
    state, operator = tenpy.MPS.from_lat_product_state(model.lat, pattern), model.calc_H_MPO()
    options = {"trunc_params": {"chi_max": bond, "svd_min": 1e-6}, "lanczos_params": {"N_max": 4}, "combine": True}
    engine, seconds = tenpy.TwoSiteDMRGEngine(state, tenpy.MPOModel(model.lat, operator), options), 0.0
    for _ in range(6):
        began = time.process_time()
        engine.sweep()
        seconds += time.process_time() - began
        if operator.expectation_value(state) <= target:
            return seconds
    return np.inf


def versus_tenpy(is_wanted):
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    ising, xx = cmrviz.ising(100, periodic=False), cmrviz.heisenberg(100, delta=0, periodic=False)
    cases = {
        "Ising chain of 100, h = 1": (ising, cmrviz.exact_energy(ising), "parity", [["up"]]),
        "XX chain of 100": (xx, xx_chain_energy(100), "Sz", [["up"], ["down"]]),
    }
    header("To 0.01%", "cmrviz, seconds of CPU", "TeNPy, seconds of CPU", "Ratio")
    for name, (H, energy, conserve, pattern) in cases.items():
        if is_wanted(name):
            target = energy * (1 - 1e-4)
            with one_blas_thread():
                ours = our_seconds(H, target)
                theirs = min(tenpy_seconds(H, target, conserve, pattern, bond) for bond in (12, 24, 48))
            row(name, f"{ours:.2f}", f"{theirs:.1f}", f"{theirs / ours:.0f}")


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


def main():
    tables = {table.__name__: table for table in (models, widths, far_terms, upper, versus_tenpy, observable)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(tables))
    parser.add_argument("--only", default="")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(tables):
        parser.error(f"there is no table {unknown.pop()}")
    for name in options.tables or tables:
        tables[name](lambda title: options.only in title)
        print()


if __name__ == "__main__":
    main()
