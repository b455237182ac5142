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
            {"method": "dual", "levels": 3, "rank": 1, "max_iterations": 2},
            "With rank 1 and two iterations, the dots rise above the curve. That extra error is the solver's. The"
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

_CHANNEL = Lesson(
    "Walking along a chain",
    "On a **chain**, a ring cut open, there is another kind of proof. Split H into pieces, one for each bond. No piece"
    " has a mean below its own lowest eigenvalue, so"
    "\n\n$ E_0 ≥ the sum of those eigenvalues"
    "\n\nThe flaw is that each piece picks its own best state, as if the rest of the chain were not there. So walk"
    " along the chain, and carry a summary of the spins behind you. This **memory** is a small quantum system, like a"
    " spin but with D states. At each step a **channel** folds one more spin into it: a physical process, which may"
    " forget things."
    "\n\nNow each piece may borrow a term that involves the memory, and the next piece pays it back. The loans cancel"
    " in the mean, so the bound holds for any channels, and the solver tunes them. A piece has just 4D rows, however"
    " long the chain."
    "\n\nFor this Ising chain of 32, our sum of squares has an error of 2.6%.",
    "With D = 1 the memory holds nothing, and with D = 2 as much as one spin. How large must D be to beat 2.6%?",
    (
        Trial(
            "Set D = 1",
            {"method": "channel", "memory": 1},
            "The error is about 10%. The pieces can share out the field, but know nothing else of each other.",
        ),
        Trial(
            "Set D = 2",
            {"method": "channel", "memory": 2},
            "One spin's worth is enough, if it is well chosen: the error is under 0.2%.",
        ),
        Trial(
            "Set D = 4",
            {"method": "channel", "memory": 4},
            "Under 0.05%, and the work grows only in proportion to N. The catch is that the spins must lie in a narrow"
            " line, whereas squares work for any pattern of bonds.",
        ),
    ),
    "lesson",
    Setup(Choices(lattice="chain", n=32, method="admm"), {"picture": "memories"}),
)

_PHASE = Lesson(
    "Certifying more than the energy",
    "How far do the spins lean towards x? Let O be the average of the X_i. The plot, a **phase diagram**, shows ⟨O⟩ in"
    " the ground state of a ring of 8. It climbs towards 1, most steeply near the critical point. The dots are"
    " **estimates**, read from the moment matrix. As M belongs to no state, nothing certifies them."
    "\n\nBut bounds on energies can. Choose a small λ > 0, and prove a lower bound L for the new matrix H + λO. It"
    " holds in every state, so in the ground state of H too: E_0 + λ⟨O⟩ ≥ L. A guess gives an upper bound U ≥ E_0."
    " Together,"
    "\n\n$ ⟨O⟩ ≥ (L − U) / λ"
    "\n\nThe same with H − λO bounds ⟨O⟩ from above. Between the two lies the **certified band**. Dividing by λ"
    " magnifies every error, so the last lesson's tight bounds are used for it.",
    "Must the exact curve lie inside the band? Must the dots?",
    (
        Trial(
            "Draw the certified band",
            {"band": True},
            "The exact curve must, and does. The dots need not: near h = 1 some lie outside, which proves them wrong."
            " The band is under 0.05 wide, and needs no exact answer to check against.",
        ),
    ),
    "phase",
    Setup(Choices(n=8, method="admm", tol=1e-4), {"band": False}),
)

LESSONS = {"critical": _CRITICAL, "tighten": _TIGHTEN, "channel": _CHANNEL, "phase": _PHASE}
