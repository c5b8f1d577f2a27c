"""What a route is made with: how it is declared, who may use it, and what it is handed."""

import json
from collections import Counter
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeVar

import orjson
from aiohttp import web
from pydantic import ValidationError

from gateway.config import CURES, Role
from gateway.control import bodies
from gateway.control.channel import Channel, RefusedError
from gateway.control.drop_copy import DropCopyWatcher
from gateway.control.firm import Firm
from gateway.control.firm_decisions import Decisions
from gateway.control.following import Following
from gateway.control.loader import Loader
from gateway.control.log import JournalLog
from gateway.control.pairing import Pairing
from gateway.control.questions import Questions
from gateway.control.roster import Person
from gateway.control.search import Search
from gateway.control.snapshot import Snapshot
from gateway.control.view import ConsoleView
from gateway.core.commands import Command, CommandError, Json
from gateway.core.counters import Counters
from gateway.errors import InputError
from gateway.tables.units import with_decimals

# An onlooker needs no token unless `[http] private` is set.
Needs = Literal["anyone", "onlooker"] | Role
Answer = Callable[["Call"], Awaitable[Json | bytes | web.Response]]
R = TypeVar("R", bound=bodies.Request)


@dataclass
class Services:
    channel: Channel
    loader: Loader
    following: Following
    log: JournalLog
    counters: Counters
    drop_copy: DropCopyWatcher | None
    pairing: Pairing | None
    firm: Firm | None

    @cached_property
    def questions(self) -> Questions:
        return Questions(self.following)

    @cached_property
    def console(self) -> ConsoleView:
        return ConsoleView(self.log, self.snapshot)

    @cached_property
    def search(self) -> Search:
        return Search(self.following)

    async def snapshot(self) -> Snapshot:
        if self.firm:
            await self.firm.freshen()
        return self.glance(is_behind=not await self.following.catch_up())

    def glance(self, is_behind: bool = True) -> Snapshot:
        """Without waiting for the book."""
        optional = self.drop_copy, self.pairing, self.firm
        return Snapshot(self.counters, self.loader, self.following, *optional, is_behind)

    def check_leads(self) -> None:
        """A standby changes nothing."""
        if self.pairing:
            self.pairing.check_leads()

    def for_the_firm(self) -> Decisions:
        if not self.firm:
            raise InputError("the configuration has no [firm], so nothing was done")
        self.check_leads()
        return Decisions(self.firm, self.following)


class Call(NamedTuple):
    request: web.Request
    services: Services
    person: Person | None

    async def parse(self, kind: type[R]) -> R:
        request = self.request
        try:
            if request.method != "POST":
                if "reason" in request.query:
                    raise InputError("reason: only a request that changes something has one")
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

    async def ask(self, command: Command) -> Json:
        """It is journalled with the caller's name and reason."""
        self.services.check_leads()
        try:
            reply: Json = await self.services.channel.ask(command)
        except RefusedError as error:
            raise self.explained(error) from None
        return reply

    def explained(self, error: Exception) -> Exception:
        # Only the book knows the routes removed today, whose orders can still be killed.
        if str(error).startswith("there is no route"):
            names = [route.name for route in self.services.loader.config.routes]
            return InputError(f"{error}: use one of {', '.join(names[:10])}")
        return error


class Route(NamedTuple):
    method: Literal["GET", "POST"]
    path: str
    needs: Needs
    handler: Answer

    async def answer(self, call: Call) -> web.Response:
        try:
            reply = await self.handler(call)
        except CommandError as error:  # From the follower: a scope names an unknown route.
            raise InputError(str(call.explained(error))) from None
        if isinstance(reply, bytes):
            return web.Response(body=reply, content_type="application/json")
        return reply if isinstance(reply, web.Response) else json_reply(with_decimals(reply))


ROUTES: list[Route] = []


def get(path: str, needs: Needs = "viewer") -> Callable[[Answer], Answer]:
    """Declares a route that changes nothing."""
    return _declare("GET", path, needs)


def post(path: str, needs: Role = "admin") -> Callable[[Answer], Answer]:
    """Declares a route that changes something. It always needs an operator, to answer for it."""
    return _declare("POST", path, needs)


def _declare(method: Literal["GET", "POST"], path: str, needs: Needs) -> Callable[[Answer], Answer]:
    def declare(handler: Answer) -> Answer:
        ROUTES.append(Route(method, path, needs, handler))
        return handler

    return declare


def json_reply(value: object, status: int = 200) -> web.Response:
    return web.Response(body=orjson.dumps(value), status=status, content_type="application/json")


def error_reply(status: int, text: str) -> web.Response:
    return json_reply({"error": text.encode(errors="replace").decode()}, status)


def _once_each(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    """Keeping one of two accounts would leave the other trading after a kill."""
    for name, count in Counter(name for name, _ in fields).items():
        if count > 1:
            raise InputError(f"{name} is given {count} times: make one request for each")
    return dict(fields)
