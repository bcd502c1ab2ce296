"""Who may talk to the server: a browser on this computer that was given the printed address, and nothing else."""

import errno
import os
import secrets
import socket
from dataclasses import dataclass, field

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from lidaus_flight.errors import InputError

LOOPBACK = "127.0.0.1"
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
        "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class Listener:
    """The token is the first part of every path. A cookie would be sent to other ports of this computer too."""

    socket: socket.socket
    token: str = field(default_factory=lambda: secrets.token_urlsafe(18), repr=False)

    @property
    def port(self) -> int:
        return int(self.socket.getsockname()[1])

    @property
    def address(self) -> str:
        return f"http://{LOOPBACK}:{self.port}/{self.token}/"


def listen(port: int) -> Listener:
    """Port 0 is any that is free."""
    if not 0 <= port <= 65535:
        raise InputError(f"--port {port}: a port is a number from 0 to 65535")
    try:
        return Listener(socket.create_server((LOOPBACK, port)))
    except OSError as error:
        in_use = error.errno == errno.EADDRINUSE
        cause = (
            "is already in use by another program" if in_use else f"cannot be used ({os.strerror(error.errno or 0)})"
        )
        raise InputError(
            f"port {port} {cause}. Give another with --port, or leave that out to get a free one"
        ) from None


def guard(listener: Listener) -> Middleware:
    names = (LOOPBACK, "localhost")
    hosts = {f"{name}:{listener.port}" for name in names} | set(names if listener.port == 80 else ())

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        host, token = request.headers.get("Host", ""), request.path.removeprefix("/").partition("/")[0]
        if host not in hosts or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise web.HTTPForbidden(text="LIDAUS Flight answers only its own page.")
        if not (token.isascii() and secrets.compare_digest(token, listener.token)):
            raise web.HTTPForbidden(text="Open the whole address that LIDAUS Flight printed. It changes at each start.")
        return await handler(request)

    return check
