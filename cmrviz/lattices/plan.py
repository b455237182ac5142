"""Planning a lattice run: its group, its first basis, and what that will take."""

from __future__ import annotations

from dataclasses import dataclass, replace

from cmrviz.interface.method import Earlier
from cmrviz.interface.settings import Settings
from cmrviz.lattices.basis import Basis, Cost, cost_of, first_basis, on_shapes, representatives
from cmrviz.lattices.group import MOST_SITES
from cmrviz.lattices.iterate import LatticeIterate
from cmrviz.lattices.method import INNER_STEPS, SIGMA, LatticeMethod
from cmrviz.lattices.model import Model, model_of
from cmrviz.lattices.operators import LARGEST_SHAPE
from cmrviz.lattices.symmetry import find_group
from cmrviz.numerics import memory
from cmrviz.numerics.stopping import Stop, never
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt


@dataclass(frozen=True, eq=False)
class LatticePlan:
    model: Model
    basis: Basis
    cost: Cost
    settings: Settings
    keeps_certificate: bool

    uses_blas_threads = False

    @property
    def rows(self) -> int:
        """Of the blocks of the first basis, nearly."""
        dimensions = sum(irreps.rows.shape[0] * irreps.rows.shape[1] for irreps in self.model.fourier.irreps)
        return max(self.cost.rows * dimensions // len(self.model.group.moves), 1)

    @property
    def bytes_needed(self) -> int:
        """A basis that grows stops where the free memory ends."""
        return self.cost.bytes + self.model.group.sites.nbytes + (200_000_000 if self._grows else 0)

    @property
    def _grows(self) -> bool:
        return self.settings.basis == Settings().basis

    def prepare(self, stop: Stop = never) -> LatticeMethod:
        settings = self.settings
        return LatticeMethod(
            self.model, self.basis, self._grows, settings.sigma or SIGMA, settings.inner_steps or INNER_STEPS
        )


def make_plan(H: object, settings: Settings, earlier: Earlier | None = None, stop: Stop = never) -> LatticePlan:
    """Find the symmetry and size the run, or say why this relaxation does not fit."""
    if not isinstance(H, Hamiltonian):
        raise ValueError("method='lattice' needs a Hamiltonian. For a Relaxation, leave method at 'auto'.")
    for name in ("levels", "rank", "preset", "memory"):
        if getattr(settings, name) is not None:
            raise ValueError(f"{name} does not apply to method='lattice'. Leave it out; the basis grows by itself.")
    if H.n_sites > MOST_SITES:
        raise ValueError(f"method='lattice' takes at most {MOST_SITES} sites, not {H.n_sites:,}. Use method='auto'.")
    shapes = _shapes(H, settings.basis)
    before = earlier.iterate if earlier and isinstance(earlier.iterate, LatticeIterate) else None
    is_same = before is not None and before.model.H == H
    model = before.model if before and is_same else model_of(H, find_group(H, stop), stop)
    basis = first_basis(model, stop) if shapes is None else on_shapes(model, shapes, stop)
    cost = cost_of(model, representatives(model, list(basis)))
    plan = LatticePlan(model, basis, cost, replace(settings, inner_steps=settings.inner_steps or INNER_STEPS), is_same)
    memory.require(
        cost.bytes,
        f"A basis of {cost.rows:,} operators with {len(model.group.moves)} symmetries of the sites",
        "Give fewer or smaller shapes." if shapes else "With so little symmetry, use method='auto'.",
    )
    return plan


def _shapes(H: Hamiltonian, basis: str | tuple[tuple[int, ...], ...]) -> list[tuple[int, ...]] | None:
    """None if the basis is to grow."""
    if basis == Settings().basis:
        return None
    if basis == "bond":
        return [sites for _, sites, _ in H.terms if len(sites) == 2]
    if isinstance(basis, str):
        raise ValueError(
            f"basis={basis!r} does not apply to method='lattice'. Leave it out, so that the basis grows by itself, "
            'or give "bond" or the sites of some shapes, as in [[0, 1], [0, 1, 2]].'
        )
    for shape in basis:
        if len(shape) > LARGEST_SHAPE:
            raise ValueError(f"The shape {excerpt(shape)} has {len(shape)} sites; it may have at most {LARGEST_SHAPE}.")
        if max(shape, default=0) >= H.n_sites:
            raise ValueError(
                f"The shape {excerpt(shape)} names site {max(shape)}, but the sites are 0 to {H.n_sites - 1}."
            )
    return list(basis)
