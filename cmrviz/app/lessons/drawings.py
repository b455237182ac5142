"""Drawings that stand in a lesson's text, as SVG in the colour of that text."""

_MEMORY, _SPIN = "#56B4E9", "#E69F00"


def _label(x: int, y: int, words: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="middle" fill="currentColor" stroke="none">{words}</text>'


def _step(site: int) -> str:
    """The memory comes from the left and a spin from below. The new memory leaves to the right."""
    x = 62 + 102 * site
    return (
        f'<path d="M{x - 42} 48h18m-6 -4l6 4l-6 4M{x + 24} 48h18" fill="none"/>'
        f'<path d="M{x} 84v-24m-4 6l4 -6l4 6M{x} 36v-18m-4 6l4 -6l4 6" fill="none"/>'
        f'<rect x="{x - 24}" y="36" width="48" height="24" rx="4" fill="none"/>{_label(x, 52, "channel")}'
        f'<circle cx="{x}" cy="92" r="8" fill="{_SPIN}" stroke="none"/>{_label(x, 114, f"spin {site}")}'
        f"{_label(x, 14, 'forgotten')}"
    )


def _memory(place: int) -> str:
    return f'<rect x="{2 + 102 * place}" y="39" width="18" height="18" fill="{_MEMORY}" stroke="none"/>'


DRAWINGS = {
    "channel": (
        '<svg viewBox="0 0 330 120" width="330" role="img" font-size="11.5" stroke="currentColor"'
        ' style="max-width:100%" aria-label="Three channels: each takes the memory and a spin to a new memory.">'
        + "".join(map(_step, range(3)))
        + "".join(map(_memory, range(4)))
        + "".join(_label(x, 74, "memory") for x in (23, 113, 215, 307))
        + "</svg>"
    ),
}
