"""What a lesson is made of. The served page and the static course both read these records."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from html import escape
from typing import Any

from cmrviz.app.choices import Choices
from cmrviz.app.lessons.drawings import DRAWINGS

_CHOICES = {choice.name for choice in fields(Choices)}


@dataclass(frozen=True)
class Setup:
    """All that decides what a lesson's plot shows."""

    choices: Choices
    view_params: Mapping[str, Any] = field(default_factory=dict)
    steps: int | None = None  # the iteration at which to pause; None runs to the end

    def changed(self, changes: Mapping[str, Any]) -> "Setup":
        """A key of `changes` is a field of Choices, or "steps", or else a parameter of the view."""
        chosen = {name: value for name, value in changes.items() if name in _CHOICES}
        shown = {name: value for name, value in changes.items() if name not in _CHOICES and name != "steps"}
        return Setup(replace(self.choices, **chosen), {**self.view_params, **shown}, changes.get("steps", self.steps))


@dataclass(frozen=True)
class Trial:
    """A button. Its `changes` are of the lesson's opening, so the buttons may be pressed in any order."""

    label: str
    changes: Mapping[str, Any]
    outcome: str  # what the plot then shows, and why; hidden until the button is pressed


@dataclass(frozen=True)
class Lesson:
    """One idea, a question about it, and the buttons that answer it. All text is in the notation of `markup`."""

    title: str
    text: str
    question: str
    trials: tuple[Trial, ...]
    view: str  # a view of the page, or "lesson" for one of the lessons' own pictures
    opening: Setup
    compares: bool = False  # whether a trial needs the opening run beside it in the picture

    @property
    def choices(self) -> Choices:
        return self.opening.choices

    @property
    def all_text(self) -> str:
        """In the order of reading."""
        return " ".join([self.text, self.question, *(f"{trial.label} {trial.outcome}" for trial in self.trials)])


def markup(text: str) -> str:
    """HTML for a lesson's text.

    A blank line ends a paragraph, and one that starts with "$ " holds formulas, one to a line. **Stars** mark a word
    where it is defined. Z_0 and Z_{i+1} have subscripts, and 2^N has a superscript. A paragraph "@ NAME" is one of
    the DRAWINGS.
    """
    return "".join(map(_paragraph, text.split("\n\n")))


def _paragraph(block: str) -> str:
    if block.startswith("$ "):
        return f'<p class="formula">{"<br>".join(map(_tagged, block[2:].splitlines()))}</p>'
    return f"<p>{DRAWINGS[block[2:]] if block.startswith('@ ') else inline_markup(block)}</p>"


def inline_markup(text: str) -> str:
    """The same for a part of a paragraph. A formula in it, such as h = 1, is not broken across lines."""
    return _tagged(re.sub(r" ([=≥≤×+−]) ", "\u00a0\\1\u00a0", text))


def _tagged(text: str) -> str:
    html = re.sub(r"\*\*(.+?)\*\*", r"<dfn>\1</dfn>", escape(text, quote=False))
    for sign, tag in (("_", "sub"), (r"\^", "sup")):
        html = re.sub(sign + r"(?:\{(.+?)\}|([0-9]+|[A-Za-z]))", rf"<{tag}>\1\2</{tag}>", html)
    return html


def defined_words(text: str) -> list[str]:
    return re.findall(r"\*\*(.+?)\*\*", text)
