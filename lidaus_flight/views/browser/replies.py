"""JSON to and from the page, and errors as sentences that it can show."""

from typing import TypeVar

import numpy as np
from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import BaseModel, ValidationError
from pydantic_core import to_json

from lidaus_flight.errors import InputError, LidausError
from lidaus_flight.views.browser.mission_file import ChangedOnDisk
from lidaus_flight.views.words import sentence

MAX_REQUEST_BYTES = 20_000_000

Body = TypeVar("Body", bound=BaseModel)


def as_json(value: object) -> str:
    """A figure that is not finite becomes null, since JSON has no word for it."""
    return to_json(value, inf_nan_mode="null", fallback=lambda array: np.asarray(array).tolist()).decode()


def reply(value: object, status: int = 200) -> web.Response:
    return web.json_response(text=as_json(value), status=status)


async def body(request: web.Request, model: type[Body]) -> Body:
    try:
        return model.model_validate_json(await request.read())
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{'.'.join(map(str, first['loc'])) or 'the request'}: {first['msg']}") from None


@web.middleware
async def explain_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        if (request.content_length or 0) > MAX_REQUEST_BYTES:
            raise web.HTTPRequestEntityTooLarge(MAX_REQUEST_BYTES, request.content_length or 0)
        return await handler(request)
    except web.HTTPRequestEntityTooLarge:
        return reply({"error": f"That is more than the limit of {MAX_REQUEST_BYTES // 10**6} MB."}, 413)
    except LidausError as error:
        status = 409 if isinstance(error, ChangedOnDisk) else 400 if isinstance(error, InputError) else 500
        return reply({"error": sentence(str(error))}, status)
    except OSError as error:
        return reply({"error": sentence(f"{error.filename or 'The disk'}: {error.strerror or error}")}, 500)
