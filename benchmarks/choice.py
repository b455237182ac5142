"""The times behind method="auto": ADMM against the compressed ALM, near the sizes where it changes."""

from measuring import header, measure, row

import cmrviz
from cmrviz.interface.settings import Settings
from cmrviz.moments.problem import pose
from cmrviz.runs.run import Run

METHODS = ("admm", "compressed")


def torus(side):
    return cmrviz.ising(cmrviz.square(side, periodic=True), h=3)


PROBLEMS = {
    **{f"Ising, ring of {size}, h = 1": (cmrviz.ising(size), "site") for size in (64, 128, 256)},
    "Heisenberg, ring of 200": (cmrviz.heisenberg(200), "site"),
    "Ising, 16 × 16 torus, h = 3": (torus(16), "site"),
    'Ising, 6 × 6 torus, h = 3, `"bond"`': (torus(6), "bond"),
}


def cell(run):
    return f"{run.seconds:.1f} ({run.lower_bound:.2f}{'' if run.converged else ', not converged'})".replace("-", "−")


def main():
    header("Model", "Rows of M", *(f'`"{method}"`: seconds (bound)' for method in METHODS), '`"auto"` takes')
    for name, (H, basis) in PROBLEMS.items():
        runs = [measure(H, method=method, basis=basis, time_limit=40) for method in METHODS]
        chosen = Run(H, Settings(basis=basis)).settings.method
        row(name, pose(H, Settings(basis=basis)).size, *map(cell, runs), f'`"{chosen}"`')


if __name__ == "__main__":
    main()
