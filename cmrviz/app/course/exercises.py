"""The exercises that end the static course. They need pencil and paper only, and tests compute every answer."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Exercise:
    """The texts are in the notation of the lessons."""

    title: str
    lesson: str  # the one to look back at
    question: str
    hint: str
    answer: str


EXERCISES = (
    Exercise(
        "A better guess",
        "guess",
        "Take the Ising ring of 6 at h = 1, and tilt every spin by the same angle θ. Which angle gives the best upper"
        " bound, and what is that bound?",
        "There are six bonds and six spins. Write the energy in terms of s = sin θ.",
        "⟨H⟩ = −6 (cos²θ + sin θ) = −6 (1 − s² + s). It is least at s = ½, so θ = 30° and E_0 ≤ −7.5. The exact E_0 is"
        " about −7.727.",
    ),
    Exercise(
        "One spin, one square",
        "proof",
        "For one spin, let H = −X − Z. Prove that E_0 ≥ −√2 without finding an eigenvalue.",
        "XZ + ZX = 0, so H² is a number. Now multiply out (H + √2)².",
        "H² = 2, so (H + √2)² = 4 + 2√2 H = 2√2 (H + √2). Thus H + √2 is a square times a positive number, and"
        " E_0 ≥ −√2. This bound is exact.",
    ),
    Exercise(
        "From two spins to a ring",
        "proof",
        "Prove a lower bound for the Ising ring of 6 at h = 1, first with squares like (Z_0 − Z_1)² and (1 − X_0)²."
        " Then do better, with A = Z_0 − ½Z_1 − ½iY_0 and its mirror image B on every bond.",
        "Each spin is in two bonds, so give each bond half of that spin's field: −Z_0Z_1 − ½X_0 − ½X_1.",
        "The simple squares cost 1 for each of the 12 terms, so E_0 ≥ −12. For the better ones,"
        "\n\n$ ½A†A + ½B†B = 1.5 − Z_0Z_1 − ½X_0 − ½X_1"
        "\n\nSix of these add up to H + 9, so E_0 ≥ −9. With the first exercise, the bracket is −9 to −7.5.",
    ),
    Exercise(
        "Impossible moments",
        "moments",
        "Someone reports ⟨X⟩ = 0.8 and ⟨Z⟩ = 0.8 for one spin. Each is between −1 and 1. Can both be true?",
        "What would the mean of the square (√2 − X − Z)² be?",
        "No. The square is 4 − 2√2 (X + Z), so its mean would be 4 − 2√2 × 1.6, about −0.53. No state gives a square a"
        " negative mean. A moment matrix with these entries is not positive semidefinite.",
    ),
    Exercise(
        "A table that belongs to no state",
        "moments",
        "Three spins on a triangle have H = Z_0Z_1 + Z_1Z_2 + Z_2Z_0. Find E_0. What does the square"
        " (Z_0 + Z_1 + Z_2)² prove? Show that no sum of squares of combinations of Z_0, Z_1 and Z_2 does better.",
        "For the last part, find a positive semidefinite 3 × 3 table of ⟨Z_iZ_j⟩ whose energy equals that bound.",
        "At most two of the three pairs can disagree, so E_0 = −1. The square is 3 + 2H, which proves E_0 ≥ −1.5."
        "\n\nThe table with 1 on the diagonal and −½ elsewhere has the eigenvalues 0, 1.5 and 1.5. So it gives no"
        " square a negative mean, and every such proof holds for it too. Its energy is −1.5, so none can prove more. No"
        " state has this table: that is the error of the relaxation.",
    ),
    Exercise(
        "Paying for the residual",
        "dual",
        "A solver stops early, with"
        "\n\n$ H + 40.2 = squares + 0.3 Z_0Z_1 − 0.5 X_2 + 0.1 Y_3Y_4"
        "\n\nWhat is its dual value, and what bound does it certify?",
        "Take the mean of both sides. How low can the mean of each leftover term be?",
        "The dual value is −40.2. The residual has a mean of at least −(0.3 + 0.5 + 0.1), so E_0 ≥ −41.1.",
    ),
    Exercise(
        "What the levels save",
        "levels",
        "A ring has 1024 spins. Leaving out the row and column of I, how many entries has S? How many numbers do 8"
        " levels store, if every block has rank 10?",
        "A block of rank 10 is stored as 10 columns. The blocks of one level cover each row once.",
        "S has 3072² entries, about 9.4 million. Each level stores 3072 × 10 numbers, so 8 store 245,760: about 38"
        " times fewer.",
    ),
    Exercise(
        "Judging a claim",
        "proof",
        "For some H you have the certified bound −100. Three friends each report the energy of a state: −99.5, −90 and"
        " −101. What can you tell each?",
        "The energy of a state is an upper bound. Where must E_0 lie?",
        "The first is within 0.5 of E_0, which is about 0.5%. The third has made a mistake, since no state lies below a"
        " lower bound. Alone, the second number would settle nothing, as either the state or your bound could be poor."
        " But the first friend has shown that E_0 ≤ −99.5, so the second is at least 9.5 too high.",
    ),
    Exercise(
        "Certifying a mean",
        "phase",
        "A guess shows that E_0 ≤ −10. Proofs give the lower bound −9.75 for H + ½O, and −10.35 for H − ½O. What do you"
        " know about ⟨O⟩ in the ground state of H?",
        "Both lower bounds hold in every state. Write them out for the ground state of H.",
        "E_0 + ½⟨O⟩ ≥ −9.75 and E_0 ≤ −10 give ⟨O⟩ ≥ 0.5. Likewise E_0 − ½⟨O⟩ ≥ −10.35 gives ⟨O⟩ ≤ 0.7.",
    ),
)
