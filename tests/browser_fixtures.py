"""The fixtures of every test that drives Chromium."""

import os
import re

import pytest

from tests.browsing import Visitor, chromium_path, free_port, panel_serve


@pytest.fixture(scope="module")
def browser():
    path = chromium_path()
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    """The URL of `panel serve apps/explore.py`. Its log may hold no error but that of a tab closing mid-frame."""
    port, log = free_port(), tmp_path_factory.mktemp("server") / "log"
    with panel_serve(port, log):
        yield f"http://127.0.0.1:{port}/explore"
    errors = re.findall(r"^\s*(?:error: )?([\w.]+(?:Error|Exception))\b", log.read_text("utf-8"), re.MULTILINE)
    assert [error for error in errors if not error.endswith("ClosedError")] == [], log.read_text("utf-8")


@pytest.fixture
def visit(browser):
    """Opens a URL in a new tab. No tab may log a console error or make an outside request."""
    visitors = []

    def visit(url, **options):
        visitors.append(Visitor(browser, url, **options))
        return visitors[-1]

    yield visit
    for visitor in visitors:
        visitor.close()
    assert [problem for visitor in visitors for problem in visitor.problems] == []
