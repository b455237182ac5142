"""The lattice relaxation after an iteration, as a user sees it and as a file holds it."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, fields

import numpy as np

from cmrviz.interface.extras import Zone
from cmrviz.interface.method import Measures, Record
from cmrviz.lattices import records
from cmrviz.lattices.basis import Basis, distinct_shapes
from cmrviz.lattices.description import describe
from cmrviz.lattices.letters import LETTERS
from cmrviz.lattices.matrices import MomentumBlocks
from cmrviz.lattices.model import Model, model_of
from cmrviz.lattices.progress import Progress
from cmrviz.lattices.relaxation import Relaxation, Step
from cmrviz.numerics.arrays import Array
from cmrviz.numerics.caching import cached_property
from cmrviz.numerics.stopping import Stop, never
from cmrviz.physics.hamiltonian import Hamiltonian
from cmrviz.physics.pauli import excerpt, parse_label


@dataclass(eq=False)
class LatticeIterate:
    model: Model
    basis: Basis
    V: Array  # M − S / σ, as a vector of entries
    sigma: float
    progress: Progress
    measures: Measures
    # What follows from the above. An iterate from a file works it out when it is first needed.
    _relaxation: Relaxation | None = None
    _step: Step | None = None

    def relaxation(self, stop: Stop = never) -> Relaxation:
        if self._relaxation is None:
            relaxation = Relaxation(self.model, self.basis, stop)
            if len(self.V) != relaxation.edges[-1]:
                raise records.malformed("V does not fit the basis")
            self._relaxation = relaxation
        return self._relaxation

    def step(self, stop: Stop = never) -> Step:
        if self._step is None:
            self._step = self.relaxation(stop).step(self.V, self.sigma, stop)
        return self._step

    @cached_property
    def S(self) -> MomentumBlocks:
        return MomentumBlocks.of(self.relaxation(), self.step().S, self.sigma * self.model.unit, -1)

    @cached_property
    def M(self) -> MomentumBlocks:
        return MomentumBlocks.of(self.relaxation(), self.V + self.step().S, 1.0, 1)

    @cached_property
    def J(self) -> MomentumBlocks:
        return MomentumBlocks.of(self.relaxation(), self.relaxation().cost_entries(), self.model.unit, -1)

    @property
    def nbytes(self) -> int:
        return 4 * self.V.nbytes

    @property
    def caveats(self) -> tuple[str, ...]:
        model = self.model
        left_out = model.terms.left_out + (self._relaxation.unreached * model.unit if self._relaxation else 0)
        if left_out <= 1e-9 * model.unit:
            return ()
        return (f"Terms that no product of two operators of the basis has took {left_out:.3g} off the lower bound.",)

    @cached_property
    def description(self) -> str:
        return describe(self.model, self.basis)

    @cached_property
    def shapes(self) -> tuple[tuple[int, ...], ...]:
        """The sites of the operators, one set of each orbit."""
        return tuple(sorted(distinct_shapes(self.model, [sites for _, sites in self.basis]), key=len))

    @property
    def zone(self) -> Zone:
        return self.model.zone

    def moment(self, name: str) -> float:
        """The estimate of a string: any on one or two sites, and longer ones that the basis fixes."""
        letters, sites = parse_label(name)
        n_sites = self.model.H.n_sites
        if not sites:
            return 1.0
        if sites[-1] >= n_sites:
            raise ValueError(f"{excerpt(name)} names site {sites[-1]}, but the sites are 0 to {n_sites - 1}.")
        (mean,) = self.relaxation().means([(tuple(map(LETTERS.index, letters)), sites)], self.step().y)
        if math.isnan(mean):
            raise ValueError(
                f"The lattice relaxation has no estimate of {excerpt(name)}: its basis does not fix it. "
                "It knows every string on one or two sites."
            )
        return float(mean)

    def correlations(self, site: int) -> Array:
        """(3, sites): the estimates of ⟨X X⟩, ⟨Y Y⟩ and ⟨Z Z⟩ between one site and each."""
        others = [other for other in range(self.model.H.n_sites) if other != site]
        words = [((letter, letter), (site, other)) for letter in (1, 2, 3) for other in others]
        return np.insert(self.relaxation().means(words, self.step().y).reshape(3, -1), site, 1.0, axis=1)

    def structure_factor(self, momenta: Array, letters: str = "XYZ") -> Array:
        """The estimate of `cmrviz.structure_factor` at each momentum, which must be one that the periods allow."""
        positions, chosen = self.zone.positions, [LETTERS.index(letter) - 1 for letter in letters]
        grid = self.model.translations.elements.ravel() if self.zone.is_shifted else [0]
        sites = np.unique(self.model.group.moves.sites[grid].min(0)).tolist()
        waves = (np.cos(momenta @ (positions - positions[i]).T) @ self.correlations(i)[chosen].sum(0) for i in sites)
        return sum(waves, np.zeros(len(momenta))) / (len(sites) * len(positions))

    def record(self) -> Record:
        numbers = {"measures": asdict(self.measures), "progress": asdict(self.progress)}
        return {
            **records.write_group(self.model.group),
            "operators": records.write_operators(list(self.basis)),
            "scales": np.array(list(self.basis.values())),
            "V": self.V,
            "sigma": self.sigma,
            **{key: {name: x for name, x in values.items() if math.isfinite(x)} for key, values in numbers.items()},
        }


def read_iterate(H: Hamiltonian, record: Record, stop: Stop = never) -> LatticeIterate:
    """The iterate of a record. It proves nothing until it is certified."""
    model = model_of(H, records.read_group(record, H.n_sites, stop), stop)
    operators = records.read_operators(record["operators"], H.n_sites)
    scales = records.floats(record["scales"], (len(operators),))
    if not ((scales > 0).all() and all(kind in model.alphabet.kinds(kind.size) for kind, _ in operators)):
        raise records.malformed("the basis does not suit the group")
    V = records.floats(record["V"], (len(record["V"]),)).astype(np.float32)
    types = {name: type(value) for name, value in asdict(Progress()).items()}
    progress = Progress(**{name: types[name](value) for name, value in record["progress"].items()})
    measures = {field.name: float(record["measures"].get(field.name, math.nan)) for field in fields(Measures)}
    measured = Measures(**measures | {"max_rank": int(measures["max_rank"])})  # type: ignore[arg-type]
    sigma = float(record["sigma"])
    if not 0 < sigma < math.inf:
        raise records.malformed("σ is not a positive number")
    return LatticeIterate(model, dict(zip(operators, scales.tolist(), strict=True)), V, sigma, progress, measured)
