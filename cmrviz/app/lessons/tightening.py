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
    "\n\nThe error is about 2.7% at h = 1, against 1.3% at h = 0.5 and 0.7% at h = 1.5. Its peak lies a little to the"
    " left of the critical point, near h = 0.9.",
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
    " has a mean below its own lowest eigenvalue, so E_0 is at least the sum of those."
    "\n\nPieces may trade terms. Add ½X_1 to the piece of spins 0 and 1, and subtract it from that of spins 1 and 2. H"
    " is unchanged, but the lowest eigenvalues move, and a good trade raises their sum."
    "\n\nBetter trades involve the spins further back, but those would make the pieces huge. So walk along the chain"
    " with a **memory**: a small quantum system, like a spin but with D states. At each step a **channel**, a physical"
    " process that may forget things, folds one more spin into it:"
    "\n\n@ channel"
    "\n\nFor example, let the memory be one spin, and let the channel measure Z of both inputs. If they agree, the new"
    " memory points their way. If not, it tosses a coin:"
    "\n\n$ ↑↑ → ↑\n↓↓ → ↓\n↑↓ and ↓↑ → ↑ or ↓, by chance"
    "\n\nSo Z of the new memory is 1, −1, or 0 on average. In every state, then,"
    "\n\n$ ⟨Z_{new}⟩ = ½⟨Z_{old} + Z_{spin}⟩"
    "\n\nThat is a trade: one piece adds Z_{new}, and the piece before subtracts the right side. Through the memory it"
    " involves all the spins passed so far. Every channel gives such equations, so the solver is free to tune it. A"
    " piece has 4D rows: D for the memory, times 4 for its two spins."
    "\n\nFor this Ising chain of 32, our sum of squares has an error of 2.6%.",
    "With D = 1 the memory holds nothing, and with D = 2 as much as one spin. How large must D be to beat 2.6%?",
    (
        Trial(
            "Set D = 1",
            {"method": "channel", "memory": 1},
            "The error is about 10%. The pieces can trade only terms of the one spin that they share.",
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
    " **estimates**, read from the moment matrix. As M may belong to no state, nothing certifies them."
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
            "The exact curve must, and does. The dots need not. Several lie outside their pair of triangles, which"
            " proves them wrong even to someone who has no exact answer. At its triangles the band is under 0.05 wide.",
        ),
    ),
    "phase",
    Setup(Choices(n=8, method="admm", tol=1e-4), {"band": False}),
)

_PLANE = {"model": "heisenberg", "lattice": "square", "n": 16, "h": 0.0, "waves": True}

_SYMMETRY = Lesson(
    "Symmetry makes room",
    "A plane of spins has no line to walk along. A larger basis still works there, but S and M soon have too many rows."
    " The way out is a **symmetry**: a change that leaves H as it is, such as moving every spin of a ring on by one"
    " site."
    "\n\nMoving a best M gives another, and their average is one too. So we may take an M in which ⟨Z_iZ_j⟩ depends"
    " only on the distance from i to j. The plot shows that table for an Ising ring of 12. Each row is the one above"
    " it, moved one step."
    "\n\nNow list **waves** in the basis, in place of single spins. They build the very same squares:"
    "\n\n$ W_k = Σ_j e^{ikj} Z_j / √N"
    "\n\nThe **momentum** k is 2π/N times a whole number, so there are N waves. Moving the spins by one site"
    " multiplies ⟨W_k†W_q⟩ by e^{i(k−q)}, and yet the symmetry says that it cannot change.",
    "Which of the 144 entries ⟨W_k†W_q⟩ can be other than zero? What would you do with the work that this saves?",
    (
        Trial(
            "Use waves",
            {"waves": True},
            "Only the 12 with k = q. The same goes for waves of X, of Y and of any product. So M and S fall apart into"
            " N small blocks, one for each momentum, and the solver can take one at a time.",
        ),
        Trial(
            "Go to a plane",
            _PLANE,
            "This is the Heisenberg model on 4 × 4 sites, with opposite edges joined. A momentum now has two parts, and"
            " the table is diagonal again. But with single spins alone in the basis, the error is over 100%.",
        ),
        Trial(
            "Spend the saving",
            _PLANE | {"method": "lattice", "tol": 0.01},
            "The method “lattice” adds products of several spins to the basis, and the error is under 1%. The largest"
            " entry is at k = (π, π), the wave in which neighbours point opposite ways.",
        ),
    ),
    "lesson",
    Setup(Choices(n=12, method="admm", tol=1e-5), {"picture": "waves", "waves": False}),
)

# A new lesson comes last, so that the others keep their numbers.
LESSONS = {"critical": _CRITICAL, "tighten": _TIGHTEN, "channel": _CHANNEL, "phase": _PHASE, "symmetry": _SYMMETRY}
