"""Serves metrics, probes, the console and the admin API. See docs/reference/admin-api.md."""

import asyncio
import hmac
import json
import logging
import socket
import time
from collections import Counter
from functools import partial
from importlib.resources import files
from typing import Any, TypeVar

import orjson
from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from pydantic import ValidationError

from gateway.config import CURES, DROP_COPY, Address
from gateway.control import bodies
from gateway.control.channel import Channel, RefusedError
from gateway.control.drop_copy import DropCopyWatcher
from gateway.control.figures import refuse_slips
from gateway.control.following import BehindError, Following
from gateway.control.loader import Loader
from gateway.control.log import JournalLog
from gateway.control.metrics import Metrics
from gateway.control.pairing import Pairing, Takeover
from gateway.control.questions import Questions
from gateway.control.snapshot import Snapshot
from gateway.control.view import ConsoleView
from gateway.core.commands import CommandError, Kill, Override, Push, Renumber, Switch, parse
from gateway.core.counters import Counters
from gateway.core.sessions import Key
from gateway.errors import InputError
from gateway.tables.units import with_decimals

MAX_BODY_BYTES = 4096
LOGOUT_SECONDS = 5  # A session gives up on its Logout after two.
PAGES = {
    "/": ("index.html", "text/html"),
    "/console/console.css": ("console.css", "text/css"),
    "/console/console.js": ("console.js", "text/javascript"),
    "/console/charts.js": ("charts.js", "text/javascript"),
}
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}

R = TypeVar("R", bound=bodies.Request)


