"""The HTML of the static course."""

import json
from html import escape

from cmrviz.app.course.controls import CONTROLS, Control, position_of
from cmrviz.app.course.exercises import EXERCISES
from cmrviz.app.course.frames import Frames
from cmrviz.app.course.words import MEANINGS
from cmrviz.app.lessons import LESSONS, PARTS
from cmrviz.app.lessons.lesson import defined_words, inline_markup, markup
from cmrviz.figures.web_page import filling_item

_COURSE = "Bounding a ground-state energy"
_FIRST = next(iter(LESSONS))
_NUMBERS = {name: number for number, name in enumerate(LESSONS, 1)}
# Every page, in the order of reading.
TITLES = {name: f"{_NUMBERS[name]}. {lesson.title}" for name, lesson in LESSONS.items()}
TITLES |= {"exercises": "Exercises", "words": "Words"}
_WELCOME = (
    f'<p class="quiet">{_COURSE}, in {len(LESSONS)} short lessons. You need only the Pauli matrices and eigenvalues.'
    " In each lesson, make a prediction before you press a button.</p>"
)


def file_name(page: str) -> str:
    return "index.html" if page == _FIRST else f"{page}.html"


def lesson_page(name: str, frames: Frames) -> str:
    lesson, opening = LESSONS[name], position_of(name, {})
    problems = list(dict.fromkeys(frames.problems))
    data = {
        "plots": [filling_item(plot, index) for index, plot in enumerate(frames.plots)],
        "options": [list(control.options) for control in CONTROLS[name]],
        "captions": [inline_markup(caption) for caption in frames.captions],
        "problems": problems,
        "problem_of_frame": [problems.index(problem) for problem in frames.problems],
        "opening": opening,
        "trials": [
            {"position": position_of(name, trial.changes), "outcome": markup(trial.outcome)} for trial in lesson.trials
        ],
    }
    plots = "".join(f'<div class="plot" id="plot-{index}"></div>' for index in range(len(frames.plots)))
    controls = "".join(_control(control, index) for index, control in enumerate(CONTROLS[name]))
    buttons = "".join(f"<button>{inline_markup(trial.label)}</button>" for trial in lesson.trials)
    script = json.dumps(data, separators=(",", ":")).replace("<", r"\u003c")
    body = f"""<div class="lesson">
<div>{_WELCOME if name == _FIRST else ""}<h1>{TITLES[name]}</h1>{markup(lesson.text)}</div>
<section class="predict"><h2>Predict, then press</h2>{markup(lesson.question)}
<div class="buttons">{buttons}<button class="plain">Start again</button></div>
</section>
<figure><div class="problem" id="problem"></div><div class="plots">{plots}</div>
<noscript>The plots need JavaScript.</noscript><div class="controls">{controls}</div>
<figcaption id="caption" aria-live="polite"></figcaption></figure><div id="outcome" role="status"></div></div>
<script type="application/json" id="lesson-data">{script}</script><script defer src="bokeh.min.js"></script>"""
    return _page(name, body)


def exercises_page() -> str:
    sections = [
        f'<section class="exercise"><h2>{number}. {exercise.title}</h2>{markup(exercise.question)}'
        f"<details><summary>Hint</summary><div>{markup(exercise.hint)}<p>See {_link(exercise.lesson)}.</p></div>"
        f"</details><details><summary>Answer</summary><div>{markup(exercise.answer)}</div></details></section>"
        for number, exercise in enumerate(EXERCISES, 1)
    ]
    opening = "<h1>Exercises</h1><p>Pencil and paper are enough. Try each before you unfold its answer.</p>"
    return _page("exercises", f'<div class="prose">{opening}{"".join(sections)}</div>')


def words_page() -> str:
    """Each word that a lesson defines, with a link to that lesson."""
    lesson_of = {word: name for name, lesson in LESSONS.items() for word in defined_words(lesson.all_text)}
    listed = "".join(
        f"<dt>{word}</dt><dd>{inline_markup(meaning)} See {_link(lesson_of[word])}.</dd>"
        for word, meaning in MEANINGS.items()
    )
    return _page("words", f'<div class="prose"><h1>Words</h1><dl>{listed}</dl></div>')


def _control(control: Control, index: int) -> str:
    if control.is_slider:
        return (
            f'<div class="control slider"><label for="control-{index}">{control.label}</label>: <output></output>'
            f'<input type="range" id="control-{index}" min="0" max="{len(control.options) - 1}"></div>'
        )
    radios = "".join(
        f'<label><input type="radio" name="control-{index}" value="{value}"> {escape(text)}</label>'
        for value, text in enumerate(control.options)
    )
    return f'<fieldset class="control"><legend>{control.label}</legend>{radios}</fieldset>'


def _link(page: str, attributes: str = "", text: str = "") -> str:
    return f'<a href="{file_name(page)}" {attributes}>{text or TITLES[page]}</a>'


def _contents(current: str) -> str:
    def item(page: str, text: str) -> str:
        attributes = 'aria-current="page"' if page == current else ""
        return f"<li>{_link(page, attributes, text)}</li>"

    parts = [
        f'<b>{part}</b><ol start="{_NUMBERS[next(iter(lessons))]}">'
        f"{''.join(item(name, lesson.title) for name, lesson in lessons.items())}</ol>"
        for part, lessons in PARTS.items()
    ]
    rest = "".join(item(page, title) for page, title in TITLES.items() if page not in LESSONS)
    return f"{''.join(parts)}<b>Afterwards</b><ul>{rest}</ul>"


def _page(name: str, body: str) -> str:
    pages = list(TITLES)
    index = pages.index(name)
    links = [_link(page, 'rel="prev"', f"← {TITLES[page]}") for page in pages[:index][-1:]]
    links += [_link(page, 'rel="next"', f"Next: {TITLES[page]} →") for page in pages[index + 1 :][:1]]
    place = f": lesson {_NUMBERS[name]} of {len(LESSONS)}" if name in LESSONS else ""
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{TITLES[name]} · {_COURSE}</title><link rel="icon" href="data:,">
<link rel="stylesheet" href="course.css"><script src="course.js"></script></head>
<body><header><nav><details><summary>Contents{place}</summary>{_contents(name)}</details></nav>
<button class="plain" id="theme">Light / dark</button></header>
<main>{body}</main>
<footer>{"".join(links)}</footer></body></html>
"""
