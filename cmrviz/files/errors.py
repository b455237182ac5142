"""The limits on a file, and how a reader refuses one."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TypeVar

from cmrviz.physics.pauli import excerpt

MAX_BYTES = 128 * 2**20
MAX_SITES = 1_000_000
MAX_TERMS = 2_000_000
MAX_NESTING = 64
MAX_COLUMNS = 1000
# Lines of any kind, and values in a JSON file.
MAX_ITEMS = 10 * MAX_TERMS

# P stands for a Pauli letter, 0 for a digit, and + ' [ ] for any sign, quote and bracket.
_SHAPES = bytes.maketrans(b'IXYZ123456789-"()', b"PPPP000000000+'[]")
_PIECE = 2**20
_LISTED_CHOICES = 12
Choice = TypeVar("Choice")


class AmbiguousFile(ValueError):
    """A file that can be read in several ways. Giving `argument` one of `choices` settles it."""

    def __init__(self, reason: str, argument: str, choices: Sequence[str]) -> None:
        super().__init__(reason, argument, choices)
        self.reason, self.argument, self.choices = reason, argument, tuple(choices)

    def advice(self, spelling: str) -> str:
        """The message, with the argument spelled as the caller's user gives it."""
        listed = ", ".join(excerpt(choice) for choice in self.choices[:_LISTED_CHOICES])
        more = ", ..." if len(self.choices) > _LISTED_CHOICES else ""
        return f"{self.reason}; choose with {spelling} one of {listed}{more}"

    def __str__(self) -> str:
        return self.advice(f"{self.argument}=")


class UnknownFormat(ValueError):
    """A file that no reader takes. Its message starts a sentence, which the list of formats ends."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Start the message of any ValueError with the place."""
    try:
        yield
    except ValueError as error:
        raise at(place, error) from None


def at(place: str, error: ValueError) -> ValueError:
    if isinstance(error, AmbiguousFile):
        return AmbiguousFile(f"{place}: {error.reason}", error.argument, error.choices)
    return ValueError(f"{place}: {error}")


def require_at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise ValueError(f"too many {what}: a file may have at most {limit:,}")


def require_few_terms(text: str, shapes: Sequence[bytes], skipped: bytes = b"", spare: int = 0) -> None:
    """Refuse a text past the limit before it is parsed, by counting `shapes` that no term has more than one of."""
    count = -spare
    for start in range(0, len(text), _PIECE):
        piece = text[start : start + _PIECE].encode(errors="replace").translate(_SHAPES, skipped)
        count += sum(map(piece.count, shapes))
        require_at_most(count, MAX_TERMS, "terms")


def require_no_key(key: str | None) -> None:
    if key is not None:
        raise ValueError(f"it holds one Hamiltonian, which has no name; leave out the key {excerpt(key)}")


def chosen(options: Mapping[str, Choice], key: str | None, what: str) -> Choice:
    """The option that `key` names, in full or by the end of its path, or the only one."""
    if key is None:
        if len(options) > 1:
            raise AmbiguousFile(f"it holds {len(options)} {what}", "key", list(options))
        return next(iter(options.values()))
    if key in options:
        return options[key]
    matches = [name for name in options if f"/{name}".casefold().endswith(f"/{key}".casefold())]
    if len(matches) == 1:
        return options[matches[0]]
    if list(options) == [""]:
        require_no_key(key)
    raise AmbiguousFile(f"the key {excerpt(key)} does not name one of its {what}", "key", matches or list(options))
