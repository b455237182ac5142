"""The first lessons: the problem, a bound from each side by hand, and the two matrices."""

from cmrviz.app.choices import Choices
from cmrviz.app.lessons.lesson import Lesson, Setup, Trial

_TWO_SPINS = Choices(lattice="chain", n=2, method="admm", tol=1e-6)

_PROBLEM = Lesson(
    "The question",
    "Six spins sit on a ring, at **sites** 0 to 5. X_i, Y_i and Z_i are the Pauli matrices of the spin at site i. The"
    " energy of the ring is a matrix, its **Hamiltonian**:"
    "\n\n$ H = −Σ_{⟨ij⟩} Z_iZ_j − h Σ_i X_i"
    "\n\nThis is the **Ising model**. The first sum has a term for each **bond**, or pair of neighbours ⟨ij⟩, and is"
    " lowest when they agree along z. The second is lowest when every spin points along x. The number h, the **field**,"
    " says how hard it pulls."
    "\n\nWe want the lowest eigenvalue of H, the **ground-state energy** E_0. Its eigenvector is the **ground state**."
    " The plot shows all 64 eigenvalues for each h. But N spins have 2^N of them, and at 60 spins no computer can store"
    " even one eigenvector. So we will trap E_0 between two numbers that are easier to get.",
    "Which states have the least energy at h = 0, and what is it? At h = 2, can all six bonds give −1 and all six spins"
    " −2, for a total of −18?",
    (
        Trial("Set h = 0", {"h": 0.0}, "E_0 = −6. With all spins up, or all down, each of the six bonds gives −1."),
        Trial(
            "Set h = 2",
            {"h": 2.0},
            "No: E_0 is about −12.77. Two matrices **commute** if AB = BA. X and Z of one spin do not, and no state is"
            " an eigenvector of both. So no state makes both sums lowest at once, which makes the problem hard.",
        ),
    ),
    "lesson",
    Setup(Choices(n=6, method="admm", tol=1e-5), {"picture": "spectrum"}),
)

_GUESS = Lesson(
    "Any guess gives an upper bound",
    "Take just two spins and one bond, with h = 1:"
    "\n\n$ H = −Z_0Z_1 − X_0 − X_1"
    "\n\nThe plot shows its four eigenvalues. The lowest is E_0 = −√5, about −2.236. Pretend that we do not know it."
    "\n\nIn a state ψ of length 1, the **mean** of a matrix A is ⟨A⟩ = ψ†Aψ, where † is the conjugate transpose. The"
    " state's energy ⟨H⟩ is a weighted average of the eigenvalues, so it is never below the lowest. Any guess"
    " therefore gives an **upper bound**: a number that E_0 cannot exceed."
    "\n\nGuess that both spins point up. Then ⟨Z_0Z_1⟩ = 1 and ⟨X_0⟩ = ⟨X_1⟩ = 0, so E_0 ≤ −1. That rules out the"
    " shaded energies.",
    "Tilt both spins from z towards x by an angle θ, so that ⟨Z⟩ = cos θ and ⟨X⟩ = sin θ for each. Will some angle"
    " reach E_0?",
    (
        Trial(
            "Tilt by 30°",
            {"angle": 30},
            "For spins that are set separately, means multiply: ⟨Z_0Z_1⟩ = cos²θ. So ⟨H⟩ = −cos²θ − 2 sin θ = −1.75."
            " That is better, but still above E_0.",
        ),
        Trial(
            "Tilt by 90°",
            {"angle": 90},
            "⟨H⟩ = −2, and no angle does better. A cleverer state would, but no guess can tell us how much further"
            " down E_0 lies. For that we need a bound from below.",
        ),
    ),
    "lesson",
    Setup(_TWO_SPINS, {"picture": "guess", "angle": 0}),
)

_PROOF = Lesson(
    "A lower bound, by hand",
    "A **lower bound** is a number that E_0 cannot be below. It must hold for every state, so it needs a proof."
    "\n\nFor any matrix A, call A†A its **square**. Its mean is the squared length of Aψ, which is never negative. So"
    " if H + c is a sum of squares for some number c, then ⟨H⟩ + c ≥ 0 in every state, and E_0 ≥ −c."
    "\n\nTry it on our two spins, with H = −Z_0Z_1 − X_0 − X_1. A Pauli matrix times itself is 1, the identity, and"
    " those of different spins commute. So"
    "\n\n$ ½(Z_0 − Z_1)² = 1 − Z_0Z_1\n½(1 − X_0)² = 1 − X_0\n½(1 − X_1)² = 1 − X_1"
    "\n\nThe three add up to H + 3, which proves E_0 ≥ −3. With the last lesson's guess, E_0 lies between −3 and −2."
    " Such a pair of bounds is a **bracket**.",
    "Let A = Z_0 − ½Z_1 − iY_0, and let B be the same with the spins swapped. Multiply out ½A†A + ½B†B, using"
    " YZ = iX = −ZY on one spin. You should get H + c. What is c?",
    (
        Trial(
            "Use A and B",
            {"squares": "better"},
            "In A†A, the three parts times themselves give 1 + ¼ + 1. The terms in Y_0Z_1 cancel, and"
            " i(Y_0Z_0 − Z_0Y_0) = −2X_0. So"
            "\n\n$ A†A = 2.25 − Z_0Z_1 − 2X_0\nB†B = 2.25 − Z_0Z_1 − 2X_1"
            "\n\nHalf their sum is H + 2.25, so E_0 ≥ −2.25.",
        ),
        Trial(
            "Let the computer choose",
            {"squares": "best"},
            "It tunes the coefficients in A and B, and proves E_0 ≥ −2.2361. For two spins the best proof reaches E_0.",
        ),
    ),
    "lesson",
    Setup(_TWO_SPINS, {"picture": "proof", "squares": "simple"}),
)

