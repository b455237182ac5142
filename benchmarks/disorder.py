"""A ring with random couplings and fields and shuffled site numbers: no symmetry to lean on."""

import argparse

import numpy as np
from measuring import ending, header, measure, percent, row

import cmrviz


def disordered_ring(n_sites):
    """J and h uniform in [0.5, 1.5]."""
    rng = np.random.default_rng(0)
    H = cmrviz.ising(n_sites, h=rng.uniform(0.5, 1.5, n_sites), J=rng.uniform(0.5, 1.5, n_sites))
    new = rng.permutation(n_sites)
    return cmrviz.Hamiltonian.from_terms([(letters, new[list(sites)], c) for letters, sites, c in H.terms])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="*", default=[1024], help="of the large random rings")
    sizes = parser.parse_args().sizes
    header("Ring", "Method", "Primal − optimum", "Bound − optimum", "Iterations", "Seconds")
    reference = measure(disordered_ring(100), method="admm", tol=1e-6)
    cases = [(100, method, reference.primal) for method in ("admm", "compressed")]
    for n_sites, method, optimum in cases + [(size, "auto", None) for size in sizes]:
        run = measure(disordered_ring(n_sites), method=method)
        errors = [percent(value, optimum) if optimum else "" for value in (run.primal, run.lower_bound)]
        row(f"random, {n_sites}", f'`"{run.settings.method}"`', *errors, ending(run), f"{run.seconds:.1f}")
    print(f"\nThe optimum is ADMM's at tol=1e-6, after {ending(reference)} iterations.")


if __name__ == "__main__":
    main()
