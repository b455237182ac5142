"""What is known of any problem that a run can take."""

from typing import Protocol


class Problem(Protocol):
    """Something with a least energy: a `Hamiltonian`, or a user's own `Relaxation`.

    Code that needs Pauli terms asks for a `Hamiltonian`. Each kind of problem has a row in `runs/problems.py`.
    """

    @property
    def n_sites(self) -> int: ...

    @property
    def constant(self) -> float:
        """The part of the energy that is the same in every state."""
