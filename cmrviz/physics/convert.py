"""Hamiltonians from other packages' operators. Neither package is imported."""

from typing import Any

from cmrviz.physics.hamiltonian import Hamiltonian


def from_qiskit(operator: Any) -> Hamiltonian:
    """Convert a Qiskit `SparsePauliOp`. Qubit k, the k-th letter from the right, becomes site k."""
    if not hasattr(operator, "to_sparse_list"):
        raise ValueError(f"expected a Qiskit SparsePauliOp, not {type(operator).__name__}; wrap it in SparsePauliOp()")
    if getattr(operator, "parameters", None):
        raise ValueError("the operator has unbound parameters; call assign_parameters() first")
    terms = operator.to_sparse_list()
    # A SparseObservable has the same method, and its projectors are refused as unknown letters.
    return Hamiltonian.from_terms(terms, operator.num_qubits)


def from_openfermion(operator: Any, n_sites: int | None = None) -> Hamiltonian:
    """Convert an OpenFermion `QubitOperator`, which does not know its size: `n_sites` adds idle sites at the end."""
    if tuple(getattr(operator, "actions", ())) not in (("X", "Y", "Z"), ("Z",)):
        raise ValueError(
            f"expected an OpenFermion QubitOperator, not {type(operator).__name__}; "
            "map fermions to qubits first, with jordan_wigner() for instance"
        )
    terms = [
        ("".join(letter for _, letter in factors), [site for site, _ in factors], coefficient)
        for factors, coefficient in operator.terms.items()
    ]
    return Hamiltonian.from_terms(terms, n_sites)
