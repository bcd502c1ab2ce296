"""A small plot as a list of SVG elements, for the report's template to write out and escape.

The report is written with every dry run, and importing a plotting library would take longer than all of it.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from lidaus_flight.arrays import Floats

LEFT, RIGHT, TOP, BOTTOM = 48, 14, 12, 38  # pixels round the plotting area
CHI2_95_2D = 5.991
_TICK_PIXELS = 55

Span = tuple[float, float]


@dataclass(frozen=True)
class Mark:
    tag: str
    attributes: dict[str, object]
    text: str = ""
    tip: str = ""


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
        return [(round(at, 1), f"{value:zg}") for at, value in zip(self.scale(values).tolist(), values, strict=True)]


@dataclass
class Plot:
    """Each method adds marks at data coordinates. A `style` is a class of the report's style sheet."""

    title: str
    x: Axis
    y: Axis
    marks: list[Mark] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)  # style -> meaning

    def pixels(self, x: ArrayLike, y: ArrayLike) -> Floats:
        points = np.column_stack([self.x.scale(x), self.y.pixels - self.y.scale(y)])
        return np.asarray(points[np.isfinite(points).all(axis=1)].round(1))

    def line(self, style: str, x: ArrayLike, y: ArrayLike, tip: str = "") -> None:
        if len(points := self.pixels(x, y)):
            steps = "L".join(f"{across:g} {down:g}" for across, down in points.tolist())
            self.marks.append(Mark("path", {"class": f"line {style}", "d": f"M{steps}"}, tip=tip))

    def series(self, style: str, x: Floats, y: Floats) -> None:
        """A line over time, thinned to the lowest and highest value in each column of pixels, so spikes remain."""
        column = self.x.scale(x).astype(int)
        order = np.lexsort([y, column])
        first = np.flatnonzero(np.diff(column[order], prepend=-np.inf))
        kept = np.unique(order[np.r_[first, first - 1]])
        self.line(style, x[kept], y[kept])

    def dots(self, style: str, x: ArrayLike, y: ArrayLike, tip: str = "") -> None:
        if len(points := np.unique(self.pixels(x, y).round(), axis=0)):
            steps = "".join(f"M{across:g} {down:g}h0" for across, down in points.tolist())
            self.marks.append(Mark("path", {"class": f"dots {style}", "d": steps}, tip=tip))

    def symbol(self, style: str, outline: str, x: float, y: float, tip: str) -> None:
        """`outline` is SVG path data, relative to the point."""
        for across, down in self.pixels(x, y).tolist():
            self.marks.append(Mark("path", {"class": style, "d": f"M{across:g} {down:g}{outline}"}, tip=tip))

    def label(self, style: str, text: str, x: float, y: float, tip: str = "") -> None:
        for across, down in self.pixels(x, y).tolist():
            self.marks.append(Mark("text", {"class": style, "x": across, "y": down}, text, tip))

    def box(self, style: str, x: Span, y: Span, image: str | None = None) -> None:
        (left, bottom), (right, top) = self.pixels(x, y).tolist()
        place = {"class": style, "x": left, "y": top, "width": f"{right - left:.1f}", "height": f"{bottom - top:.1f}"}
        if image:
            self.marks.append(Mark("image", {**place, "href": image, "preserveAspectRatio": "none"}))
        else:
            self.marks.append(Mark("rect", place))

    def ellipse(self, style: str, centre: Floats, covariance: Floats, tip: str) -> None:
        """The region that holds 95 % of this two-dimensional Gaussian."""
        if np.isfinite(covariance).all():
            variances, axes = np.linalg.eigh(covariance)
            angle = np.linspace(0, 2 * np.pi, 41)
            circle = np.column_stack([np.cos(angle), np.sin(angle)])
            x, y = (centre + circle * np.sqrt(CHI2_95_2D * variances.clip(min=0)) @ axes.T).T
            self.line(style, x, y, tip)


def span_of(values: ArrayLike, at_least: Span) -> Span:
    """The span that holds every finite value and `at_least`."""
    known = np.r_[np.ravel(values), at_least]
    known = known[np.isfinite(known)]
    return float(known.min()), float(known.max())


def thinned(rows: Floats, most: int) -> Floats:
    """At most this many rows, evenly spread, the first and the last among them."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]
