"""A program that was written against a release keeps working. `released_names.json` lists what the last one had."""

import inspect
import json
import pkgutil
from pathlib import Path

import pytest

NAMES = json.loads((Path(__file__).parent / "released_names.json").read_text(encoding="utf-8"))


def test_every_released_name_and_argument_is_there():
    for name, released in NAMES.items():
        found = pkgutil.resolve_name(name)
        if released is None:
            continue
        today = list(inspect.signature(found).parameters.values())
        for place, (argument, kind, default) in enumerate(released):
            if kind.startswith("VAR"):
                assert kind in [parameter.kind.name for parameter in today], name
                continue
            (same,) = [parameter for parameter in today if parameter.name == argument]
            assert kind == "KEYWORD_ONLY" or (today[place] is same and same.kind.name == kind), (name, argument)
            assert default in (None, repr(same.default)), (name, argument)
        added = [parameter for parameter in today if parameter.name not in [argument for argument, *_ in released]]
        assert all(parameter.default is not parameter.empty for parameter in added), name


@pytest.mark.parametrize("name", ["paper.energy_error_percent", "paper.FIT_ERROR", "ring.ring_optimum"])
def test_what_the_released_notebooks_import_is_there(name):
    assert pkgutil.resolve_name(f"cmrviz.views.{name}") is pkgutil.resolve_name(f"cmrviz.reference.{name}")