class Api:
    def __init__(
        self,
        channel: Channel,
        loader: Loader,
        following: Following,
        log: JournalLog,
        counters: Counters,
        token: str,
        drop_copy: DropCopyWatcher | None,
        pairing: Pairing | None,
    ) -> None:
        self._drop_copy = drop_copy
        self._channel = channel
        self._loader = loader
        self._following, self._questions = following, Questions(following)
        self._snapshot = partial(Snapshot.take, counters, loader, following, drop_copy, pairing)
        self._glance = partial(
            Snapshot, counters, loader, following, drop_copy, pairing, is_behind=True
        )
        self._pairing = pairing
        self._console = ConsoleView(log, self._snapshot)
        self._authorization = f"Bearer {token}".encode()

    async def serve(self, listener: socket.socket) -> None:
        app = web.Application(middlewares=[self._guard], client_max_size=MAX_BODY_BYTES)
        app.add_routes(web.get(path, _page) for path in PAGES)
        app.add_routes(
            [
                web.get("/console/view", self._view),
                web.get("/metrics", self._scrape),
                web.get("/healthz", self._health),
                web.get("/readyz", self._readiness),
                web.get("/v1/status", self._status),
                web.get("/v1/orders", self._orders),
                web.get("/v1/positions", self._positions),
                web.get("/v1/bands", self._bands),
                web.get("/v1/sequence", self._sequence),
                web.post("/v1/sequence", self._renumber),
                web.post("/v1/session", self._switch),
                web.get("/v1/limits", self._limits),
                web.get("/v1/breaks", self._breaks),
                web.post("/v1/reload", self._reload),
                web.post("/v1/handover", self._handover),
                web.post("/v1/takeover", self._takeover),
                web.post("/v1/kill", self._kill),
                web.post("/v1/resume", self._resume),
                web.post("/v1/band", self._band),
                web.post("/v1/market", self._market),
                web.post("/v1/adjust", self._adjust),
                web.post("/v1/forget", self._forget),
            ]
        )
        logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
        runner = web.AppRunner(app, access_log=None, keepalive_timeout=75)
        await runner.setup()
        await web.SockSite(runner, listener).start()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        given = request.headers.get("Authorization", "").encode(errors="replace")
        response: web.StreamResponse
        try:
            if request.path.startswith("/v1/") and not hmac.compare_digest(
                given, self._authorization
            ):
                response = _error(401, "wrong token: give the one in admin.token, in state_dir")
                response.headers["WWW-Authenticate"] = "Bearer"
            else:
                response = await handler(request)
        except InputError as error:
            response = _error(400, str(error))
        except CommandError as error:  # From the follower: a scope names an unknown route.
            response = _error(400, str(self._explained(error)))
        except RefusedError as error:
            response = _error(409, str(error))
        except BehindError as error:
            response = _json({"error": str(error), "behind": True}, 503)
        except web.HTTPException as error:
            response = _error(error.status, error.reason)
        response.headers.update(HEADERS)
        return response

    async def _view(self, request: web.Request) -> web.Response:
        # Another site's page can point its own name at 127.0.0.1, but cannot hide that name.
        if self._loader.config.http.listen.is_loopback and not _names_loopback(request):
            return _error(403, "open the console as localhost or 127.0.0.1")
        if stalls := self._glance().stalls():
            return _error(503, stalls[0])
        return _json(await self._console.get())

    async def _scrape(self, request: web.Request) -> web.Response:
        text = await asyncio.to_thread(generate_latest, Metrics(await self._snapshot()))
        return web.Response(body=text, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    async def _health(self, request: web.Request) -> web.Response:
        return _probe(self._glance().stalls())

    async def _readiness(self, request: web.Request) -> web.Response:
        return _probe((await self._snapshot()).blockers())

    async def _status(self, request: web.Request) -> web.Response:
        snapshot = await self._snapshot()
        if stalls := snapshot.stalls():
            return _error(503, stalls[0])
        book = snapshot.book
        status = book.status() if book else {"halts": [], "overrides": []}
        return _json(snapshot.summary() | with_decimals(status | {"pushes": snapshot.pushes()}))

    async def _orders(self, request: web.Request) -> web.Response:
        query = await _parse(request, bodies.Listing)
        return _body(await self._questions.orders(query.fields(), query.most))

    async def _positions(self, request: web.Request) -> web.Response:
        scope = await _parse(request, bodies.Scope)
        return _body(await self._questions.positions(scope.fields()))

    async def _bands(self, request: web.Request) -> web.Response:
        query = await _parse(request, bodies.BandsQuery)
        return _body(await self._questions.bands((query.symbol or "").rstrip("*")))

    async def _limits(self, request: web.Request) -> web.Response:
        query = await _parse(request, bodies.Listing)
        return _body(await self._questions.limits(query.fields(), query.most))

    async def _reload(self, request: web.Request) -> web.Response:
        tables = await self._loader.reload()
        counts = {"instruments": len(tables["instruments"]), "limits": len(tables["limits"])}
        return _json({"trade_date": tables["trade_date"], **counts})

    async def _handover(self, request: web.Request) -> web.Response:
        await _parse(request, bodies.Request)
        return await self._ask_pair("handover")

    async def _takeover(self, request: web.Request) -> web.Response:
        await _parse(request, Takeover)
        return await self._ask_pair("takeover")

    async def _ask_pair(self, what: str) -> web.Response:
        if not self._pairing:
            raise RefusedError("the configuration has no [pair], so there is no other node")
        return _json(await self._pairing.ask(what))

    async def _kill(self, request: web.Request) -> web.Response:
        return await self._relay("kill", await _parse(request, bodies.Kill))

    async def _resume(self, request: web.Request) -> web.Response:
        reply = await self._send("resume", await _parse(request, bodies.Scope))
        try:
            book = await self._following.current()
        except BehindError as error:
            raise BehindError(f"The resume has taken effect. {error}") from None
        return _json({"halts": book.status()["halts"]} | _unless_journalled(reply))

    async def _band(self, request: web.Request) -> web.Response:
        return await self._relay("band", await _parse(request, bodies.Override))

    async def _market(self, request: web.Request) -> web.Response:
        return await self._relay("market", await _parse(request, bodies.Push))

    async def _adjust(self, request: web.Request) -> web.Response:
        return await self._relay("adjust", await _parse(request, bodies.Adjust))

    async def _forget(self, request: web.Request) -> web.Response:
        return await self._relay("forget", await _parse(request, bodies.Forget))

    async def _breaks(self, request: web.Request) -> web.Response:
        if not self._drop_copy:
            raise InputError("the configuration has no [drop_copy], so nothing is compared")
        if self._pairing:
            self._pairing.check_leads()
        return _json(await self._drop_copy.breaks())

    async def _sequence(self, request: web.Request) -> web.Response:
        return _json(await self._describe(await _parse(request, bodies.OnSession)))

    async def _renumber(self, request: web.Request) -> web.Response:
        body = await _parse(request, bodies.Renumber)
        await self._describe(body)
        await self._relay("sequence", body)
        return _json(await self._describe(body))

    async def _switch(self, request: web.Request) -> web.Response:
        """A logout answers once the session is down, so that its numbers can be set next."""
        body = await _parse(request, bodies.Switch)
        await self._describe(body)
        await self._relay("session", body)
        deadline = time.monotonic() + LOGOUT_SECONDS
        while (row := await self._describe(body))["state"] == "logging_out":
            if time.monotonic() > deadline:
                break
            await asyncio.sleep(0.02)
        return _json(row)

    async def _describe(self, body: bodies.OnSession) -> dict[str, Any]:
        if self._drop_copy and body.route == DROP_COPY:
            return self._drop_copy.describe(body.peer)
        return (await self._snapshot()).sessions.describe(Key(body.route, body.peer))

    async def _relay(self, op: str, request: bodies.Request) -> web.Response:
        return _json(with_decimals(await self._send(op, request)))

    async def _send(self, op: str, request: bodies.Request) -> Any:
        command = parse({"op": op, **request.fields()})
        if self._pairing:
            self._pairing.check_leads()
        if (
            self._drop_copy
            and isinstance(command, Renumber | Switch)
            and command.route == DROP_COPY
        ):
            return self._drop_copy.execute(command)
        if isinstance(command, Override | Push) and not getattr(request, "force", False):
            refuse_slips(command, self._following.book)
        try:
            reply = await self._channel.ask(command)
        except RefusedError as error:
            raise self._explained(error) from None
        if isinstance(command, Kill) and not reply["journalled"]:
            self._following.assume(command)
        return reply

    def _explained(self, error: Exception) -> Exception:
        # Only the book knows the routes removed today, whose orders can still be killed.
        if str(error).startswith("there is no route"):
            names = [route.name for route in self._loader.config.routes]
            return InputError(f"{error}: use one of {', '.join(names[:10])}")
        return error


async def _parse(request: web.Request, kind: type[R]) -> R:
    try:
        if request.method != "POST":
            return kind.model_validate(_once_each(list(request.query.items())))
        if request.query:  # Ignoring it would widen the scope to everything.
            raise InputError("give the fields as JSON in the body, not in the URL")
        body = await request.read() or b"{}"
        parsed = kind.model_validate_json(body)
        json.loads(body, object_pairs_hook=_once_each)
        return parsed
    except ValidationError as error:
        fault = error.errors()[0]
        message = fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
        cures = {
            "extra_forbidden": f"unknown field: use {', '.join(kind.model_fields)}",
            "decimal_parsing": CURES["decimal_parsing"],
        }
        place = map(str, fault["loc"])
        raise InputError(": ".join([*place, cures.get(fault["type"], message)])) from None


def _unless_journalled(reply: dict[str, Any]) -> dict[str, bool]:
    return {} if reply["journalled"] else {"journalled": False}


def _once_each(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    """Keeping one of two accounts would leave the other trading after a kill."""
    for name, count in Counter(name for name, _ in fields).items():
        if count > 1:
            raise InputError(f"{name} is given {count} times: make one request for each")
    return dict(fields)


def _names_loopback(request: web.Request) -> bool:
    try:
        return Address(request.url.host or "", 0).is_loopback
    except ValueError:
        return False


def _is_our_fault(record: logging.LogRecord) -> bool:
    """aiohttp logs a malformed request by quoting it, and so perhaps its token."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


async def _page(request: web.Request) -> web.Response:
    name, content_type = PAGES[request.path]
    text = files("gateway.control").joinpath("console", name).read_text("utf-8")
    return web.Response(text=text, content_type=content_type)


def _probe(problems: list[str]) -> web.Response:
    return web.Response(text="\n".join(problems or ["ok"]) + "\n", status=503 if problems else 200)


def _json(value: object, status: int = 200) -> web.Response:
    return _body(orjson.dumps(value), status)


def _body(text: bytes, status: int = 200) -> web.Response:
    return web.Response(body=text, status=status, content_type="application/json")


def _error(status: int, text: str) -> web.Response:
    return _json({"error": text.encode(errors="replace").decode()}, status)
