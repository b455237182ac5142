"""The times behind method="auto": ADMM against the compressed ALM, near the sizes where it changes."""

import argparse

from measuring import header, measure, row

import cmrviz
from cmrviz.interface.settings import Settings
from cmrviz.moments.plan import make_plan
from cmrviz.moments.problem import equivalent_rows
from cmrviz.numerics.rounding import rounded_down, typeset

METHODS = ("admm", "compressed")


def torus(side):
    return cmrviz.square(side, periodic=True)


def tilted(H):
    """With a field along z as well, which leaves no symmetry."""
    return H + cmrviz.Hamiltonian.from_terms([("Z", (site,), -0.1) for site in range(H.n_sites)])


CASES = {
    **{f"ring-{size}": (f"Ising, ring of {size}, h = 1", cmrviz.ising(size), "site") for size in (128, 256, 384)},
    **{f"pair-{n}": (f'Heisenberg, ring of {n}, `"pair"`', cmrviz.heisenberg(n), "pair") for n in (200, 400)},
    **{f"torus-{n}": (f"Ising, {n} × {n} torus, h = 3", cmrviz.ising(torus(n), h=3), "site") for n in (16, 24, 32)},
    "tilted-26": ("The same, 26 × 26, less 0.1 Σ Z", tilted(cmrviz.ising(torus(26), h=3)), "site"),
    "heisenberg-bond": ('Heisenberg, 6 × 6 torus, `"bond"`', cmrviz.heisenberg(torus(6)), "bond"),
}


def cell(run):
    bound = typeset(rounded_down(run.lower_bound, ".1f"))
    return f"{run.seconds:.1f} ({bound}{'' if run.converged else ', not converged'})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--time-limit", type=float, default=150)
    options = parser.parse_args()
    titles = [f'`"{method}"`: seconds (bound)' for method in options.methods]
    header("Model", "Rows of M", "Equivalent rows", *titles, '`"auto"` takes')
    for name, H, basis in map(CASES.get, options.cases):
        runs = [measure(H, method=method, basis=basis, time_limit=options.time_limit) for method in options.methods]
        plan = make_plan(H, Settings(basis=basis))
        row(name, plan.rows, f"{equivalent_rows(plan.problem):.0f}", *map(cell, runs), f'`"{plan.settings.method}"`')


if __name__ == "__main__":
    main()
