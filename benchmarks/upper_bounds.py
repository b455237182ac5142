"""How near the trial states come to the true energy.

Name tables to print only those, and give --only a piece of a row's name to run only that row.
It fails if an upper bound lies below a known energy.
"""

import logging
import time
import warnings

import numpy as np
from brackets import print_tables, require_inside
from measuring import header, row
from models import bethe_energy

import cmrviz
from cmrviz.numerics.threads import one_blas_thread
from cmrviz.runs.result import outcome_of
from cmrviz.trial_states.search import StateSearch, best_chain_state

TORUS = cmrviz.heisenberg(cmrviz.square(6, periodic=True)), -97.757589597


def above(state, energy):
    require_inside(-np.inf, energy, state.energy)
    return f"{1 - state.energy / energy:.5%}", getattr(state, "bond_dimension", "state vector")


def xx_chain_energy(n):
    """Free fermions, with the lower half of the levels filled."""
    return -4 * np.cos(np.pi * np.arange(1, n // 2 + 1) / (n + 1)).sum()


def chains(is_wanted):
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
            row(name, *above(state, energy), f"{seconds:.1f}")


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


def charges(is_wanted):
    """The search alone, for as long as its counted work stays within 30."""
    levels = -2 * np.cos(np.pi * np.arange(1, 31) / 31)
    cases = {
        "Hubbard chain of 8, U = 4, 6 electrons": (cmrviz.hubbard(cmrviz.chain(8), U=4, electrons=6), None),
        "Hubbard ring of 10, U = 4, 10 electrons": (cmrviz.hubbard(10, U=4, electrons=10), None),
        "Hubbard ring of 14, U = 1, 4 up and 4 down": (cmrviz.hubbard(14, U=1, electrons=(4, 4)), -12.762822786),
        "Hubbard ring of 14, U = 10, 4 up and 4 down": (cmrviz.hubbard(14, U=10, electrons=(4, 4)), -9.945093960),
        "Hubbard chain of 30, U = 0, 20 electrons": (
            cmrviz.hubbard(cmrviz.chain(30), U=0, electrons=20),
            2 * levels[:10].sum(),
        ),
        "Heisenberg 2 × 10 ladder, Σ Z = 2": (cmrviz.heisenberg(cmrviz.ladder(10)).in_sector(2), None),
        "Heisenberg 6 × 6 torus, no sector": TORUS,
    }
    header("Model", "Above the true energy", "Bond dimension", "Seconds of CPU")
    for name, (H, known) in cases.items():
        if is_wanted(name):
            energy, began, search = known or cmrviz.exact_energy(H), time.process_time(), StateSearch(H, 0)
            search.look_ahead()
            while search.next_stage and search.work + search.next_stage.work < 30:
                search.advance()
            row(name, *above(search.best, energy), f"{time.process_time() - began:.1f}")


def in_a_bracket(is_wanted):
    header("`bracket` for 5 min", "Above the true energy", "Bond dimension", "Seconds")
    if is_wanted(name := "Heisenberg 6 × 6 torus"):
        result = cmrviz.bracket(TORUS[0], 300, progress=False)
        row(name, *above(outcome_of(result).trial_state, TORUS[1]), f"{result.seconds:.0f}")


if __name__ == "__main__":
    print_tables([chains, versus_tenpy, charges, in_a_bracket], __doc__)
