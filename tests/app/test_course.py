"""The static course: its folder, its weight, and its pages in Chromium."""

import re

import pytest

from cmrviz.app.course import pages, site
from cmrviz.app.course.controls import CONTROLS, position_of
from cmrviz.app.course.exercises import EXERCISES
from cmrviz.app.course.folder import MANIFEST, write_files
from cmrviz.app.lessons import LESSONS
from cmrviz.app.lessons.lesson import markup

# All that the plots of a page hold, as one string.
DRAWN = """() => JSON.stringify(Bokeh.documents.flatMap((doc) => doc.roots()).flatMap((plot) => plot.renderers)
    .filter((renderer) => renderer.visible)
    .map((renderer) => Object.values(renderer.data_source.data).map((column) => Array.from(column, String))))"""
OVERFLOWS = "document.documentElement.scrollWidth > innerWidth"


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a course")
    (folder / "notes.txt").write_text("mine", "utf-8")
    assert site.write_course(folder) == folder / "index.html"
    return folder


def contents(folder):
    return {path.name: path.read_text("utf-8") for path in folder.iterdir() if path.name != MANIFEST}


def test_every_button_is_a_position_of_the_controls():
    assert list(CONTROLS) == list(LESSONS)
    for name, lesson in LESSONS.items():
        positions = {position_of(name, changes) for changes in ({}, *(trial.changes for trial in lesson.trials))}
        assert len(positions) == 1 + len(lesson.trials)


def test_an_earlier_course_is_replaced_and_other_files_stay(tmp_path):
    write_files(tmp_path / "new" / "folder", {"index.html": "first"})
    folder = tmp_path / "new" / "folder"
    (folder / "notes.txt").write_text("mine", "utf-8")
    write_files(folder, {"index.html": "second", "more.html": "more"})
    assert contents(folder) == {"index.html": "second", "more.html": "more", "notes.txt": "mine"}


@pytest.mark.parametrize("name", ["index.html", "course.css", "exercises.html", MANIFEST])
@pytest.mark.parametrize("after_a_course", [False, True])
def test_a_file_of_the_users_is_refused_before_any_work(tmp_path, monkeypatch, name, after_a_course):
    monkeypatch.setattr(site, "frames_of", lambda _: pytest.fail("the work began"))
    if after_a_course:
        write_files(tmp_path, {"index.html": "", "course.css": "", "exercises.html": ""})
    (tmp_path / name).write_text("mine", "utf-8")
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=f"{name} was not written by cmrviz.*another folder"):
        site.write_course(tmp_path)
    assert contents(tmp_path) == before and (tmp_path / name).read_text("utf-8") == "mine"


def test_a_link_a_file_and_an_empty_name_are_refused(tmp_path):
    (tmp_path / "index.html").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "file").write_text("mine", "utf-8")
    for folder, cause in ((tmp_path, "index.html"), (tmp_path / "file" / "below", "not a folder"), ("", "empty")):
        with pytest.raises(ValueError, match=cause):
            site.write_course(folder)
    assert not (tmp_path / "elsewhere").exists()


@pytest.mark.slow
def test_the_site_is_light_and_whole(course):
    assert sum(path.stat().st_size for path in course.iterdir()) < 15e6
    assert (course / "notes.txt").read_text("utf-8") == "mine"
    linked = {
        link for page in course.glob("*.html") for link in re.findall(r'(?:href|src)="(.*?)"', page.read_text("utf-8"))
    }
    assert linked - {"data:,"} == set(contents(course)) - {"notes.txt"}


@pytest.mark.slow
@pytest.mark.browser
def test_a_student_goes_through_on_a_phone_with_the_keyboard(course, visit):
    page = visit((course / "index.html").as_uri()).page
    page.set_viewport_size({"width": 390, "height": 844})
    for name, lesson in LESSONS.items():
        page.wait_for_url(f"**/{pages.file_name(name)}")
        page.wait_for_selector("body[data-ready]")
        opening = before = page.evaluate(DRAWN)
        assert page.inner_text("#outcome") == "" and not page.evaluate(OVERFLOWS)
        for button in page.locator(".buttons button").all()[:-1]:
            button.press("Enter")
            assert page.evaluate(DRAWN) != before and page.inner_text("#outcome"), (name, button.inner_text())
            before = page.evaluate(DRAWN)
        outcome = page.inner_html("#outcome").replace("&nbsp;", "\u00a0")
        assert outcome == markup(lesson.trials[-1].outcome) and not page.evaluate(OVERFLOWS)
        for control in page.locator(".control").all():
            page.get_by_role("button", name="Start again").press("Enter")
            assert page.evaluate(DRAWN) == opening
            place = "(control) => control.getBoundingClientRect().top + scrollY"
            top = control.evaluate(place)
            control.locator("[type=range], :checked").press("ArrowRight")
            assert page.evaluate(DRAWN) != opening, (name, control.inner_text())
            control.locator("[type=range], :checked").press("End")
            assert control.evaluate(place) == pytest.approx(top, abs=30), name  # no answer has pushed it down
        page.locator("[rel=next]").press("Enter")
    page.wait_for_url("**/exercises.html")
    answers = page.locator("details", has=page.locator("summary", has_text="Answer"))
    assert answers.count() == len(EXERCISES) and not answers.first.locator("p").first.is_visible()
    answers.first.locator("summary").press("Enter")
    assert answers.first.locator("p").first.is_visible() and not page.evaluate(OVERFLOWS)


@pytest.mark.slow
@pytest.mark.browser
def test_a_button_that_is_pressed_before_the_plots_have_loaded_counts(course, visit):
    page, held = visit((course / "words.html").as_uri()).page, []
    page.route("**/bokeh.min.js", lambda route: held.append(route))
    page.goto((course / "channel.html").as_uri(), wait_until="commit")
    page.wait_for_function("document.readyState == 'interactive'")
    page.get_by_role("button", name="Set D = 4").click()
    assert page.inner_text("#outcome") and page.evaluate("window.Bokeh === undefined")
    held[0].fulfill(path=course / "bokeh.min.js")
    page.wait_for_selector("body[data-ready]")
    assert page.evaluate("Bokeh.documents[0].roots()[0].tags") == [3]


@pytest.mark.slow
@pytest.mark.browser
def test_the_theme_follows_the_system_and_the_button_and_reaches_the_plot(course, visit):
    ink = "Bokeh.documents[0].roots()[0].left[0].major_label_text_color"
    page = visit((course / "index.html").as_uri()).page
    page.wait_for_selector("body[data-ready]")
    page.emulate_media(color_scheme="dark")
    page.wait_for_function(f"{ink} == 'rgb(232, 234, 237)'")
    page.get_by_role("button", name="Light / dark").click()
    page.wait_for_function(f"{ink} == 'rgb(27, 31, 36)'")
