"""What the page asks of the server while past runs are reviewed."""

import asyncio
from collections.abc import Callable
from pathlib import Path

from aiohttp import web

from lidaus_flight.errors import InputError
from lidaus_flight.runs.overview import Overview
from lidaus_flight.views.browser.folders import Folders
from lidaus_flight.views.browser.replies import as_json, reply
from lidaus_flight.views.browser.review import review
from lidaus_flight.views.browser.worker import Worker

PATIENCE_S = 600.0  # a run is solved again from its logs

Recall = Callable[[Path], Overview]


class ReviewRoutes:
    def __init__(self, folders: Folders, recall: Recall) -> None:
        self._folders, self._recall, self._worker = folders, recall, Worker(PATIENCE_S)

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/runs", self._list), web.get("/run", self._open)]

    def close(self) -> None:
        self._worker.close()

    async def _list(self, _: web.Request) -> web.Response:
        return reply(await asyncio.to_thread(self._folders.run_list))

    async def _open(self, request: web.Request) -> web.Response:
        path = (await asyncio.to_thread(self._folders.runs)).get(request.query.get("name", ""))
        if path is None:
            raise InputError("There is no such run among those that this page may open.")
        return web.json_response(text=await self._worker.call(_reviewed, self._recall, self._folders, path))


def _reviewed(recall: Recall, folders: Folders, path: Path) -> str:
    overview = recall(path)
    return as_json(review(overview, folders.image_address(overview.space.floor_plan)))
