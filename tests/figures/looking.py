"""Measures the figures on a page in Chromium."""

import re
import time

from tests.browsing import TIMEOUT_MS
from tests.live.waiting import until

# For each figure in sight, what is wrong with it.
_FAULTS = """() => [...Bokeh.index.all_views()]
.filter((view) => view.model.type == "Figure" && view.el.offsetWidth).map((view) => {
    const faults = [], name = view.model.name, box = view.el.getBoundingClientRect(), frame = view.frame.bbox
    if (box.left < 0 || box.right > innerWidth + 1) faults.push(`${name} is cut off`)
    if (Math.min(frame.width, frame.height) < 75) faults.push(`${name} is ${frame.width} by ${frame.height}`)
    const isMatrix = view.model.renderers.some((renderer) => renderer.glyph.type == "Image")
    if (isMatrix && Math.abs(frame.width - frame.height) > 2) faults.push(`${name} is not square`)
    for (const part of view.views.all_views()) {
        for (const item of part.model.type == "Legend" ? part.shadow_el.querySelectorAll(".bk-item") : []) {
            const entry = item.getBoundingClientRect()
            const top = entry.top - box.top
            const isOut = entry.right > box.right + 1 || top < -1 || top + entry.height > frame.top + 2
            if (entry.width && isOut) faults.push(`${name} hides ${item.textContent}`)
        }
        const isAxis = part.model.type.endsWith("Axis") && part.parent == view
        if (isAxis && part.model.major_label_policy.type != "NoOverlap") faults.push(`${name} lets ticks overlap`)
    }
    return faults
})"""
_GROUND = """(element) => {
    for (let e = element; e; e = e.parentElement ?? e.getRootNode().host) {
        const colour = getComputedStyle(e).backgroundColor
        if (colour != "rgba(0, 0, 0, 0)") return [getComputedStyle(element).color, colour]
    }
}"""


def assert_legible(visitor, figures):
    """Waits for so many figures, all whole and large enough, with matrices square and legends in place."""
    deadline = time.monotonic() + TIMEOUT_MS / 1000
    while (faults := visitor.page.evaluate(_FAULTS)) != [[]] * figures:
        assert time.monotonic() < deadline, faults
        visitor.page.wait_for_timeout(200)


def figure(visitor, name):
    return visitor.page.locator(f".bk-Figure[aria-label^='{name.replace('-', ' ')}:']")


def hover(visitor, name, x, y, words):
    """The text of the hover at a point of a figure, once it has these words."""
    tip = visitor.page.locator(".bk-tooltip-content", has_text=words)

    def point():
        across, down = visitor.point(name, x, y)
        visitor.page.mouse.move(across + 1, down)
        visitor.page.mouse.move(across, down)
        return tip.count() and tip.first.inner_text()

    return until(point)


def contrast(locator):
    """The WCAG ratio of an element's text to the ground behind it."""

    def luminance(colour):
        channels = [float(number) / 255 for number in re.findall(r"[\d.]+", colour)[:3]]
        linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05

    dark, light = sorted(map(luminance, locator.evaluate(_GROUND)))
    return light / dark
