"""Short lessons. Each is a preset, a few sentences and one thing to try; a test checks every number that they state."""

from dataclasses import dataclass, field
from typing import Any

from cmrviz.views.choices import Choices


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
        Choices(n=8, method="admm", tol=1e-5, max_iterations=1000),
        "matrix",
        {"matrix": "M", "part": "real"},
    ),
    "rank": Lesson(
        "Why S is not low rank",
        "Large semidefinite programs are usually made cheap by assuming low rank. That fails here: S hugs its diagonal,"
        " and about a third of its eigenvalues are large, one for each site. The best matrix of rank 20 misses by more"
        " than 60%. Blocks along the diagonal store a band far better.",
        "In the lower middle plot, compare the two at about 7,000 numbers: over 40% for low rank, under 2% for the"
        " hierarchy.",
        Choices(),
        "fit",
        {"matrix": "S", "levels": 3, "rank": 20},
    ),
    "levels": Lesson(
        "What each level adds",
        "S is a sum of levels. Level 1 is one low-rank block, level 2 has two, level 3 has four, and so on; each is"
        " positive semidefinite, so the sum is too. With rank 4 a block, the finest level holds more than half of S."
        " The coarser ones mend the seams between its blocks.",
        "Step through Level of S from 4 to 1. Then set Levels to 2: the blocks cannot hold S, and the run fails.",
        Choices(n=32, method="dual", levels=4, rank=4),
        "matrix",
        {"matrix": "S", "part": "magnitude", "level": 4},
    ),
    "sigma": Lesson(
        "What σ does",
        "σ is the penalty on the residual of S, and also the length of the step that M takes. A small σ leaves η_D large;"
        " a large σ drives η_D down at once, but throws M about, so that η_P is large. The solver doubles or halves σ to"
        " keep the two in balance. Hover to see it.",
        "Pin this run, then set σ (under More) from 0.1 to 100. The first η_D is over ten times smaller.",
        Choices(n=32, method="dual", sigma=0.1, preset="paper"),
        "convergence",
    ),
    "dual": Lesson(
        "Why the dual value is not yet a bound",
        "The dual value is a lower bound only if S meets its constraints exactly, and during a run it does not. Here it"
        " rises above the exact energy, which no lower bound may do. The certified value subtracts the most that the"
        " residual could be worth, so it stays below at every iteration.",
        "Press Reset, then Step a few times. Watch which lines cross the exact energy.",
        Choices(n=32, h=1.5, method="dual", sigma=0.1, preset="paper"),
        "convergence",
    ),
    "critical": Lesson(
        "Why the bound is loosest near h = 1",
        "Far from h = 1 the spins are nearly independent, and pair moments describe them well. Near the critical point"
        " they are entangled over long distances, and moments that no state could have gain the most. The error is"
        " about 2.7% at h = 1, against 1.3% at h = 0.5 and 0.7% at h = 1.5.",
        "Click the plot at h = 2, then set tol (under More) to 1e-4. No point moves under the dashed limit.",
        Choices(n=32),
        "energy",
    ),
    "tighten": Lesson(
        "Tightening the bound",
        "More iterations cannot mend a weak relaxation; more operators can. With X, Y and Z of single sites, the bound"
        " on this Heisenberg ring is 67% too low, because every bond can pretend to be a singlet at once. Products of"
        " neighbouring operators rule that out, for a larger matrix.",
        "Set Basis to pair: the error falls to about 4%. With bond it is about 1%.",
        Choices(model="heisenberg", n=12, h=0.0),
        "convergence",
    ),
}
