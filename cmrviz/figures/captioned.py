"""What `result.plot` returns: an Overlay or a Layout that also has a caption and can be saved.

The classes keep HoloViews' names, by which it finds their options, such as those of `opts.Overlay`.
"""

import io
import os
from collections.abc import Mapping, Sequence
from html import escape
from itertools import cycle
from pathlib import Path
from textwrap import fill
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import holoviews.plotting.mpl  # noqa: F401
from matplotlib.figure import Figure

from cmrviz.figures.style import COLOURS, styled
from cmrviz.figures.web_page import web_page
from cmrviz.storage.atomic import replacing

_INCHES = (5.6, 5.0)  # of one plot
_LETTERS = 72  # in a line of the caption, for each plot

# What tells a run from others, in words, such as {"method": "dual", "rank": "rank 4"}.
Facts = Mapping[str, str]


class _Captioned:
    caption = ""

    def save(self, path: str | os.PathLike[str]) -> None:
        """The ending chooses the format: .html has hovers and zoom, and .png, .svg and .pdf suit a slide."""
        ending = Path(path).suffix.lower().removeprefix(".")
        if ending not in ("html", "png", "svg", "pdf"):
            raise ValueError(f"Cannot tell the format of {os.fspath(path)!r}. End it in .html, .png, .svg or .pdf.")
        parts = [_plots(self), f"<p>{escape(self.caption)}</p>"]
        content = web_page(Path(path).stem, parts).encode() if ending == "html" else self._image(ending)
        with replacing(path) as file:
            file.write(content)

    def to_matplotlib(self) -> Figure:
        """A new Matplotlib figure, to restyle as you like. It needs no screen."""
        plots = _plots(self)
        figure = Figure(figsize=(_INCHES[0] * len(plots), _INCHES[1]), dpi=200, layout="constrained")
        for axes, plot in zip(figure.subplots(1, len(plots), squeeze=False)[0], plots, strict=True):
            hv.renderer("matplotlib").get_plot(plot, fig=figure, axis=axes)
            # HoloViews fixes the places of its parts, which suits only a figure of its own making.
            axes.set_aspect("equal" if any(one.colorbar for one in (*axes.images, *axes.collections)) else "auto")
            for artist in (artist for artist in (*axes.images, *axes.collections) if artist.colorbar):
                label = artist.colorbar.ax.get_ylabel()
                figure.delaxes(artist.colorbar.ax)
                figure.colorbar(artist, ax=axes, label=label, shrink=0.8)
            if axes.get_legend() is not None:
                entries = {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
                place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.15), "frameon": False}
                axes.legend(entries.values(), entries, ncols=2, fontsize=8, **place)
        figure.supxlabel(fill(self.caption, _LETTERS * len(plots)), fontsize=9, color="#444444", parse_math=False)
        return figure

    def __add__(self, other: Any) -> Any:
        both = hv.Layout([self, other])
        return both if isinstance(other, hv.HoloMap) else _joined(Layout(both.values()), [self, other])

    def _image(self, ending: str) -> bytes:
        file = io.BytesIO()
        self.to_matplotlib().savefig(file, format=ending, facecolor="white")
        return file.getvalue()

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        """Before `hv.extension` a notebook has no scripts, and gets an image."""
        data, metadata = hv.Store.render(self)
        if "text/html" in data:
            return data | {"text/html": f"{data['text/html']}<p>{escape(self.caption)}</p>"}, metadata
        return {"image/png": self._image("png")}, {"image/png": {"width": 520 * len(_plots(self))}}


class Overlay(_Captioned, hv.Overlay):
    """`a * b` gives each run a colour of its own, and names in the legend what differs between them."""

    runs: Sequence[tuple[Facts, list[Any]]] = ()  # each run's facts, and its elements as they were first drawn

    def __mul__(self, other: Any) -> Any:
        if not (isinstance(other, Overlay) and self.runs and other.runs):
            product = hv.Overlay.__mul__(self, other)
            return _joined(Overlay(product.values()), [self, other]) if isinstance(product, hv.Overlay) else product
        runs, drawn = [*self.runs, *other.runs], []
        for (_, elements), name, colour in zip(runs, run_names([facts for facts, _ in runs]), cycle(COLOURS)):
            drawn += [_of_run(element, name, colour) for element in elements]
        product = _joined(Overlay(drawn), [self, other])
        product.runs = runs
        return product


class Layout(_Captioned, hv.Layout):
    """`a * b` overlays two layouts plot by plot."""

    def __mul__(self, other: Any, reverse: bool = False) -> Any:
        if not (isinstance(other, Layout) and len(other) == len(self)):
            return hv.Layout.__mul__(self, other, reverse)
        return _joined(Layout([mine * theirs for mine, theirs in zip(self, other, strict=True)]), [self, other])


for _plot_classes in (hv.Store.registry["bokeh"], hv.Store.registry["matplotlib"]):
    _plot_classes.update({Overlay: _plot_classes[hv.Overlay], Layout: _plot_classes[hv.Layout]})


def captioned(plots: Sequence[hv.Overlay], caption: str, title: str, facts: Facts | None = None) -> Overlay | Layout:
    """The `title` goes wherever a plot goes, so it is the place to say that a run has not converged."""
    parts = [Overlay(plot.values()) for plot in plots]
    for part in parts:
        styled(part.get(0), {"width": 500, "height": 420}, {"fontsize": {"title": 10}}, title=title)
        part.caption, part.runs = caption, [(facts, part.values())] if facts else ()
    return parts[0] if len(parts) == 1 else _joined(Layout(parts), parts)


def run_names(runs: Sequence[Facts]) -> list[str]:
    """The facts in which the runs differ, with any "outcome", and a number too if those are not enough."""
    keys = sorted(dict.fromkeys(key for facts in runs for key in facts), key=lambda key: key == "outcome")
    differing = [key for key in keys if key == "outcome" or len({facts.get(key) for facts in runs}) > 1]
    # Two methods choose different values for most other settings, which would make the names long.
    if len({facts.get("method") for facts in runs}) == len(runs):
        differing = [key for key in differing if key in ("label", "problem", "method", "outcome")]
    names = [", ".join(facts[key] for key in differing if facts.get(key)) for facts in runs]
    if len(set(names)) < len(names) or not all(names):
        names = [f"run {number}, {name}".removesuffix(", ") for number, name in enumerate(names, 1)]
    return names


def _of_run(element: Any, name: str, colour: str) -> Any:
    if not isinstance(element, hv.Curve | hv.Scatter):
        return element
    printed = {"edgecolors": colour} if isinstance(element, hv.Scatter) else {}
    if element.opts.get("style", backend="matplotlib").kwargs.get("color") != "none":  # or it is a hollow mark
        printed["color"] = colour
    # Options are found by an element's label, so they are carried over to the new one.
    own = [element.opts.get(backend=backend, defaults=False).kwargs for backend in ("bokeh", "matplotlib")]
    renamed = element.clone(label=element.label and f"{element.label}: {name}", id=None, link=False)
    return styled(renamed, own[0] | {"color": colour, "title": ""}, own[1] | printed | {"title": ""})


def _joined(figure: Any, parts: Sequence[Any]) -> Any:
    figure.caption = " ".join(dict.fromkeys(part.caption for part in parts if isinstance(part, _Captioned)))
    return figure.opts(shared_axes=False, backend="bokeh") if isinstance(figure, Layout) else figure


def _plots(figure: Any) -> list[Any]:
    return figure.values() if isinstance(figure, hv.Layout) else [figure]
