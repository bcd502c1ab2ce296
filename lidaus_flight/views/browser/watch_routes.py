"""What the page asks of the server while a flight is watched."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from aiohttp import web
from pydantic import BaseModel, Field

from lidaus_flight.errors import InputError
from lidaus_flight.views.browser.flight_feed import FlightFeed
from lidaus_flight.views.browser.flight_link import MAX_SPEED, MIN_SPEED, Button, Pace, Press
from lidaus_flight.views.browser.folders import Folders
from lidaus_flight.views.browser.replies import as_json, body, reply
from lidaus_flight.views.browser.worker import end_process, start_process

FRAME_S = 0.1
PULSE_S = 1.0  # even without news, so that a page can tell a quiet flight from a lost server
STORE_WITHIN_S = 30.0  # for a dry run to land and write its folder, when the server stops

Rehearse = Callable[[Connection, float, int], None]  # flies a dry run at a speed and with a seed


class Pressed(BaseModel):
    button: Button


class Speed(BaseModel):
    speed: float = Field(ge=MIN_SPEED, le=MAX_SPEED)


class Rehearsal(Speed):
    seed: int = Field(0, ge=0, lt=2**32)


class WatchRoutes:
    def __init__(self, folders: Folders, rehearse: Rehearse | None, flight: Connection | None) -> None:
        self.feed = FlightFeed(flight) if flight else None
        self._folders, self._rehearse = folders, rehearse
        self._rehearsal: BaseProcess | None = None
        self._sockets: set[web.WebSocketResponse] = set()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/flight", self._stream),
            web.post("/press", self._press),
            web.post("/speed", self._pace),
            web.post("/dry-run", self._start),
        ]

    async def close(self) -> None:
        if self._rehearsal is not None and self.feed is not None:
            self.feed.send(Pace(MAX_SPEED))
            self.feed.send(Press("land"))
            await asyncio.to_thread(end_process, self._rehearsal, STORE_WITHIN_S)
        if self._sockets:
            await asyncio.sleep(3 * FRAME_S)  # the pages hear how it ended
            closing = (socket.close(drain=False) for socket in list(self._sockets))
            await asyncio.gather(*closing, return_exceptions=True)

    async def _start(self, request: web.Request) -> web.Response:
        asked = await body(request, Rehearsal)
        if self._rehearse is None:
            raise InputError("This page only watches. Start `lidaus ui` to rehearse a mission.")
        if self.feed is not None and self.feed.ended is None:
            raise InputError("A dry run is under way. Let it end, or land it.")
        self._rehearsal, connection = start_process(self._rehearse, asked.speed, asked.seed)
        self.feed = FlightFeed(connection)
        return reply({})

    async def _press(self, request: web.Request) -> web.Response:
        return self._send(Press((await body(request, Pressed)).button))

    async def _pace(self, request: web.Request) -> web.Response:
        return self._send(Pace((await body(request, Speed)).speed))

    def _send(self, message: Press | Pace) -> web.Response:
        if self.feed is None or not self.feed.send(message):
            raise InputError("No flight is under way.")
        return reply({})

    async def _stream(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(timeout=1, compress=False, max_msg_size=1024)
        await socket.prepare(request)
        self._sockets.add(socket)
        telling = asyncio.create_task(self._tell(socket))
        try:
            async for _ in socket:  # the page says nothing here, so this only waits for its end
                pass
        finally:
            telling.cancel()
            self._sockets.discard(socket)
        return socket

    async def _tell(self, socket: web.WebSocketResponse) -> None:
        """Each page has a task of its own, so a slow one holds up only itself."""
        followed, told, quiet_s = None, dict[str, Any](), PULSE_S
        with suppress(ConnectionError):
            while True:
                news = {}
                if self.feed is not followed:
                    followed, told, news = self.feed, {}, {"fresh": True}
                if followed is not None:
                    news |= followed.news(told, self._folders.image_address)
                if news or quiet_s >= PULSE_S:
                    await socket.send_str(as_json(news))
                    quiet_s = 0.0
                await asyncio.sleep(FRAME_S)
                quiet_s += FRAME_S
