"""Turns a message that was written for a script into one for the page, whose settings are controls."""

import re

from cmrviz.interface.settings import SETTINGS

_LABELS = {name: setting.label for name, setting in SETTINGS.items()} | {"kind": "Kind", "key": "Key"}
_NAME = "|".join(_LABELS)
_KEYWORD = re.compile(rf"""\b({_NAME})=(?:"([\w-]+)"|'([\w-]+)'|(\d+))""")


def for_the_page(message: str) -> str:
    """
    >>> for_the_page('Leave rank out, or use method="dual".')
    'Set Rank to auto, or use Method “dual”.'
    """
    message = _KEYWORD.sub(lambda found: f"{_LABELS[found[1]]} “{found[2] or found[3] or found[4]}”", message)
    message = re.sub(rf"\b([Ll])eave ({_NAME}) out\b", _set_to_auto, message)
    return message.replace("cmrviz.bracket", "the button Narrow the bracket")


def _set_to_auto(found: re.Match[str]) -> str:
    return f"{'Set' if found[1] == 'L' else 'set'} {_LABELS[found[2]]} to auto"
