"""Hamiltonians from other packages' operators. Neither package is imported."""

from typing import Any

from cmrviz.physics.canonical import checked_coefficient
from cmrviz.physics.fermions import jordan_wigner
from cmrviz.physics.hamiltonian import Hamiltonian, assemble
from cmrviz.physics.magnetisation import of_electrons


def from_qiskit(operator: Any) -> Hamiltonian:
    """Convert a Qiskit `SparsePauliOp`. Qubit k, the k-th letter from the right, becomes site k."""
    if not hasattr(operator, "to_sparse_list"):
        raise ValueError(f"expected a Qiskit SparsePauliOp, not {type(operator).__name__}; wrap it in SparsePauliOp()")
    if getattr(operator, "parameters", None):
        raise ValueError("the operator has unbound parameters; call assign_parameters() first")
    terms = operator.to_sparse_list()
    # A SparseObservable has the same method, and its projectors are refused as unknown letters.
    return Hamiltonian.from_terms(terms, operator.num_qubits)


def from_openfermion(
    operator: Any, n_sites: int | None = None, *, electrons: int | tuple[int, int] | None = None
) -> Hamiltonian:
    """Convert an OpenFermion `QubitOperator`, or a `FermionOperator` by the Jordan-Wigner map (mode p is site p).

    Neither knows its size: `n_sites` adds idle sites at the end. `electrons` fixes the number of particles, as one
    total, or as (up, down) for the even and the odd modes. For a `QubitOperator`, it takes the map to be Jordan-Wigner.
    """
    H = _from_openfermion(operator, n_sites)
    return H if electrons is None else H.in_sector(of_electrons(electrons, H.n_sites))


def _from_openfermion(operator: Any, n_sites: int | None) -> Hamiltonian:
    actions = tuple(getattr(operator, "actions", ()))
    # A BosonOperator has the same actions, but those on different modes commute.
    if actions == (1, 0) and not getattr(operator, "different_indices_commute", True):
        products = [(factors, checked_coefficient(value)) for factors, value in operator.terms.items()]
        return assemble((term for product in products for term in jordan_wigner(*product)), n_sites)
    if actions not in (("X", "Y", "Z"), ("Z",)):
        raise ValueError(
            f"expected an OpenFermion QubitOperator or FermionOperator, not {type(operator).__name__}; "
            "convert it with get_fermion_operator() or jordan_wigner()"
        )
    terms = [
        ("".join(letter for _, letter in factors), [site for site, _ in factors], coefficient)
        for factors, coefficient in operator.terms.items()
    ]
    return Hamiltonian.from_terms(terms, n_sites)
