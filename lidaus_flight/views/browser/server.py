"""The page's server: its files, and the routes of Draw, Watch and Review behind one guard."""

import asyncio
import logging
import signal
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError

from lidaus_flight.views.browser.draw_routes import DrawRoutes
from lidaus_flight.views.browser.folders import Folders
from lidaus_flight.views.browser.guard import HEADERS, Listener, guard
from lidaus_flight.views.browser.replies import MAX_REQUEST_BYTES, explain_errors, reply
from lidaus_flight.views.browser.review_routes import Recall, ReviewRoutes
from lidaus_flight.views.browser.watch_routes import Rehearse, WatchRoutes
from lidaus_flight.views.floor.drawing import HATCHINGS, SYMBOLS, legend
from lidaus_flight.views.floor.shapes import MEANINGS

STATIC, STYLES = Path(__file__).parent / "static", Path(__file__).parents[1] / "styles"
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


@dataclass(frozen=True)
class Site:
    """What one page offers. The jobs that it is handed are run in other processes."""

    folders: Folders
    recall: Recall
    mission: Path | None = None  # the file to draw; None: there is no Draw
    rehearse: Rehearse | None = None


def serve(listener: Listener, site: Site, on_ready: Callable[[], None], flight: Connection | None = None) -> None:
    """With a `flight`, serve until that hangs up. Without, serve until Ctrl-C or SIGTERM."""
    logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
    with suppress(KeyboardInterrupt):
        asyncio.run(_serve(listener, site, on_ready, flight))


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A request that is not HTTP gets its refusal, and need not fill the operator's terminal too."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


async def _serve(listener: Listener, site: Site, on_ready: Callable[[], None], flight: Connection | None) -> None:
    draw = DrawRoutes(site.mission) if site.mission else None
    watch, review = WatchRoutes(site.folders, site.rehearse, flight), ReviewRoutes(site.folders, site.recall)
    routes = [*_page_routes(site, bool(flight)), *(draw.routes() if draw else []), *watch.routes(), *review.routes()]
    app = web.Application(middlewares=[guard(listener), explain_errors], client_max_size=MAX_REQUEST_BYTES)
    app.add_routes(web.route(route.method, "/{token}" + route.path, route.handler) for route in routes)
    app.router.add_get("/{token}", _add_the_slash)
    app.on_response_prepare.append(_add_headers)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        await web.SockSite(runner, listener.socket).start()
        stop = watch.feed.hung_up if watch.feed else _on_termination()
        on_ready()
        await stop.wait()
    finally:
        await watch.close()
        await runner.cleanup()
        review.close()
        if draw:
            draw.close()


def _on_termination() -> asyncio.Event:
    stop = asyncio.Event()
    with suppress(NotImplementedError, AttributeError):  # Windows has only Ctrl-C
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    for name, value in HEADERS.items():
        response.headers.setdefault(name, value)


async def _add_the_slash(request: web.Request) -> web.Response:
    raise web.HTTPFound(f"{request.path}/")


def _page_routes(site: Site, has_flight: bool) -> list[web.RouteDef]:
    files = {
        "/": STATIC / "index.html",
        **{f"/{path.relative_to(STATIC).as_posix()}": path for path in STATIC.rglob("*") if path.suffix in _TYPES},
        **{f"/styles/{path.name}": path for path in STYLES.glob("*.css")},
    }

    async def send_file(request: web.Request) -> web.Response:
        path = files[request.path.removeprefix(f"/{request.match_info['token']}")]
        return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix], charset="utf-8")

    async def send_setup(_: web.Request) -> web.Response:
        run = site.folders.run.as_posix() if site.folders.run and not has_flight else None
        offers = {"can_draw": site.mission is not None, "can_watch": has_flight or bool(site.rehearse), "run": run}
        return reply({**offers, "hatchings": HATCHINGS, "symbols": SYMBOLS, "legend": _keys()})

    async def send_floor_plan(request: web.Request) -> web.Response:
        path = site.folders.mission / request.query.get("name", "").replace("\\", "/")
        content, media_type = await asyncio.to_thread(site.folders.floor_plan, path)
        inert = {"Content-Security-Policy": "sandbox; default-src 'none'; style-src 'unsafe-inline'"}  # it may be SVG
        return web.Response(body=content, content_type=media_type, headers=inert)

    own = [web.get("/setup", send_setup), web.get("/floor-plan", send_floor_plan)]
    return [*(web.get(name, send_file) for name in files), *own]


def _keys() -> dict[str, object]:
    """For the shapes that the page draws itself."""
    return {kind: legend([kind]) for kind in MEANINGS}
