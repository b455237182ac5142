"""The last lessons: how far the bound is from the truth, and what brings it nearer."""

from cmrviz.app.choices import Choices
from cmrviz.app.lessons.lesson import Lesson, Setup, Trial

_CRITICAL = Lesson(
    "Why the bound is loosest near h = 1",
    "The **error** of a bound is its distance below E_0, in percent of |E_0|. Each dot is the error of one run on a"
    " ring of 16. The dashed curve is the **limit** of the relaxation: the error of the very best S, which is known for"
    " this model."
    "\n\nIn a weak field the spins line up along z, and in a strong one along x. Either way the ground state is nearly"
    " a simple guess, and moments of pairs describe it well. The change from one to the other comes at h = 1, the"
    " **critical point**. There many spins act together, and rules about pairs miss the most."
    "\n\nThe error is about 2.7% at h = 1, against 1.3% at h = 0.5 and 0.7% at h = 1.5.",
    "A worse solver would move the dots. Which way? Could a better one bring them down to zero?",
    (
        Trial(
            "Starve the solver",
            {"method": "dual", "levels": 2, "rank": 3, "max_iterations": 2},
            "With rank 3 and two iterations, the dots rise above the curve. That extra error is the solver's. The"
            " error under the curve is the relaxation's: the first dots were already on it, and no solver can go"
            " lower.",
        ),
    ),
    "energy",
    Setup(Choices(n=16, method="admm", tol=1e-4)),
)

_TIGHTEN = Lesson(
    "Tightening the bound",
    "If the relaxation is at fault, more iterations cannot help. A larger basis can, since it allows more squares."
    " Take a harder case, the **Heisenberg model** on a ring of 12:"
    "\n\n$ H = Σ_{⟨ij⟩} (X_iX_j + Y_iY_j + Z_iZ_j)"
    "\n\nOne bond alone has the lowest eigenvalue −3, in a state called the **singlet**. A spin that is in a singlet"
    " with one neighbour cannot also be in one with the other. Our basis so far, called “site”, cannot express that."
    " It proves only 12 × (−3) = −36, where E_0 is −21.55: an error of 67%."
    "\n\nThe basis “pair” adds the nine products such as X_0Y_1 on every second bond. The basis “bond” adds them on"
    " every bond.",
    "S has 37 rows with “site”, 91 with “pair” and 145 with “bond”. How much of the 67% will each remove?",
    (
        Trial("Use “pair”", {"basis": "pair"}, "The error falls to about 4%. Each step down the axis is tenfold."),
        Trial(
            "Use “bond”",
            {"basis": "bond"},
            "The error is about 1%. The price is time: a larger S makes every iteration slower.",
        ),
    ),
    "lesson",
    Setup(Choices(model="heisenberg", n=12, h=0.0, method="auto"), {"picture": "bases"}),
)

LESSONS = {"critical": _CRITICAL, "tighten": _TIGHTEN}
