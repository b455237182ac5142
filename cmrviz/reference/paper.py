"""The figures printed in Wang, Huang and Khoo, "Solving cluster moment relaxation with hierarchical matrix".

They are quoted from arXiv:2408.00235 to be shown beside ours, and no solver reads them.
"""

SIZES = (64, 128, 256, 512, 1024, 2048, 4096)

# method -> h -> 100 (E0 − estimate) / |E0| for each of SIZES. "dual" is Algorithm 3, "primal-dual" Algorithm 4.
# The paper's text lists h = 0.1 where its tables have h = 0.5; these are the tables.
ENERGY_ERROR_PERCENT = {
    "dual": {
        0.5: (1.11, 1.12, 1.14, 1.14, 1.14, 1.15, 1.15),
        1.0: (2.73, 2.74, 2.75, 2.76, 2.77, 2.77, 2.77),
        1.5: (0.71, 0.72, 0.72, 0.71, 0.71, 0.71, 0.71),
    },
    "primal-dual": {
        0.5: (1.10, 1.16, 1.16, 1.15, 1.16, 1.16, 1.17),
        1.0: (2.78, 2.75, 2.77, 2.78, 2.77, 2.77, 2.80),
        1.5: (0.70, 0.71, 0.70, 0.70, 0.70, 0.71, 0.71),
    },
}

# matrix -> N -> the error printed for a fit at h = 1. The paper heads these Err, but their size is that of Err²,
# the quantity it minimises. That is our reading, so show both beside them.
FIT_ERROR = {
    "S": {64: 2.1506e-06, 128: 6.4785e-06, 256: 4.5689e-05},
    "M": {64: 3.2466e-04, 128: 4.7392e-04, 256: 6.1500e-04},
}
FIT_LEVELS = {64: 3, 128: 4, 256: 5}
FIT_RANK = 20
FIT_STEPS = 100
FIT_TOLERANCE = 1e-4


def energy_error_percent(method: str, n_sites: int, h: float) -> float | None:
    """One cell of the paper's energy tables, or None where it has none."""
    row = ENERGY_ERROR_PERCENT.get(method, {}).get(h)
    return row[SIZES.index(n_sites)] if row and n_sites in SIZES else None
