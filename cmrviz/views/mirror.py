"""Copies of Bokeh figures that follow their originals.

A Bokeh model belongs to one document, and each output of a notebook is a document. So a view draws on figures that no
output holds, and each output shows copies, which catch up whenever its browser is ready for a frame.
"""

import dataclasses
import operator
from functools import partial
from typing import Any

from bokeh.model import Model

from cmrviz.views import internals


class Mirror:
    """The copies within one document."""

    def __init__(self) -> None:
        self._copies: dict[Model, Model] = {}
        self._originals: dict[Model, Model] = {}
        self._copied: dict[Model, dict[str, tuple[Any, ...]]] = {}  # the parts of each value, when it was last copied

    def copy(self, value: Any) -> Any:
        """The value with every model in it replaced by its copy. Arrays are shared."""
        if isinstance(value, Model):
            return self._copies.get(value) or self._new_copy(value)
        if isinstance(value, dict):
            return {key: self.copy(item) for key, item in value.items()}
        for kind in (list, tuple, set):
            if isinstance(value, kind):
                return kind(map(self.copy, value))
        if dataclasses.is_dataclass(value) and not isinstance(value, type):  # a field of a glyph, with its transform
            parts = {part.name: self.copy(getattr(value, part.name)) for part in dataclasses.fields(value)}
            return dataclasses.replace(value, **parts)
        return value

    def catch_up(self) -> bool:
        """Give the copies whatever has changed in the originals, and say whether anything had."""
        for original, copy in list(self._copies.items()):
            if copy.document is None:
                del self._copies[original], self._originals[copy], self._copied[original]
        return sum(map(self._update, list(self._copies))) > 0

    def pass_back(self, change: Any) -> None:
        """Make a change from the browser, such as a zoom, in the original too."""
        if not hasattr(change, "attr") or (original := self._originals.get(change.model)) is None:
            return
        value = getattr(change.model, change.attr)
        if not any(isinstance(part, Model) for part in _parts(value)):
            original.set_from_json(change.attr, self.copy(value))
            self._copied[original][change.attr] = _parts(internals.explicit_values(original).get(change.attr))

    def _new_copy(self, original: Model) -> Model:
        self._copies[original] = copy = internals.blank_like(original)
        self._originals[copy], self._copied[original] = original, {}
        self._update(original)
        for name in original.subscribed_events:
            copy.on_event(name, partial(internals.trigger, original))
        return copy

    def _update(self, original: Model) -> int:
        """Returns how many properties it has set."""
        copied, changed = self._copied[original], {}
        for name, value in internals.explicit_values(original).items():
            parts, before = _parts(value), copied.get(name, ())
            if len(parts) != len(before) or not all(map(operator.is_, parts, before)):
                copied[name] = parts
                if not original.lookup(name).readonly:
                    changed[name] = value
        # A range's bounds go first, or the browser clips the new range to the old ones.
        for name in sorted(changed, key=lambda name: name != "bounds"):
            setattr(self._copies[original], name, self.copy(changed[name]))
        return len(changed)


def _parts(value: Any) -> tuple[Any, ...]:
    """The value and what it holds, since a list or a dict may have changed in place."""
    if isinstance(value, dict):
        return (value, *(part for item in value.values() for part in _parts(item)))
    return (value, *value) if isinstance(value, list | set) else (value,)
