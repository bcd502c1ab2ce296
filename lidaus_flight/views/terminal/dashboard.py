"""One frame of the live view, laid out for 80 x 24 and growing with the terminal."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, Group, RenderResult
from rich.layout import Layout
from rich.panel import Panel
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from lidaus_flight.events import Notice
from lidaus_flight.files.printable import printable
from lidaus_flight.flight.console import Snapshot
from lidaus_flight.runs.results import Device, Point
from lidaus_flight.settings.model import Mission, Space
from lidaus_flight.views.floor.shapes import floor_shapes
from lidaus_flight.views.terminal.plain_view import notice_lines, wrapped
from lidaus_flight.views.words import WEAK_LINK_PERCENT, clock_text

STATUS_STYLES = {"found": "green", "estimated": "yellow", "unlocated": "dim"}
FRESH_S = 60.0  # this long a message is bright, and news cannot push a warning off the screen
_SOLID_MARKS = {"wall": ("#", ""), "occupied": ("#", ""), "furniture": ("#", "dim"), "desk": ("=", "dim")}
_LABELS = "123456789abcdefghijklmnopqrstuvwxyz"


def dashboard(mission: Mission, now: Snapshot, trail: Sequence[Point], notices: Sequence[Notice], keys: str) -> Layout:
    """`keys` is markup; all other text is shown as it is."""
    found = sum(device.status == "found" for device in now.devices)
    room = Panel(
        _Map(mission.space, now, trail),
        title="{:.4g} x {:.4g} m".format(*mission.space.extent_m),
        subtitle="[cyan]@[/] drone H home [magenta]^[/] anchor [red]![/] new",
        padding=0,
    )
    devices = Panel(
        _Devices(now.devices),
        title=f"{found} of {len(now.devices)} found",
        subtitle="position and radius in metres",
        padding=0,
    )
    middle = Layout(ratio=3)
    middle.split_row(Layout(room, ratio=4), Layout(devices, ratio=3, minimum_size=39))
    frame = Layout()
    frame.split_column(
        Layout(Group(_heading(now), _progress(now), _gauges(mission, now)), size=3),
        middle,
        Layout(_Messages(notices, now.time_s)),
        Layout(Text.from_markup(keys), size=1),
    )
    return frame


def _line(*parts: str | tuple[str, str]) -> Text:
    return Text.assemble(*parts, no_wrap=True, overflow="crop")


def _heading(now: Snapshot) -> Table:
    row = Table.grid(expand=True)
    row.add_column(ratio=1)
    row.add_column(justify="right")
    paused = (" PAUSED ", "bold black on yellow") if now.paused else ""
    left = "" if now.sortie_left_s is None else f"{clock_text(now.sortie_left_s)} left on this battery   "
    row.add_row(
        _line((f"Sortie {now.sortie}: {printable(now.stage)} ", "bold"), paused),
        _line(f" {left}time {clock_text(now.time_s)}"),
    )
    return row


def _progress(now: Snapshot) -> Table:
    row = Table.grid(expand=True)
    row.add_column(ratio=1)
    row.add_column(justify="right", min_width=32)
    bar = ProgressBar(total=1, completed=now.progress, complete_style="cyan", finished_style="green")
    row.add_row(bar, _line(f"{now.progress:.0%}, about {clock_text(now.mission_left_s)} still to fly"))
    return row


def _gauges(mission: Mission, now: Snapshot) -> Text:
    gauges = [
        ("battery", f"{now.battery_v:.2f} V", now.battery_v < mission.safety.low_v),
        ("link", f"{now.link_percent:.0f}%", now.link_percent < WEAK_LINK_PERCENT),
        ("readings", f"{now.readings_hz:.0f}/s", now.readings_hz == 0),
        ("anchors left", "any" if now.anchors_left is None else str(now.anchors_left), False),
        ("height", f"{now.position_m[2]:z.2f} m", False),
    ]
    parts = (Text.assemble(f"{name} ", (value, "bold red" if bad else "bold")) for name, value, bad in gauges)
    return _line().append_text(Text("   ").join(parts))


def _label(index: int) -> str:
    return _LABELS[index] if index < len(_LABELS) else "*"


@lru_cache(maxsize=2)
def _floor_marks(space: Space, columns: int, rows: int) -> dict[tuple[int, int], tuple[str, str]]:
    """The character and style of each cell that is not bare floor. The thinnest wall still shows."""
    (x0_m, y0_m, _), (width_m, depth_m, _) = space.low_m, space.extent_m
    x, y = np.indices((columns, rows)).reshape(2, -1)
    inset = 1e-6  # of a cell, so that a shape which ends on its border stays out of it
    low_m, high_m = ((x0_m + (x + k) * width_m / columns, y0_m + (y + k) * depth_m / rows) for k in (inset, 1 - inset))
    cells = shapely.STRtree(shapely.box(*low_m, *high_m))
    marks = dict.fromkeys(range(len(x)), (" ", ""))
    for shape in floor_shapes(space):
        touched = cells.query(shape.geometry, "intersects").tolist()
        if shape.kind == "floor":
            marks = {cell: marks[cell] for cell in marks.keys() - set(touched)}
        elif shape.kind in _SOLID_MARKS:
            marks.update(dict.fromkeys(touched, _SOLID_MARKS[shape.kind]))
    return {(int(x[cell]), int(y[cell])): mark for cell, mark in marks.items()}


@dataclass(frozen=True)
class _Map:
    space: Space
    now: Snapshot
    trail: Sequence[Point]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        width_m, depth_m, _ = self.space.extent_m
        x0_m, y0_m, _ = self.space.low_m
        height = options.height or 1
        per_m = min(options.max_width / width_m, 2 * height / depth_m)  # a character is twice as tall as wide
        columns = min(max(round(width_m * per_m), 8), options.max_width)
        rows = min(max(round(depth_m * per_m / 2), 4), height)

        def cell(point: Sequence[float]) -> tuple[int, int]:
            across, up = (point[0] - x0_m) / width_m * columns, (point[1] - y0_m) / depth_m * rows
            return int(min(columns - 1, max(0, across))), int(min(rows - 1, max(0, up)))

        marks = dict(_floor_marks(self.space, columns, rows))
        marks.update({cell(point): ("." if options.ascii_only else "•", "cyan") for point in self.trail})
        marks.update({cell(point): ("^", "bold magenta") for point in self.now.anchors_m})
        marks.update({cell((spot.x_m, spot.y_m)): ("!", "bold red") for spot in self.now.surprises})
        marks[cell(self.space.home_m)] = ("H", "bold")
        for index, device in enumerate(self.now.devices):
            if device.position_m:
                marks[cell(device.position_m)] = (_label(index), f"bold reverse {STATUS_STYLES[device.status]}")
        marks[cell(self.now.position_m)] = ("@", "bold reverse cyan")
        floor = (" " if options.ascii_only else "·", "bright_black")
        yield from [Text()] * ((height - rows) // 2)
        for y in reversed(range(rows)):
            yield _line(" " * ((options.max_width - columns) // 2), *(marks.get((x, y), floor) for x in range(columns)))


@dataclass(frozen=True)
class _Devices:
    devices: Sequence[Device]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        room, width = max((options.height or 0) - 1, 1), max(options.max_width - 20, 4)
        listed = list(enumerate(self.devices))
        if len(listed) > room:  # those still to be found matter most
            listed = sorted(sorted(listed, key=lambda entry: entry[1].status == "found")[: room - 1])
        yield _line((f"  {'device':<{width}}{'x':>6}{'y':>6}{'95%':>6}", "dim"))
        for index, device in listed:
            name = printable(device.name or device.id)
            if len(name) > width and not device.name:
                name = f"..{name[2 - width :]}"  # ids differ at their ends
            fitted = _line(name)
            fitted.truncate(width)
            place = f"{'unlocated':>18}"
            if device.position_m and device.radius_95_m is not None:
                place = "".join(f"{value_m:z6.1f}" for value_m in (*device.position_m[:2], device.radius_95_m))
            style, gap = STATUS_STYLES[device.status], " " * (width - cell_len(fitted.plain))
            yield _line((_label(index), f"bold {style}"), " ", fitted.plain, gap, (place, style))
        if len(listed) < len(self.devices):
            yield _line((f"  and {len(self.devices) - len(listed)} more", "dim"))


@dataclass(frozen=True)
class _Messages:
    notices: Sequence[Notice]
    time_s: float

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        def rank(index: int) -> tuple[bool, int]:
            notice = self.notices[index]
            return bool(notice.action) and self.time_s - notice.time_s < FRESH_S, index

        room = options.height or 1
        shown: dict[int, list[Text]] = {}
        for index in sorted(range(len(self.notices)), key=rank, reverse=True):
            notice = self.notices[index]
            style = f"{'bold' if self.time_s - notice.time_s < FRESH_S else 'dim'} {'red' if notice.action else ''}"
            rows = [_line((row, style)) for line in notice_lines(notice) for row in wrapped(line, options.max_width)]
            if shown and len(rows) > room:
                break
            shown[index], room = rows, room - len(rows)
        for index in sorted(shown):
            yield from shown[index]
