"""The times behind method="auto": ADMM against the compressed ALM, on rings and on square lattices."""

from measuring import header, measure, row

import cmrviz
from cmrviz.runs.run import Run
from cmrviz.runs.settings import Settings

METHODS = ("admm", "compressed")
PROBLEMS = {
    **{f"ring of {size}, h = 1": cmrviz.ising(size) for size in (64, 128, 256)},
    **{f"{side} × {side} torus, h = 3": cmrviz.ising(cmrviz.square(side, periodic=True), h=3) for side in (12, 16)},
}


def main():
    header("Ising model", "Rows of M", *(f'`"{method}"`: seconds (bound)' for method in METHODS), '`"auto"` takes')
    for name, H in PROBLEMS.items():
        runs = [measure(H, method=method, time_limit=60) for method in METHODS]
        cells = [f"{r.seconds:.1f} ({r.lower_bound:.2f}{'' if r.converged else ', not converged'})" for r in runs]
        row(
            name,
            3 * H.n_sites + 1,
            *(cell.replace("-", "−") for cell in cells),
            f'`"{Run(H, Settings()).settings.method}"`',
        )


if __name__ == "__main__":
    main()
