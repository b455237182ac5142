"""The lessons on the solver: what an unfinished run proves, σ, and how S is stored."""

from cmrviz.app.choices import Choices
from cmrviz.app.lessons.lesson import Lesson, Setup, Trial

_DUAL = Lesson(
    "Why the dual value is not yet a bound",
    "The **solver** is the program that finds S and M. It improves both in rounds, called **iterations**. By"
    " custom the search for M is called **primal**, and the search for S, its partner, **dual**. So the energy of the"
    " present M is the **primal value**, and the bound that the present S claims, −c, is the **dual value**."
    "\n\nS and M should obey their rules, and the two values should agree. The number **η** (eta) is the worst misfit"
    " that is left in any of these. A run has **converged** once η is below a chosen **tolerance**, or tol."
    "\n\nUntil then, S does not add up to H + c exactly. What is left over is the **residual**: a sum of Pauli"
    " products, each with a coefficient. Such a product has a mean between −1 and 1. So take the sizes of all those"
    " coefficients off the dual value, and the proof is sound again. The result is the certified bound."
    "\n\nThe plot shows the first iteration for a ring of 32. For this model a formula gives the **exact** E_0,"
    " −40.76, to check against. The dual value lies far above it, which no lower bound may do.",
    "As the residual shrinks, which of the three values will cross the exact line? Which never can?",
    (
        Trial(
            "Go to iteration 4",
            {"steps": 4},
            "The primal and dual values have both crossed the line, so neither could be trusted on the way. The"
            " certified bound rises from below, as there is less and less residual to pay for.",
        ),
        Trial(
            "Run all 12 iterations",
            {"steps": None},
            "The certified bound never crosses. The star is the **polish**: a last effort that shrinks the residual"
            " alone, and so lifts the bound. All three values end near −41.9, short of E_0; a later lesson says why.",
        ),
    ),
    "convergence",
    Setup(Choices(n=32, method="dual", sigma=10.0, preset="paper", max_iterations=12), {"quantity": "values"}, steps=1),
)

_SIGMA = Lesson(
    "What σ does",
    "The solver has two faults to remove. The **dual residual** measures what S leaves over, now as a fraction of H."
    " Both are measured like the length of a vector: the root of the sum of their squared coefficients. The **primal"
    " residual** says how far M is from positive semidefinite."
    "\n\nEach iteration has two moves. First it chooses S to make c plus a penalty small; the penalty grows with the"
    " residual. Then it corrects M. A Pauli product that is left over shows that its moment is off, so that moment is"
    " moved, in proportion. One number, **σ** (sigma), is both the weight of the penalty and the length of M's step."
    "\n\nThis run starts from σ = 1, and we stop it after 12 iterations. The axis counts powers of ten."
    " At iteration 1 the dual residual is large, and the primal one is tiny.",
    "Start from σ = 100 instead: a heavy penalty, and a long step. Which residual will be smaller at iteration 1, and"
    " which larger?",
    (
        Trial(
            "Compare with σ = 100",
            {"sigma": 100.0},
            "At iteration 1 the dual residual is over ten times smaller, and the primal one over ten times larger, than"
            " in the first run, which stays in the plot. Neither start wins: the solver doubles or halves σ to balance"
            " the two, and the runs end alike.",
        ),
    ),
    "lesson",
    Setup(Choices(n=32, method="dual", sigma=1.0, preset="paper", max_iterations=12), {"picture": "sigma"}),
    compares=True,
)

_RANK = Lesson(
    "Why S is not low rank",
    "For 4000 spins, S has 144 million entries, too many to work on quickly. Can we store less?"
    "\n\nThe **rank** of S is the number of its eigenvalues that are not zero, which is the number of squares in the"
    " proof. A matrix of rank r can be stored as r columns. So the usual trick is to keep only the few largest"
    " eigenvalues, with their eigenvectors."
    "\n\nHere is that trick for a ring of 32. The first plot shows the eigenvalues of S. The others show S itself, and"
    " S rebuilt from the largest 8, both in the rows and columns of Z only. The rebuilt band is faint and smeared out,"
    " and the matrix misses by over 60% of S, with both measured as vectors of their entries.",
    "How many eigenvalues must we keep to get the band back? Will that many do for a ring twice as long?",
    (
        Trial("Keep 32", {"kept": 32}, "The band is back, and the miss is under 1%. The proof has one square a spin."),
        Trial(
            "Keep 32 on a ring of 64",
            {"kept": 32, "n": 64},
            "Now 64 eigenvalues matter, and keeping 32 misses by over 30%. The rank grows with the ring, so low rank"
            " alone saves little.",
        ),
    ),
    "lesson",
    Setup(Choices(n=32, method="admm", tol=1e-4), {"picture": "rank", "kept": 8}),
)

_LEVELS = Lesson(
    "What each level adds",
    "S needs many squares, but each involves only a few neighbouring spins. So cut the ring into four stretches, and"
    " give each some squares of its own. In S these fill four **blocks** on the diagonal, and nothing outside them has"
    " to be stored."
    "\n\nThat leaves out the bonds at the cuts. So S is built as a sum of layers, called **levels**. The four blocks"
    " are level 3. Level 2 has two blocks, each half the ring, and level 1 is one block over everything. Such a"
    " **hierarchical** matrix is still a sum of squares, so it is still a proof."
    "\n\nHere the ring has 32 spins and every block has rank 10. The blocks of a level lie end to end, so a level"
    " takes 10 columns, and S takes 30. The gain comes on long rings, since doubling the ring adds just one level:"
    " 1024 spins take 80 columns, in place of 1024."
    "\n\nThe plot shows level 3 alone, in the rows and columns of Z. Stronger colours are larger entries.",
    "The band fades out at each of the four cuts. Which of them can level 2 bridge? Where must level 1 be strongest?",
    (
        Trial(
            "Show level 2",
            {"level": 2},
            "It bridges the cut in the middle of each of its blocks, and fades out at the two cuts of its own.",
        ),
        Trial(
            "Show level 1",
            {"level": 1},
            "It is strongest at the two cuts that are left: in the middle, and in the corners, where the ring closes.",
        ),
        Trial(
            "Add up the levels",
            {"level": 0},
            "The band is whole. Its bound, about −41.9, is as good as that of an S stored in full.",
        ),
    ),
    "matrix",
    Setup(
        Choices(n=32, method="dual", levels=3, rank=10, max_iterations=60),
        {"matrix": "S", "part": "real", "pair": "ZZ", "level": 3},
    ),
)

LESSONS = {"dual": _DUAL, "sigma": _SIGMA, "rank": _RANK, "levels": _LEVELS}
