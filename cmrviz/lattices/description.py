"""The group and the basis of a run, in words that a paper could quote."""

from collections import Counter

from cmrviz.lattices.basis import Basis, distinct_shapes
from cmrviz.lattices.letters import TURNS, is_antiunitary
from cmrviz.lattices.model import Model

_REVERSALS = {(-1, -2, -3): "time reversal", (1, -2, 3): "complex conjugation"}


def describe(model: Model, basis: Basis) -> str:
    shapes = Counter(map(len, distinct_shapes(model, [sites for _, sites in basis])))
    counts = [f"{count} of {size} site{'s' * (size > 1)}" for size, count in sorted(shapes.items())]
    kinds = "operators of spin 0 and 1" if model.alphabet.has_su2 else "Pauli words"
    operators = len({(kind.words, sites) for kind, sites in basis})
    return (
        f"Symmetry: {_listed(_symmetries(model)) or 'none'}. "
        f"Basis, up to symmetry: {operators} {kinds} "
        f"on {shapes.total()} shape{'s' * (shapes.total() > 1)} ({_listed(counts)})."
    )


def _symmetries(model: Model) -> list[str]:
    group, grid, found = model.group, model.translations.elements, []
    if grid.size > 1:
        cell = group.n_sites // grid.size
        found.append(f"{' × '.join(map(str, grid.shape))} translations" + f" of a cell of {cell} sites" * (cell > 1))
    if len(group.moves) > grid.size:
        found.append(f"a point group of order {len(group.moves) // grid.size}")
    if len(group) > len(group.moves):
        found.append(f"{len(group) // len(group.moves)} times as many permutations that also turn the spins")
    rotations = [turn for turn in group.still_turns if not is_antiunitary(turn)]
    if model.alphabet.has_su2:
        found.append("SU(2)")
    elif len(rotations) > 1:
        found.append(f"{len(rotations)} rotations of the spins" if len(rotations) > 2 else "a spin flip")
    if len(rotations) < len(group.still_turns):
        names = (name for turn, name in _REVERSALS.items() if TURNS.index(turn) in group.still_turns)
        found.append(next(names, "an antiunitary symmetry"))
    return found


def _listed(items: list[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else "".join(items)
