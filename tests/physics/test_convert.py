import numpy as np
import pytest

from cmrviz.physics.convert import from_openfermion, from_qiskit
from tests.physics.dense import dense_matrix


def test_qiskit_gives_the_same_matrix():
    operators = pytest.importorskip("qiskit.quantum_info")
    operator = operators.SparsePauliOp(["IXYZ", "IIZI", "IIII", "IYII"], [0.5, -2, 3, 1.25])
    np.testing.assert_allclose(dense_matrix(from_qiskit(operator)), operator.to_matrix())
    with pytest.raises(ValueError, match="not Hermitian"):
        from_qiskit(operators.SparsePauliOp(["iXX"]))
    with pytest.raises(ValueError, match="unbound parameters"):
        from_qiskit(operators.SparsePauliOp(["X"], [pytest.importorskip("qiskit.circuit").Parameter("t")]))


def test_openfermion_gives_the_same_spectrum():
    openfermion = pytest.importorskip("openfermion")
    fermions = openfermion.fermi_hubbard(2, 1, 1.0, 4.0, 0.3)
    H = from_openfermion(openfermion.jordan_wigner(fermions))
    np.testing.assert_allclose(np.linalg.eigvalsh(dense_matrix(H)), openfermion.eigenspectrum(fermions), atol=1e-12)
    padded = from_openfermion(openfermion.QubitOperator("X0 Y2", 0.5), n_sites=5)
    assert (padded.n_sites, padded.terms) == (5, (("XY", (0, 2), 0.5),))
    with pytest.raises(ValueError, match="jordan_wigner"):
        from_openfermion(fermions)


@pytest.mark.parametrize("convert", [from_qiskit, from_openfermion])
def test_other_objects_are_refused(convert):
    with pytest.raises(ValueError, match="not dict"):
        convert({})
