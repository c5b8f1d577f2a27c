"""Serves the modules of gateway.control.routes, to those whom each route lets in."""

import logging
from contextlib import suppress
from functools import partial

import orjson
from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from gateway.config import Address
from gateway.control.channel import RefusedError
from gateway.control.following import BehindError
from gateway.control.listener import Listener
from gateway.control.roster import Person
from gateway.control.routes import all_routes
from gateway.control.routing import Call, Route, Services, error_reply, json_reply
from gateway.control.signature import acting
from gateway.errors import InputError

MAX_BODY_BYTES = 4096
WRONG_TOKEN = "wrong token: give an operator's, or the one in admin.token, in state_dir"
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}


class Api:
    def __init__(self, services: Services) -> None:
        self._services, self._roster = services, services.loader.roster

    async def serve(self, listener: Listener) -> None:
        app = web.Application(middlewares=[self._guard], client_max_size=MAX_BODY_BYTES)
        for route in all_routes():
            declare = web.get if route.method == "GET" else web.post
            app.add_routes([declare(route.path, partial(self._answer, route))])
        logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
        runner = web.AppRunner(app, access_log=None, keepalive_timeout=75)
        await runner.setup()
        await web.SockSite(runner, listener.socket, ssl_context=listener.tls).start()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        response: web.StreamResponse
        try:
            response = await handler(request)
        except InputError as error:
            response = error_reply(400, str(error))
        except RefusedError as error:
            response = error_reply(409, str(error))
        except BehindError as error:
            response = json_reply({"error": str(error), "behind": True}, 503)
        except web.HTTPException as error:
            is_stranger = request.path.startswith("/v1/") and not self._caller(request)
            response = (
                self._turn_away(request) if is_stranger else error_reply(error.status, error.reason)
            )
        response.headers.update(HEADERS)
        return response

    def _caller(self, request: web.Request) -> Person | None:
        return self._roster.find(request.headers.get("Authorization", ""))

    async def _answer(self, route: Route, request: web.Request) -> web.Response:
        person, http = self._caller(request), self._services.loader.config.http
        call = Call(request, self._services, person)
        if route.needs == "anyone":
            return await route.answer(call)
        if not person:
            if route.needs != "onlooker" or http.private:
                return self._turn_away(request)
            # Another site's page can point its own name at 127.0.0.1, but cannot hide that name.
            if http.listen.is_loopback and not _names_loopback(request):
                return error_reply(403, "open the console as localhost or 127.0.0.1")
            return await route.answer(call)
        if route.needs != "onlooker" and not person.may(route.needs):
            self._roster.refuse("role", request.remote, route.path, person)
            text = (
                f"this needs the role {route.needs}, and {person.name} has the role {person.role}"
            )
            return error_reply(403, text)
        with acting(person.name, await _reason(request)):
            return await route.answer(call)

    def _turn_away(self, request: web.Request) -> web.Response:
        cause = "wrong" if "Authorization" in request.headers else "missing"
        resource = request.match_info.route.resource  # A path that is not ours may hold a token.
        self._roster.refuse(cause, request.remote, resource.canonical if resource else "unknown")
        response = error_reply(401, WRONG_TOKEN)
        response.headers["WWW-Authenticate"] = "Bearer"
        return response


async def _reason(request: web.Request) -> str | None:
    """A body that is at fault is left for its route to refuse."""
    with suppress(orjson.JSONDecodeError):
        match orjson.loads(await request.read()):
            case {"reason": str(reason)}:
                return reason
    return None


def _names_loopback(request: web.Request) -> bool:
    try:
        return Address(request.url.host or "", 0).is_loopback
    except ValueError:
        return False


def _is_our_fault(record: logging.LogRecord) -> bool:
    """aiohttp logs a malformed request by quoting it, and so perhaps its token."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))
