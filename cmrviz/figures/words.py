"""Words that tell one run from another, for legends and captions."""

from collections import Counter
from typing import Any

from cmrviz.interface.settings import SETTINGS, Settings
from cmrviz.physics.hamiltonian import Hamiltonian


def problem_words(problem: Any) -> str:
    """Such as "12 ZZ + 12 × 0.5 X on 12 sites". A coefficient is given if all the terms of a kind share its size."""
    if not isinstance(problem, Hamiltonian):
        return "a general relaxation"
    counts = Counter(letters for letters, _, _ in problem.terms if letters)
    kinds = []
    for letters in sorted(counts, key=len, reverse=True)[:5]:
        size, *others = {abs(c) for own, _, c in problem.terms if own == letters}
        kinds.append(f"{counts[letters]} {'' if others or size == 1 else f'× {size:.4g} '}{letters}")
    counted = " + ".join(kinds)
    return f"{counted if 0 < len(counted) <= 44 else f'{len(problem.terms)} terms'} on {problem.n_sites} sites"


def setting_words(settings: Settings, unset: str = "") -> dict[str, str]:
    """Each setting in words, such as "rank 4". One that is None reads as `unset`, or is empty."""
    words = {}
    for name in SETTINGS:
        value = getattr(settings, name)
        value = unset if value is None else "of your own" if isinstance(value, tuple) else value
        words[name] = f"{name.replace('sigma', 'σ').replace('_', ' ')} {value}".removesuffix(".0") * (value != "")
    return words | {"method": settings.method}
