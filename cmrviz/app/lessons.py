"""Short lessons. Each is a preset, a few sentences and one thing to try; a test checks every number that they state."""

from dataclasses import dataclass, field
from typing import Any

from cmrviz.app.choices import Choices


@dataclass(frozen=True)
class Lesson:
    title: str
    text: str
    to_try: str
    choices: Choices
    view: str
    view_params: dict[str, Any] = field(default_factory=dict)


LESSONS = {
    "moments": Lesson(
        "What a moment matrix is",
        "A state of 8 spins takes 256 amplitudes, but its energy needs only expectations of pairs, such as ⟨Z0 Z1⟩."
        " M lists them all in 25 rows: X, Y and Z of each site, and the identity. Its diagonal is 1, and it has no"
        " negative eigenvalue. We minimise the energy over every such matrix, true state or not, and so get a lower"
        " bound.",
        "Set Operators to ZZ, then slide h from 1 down to 0.2. The spins align, and every ⟨Zi Zj⟩ rises above 0.9.",
        Choices(n=8, method="admm", tol=1e-5),
        "matrix",
        {"matrix": "M", "part": "real"},
    ),
    "rank": Lesson(
        "Why S is not low rank",
        "S is the matrix that proves the bound. Large semidefinite programs are usually made cheap by assuming low"
        " rank, and that fails here: S hugs its diagonal, and has 64 large eigenvalues, one for each site. The best"
        " matrix of rank 20 misses by more than 50%. Low-rank blocks along the diagonal store a band far better.",
        "In the grid, click 3 levels of rank 12. Its 7,000 numbers miss by under 1%; as plain low rank, by over 20%.",
        Choices(),
        "fit",
        {"rank": 20},
    ),
    "levels": Lesson(
        "What each level adds",
        "S is a sum of levels. Level 1 is one low-rank block, level 2 has two and level 3 has four; each is positive"
        " semidefinite, so the sum is too. Small blocks hold the band cheaply, and the coarser levels mend the seams"
        " between them. Here three levels of rank 10 bring the bound within 3.5% of the exact energy.",
        "Set Level of S to 2, 1 and all. Then set Levels to 1: one block cannot hold S, and the error passes 20%.",
        Choices(n=32, method="dual", levels=3, rank=10),
        "matrix",
        {"level": 3},
    ),
    "sigma": Lesson(
        "What σ does",
        "σ is the penalty on the residual of S, and also the length of the step that M takes. A small σ leaves η_D"
        " large. A large σ drives η_D down at once, but throws M about, so that η_P is large. The solver doubles or"
        " halves σ to keep the two in balance; hover to see its value.",
        "Pin this run, then raise σ (under More) from 1 to 100. The first η_D falls over tenfold, and the first η_P"
        " rises over tenfold.",
        Choices(n=32, method="dual", sigma=1.0, preset="paper"),
        "convergence",
    ),
    "dual": Lesson(
        "Why the dual value is not yet a bound",
        "The dual value is a lower bound only if S meets its constraints exactly, and during a run it does not. For"
        " the first three iterations and more it lies above the exact energy, which no lower bound may do. The"
        " certified value subtracts the most that the residual could be worth, so it is below at every iteration.",
        "Press Reset, then Step a few times. On the right, watch which lines cross the exact energy.",
        Choices(n=32, method="dual", sigma=1.0, preset="paper"),
        "convergence",
    ),
    "critical": Lesson(
        "Why the bound is loosest near h = 1",
        "Far from h = 1 the spins are barely entangled, and moments of pairs describe them well. Near the critical"
        " point they are entangled over long distances, and moments that no state could have gain the most. The error"
        " is about 2.8% at h = 1, against 1.3% at h = 0.5 and 0.7% at h = 1.5.",
        "Click the plot at h = 2, then set tol (under More) to 1e-5. No point ever moves under the dashed limit.",
        Choices(n=32, method="auto"),
        "energy",
    ),
    "tighten": Lesson(
        "Tightening the bound",
        "More iterations cannot mend a weak relaxation; more operators can. With X, Y and Z of single sites, the bound"
        " on this Heisenberg ring is 67% too low, because every bond can pretend to be a singlet at once. Products of"
        " neighbouring operators rule that out, for a larger matrix.",
        "Set Basis to pair: the error falls to about 4%. With bond it is about 1%.",
        Choices(model="heisenberg", n=12, h=0.0, method="auto"),
        "convergence",
    ),
}
