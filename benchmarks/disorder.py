"""A ring with random couplings and fields and shuffled site numbers: no symmetry to lean on."""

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
    header("Ring", "Method", "Primal − optimum", "Bound − optimum", "Iterations", "Seconds")
    H = disordered_ring(100)
    reference = measure(H, method="admm", tol=1e-6)
    runs = [("random, 100", measure(H, method=method), reference.primal) for method in ("admm", "compressed")]
    runs += [
        ("random, 1024", measure(disordered_ring(1024)), None),
        ("uniform, 1024", measure(cmrviz.ising(1024)), None),
    ]
    for name, run, optimum in runs:
        errors = [percent(value, optimum) if optimum else "" for value in (run.primal, run.lower_bound)]
        row(name, f'`"{run.settings.method}"`', *errors, ending(run), f"{run.seconds:.1f}")
    print(f"\nThe optimum is ADMM's at tol=1e-6, after {ending(reference)} iterations.")


if __name__ == "__main__":
    main()
