"""A small plot as SVG elements.

The report is written with every dry run, and importing a plotting library would take longer than all of it.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from lidaus_flight.arrays import Floats
from lidaus_flight.views.floor.drawing import key
from lidaus_flight.views.svg import Element, dots_data, line_data, text, tooltip

LEFT, RIGHT, TOP, BOTTOM = 48, 14, 12, 38  # pixels round the plotting area
_TICK_PIXELS = 55

Span = tuple[float, float]


@dataclass(frozen=True)
class Axis:
    label: str
    span: Span
    pixels: float
    log: bool = False

    def scale(self, values: ArrayLike) -> Floats:
        """Pixels from the low end."""
        at, (low, high) = (np.log10(v) if self.log else np.asarray(v, dtype=np.float64) for v in (values, self.span))
        return np.asarray((at - low) / (high - low) * self.pixels)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        low, high = self.span
        if self.log:
            values = np.outer(10.0 ** np.arange(-1, 5), [1, 3]).ravel()
        else:
            least = (high - low) / max(self.pixels / _TICK_PIXELS, 5)  # five gives two ticks at least
            step = next(s for k in (1, 2, 5, 10) if (s := k * 10.0 ** math.floor(math.log10(least))) >= least)
            values = np.arange(math.floor(low / step), math.ceil(high / step) + 1) * step
        values = values[(values >= low - 1e-9) & (values <= high + 1e-9)]
        return [(round(at, 1), f"{value:z.10g}") for at, value in zip(self.scale(values).tolist(), values, strict=True)]


@dataclass
class Plot:
    """Each method adds marks at data coordinates. A `style` is a class in styles/plot.css."""

    title: str
    x: Axis
    y: Axis
    marks: list[Element] = field(default_factory=list)
    legend: dict[str, Element] = field(default_factory=dict)  # meaning -> a small picture of it

    def pixels(self, x: ArrayLike, y: ArrayLike) -> Floats:
        points = np.column_stack([self.x.scale(x), self.y.pixels - self.y.scale(y)])
        return np.asarray(points[np.isfinite(points).all(axis=1)].round(1))

    def line(self, style: str, x: ArrayLike, y: ArrayLike, tip: str = "") -> None:
        if len(points := self.pixels(x, y)):
            self.marks.append(Element("path", {"class": f"line {style}", "d": line_data(points)}, tooltip(tip)))

    def series(self, style: str, x: Floats, y: Floats) -> None:
        """A line over time, thinned to the lowest and highest value in each column of pixels, so spikes remain."""
        column = self.x.scale(x).astype(int)
        order = np.lexsort([y, column])
        first = np.flatnonzero(np.diff(column[order], prepend=-np.inf))
        kept = np.unique(order[np.r_[first, first - 1]])
        self.line(style, x[kept], y[kept])

    def dots(self, style: str, x: ArrayLike, y: ArrayLike) -> None:
        if len(points := np.unique(self.pixels(x, y).round(), axis=0)):
            self.marks.append(Element("path", {"class": f"dots {style}", "d": dots_data(points)}))

    def label(self, style: str, content: str, x: float, y: float) -> None:
        self.marks += [text(content, class_=style, x=across, y=down) for across, down in self.pixels(x, y).tolist()]

    def explain(self, style: str, meaning: str) -> None:
        """Add a style of line to the legend."""
        self.legend[meaning] = key(f"line {style}", "M-11 0h22")

    def svg(self) -> Element:
        width, height = self.x.pixels, self.y.pixels
        rules = [
            *(f"M{at} 0v{height}" for at, _ in self.x.ticks),
            *(f"M0 {height - at:g}h{width}" for at, _ in self.y.ticks),
        ]
        parts = [
            Element("path", {"class": "rule", "d": "".join(rules)}),
            *(text(value, class_="x", x=at, y=height + 14) for at, value in self.x.ticks),
            *(text(value, class_="y", x=-5, y=round(height - at, 1)) for at, value in self.y.ticks),
            text(self.x.label, class_="x", x=width / 2, y=height + 31),
            text(self.y.label, class_="x", transform="rotate(-90)", x=-height / 2, y=-36),
            Element("svg", {"class": "drawing", "width": width, "height": height}, self.marks),  # which clips them
        ]
        full_width = LEFT + width + RIGHT
        frame = {"width": full_width, "viewBox": f"{-LEFT} {-TOP} {full_width} {TOP + height + BOTTOM}"}
        return Element("svg", {"class": "plot", "role": "img", "aria-label": self.title, **frame}, parts)


def span_of(values: ArrayLike, at_least: Span) -> Span:
    """The span that holds every finite value and `at_least`."""
    known = np.r_[np.ravel(values), at_least]
    known = known[np.isfinite(known)]
    return float(known.min()), float(known.max())


def thinned(rows: Floats, most: int) -> Floats:
    """At most this many rows, evenly spread, the first and the last among them."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]
