import numpy as np
import pytest

from cmrviz.physics.convert import from_openfermion, from_qiskit
from cmrviz.physics.fermions import hubbard
from cmrviz.physics.lattices import chain, square
from tests.physics.dense import dense_matrix


@pytest.mark.slow
def test_qiskit_gives_the_same_matrix():
    operators = pytest.importorskip("qiskit.quantum_info")
    operator = operators.SparsePauliOp(["IXYZ", "IIZI", "IIII", "IYII"], [0.5, -2, 3, 1.25])
    np.testing.assert_allclose(dense_matrix(from_qiskit(operator)), operator.to_matrix())
    with pytest.raises(ValueError, match="not Hermitian"):
        from_qiskit(operators.SparsePauliOp(["iXX"]))
    with pytest.raises(ValueError, match="unbound parameters"):
        from_qiskit(operators.SparsePauliOp(["X"], [pytest.importorskip("qiskit.circuit").Parameter("t")]))


@pytest.mark.slow
def test_openfermion_gives_the_same_spectrum():
    openfermion = pytest.importorskip("openfermion")
    fermions = openfermion.fermi_hubbard(2, 1, 1.0, 4.0, 0.3)
    H = from_openfermion(openfermion.jordan_wigner(fermions))
    np.testing.assert_allclose(np.linalg.eigvalsh(dense_matrix(H)), openfermion.eigenspectrum(fermions), atol=1e-12)
    padded = from_openfermion(openfermion.QubitOperator("X0 Y2", 0.5), n_sites=5)
    assert (padded.n_sites, padded.terms) == (5, (("XY", (0, 2), 0.5),))
    with pytest.raises(ValueError, match="not BosonOperator"):
        from_openfermion(openfermion.BosonOperator("0^ 0"))


def test_fermion_operators_map_as_in_openfermion():
    openfermion = pytest.importorskip("openfermion")
    fermions = openfermion.get_fermion_operator(openfermion.random_interaction_operator(4, real=False, seed=1))
    fermions += openfermion.FermionOperator("0 3", 0.3j) + openfermion.FermionOperator("3^ 0^", -0.3j)
    expected = from_openfermion(openfermion.jordan_wigner(fermions))
    np.testing.assert_allclose(dense_matrix(from_openfermion(fermions)), dense_matrix(expected), atol=1e-12)
    with pytest.raises(ValueError, match="not Hermitian"):
        from_openfermion(openfermion.FermionOperator("0^ 1"))


@pytest.mark.parametrize(
    ("lattice", "columns", "rows", "periodic"), [(chain(3), 3, 1, False), (4, 4, 1, True), (square(2), 2, 2, False)]
)
def test_hubbard_is_openfermions(lattice, columns, rows, periodic):
    openfermion = pytest.importorskip("openfermion")
    fermions = openfermion.fermi_hubbard(columns, rows, 0.7, 4.0, 1.3, periodic=periodic)
    H = hubbard(lattice, t=0.7, U=4.0, mu=1.3)
    np.testing.assert_allclose(np.linalg.eigvalsh(dense_matrix(H)), openfermion.eigenspectrum(fermions), atol=1e-11)
    assert abs((H - from_openfermion(openfermion.jordan_wigner(fermions))).to_sparse()).max() < 1e-12


@pytest.mark.parametrize("convert", [from_qiskit, from_openfermion])
def test_other_objects_are_refused(convert):
    with pytest.raises(ValueError, match="not dict"):
        convert({})
