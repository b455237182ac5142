"""The sum of a file's labelled terms."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from cmrviz.files.errors import MAX_SITES, MAX_TERMS, require_at_most
from cmrviz.files.kinds import variables_hamiltonian
from cmrviz.files.labels import Product, read_label
from cmrviz.files.source import InputFile
from cmrviz.physics.canonical import NotHermitian, checked_coefficient, repeat_notice
from cmrviz.physics.hamiltonian import Hamiltonian, assemble
from cmrviz.physics.pauli import IDENTITY, PauliString, excerpt, multiplied, pauli_string

# Single precision leaves imaginary parts of up to this share of the largest coefficient.
_IMAGINARY_NOISE = 1e-6


class TermSum:
    """Collects a file's terms, and checks the limits as it goes. A place, such as "line 3", is for messages."""

    def __init__(self, file: InputFile) -> None:
        self._file = file
        self._terms: list[tuple[PauliString, complex]] = []
        self._label_length: int | None = None
        self._complex_at: dict[PauliString, str] = {}
        self._first_square: str | None = None
        self._letters: set[str] = set()
        self.n_sites = 1

    def __len__(self) -> int:
        return len(self._terms)

    def add(self, label: Any, coefficient: complex, place: str, sites: Any = None) -> None:
        """Add a labelled term. With `sites`, the label holds one letter for each of them."""
        if sites is None:
            self.add_product(read_label(label), coefficient, place)
            return
        listed = list(sites) if isinstance(sites, Iterable) else [sites]
        if not isinstance(label, str) or len(label) != len(listed):
            pauli_string(label, listed)  # it refuses all but a constant
            label, listed = "", []
        factors = [pauli_string(letter, [site]) for letter, site in zip(label, listed, strict=True)]
        product = Product("".join(letter for letter, _ in factors), [site for _, on in factors for site in on])
        self.add_product(product, coefficient, place)

    def add_product(self, product: Product, coefficient: complex, place: str) -> None:
        letters, sites, width, sign = product
        self._require_room(product)
        self._letters.update(letters)
        if width:
            string, phase = (letters, tuple(sites)), complex(1)
        elif self._file.kind in ("qubo", "qubo-symmetric"):  # x² = x, where X² = 1
            distinct = tuple(sorted(set(sites)))
            string, phase = ("X" * len(distinct), distinct), 1
        else:
            string, phase = multiplied(letters.upper(), sites)
            if len(string[1]) < len(sites):
                ordered = sorted(sites)
                site = next(a for a, b in pairwise(ordered) if a == b)
                place = f"{place}: site {site} appears twice in one term"
                self._first_square = self._first_square or place
        value = checked_coefficient(coefficient) * sign * phase
        self._terms.append((string, value))
        if value.imag:
            self._complex_at[string] = place

    def hamiltonian(self, n_sites: int | None = None) -> Hamiltonian:
        """The sum. `n_sites` is the size that the file states, if it does."""
        notices = self._file.notices
        if n_sites is not None:
            require_at_most(n_sites, MAX_SITES, "sites")
            if self._label_length not in (None, n_sites):
                raise ValueError(f"it states {n_sites} sites, but its labels have {self._label_length} letters")
        if self._first_square:
            notices.append(f"{self._first_square}, and its letters were multiplied")
        if notice := repeat_notice(string for string, _ in self._terms):
            notices.append(notice)
        H = self._hermitian(self._label_length or n_sites)
        return variables_hamiltonian(self._file, H, self._letters)

    def _require_room(self, product: Product) -> None:
        if product.width:
            self._label_length = self._label_length or product.width
            if product.width != self._label_length:
                on_site = dict(zip(product.sites, product.letters, strict=True))
                label = "".join(on_site.get(site, "I") for site in reversed(range(product.width)))
                raise ValueError(
                    f"{excerpt(label)} has {product.width} letters, but earlier labels have {self._label_length}; "
                    "pad with I"
                )
        self.n_sites = max(self.n_sites, product.width, max(product.sites, default=0) + 1)
        require_at_most(self.n_sites, MAX_SITES, "sites")
        require_at_most(len(self._terms) + 1, MAX_TERMS, "terms")

    def _hermitian(self, n_sites: int | None) -> Hamiltonian:
        try:
            return assemble(self._terms, n_sites)
        except NotHermitian as error:
            refusal = ValueError(f"{self._complex_at[error.string]}: {error}")
        H = assemble(((string, c.real) for string, c in self._terms), n_sites)
        imaginary = assemble((string, c.imag) for string, c in self._terms).terms
        # A large constant says nothing of the rounding in the other terms.
        scale = max((abs(c) for letters, sites, c in H.terms if (letters, sites) != IDENTITY), default=0.0)
        largest = max(abs(c) for _, _, c in imaginary)
        if largest > _IMAGINARY_NOISE * scale:
            raise refusal
        self._file.notices.append(f"imaginary parts of up to {largest:.1e} were taken for rounding errors, and dropped")
        return H
