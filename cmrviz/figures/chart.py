"""What a plot of lines and markers shows, in terms that Bokeh and Matplotlib can both draw."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

# Okabe and Ito's colours for colour-blind readers, less the black and the yellow, which vanish in one of the themes.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
GREY = "#8A8A8A"
# Colours and markers for series that have none of their own. Colour is never the only difference.
STYLES = (
    (BLUE, "circle"),
    (ORANGE, "triangle"),
    (GREEN, "square"),
    (PURPLE, "diamond"),
    (RED, "inverted_triangle"),
    (SKY, "hex"),
    (GREY, "plus"),
)
# Pixels on and off.
DASHES = {"solid": (), "dashed": (6, 3), "dotted": (2, 2), "dashdot": (8, 3, 2, 3)}

# Columns of equal length, by name.
Table = Mapping[str, Any]


@dataclass(frozen=True)
class Series:
    """Column `y` against column `x` of one table. Series with the same label share an entry in the legend."""

    table: str
    x: str
    y: str
    label: str = ""
    colour: str = BLUE
    dash: str | None = "solid"  # a key of DASHES, or None for no line
    marker: str | None = None
    width: float = 2.0
    size: float = 7.0
    alpha: float = 1.0
    fill: float | str = 1.0  # the opacity of a marker's inside, or a column of them
    up_to: str | None = None  # a column: the series is then the band between `y` and this
    is_rare: bool = False  # a Bokeh figure builds it only once a frame has data for it


@dataclass(frozen=True)
class Tip:
    """A line of a hover. A lower bound is rounded "down" and an upper bound "up", so that what is read is a bound."""

    label: str
    column: str
    style: Literal["number", "brief", "down", "up", "text"] = "number"


@dataclass(frozen=True)
class Chart:
    """`name` names the Bokeh figure, and each table names its data source."""

    name: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    x_log: bool = False
    y_log: bool = False
    title: str = ""
    tips: tuple[Tip, ...] = ()
    hovered: tuple[str, ...] = ()  # the tables that have the tips' columns; by default the first series' table
    x_ticks: tuple[float, ...] = ()
    whole_x: bool = False  # whether x counts something, so that ticks are whole numbers

    @property
    def hovered_tables(self) -> tuple[str, ...]:
        return self.hovered or (self.series[0].table,)


@dataclass(frozen=True, eq=False)
class Frame:
    """The data of a chart at one moment. A series whose table is missing is left out, and so is its legend entry."""

    tables: Mapping[str, Table] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)  # new words for the title, an axis or a legend entry
    window: tuple[float, float, float, float] | None = None  # the least and greatest x, then y; by default all data
    whole_x: bool | None = None  # in place of the chart's

    def words(self, label: str) -> str:
        return self.labels.get(label, label)

    def points(self, series: Series) -> tuple[np.ndarray, np.ndarray]:
        """x and y of a series, with NaN where there is no value."""
        table = self.tables.get(series.table, {})
        if series.y not in table:
            return np.zeros(0), np.zeros(0)
        return np.asarray(table[series.x], float), np.asarray(table[series.y], float)

    def has(self, series: Series) -> bool:
        return bool(np.isfinite(self.points(series)[1]).any())


def finite(values: Iterable[float | None]) -> np.ndarray:
    """Floats, with NaN for None and for the infinities."""
    numbers = np.array(values if isinstance(values, np.ndarray) else list(values), dtype=float)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def extent(*values: Any) -> tuple[float, float] | None:
    """The least and the greatest of all the finite values, if there are any."""
    numbers = finite(np.concatenate([np.zeros(0), *(np.ravel(np.asarray(part, float)) for part in values)]))
    return None if np.isnan(numbers).all() else (float(np.nanmin(numbers)), float(np.nanmax(numbers)))


def window_of(chart: Chart, frame: Frame) -> tuple[float, float, float, float]:
    """The least and greatest x, then y, that a frame shows. Neither span is empty, and a log axis spans a decade."""
    xs: list[Any] = []
    ys: list[Any] = []
    for series in filter(frame.has, chart.series):
        x, y = frame.points(series)
        xs.append(x[np.isfinite(y)])
        ys += [y, frame.tables[series.table][series.up_to]] if series.up_to else [y]
    given = frame.window
    x_span = _spread(given[:2] if given else extent(*xs), chart.x_log)
    return (*x_span, *_spread(given[2:] if given else extent(*ys), chart.y_log))


def _spread(span: tuple[float, float] | None, is_log: bool) -> tuple[float, float]:
    low, high = span or ((1.0, 10.0) if is_log else (0.0, 1.0))
    if is_log:
        # Within less than a decade there may be no power of ten to label.
        factor = max(10 * low / high, 1.0) ** 0.5 if low > 0 else 1.0
        return low / factor, high * factor
    margin = 0.0 if high - low > 1e-9 * abs(high) else 0.05 * abs(high) or 1.0
    return low - margin, high + margin
