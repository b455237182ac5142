"""What couplings mean. The same list of `i j value` is a graph to cut, a magnet or a QUBO."""

from cmrviz.files.errors import MAX_SITES, require_at_most
from cmrviz.files.source import InputFile
from cmrviz.physics.bonds import Bond, Entry, as_bond, matrix_bonds, repeated_bond_notice
from cmrviz.physics.hamiltonian import Hamiltonian, assemble
from cmrviz.physics.models import binary_terms, cut_hamiltonian

KINDS = {
    "maxcut": "Max-Cut: the energy is minus the weight of the cut",
    "ising": "an Ising problem: the energy is the sum of +J s s and +h s, the opposite sign to ising()",
    "heisenberg": "a Heisenberg model: the energy is the sum of J (XX + YY + ZZ), as in heisenberg()",
    "qubo": "a QUBO: the energy is x'Qx, and an entry off the diagonal counts once",
    "qubo-symmetric": "a QUBO: the energy is x'Qx, and an entry off the diagonal counts twice",
}
# dimod's names for its variables.
VARTYPES = {"SPIN": "ising", "BINARY": "qubo"}


def declare_kind(file: InputFile, stated: str) -> None:
    """The kind that a file states overrules the user's. Such files count their variables from 0."""
    if file.kind not in (None, stated):
        file.notices.append(f'it says itself that it is {KINDS[stated]}. So kind="{file.kind}" was not used')
    file.kind = file.kind_read = stated


def coupling_hamiltonian(file: InputFile, bonds: list[Bond], n_sites: int) -> Hamiltonian:
    """The Hamiltonian of couplings, where a bond with one site is an entry on the diagonal. No kind means Max-Cut."""
    require_at_most(n_sites, MAX_SITES, "sites")
    kind, file.kind_read = file.kind, file.kind or "maxcut"
    if kind is None:
        file.notices.append(
            f"no kind was given, so it was read as Max-Cut on {n_sites} vertices, with {len(bonds)} edges; "
            'give kind="heisenberg", kind="ising" or kind="qubo" if it is not that, or kind="maxcut" if it is'
        )
    if file.kind_read == "maxcut":
        H, notices = cut_hamiltonian(bonds, n_sites)
        file.notices += notices
        return H
    if "maximi" in "\n".join(file.remarks).lower():
        file.notices.append("it speaks of maximising, but the energy is the minimum; negate the Hamiltonian for that")
    if kind != "qubo" and (notice := repeated_bond_notice(bonds)):
        file.notices.append(notice)
    if kind == "heisenberg":
        if any(len(sites) == 1 and weight for sites, weight in bonds):
            raise ValueError("a Heisenberg bond joins two sites; leave out the diagonal, and set a field by with_field")
        terms = (((letter * 2, sites), weight) for sites, weight in bonds if len(sites) == 2 for letter in "XYZ")
        return assemble(terms, n_sites, field_letter="Z")
    if kind == "ising":
        return assemble(((("Z" * len(sites), sites), weight) for sites, weight in bonds), n_sites)
    if kind == "qubo-symmetric":
        bonds = [(sites, 2 * weight if len(sites) == 2 else weight) for sites, weight in bonds]
    return assemble(binary_terms(bonds), n_sites)


def matrix_hamiltonian(file: InputFile, entries: list[Entry], n_sites: int) -> Hamiltonian:
    """The Hamiltonian of a matrix. A symmetric one gives each bond once, but under "qubo" every entry counts."""
    bonds = list(map(as_bond, entries)) if file.kind == "qubo" else matrix_bonds(entries)
    return coupling_hamiltonian(file, bonds, n_sites)


def variables_hamiltonian(file: InputFile, H: Hamiltonian, letters: set[str]) -> Hamiltonian:
    """H itself, or under a `kind` the polynomial whose variables x0, x1 … were read as the letter X.

    `letters` are those that the file has, in its own case.
    """
    if file.kind is None:
        if letters == {"x"}:
            file.notices.append(
                'x0, x1 … were read as the Pauli matrix X; give kind="qubo" if they are 0 or 1, '
                'or kind="ising" if they are spins'
            )
        return H
    allowed = [{"X"}, {"Z"}] if file.kind == "ising" else [{"X"}] if file.kind == "qubo" else []
    if not any({letter.upper() for letter in letters} <= one for one in allowed):
        raise ValueError(f'it holds Pauli terms, which mean what they say; leave out kind="{file.kind}"')
    file.kind_read = file.kind
    if file.kind == "ising":
        return assemble(((("Z" * len(sites), sites), c) for _, sites, c in H.terms), H.n_sites)
    if any(len(sites) > 2 for _, sites, _ in H.terms):
        raise ValueError("a QUBO has products of at most two variables; write longer ones in Z, with x = (1 − Z) / 2")
    return assemble(binary_terms((sites, c) for _, sites, c in H.terms), H.n_sites)