_SQUARES = Lesson(
    "S is that proof, grown large",
    "List the matrices that a square may be built from: X_0, Y_0, Z_0, X_1, Y_1, Z_1 and so on, and last the identity"
    " I. This list is the **basis**."
    "\n\nMultiplied out, a square is a table of coefficients. For ½(Z_0 − Z_1)², it has ½ for Z_0Z_0 and for Z_1Z_1,"
    " and −½ for Z_0Z_1 and for Z_1Z_0. Add the tables of all the squares, and call the result **S**. Then the whole"
    " proof reads"
    "\n\n$ H + c = Σ_{ab} S_{ab} P_bP_a"
    "\n\nwhere P_a is entry a of the basis, and the † puts P_b first. As P_aP_a = 1, c is the sum of the diagonal of"
    " S."
    "\n\nWhich tables come from squares? Those with S† = S and no negative eigenvalue, called **positive"
    " semidefinite**: each eigenvector holds the coefficients of one square. The computer seeks such an S with the"
    " least c. A bound that comes with its proof is **certified**."
    "\n\nThe plot shows the best S for our two spins, 7 × 7, in the order of the basis. The **size** of an entry is"
    " its absolute value, and a brighter one has a larger size. The rows of Y and Z are in use, as they were in A and"
    " B.",
    "For N spins, H has 2^N rows. How many has S? On a ring, where will its large entries be?",
    (
        Trial(
            "A ring of 8",
            {"lattice": "ring", "n": 8},
            "S has 3N + 1 = 25 rows, where H has 256. Its large entries join spins that are near each other. The"
            " corners are bright because site 7 is next to site 0.",
        ),
        Trial(
            "A ring of 32",
            {"lattice": "ring", "n": 32},
            "S has 97 rows, where H has over four billion. The large entries form a **band**, a narrow strip along the"
            " diagonal, since each square needs only a few neighbouring spins.",
        ),
    ),
    "matrix",
    Setup(_TWO_SPINS, {"matrix": "S", "part": "magnitude"}),
)

_MOMENTS = Lesson(
    "What a moment matrix is",
    "Here is the same bound from the other side. The energy of a state needs only means such as ⟨Z_0Z_1⟩ and ⟨X_0⟩,"
    " called **moments**. The **moment matrix** M lists them for every two entries of the basis:"
    "\n\n$ M_{ab} = ⟨P_aP_b⟩"
    "\n\nThe M of any true state obeys two rules. It follows the Pauli algebra: its diagonal is 1, ⟨Y_0Z_0⟩ = i⟨X_0⟩,"
    " and so on. And it is positive semidefinite, because no square has a negative mean."
    "\n\nNow forget states, and seek the least energy among all tables that obey the two rules. Loosening a problem"
    " like this is a **relaxation**. It lets in tables that belong to no state, so its minimum is at or below E_0. Our"
    " proofs use only these two rules, so none can prove more than that minimum. A theorem, which we take on trust,"
    " says that the best S reaches it."
    "\n\nThe plot shows the real part of the best M for a ring of 8, at h = 1. The last row belongs to I, so its"
    " coloured cells are the ⟨X_i⟩. The checkerboard is mostly the ⟨X_iX_j⟩ and the ⟨Z_iZ_j⟩.",
    "⟨Z_iZ_j⟩ is 1 if spins i and j always agree along z, and 0 if they are unrelated. How will the table of these"
    " look in a weak field? In a strong one?",
    (
        Trial(
            "Show ⟨ZZ⟩ at h = 0.2",
            {"pair": "ZZ", "h": 0.2},
            "All 64 entries are above 0.9, so the table is nearly one colour. The bonds win, and even distant spins"
            " agree.",
        ),
        Trial(
            "Show ⟨ZZ⟩ at h = 2.5",
            {"pair": "ZZ", "h": 2.5},
            "Little but the diagonal is left: the rest is under 0.25. The field wins, and each spin points along x"
            " whatever the others do.",
        ),
    ),
    "matrix",
    Setup(Choices(n=8, method="admm", tol=1e-5), {"matrix": "M", "part": "real", "pair": "all"}),
)

LESSONS = {"problem": _PROBLEM, "guess": _GUESS, "proof": _PROOF, "squares": _SQUARES, "moments": _MOMENTS}
