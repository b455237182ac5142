"""Fermions on qubits by the Jordan-Wigner map: mode p is qubit p, and c_p = Z_0 … Z_(p−1) (X_p + i Y_p) / 2."""

from collections.abc import Iterable, Sequence

from numpy.typing import ArrayLike

from cmrviz.physics.arguments import finite_values, real_values
from cmrviz.physics.hamiltonian import Hamiltonian, assemble
from cmrviz.physics.magnetisation import of_electrons
from cmrviz.physics.models import binary_terms
from cmrviz.physics.network import Lattice, Network, as_network
from cmrviz.physics.pauli import PauliString

_MOST_LETTERS = 50_000_000  # about 1 GB


def hubbard(
    lattice: Lattice,
    t: ArrayLike = 1.0,
    U: ArrayLike = 4.0,
    mu: ArrayLike = 0.0,
    *,
    periodic: bool | None = None,
    electrons: int | tuple[int, int] | None = None,
) -> Hamiltonian:
    """H = −Σ (t c†_iσ c_jσ + h.c.) + U Σ n_i↑ n_i↓ − mu Σ n_iσ. Qubits 2i and 2i + 1 are site i's ↑ and ↓.

    The lattice is as in `ising`. t is one number or one for each bond, and U and mu one or one for each site.
    `electrons` fixes the filling, as one total or as (up, down): `hubbard(chain(8), U=4, electrons=6)`. Without it the
    ground state is the lowest over all numbers of electrons, and on a bipartite lattice mu = U / 2 gives one a site.

    A complex t goes with c†_i c_j for the bond that points from i to j: from i to i + 1 all round a ring, upwards or
    else to the right on a built-in lattice, and as written in a list of edges, a dict or a directed graph.
    """
    network = as_network(lattice, periodic)
    n_sites, bonds = network.n_sites, network.bonds
    sector = None if electrons is None else of_electrons(electrons, 2 * n_sites)
    if sum(8 * (j - i) for (i, j), _ in bonds) > _MOST_LETTERS:
        raise ValueError(
            f"the Jordan-Wigner strings would have over {_MOST_LETTERS:,} letters; "
            "use a smaller lattice, or number its sites so that neighbours are close"
        )
    terms: list[tuple[PauliString, complex]] = []
    for ((i, j), weight), hopping in zip(bonds, _hoppings(network, t), strict=True):
        # For p < q, t c†_p c_q + h.c. = Re t (X…X + Y…Y) / 2 + Im t (Y…X − X…Y) / 2, with Z on the qubits between.
        shares = {"XX": hopping.real, "YY": hopping.real, "YX": hopping.imag, "XY": -hopping.imag}
        for spin in (0, 1):
            qubits = tuple(range(2 * i + spin, 2 * j + spin + 1))
            between = "Z" * (len(qubits) - 2)
            terms += [((between.join(ends), qubits), -weight * c / 2) for ends, c in shares.items() if c]
    repulsions, potentials = real_values(U, n_sites, "U", "site"), real_values(mu, n_sites, "mu", "site")
    terms += binary_terms(((2 * i, 2 * i + 1), repulsions[i]) for i in range(n_sites))
    terms += binary_terms(((qubit,), -potentials[qubit // 2]) for qubit in range(2 * n_sites))
    return assemble(
        terms, 2 * n_sites, geometry=network.geometry and network.geometry.repeated(2), magnetisation=sector
    )


def _hoppings(network: Network, t: ArrayLike) -> list[complex]:
    """The factor of c†_i c_j for each bond, with i < j."""
    values = finite_values(t, len(network.bonds), "t", "bond").astype(complex)
    if not values.imag.any():
        return values.tolist()
    senses = network.senses()
    if senses is None:
        raise ValueError(
            "a complex t needs a direction for each bond; give a built-in lattice, a list of edges (i, j) "
            "or a networkx.DiGraph, where t goes with c†_i c_j"
        )
    return (values.real + 1j * values.imag * senses).tolist()


def jordan_wigner(factors: Sequence[tuple[int, int]], coefficient: complex) -> Iterable[tuple[PauliString, complex]]:
    """The Pauli terms of a product of (mode, 1 to create or 0 to annihilate), as OpenFermion lists them."""
    # A string is X^flips Z^signs, with a bit for each qubit. Then c_p = X_p Z_below (1 − Z_p) / 2, and c†_p has +.
    strings = {(0, 0): complex(coefficient)}
    for mode, creates in factors:
        bit = 1 << int(mode)
        product: dict[tuple[int, int], complex] = {}
        for (flips, signs), weight in strings.items():
            half = -weight / 2 if signs & bit else weight / 2  # Z_p X_p = −X_p Z_p
            for more_signs, share in ((bit - 1, half), (2 * bit - 1, half if creates else -half)):
                key = flips ^ bit, signs ^ more_signs
                product[key] = product.get(key, 0) + share
        strings = product
    for (flips, signs), weight in strings.items():
        yield _string(flips, signs), weight * (1, -1j, -1, 1j)[(flips & signs).bit_count() % 4]  # X Z = −i Y


def _string(flips: int, signs: int) -> PauliString:
    letters, sites = [], []
    remaining = flips | signs
    while remaining:
        bit = remaining & -remaining
        letters.append("Z" if not flips & bit else "Y" if signs & bit else "X")
        sites.append(bit.bit_length() - 1)
        remaining ^= bit
    return "".join(letters), tuple(sites)
