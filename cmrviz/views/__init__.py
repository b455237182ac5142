"""Views of a Solver. Each works alone in a notebook; they are imported on first use, since Panel is slow to load."""

from importlib import import_module
from typing import Any

_KINDS = ("Matrix", "Convergence", "Fit", "Energy", "Correlation", "Structure", "Gap", "Phase", "Timing")
_MODULES = {f"{kind}View": f"{kind.lower()}_view" for kind in _KINDS} | {"RunControls": "run_controls"}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import_module(f"{__name__}.paced")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
