"""The server's end of the line to a flight: all that is known of it, and what each page has yet to be told."""

import asyncio
import math
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from lidaus_flight.events import BEAMS, Notice, Surprise
from lidaus_flight.flight.console import Snapshot
from lidaus_flight.runs.results import Device, Point, Truth
from lidaus_flight.views import words
from lidaus_flight.views.browser import wording
from lidaus_flight.views.browser.flight_link import Began, Ended, FromFlight, Pace, Press, Question
from lidaus_flight.views.browser.layer import Json, layer
from lidaus_flight.views.floor import shapes

TRAIL_STEP_M = 0.05
FOR_THE_OPERATOR = ("turnaround", "preflight")  # the triggers of notices that say what to do before the next sortie


class FlightFeed:
    """A page that reloads, or falls behind, is simply told more at once."""

    def __init__(self, connection: Connection) -> None:
        self.began: Began | None = None
        self.ended: Ended | None = None
        self.hung_up = asyncio.Event()
        self._connection = connection
        self._now: Snapshot | None = None
        self._speed: float | None = None
        self._question: str | None = None
        self._to_do: tuple[str, ...] = ()
        self._trail: list[tuple[float, float, int]] = []
        self._notices: list[Json] = []
        threading.Thread(target=self._listen, args=[asyncio.get_running_loop()], name="flight", daemon=True).start()

    def send(self, message: Press | Pace) -> bool:
        """False if the flight is over."""
        if self.ended is not None:
            return False
        try:
            self._connection.send(message)
        except OSError:
            return False
        if isinstance(message, Pace) and self._speed is not None:
            self._speed = message.speed
        return True

    def _listen(self, loop: asyncio.AbstractEventLoop) -> None:
        with suppress(RuntimeError):  # the server has stopped
            with suppress(EOFError, OSError):
                while True:
                    loop.call_soon_threadsafe(self._take, self._connection.recv())
            loop.call_soon_threadsafe(self._take, Ended(None, error="The program that flew has stopped."))
            loop.call_soon_threadsafe(self.hung_up.set)

    def _take(self, message: FromFlight) -> None:
        match message:
            case Began():
                self.began, self._speed = message, message.speed
            case Snapshot():
                self._now, self._to_do = message, ()
                x_m, y_m, _ = message.position_m
                moved_m = math.dist(self._trail[-1][:2], (x_m, y_m)) if self._trail else math.inf
                if moved_m >= TRAIL_STEP_M and math.isfinite(x_m + y_m):
                    self._trail.append((round(x_m, 2), round(y_m, 2), message.sortie))
            case Notice():
                self._notices.append(wording.notice_row(message))
                if message.trigger in FOR_THE_OPERATOR:
                    self._to_do = (*self._to_do, self._notices[-1]["text"])
            case Question():
                self._question = message.text
            case Ended() if self.ended is None:
                self.ended, self._question, self._to_do = message, None, ()

    def news(self, told: dict[str, Any], image: Callable[[str | None], str | None]) -> Json:
        """What has changed since a page was `told`, which this brings up to date. `image` gives a file's address."""
        news: Json = {}

        def tell(part: str, render: Callable[..., object], *facts: object) -> None:
            if told.get(part) != facts:
                told[part], news[part] = facts, render(*facts)

        now, results, truth = self._now, self.ended and self.ended.results, self.ended and self.ended.truth
        devices = results.devices if results else now.devices if now else ()
        anchors_m = [each.position_m for each in results.anchors] if results else now.anchors_m if now else ()
        if self.began is not None:
            tell("flight", lambda began: _flight(began, image(began.space.floor_plan)), self.began)
            tell("tour", _tour_left, self.began, now.explored if now else 0, self.ended is None)
            tell("now", _moment, now, self.began.low_v)
        tell("marks", _marks, devices, truth, anchors_m, now.surprises if now else ())
        tell("devices", wording.device_rows, devices, truth)
        tell("operator", lambda to_do, question: {"to_do": to_do, "question": question}, self._to_do, self._question)
        tell("speed", lambda speed: speed, self._speed)
        tell("ended", _ending, self.ended)
        for part, items in (("trail", self._trail), ("notices", self._notices)):
            if more := items[told.get(part, 0) :]:
                told[part], news[part] = len(items), more
        return news


def _flight(began: Began, image: str | None) -> Json:
    floor = shapes.floor_shapes(began.space, unreachable=began.unreachable, image=image)
    return {"run": began.folder.as_posix(), "is_live": began.speed is None, "floor": layer(floor)}


def _tour_left(began: Began, explored: int | None, is_on: bool) -> Json | None:
    return layer(shapes.route_shapes([began.tour_m[explored:]])) if is_on and explored is not None else None


def _moment(now: Snapshot | None, low_v: float) -> Json | None:
    if now is None:
        return None
    xx, xy, yy = now.covariance_m2
    plain = ("time_s", "stage", "sortie", "progress", "mission_left_s", "sortie_left_s", "paused", "anchors_left")
    return {
        **{key: getattr(now, key) for key in (*plain, "battery_v", "link_percent", "readings_hz")},
        "battery_is_low": now.battery_v < low_v,
        "link_is_weak": now.link_percent < words.WEAK_LINK_PERCENT,
        "ahead_m": [point_m[:2] for point_m in now.ahead_m],
        "drone": {
            "position_m": now.position_m,
            "heading_deg": now.heading_deg,
            "beams": list(zip(BEAMS.values(), now.ranges_m, strict=False)),
            "region_m": shapes.region_m(now.position_m[:2], [[xx, xy], [xy, yy]]).round(3),
        },
    }


def _marks(
    devices: Sequence[Device], truth: Truth | None, anchors_m: Sequence[Point], surprises: Sequence[Surprise]
) -> Json | None:
    return layer(
        [*shapes.surprise_shapes(surprises), *shapes.anchor_shapes(anchors_m), *shapes.device_shapes(devices, truth)]
    )


def _ending(ended: Ended | None) -> Json | None:
    if ended is None:
        return None
    if ended.results is None:
        return {"outcome": "failed", "lines": [words.sentence(ended.error)]}
    return wording.outcome(ended.results, ended.truth)
