"""The one table of methods. The command line, the sidebar and the timing view read it."""

from dataclasses import dataclass

_ALM = ("basis", "levels", "rank", "sigma", "inner_steps")


@dataclass(frozen=True)
class MethodRecord:
    summary: str  # a line of help
    takes: tuple[str, ...]  # the settings that shape it; tol, the limits and the seed apply to all
    is_timed: bool = False  # whether the timing view measures it on the Ising ring


METHODS = {
    "auto": MethodRecord("The quickest solver of the paper's relaxation for this problem", (*_ALM, "preset")),
    "admm": MethodRecord("Dense matrices, one eigendecomposition a step", ("basis", "sigma", "inner_steps"), True),
    "dense": MethodRecord(
        "Algorithms 1 and 2: dense S and M", ("basis", "rank", "sigma", "inner_steps", "preset"), True
    ),
    "dual": MethodRecord("Algorithm 3: hierarchical S, dense M", (*_ALM, "preset"), True),
    "primal-dual": MethodRecord("Algorithm 4: hierarchical S and M", (*_ALM, "preset"), True),
    "compressed": MethodRecord("Hierarchical S, and M with blocks of low rank", _ALM, True),
    "low-rank": MethodRecord("Burer and Monteiro's method, for classical problems", ("rank", "inner_steps")),
}
