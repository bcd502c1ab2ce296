"""What the page asks of the server while a floor is drawn."""

from pathlib import Path

from aiohttp import web
from pydantic import BaseModel

from lidaus_flight.errors import InputError
from lidaus_flight.files.text import quoted
from lidaus_flight.views.browser import uploads
from lidaus_flight.views.browser.draft import Draft
from lidaus_flight.views.browser.mission_file import Opened, open_mission, save_copy, save_mission
from lidaus_flight.views.browser.preview import preview
from lidaus_flight.views.browser.replies import body, reply
from lidaus_flight.views.browser.worker import Worker

PATIENCE_S = 60.0
MAX_UPLOADS = 50  # for each start of the server


class Edit(BaseModel):
    opened: str | None  # the stamp of the file that the draft began from
    draft: Draft


class Save(Edit):
    stamp: str | None  # that of the file as the page last read or wrote it


class DrawRoutes:
    def __init__(self, path: Path) -> None:
        self._path, self._worker = path, Worker(PATIENCE_S)
        self._opened: dict[str | None, Opened] = {}
        self._uploaded: set[str] = set()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/mission", self._open),
            web.post("/mission", self._save),
            web.post("/mission-copy", self._save_copy),
            web.post("/preview", self._preview),
            web.post("/floor-plan", self._upload_floor_plan),
            web.post("/map", self._upload_map),
        ]

    def close(self) -> None:
        self._worker.close()

    async def _open(self, _: web.Request) -> web.Response:
        opened = await self._worker.call(open_mission, self._path)
        self._opened[opened.stamp] = opened
        facts = {"name": self._path.name, "stamp": opened.stamp, "draft": opened.draft, "wanted_ids": opened.wanted_ids}
        return reply(facts)

    def _checked(self, edit: Edit) -> tuple[Opened, Draft]:
        """A draft may name the files that the mission named and those that the page uploaded, and no others."""
        if (opened := self._opened.get(edit.opened)) is None:
            raise InputError("This page is out of date. Reload it.")
        for name, before in ((edit.draft.map, opened.draft.map), (edit.draft.floor_plan, opened.draft.floor_plan)):
            if name is not None and name != before and name not in self._uploaded:
                raise InputError(f"{quoted(name)} is not a file of this mission.")
        return opened, edit.draft

    async def _preview(self, request: web.Request) -> web.Response:
        return reply(await self._worker.call(preview, *self._checked(await body(request, Edit))))

    async def _save(self, request: web.Request) -> web.Response:
        save = await body(request, Save)
        return reply({"stamp": await self._worker.call(save_mission, *self._checked(save), save.stamp)})

    async def _save_copy(self, request: web.Request) -> web.Response:
        return reply({"name": (await self._worker.call(save_copy, *self._checked(await body(request, Edit)))).name})

    async def _files(self, request: web.Request) -> list[uploads.Upload]:
        if len(self._uploaded) >= MAX_UPLOADS:
            raise InputError(f"That is more than {MAX_UPLOADS} uploads. Start `lidaus ui` again to go on.")
        try:
            fields = (await request.post()).values()
        except ValueError:
            raise InputError("The upload arrived damaged. Try again.") from None
        files = []
        for field in fields:
            if isinstance(field, web.FileField):
                with field.file:
                    files.append((field.filename, field.file.read()))
        if not files:
            raise InputError("Choose a file.")
        return files

    async def _upload_floor_plan(self, request: web.Request) -> web.Response:
        stored = await self._worker.call(uploads.store_floor_plan, self._path.parent, (await self._files(request))[0])
        self._uploaded.add(stored["name"])
        return reply(stored)

    async def _upload_map(self, request: web.Request) -> web.Response:
        stored = await self._worker.call(uploads.store_map, self._path.parent, await self._files(request))
        self._uploaded.add(stored["name"])
        return reply(stored)
