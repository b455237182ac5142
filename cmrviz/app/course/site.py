"""Building the static course."""

import os
from importlib.resources import files
from pathlib import Path

from tqdm import tqdm

from cmrviz.app.course import pages
from cmrviz.app.course.folder import check_folder, write_files
from cmrviz.app.course.frames import frames_of
from cmrviz.app.lessons import LESSONS
from cmrviz.figures.web_page import bokeh_script


def write_course(folder: str | os.PathLike[str], *, progress: bool = False) -> Path:
    """Write the lessons as a site that needs no server and no network, and return the path of its `index.html`.

    `folder` is made if need be. An earlier course in it is replaced, and other files are left alone. If one of them is
    in the way, ValueError is raised before anything is computed. `progress` counts the lessons on standard error.
    """
    if not os.fspath(folder):
        raise ValueError("The name of the folder is empty; give one, such as course, or . for this folder.")
    folder = Path(folder)
    site = {name: (files(__package__) / name).read_text(encoding="utf-8") for name in ("course.css", "course.js")}
    site["bokeh.min.js"] = bokeh_script()
    check_folder(folder, [*site, *map(pages.file_name, pages.TITLES)])
    folder.mkdir(parents=True, exist_ok=True)  # a place that cannot be written to should fail before the work
    for name in tqdm(LESSONS, desc="Computing the frames", unit="lesson", disable=not progress, leave=False):
        site[pages.file_name(name)] = pages.lesson_page(name, frames_of(name))
    site[pages.file_name("exercises")] = pages.exercises_page()
    site[pages.file_name("words")] = pages.words_page()
    write_files(folder, site)
    return folder / "index.html"
