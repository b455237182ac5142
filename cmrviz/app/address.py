"""The page's state as the query of a URL, and back.

A query lists what differs from the opening scene of its lesson, as in `?lesson=levels&n=16&matrix.level=2`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import param

from cmrviz.app.choices import OWN, Choices, number_parser, read_query, write_query
from cmrviz.app.lesson_panel import opening_scene
from cmrviz.app.lessons import LESSONS
from cmrviz.app.remote import Scene
from cmrviz.app.stage import LESSON_VIEW, OVERVIEW, VIEWS, Pin, Stage
from cmrviz.app.tab import Tab
from cmrviz.physics.pauli import excerpt

_MOST_NOTICES = 4
_LARGEST_CONTROL = 10_000
_LONGEST_CONTROL = 200


@dataclass(frozen=True)
class Request:
    """What an address asks for. `notice` names the parts of it that were refused."""

    lesson: str
    scene: Scene
    notice: str


def read_address(query: Mapping[str, str], tab: Tab, stage: Stage) -> Request:
    query = {name: text for name, text in query.items() if name != "theme" and not name.startswith("bokeh-")}
    notices = []
    lesson = query.pop("lesson", "")
    if lesson and lesson not in LESSONS:
        notices.append(_refusal("lesson", lesson, f"choose from {', '.join(LESSONS)}"))
        lesson = ""
    opening = _opening(lesson, tab)
    known = [*VIEWS, *[LESSON_VIEW] * (LESSON_VIEW in opening.views)]

    views = opening.views
    if (text := query.pop("view", None)) is not None:
        named = OVERVIEW if text == "overview" else tuple(dict.fromkeys(text.split(",")))
        if set(named) <= set(known):
            views = named
        else:
            notices.append(_refusal("view", text, f"choose from overview, {', '.join(known)}"))

    controls = {view: dict(values) for view, values in opening.controls.items()}
    for key in [key for key in query if key.partition(".")[0] in known and "." in key]:
        (view, _, name), text = key.partition("."), query.pop(key)
        try:
            controls.setdefault(view, {})[name] = _control_value(stage, view, name, text)
        except ValueError as error:
            notices.append(_refusal(key, text, str(error).rstrip(".")))

    pin = None
    if (text := query.pop("pin", None)) is not None:
        try:
            pin = _read_pin(text, tab.max_sites)
        except ValueError:
            notices.append("The link's pinned run is left out: it needs a file, or settings that are refused here.")

    base = opening.choices
    if query.get("model") == OWN:
        del query["model"]
        name = query.pop("file", "")
        if tab.own is not None and tab.own.name == name:
            base = _own_base(base, tab)
        else:
            notices.append(f"This link is to the file {excerpt(name)}, which a link cannot hold. Open the file again.")
            query = {}  # its settings were meant for another problem
    choices, refused = read_query(query, base, tab.max_sites)
    scene = replace(opening, choices=choices, views=views, controls=controls, pin=pin)
    return Request(lesson, scene, " ".join([*notices, *refused][:_MOST_NOTICES]))


def write_address(lesson: str, tab: Tab, stage: Stage) -> tuple[str, str]:
    """The query for the page as it is, and the same without the controls inside the views."""
    opening = _opening(lesson, tab)
    query: dict[str, Any] = {"lesson": lesson} if lesson else {}
    if stage.shown != opening.views:
        query["view"] = "overview" if stage.shown == OVERVIEW else ",".join(stage.shown)
    if tab.choices.model == OWN and tab.own is not None:
        query |= {"model": OWN, "file": tab.own.name} | tab.choices.query(_own_base(opening.choices, tab))
    else:
        query |= tab.choices.query(opening.choices)
    controls = {
        f"{view}.{name}": _spelled(value)
        for view in stage.built
        for name, usual in (stage.defaults(view) | dict(opening.controls.get(view, {}))).items()
        if name in stage.defaults(view) and (value := getattr(stage.view(view), name)) != usual
    }
    pin = {} if stage.pinned is None else {"pin": _spelled_pin(stage.pinned)}
    return write_query(query | controls | pin), write_query(query)


def _spelled_pin(pin: Pin) -> str:
    """As in `n:16,sigma:1.0,steps:5`: what differs from the page's defaults, and where the run had got to."""
    values = pin.choices.query(Choices()) | {"steps": pin.steps}
    return ",".join(f"{name}:{_spelled(value)}" for name, value in values.items())


def _read_pin(text: str, max_sites: int) -> Pin:
    values = dict(part.partition(":")[::2] for part in text.split(","))
    steps = number_parser(int, 1, _LARGEST_CONTROL, optional=True)(values.pop("steps", "auto"))
    choices, refused = read_query(values, Choices(), max_sites)
    if refused:
        raise ValueError(refused[0])
    return Pin(choices, steps)


def _opening(lesson: str, tab: Tab) -> Scene:
    scene = opening_scene(lesson)
    return replace(scene, choices=replace(scene.choices, n=min(scene.choices.n, tab.max_sites)))


def _own_base(choices: Choices, tab: Tab) -> Choices:
    assert tab.own is not None
    return replace(choices.with_values(model=OWN), h=tab.own.field, basis=tab.own.clusters or choices.basis)


def _refusal(name: str, text: str, cure: str) -> str:
    return f"In the URL, {name[:40]} = {excerpt(text)} was refused: {cure}."


def _spelled(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_spelled, value))
    return "auto" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _control_value(stage: Stage, view: str, name: str, text: str) -> Any:
    if name not in stage.defaults(view):
        raise ValueError(f"the controls of this view are {', '.join(stage.defaults(view)) or 'not in the URL'}")
    spare = stage.new_view(view)
    value = _parsed(spare.param[name], text)
    try:
        setattr(spare, name, value)
    except ValueError:
        raise ValueError("the control has no such value") from None
    return value


def _parsed(parameter: Any, text: str) -> Any:
    if isinstance(parameter, param.Selector | param.Boolean):
        objects = [True, False] if isinstance(parameter, param.Boolean) else parameter.objects
        options = {_spelled(option): option for option in objects}
        is_list = isinstance(parameter, param.ListSelector)
        words = [word for word in text.split(",") if word] if is_list else [text]
        if not set(words) <= set(options):
            raise ValueError(f"choose from {', '.join(options)}")
        return [options[word] for word in words] if is_list else options[text]
    if isinstance(parameter, param.Number):
        low, high = parameter.bounds or (None, None)
        limits = -_LARGEST_CONTROL if low is None else low, _LARGEST_CONTROL if high is None else high
        kind = int if isinstance(parameter, param.Integer) else float
        return number_parser(kind, *limits, optional=bool(parameter.allow_None))(text)
    if len(text) > _LONGEST_CONTROL:
        raise ValueError(f"give at most {_LONGEST_CONTROL} characters")
    return text
