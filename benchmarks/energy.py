"""The paper's energy tables: ours beside theirs, and beside the relaxation's closed-form optimum."""

import argparse

from measuring import ending, header, measure, percent, row

import cmrviz
from cmrviz.reference import paper
from cmrviz.reference.ring import ring_energy, ring_optimum


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--preset", choices=["paper"])
    parser.add_argument("--sizes", type=int, nargs="+", default=paper.SIZES)
    parser.add_argument("--fields", type=float, nargs="+", default=[0.5, 1.0, 1.5])
    parser.add_argument("--time-limit", type=float)
    options = parser.parse_args()
    tables = [options.method] if options.method in ("dual", "primal-dual") else ["dual", "primal-dual"]
    header("N", "h", "Paper", "Optimum", "Ours", "Primal − optimum", "Bound − optimum", "Iterations", "Seconds", "MB")
    for n_sites in options.sizes:
        for h in options.fields:
            exact, optimum = ring_energy(n_sites, h), ring_optimum(n_sites, h)
            H = cmrviz.ising(n_sites, h=h)
            run = measure(H, method=options.method, preset=options.preset, time_limit=options.time_limit)
            printed = [paper.energy_error_percent(method, n_sites, h) for method in tables]
            row(
                n_sites,
                f"{h:g}",
                ", ".join(f"{value:.2f}%" for value in printed if value is not None),
                *(f"{100 * (exact - value) / abs(exact):.2f}%" for value in (optimum, run.primal)),
                *(percent(value, optimum) for value in (run.primal, run.lower_bound)),
                ending(run),
                f"{run.seconds:.1f}",
                f"{run.peak:.0f}",
            )


if __name__ == "__main__":
    main()
