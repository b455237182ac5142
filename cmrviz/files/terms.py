"""The sum of a file's labelled terms."""

from collections import Counter
from collections.abc import Callable

from cmrviz.files.errors import MAX_SITES, MAX_TERMS, require_at_most
from cmrviz.files.kinds import variables_hamiltonian
from cmrviz.files.labels import Product, placed_letters, read_label
from cmrviz.files.source import InputFile
from cmrviz.physics.canonical import NotHermitian, checked_coefficient, repeat_notice
from cmrviz.physics.hamiltonian import Hamiltonian, assemble
from cmrviz.physics.pauli import PauliString, excerpt, multiplied

# Single precision leaves imaginary parts of up to this share of the largest coefficient.
_IMAGINARY_NOISE = 1e-6


class TermSum:
    """Collects a file's terms, and checks the limits as it goes. `place` names a term's number in messages."""

    def __init__(self, file: InputFile, place: Callable[[int], str]) -> None:
        self._file, self.place = file, place
        self._terms: list[tuple[PauliString, complex]] = []
        self._complex_at: dict[PauliString, tuple[int, str]] = {}
        self._has_squares = False
        self._letters: set[str] = set()
        self.n_sites = 1
        self.width = 0  # of the dense labels

    def __len__(self) -> int:
        return len(self._terms)

    def has_room_for(self, width: int) -> bool:
        """Whether a dense label of this length can stand beside the terms so far."""
        return width == self.width if self.width else width >= self.n_sites

    def add(self, label: str, coefficient: complex, number: int, sites: list[int] | None = None) -> None:
        """Add a labelled term. With `sites`, the label holds one letter for each of them."""
        self.add_product(read_label(label) if sites is None else placed_letters(label, sites), coefficient, number)

    def add_product(self, product: Product, coefficient: complex, number: int) -> None:
        letters, sites, width, sign = product
        self._require_room(product)
        self._letters.update(letters)
        remark = ""
        if width:
            string, phase = (letters, tuple(sites)), complex(1)
        elif self._file.kind in ("qubo", "qubo-symmetric"):  # x² = x, where X² = 1
            distinct = tuple(sorted(set(sites)))
            string, phase = ("X" * len(distinct), distinct), 1
        else:
            string, phase = multiplied(letters.upper(), sites)
            if len(string[1]) < len(sites):
                remark = f": site {Counter(sites).most_common(1)[0][0]} appears twice in one term"
                if not self._has_squares:
                    self._file.notices.append(f"{self.place(number)}{remark}, and its letters were multiplied")
                self._has_squares = True
        value = checked_coefficient(coefficient) * sign * phase
        self._terms.append((string, value))
        if value.imag:
            self._complex_at[string] = number, remark

    def hamiltonian(self, n_sites: int | None = None) -> Hamiltonian:
        """The sum. `n_sites` is the size that the file states, if it does."""
        require_at_most(n_sites or 0, MAX_SITES, "sites")
        if n_sites is not None and self.width not in (0, n_sites):
            raise ValueError(f"it states {n_sites} sites, but its labels have {self.width} letters")
        if notice := repeat_notice(string for string, _ in self._terms):
            self._file.notices.append(notice)
        return variables_hamiltonian(self._file, self._hermitian(self.width or n_sites), self._letters)

    def _require_room(self, product: Product) -> None:
        self.width = self.width or product.width
        if product.width not in (0, self.width):
            on_site = dict(zip(product.sites, product.letters, strict=True))
            label = excerpt("".join(on_site.get(site, "I") for site in reversed(range(product.width))))
            raise ValueError(f"{label} has {product.width} letters, but earlier labels have {self.width}; pad with I")
        self.n_sites = max(self.n_sites, product.width, max(product.sites, default=0) + 1)
        require_at_most(self.n_sites, MAX_SITES, "sites")
        require_at_most(len(self._terms) + 1, MAX_TERMS, "terms")

    def _hermitian(self, n_sites: int | None) -> Hamiltonian:
        try:
            return assemble(self._terms, n_sites)
        except NotHermitian as error:
            number, remark = self._complex_at[error.string]
            refusal = ValueError(f"{self.place(number)}{remark}: {error}")
        H = assemble(((string, c.real) for string, c in self._terms), n_sites)
        largest = max(abs(c) for _, _, c in assemble((string, c.imag) for string, c in self._terms).terms)
        # A large constant says nothing of the rounding in the other terms.
        if largest > _IMAGINARY_NOISE * max((abs(c) for letters, _, c in H.terms if letters), default=0.0):
            raise refusal
        self._file.notices.append(f"imaginary parts of up to {largest:.1e} were taken for rounding errors, and dropped")
        return H
