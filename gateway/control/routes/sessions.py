"""A session's sequence numbers, and taking it down or letting it up."""

import asyncio
import time

from gateway.config import DROP_COPY
from gateway.control import bodies
from gateway.control.routing import Call, get, post
from gateway.control.signature import signed
from gateway.core.commands import Json, Note, Renumber, Switch
from gateway.core.sessions import Key
from gateway.errors import InputError

LOGOUT_SECONDS = 5  # A session gives up on its Logout after two.


@get("/v1/sequence")
async def sequence(call: Call) -> Json:
    return await _describe(call, await call.parse(bodies.OnSession))


@post("/v1/sequence")
async def renumber(call: Call) -> Json:
    body = await call.parse(bodies.Renumber)
    if body.peer == "exchange" and body.route != DROP_COPY and not body.incoming:
        await _refuse_a_second_hearing(call, body)
    await _apply(call, body, Renumber(**body.fields()))
    return await _describe(call, body)


async def _refuse_a_second_hearing(call: Call, body: bodies.Renumber) -> None:
    """A renamed route expects number 1, so the client would get the day's reports again."""
    if (await _describe(call, body))["incoming"] > 1:
        return
    book = await call.services.following.current()
    configured = {row["name"] for row in book.tables["routes"]}
    for route in book.core.routes:
        if route.name not in configured and (number := route.exchange.next_in) > 1:
            raise InputError(
                f"route {route.name} heard from B3 today, and is no longer configured. If "
                f"{body.route} is its new name, add --incoming {number}, or today's fills will "
                "be sent again. If it is another session, add --incoming 1"
            )


@post("/v1/session")
async def switch(call: Call) -> Json:
    """A logout answers once the session is down, so that its numbers can be set next."""
    body = await call.parse(bodies.Switch)
    await _apply(call, body, Switch(**body.fields()))
    deadline = time.monotonic() + LOGOUT_SECONDS
    while (row := await _describe(call, body))["state"] == "logging_out":
        if time.monotonic() > deadline:
            break
        await asyncio.sleep(0.02)
    return row


async def _apply(call: Call, body: bodies.OnSession, command: Renumber | Switch) -> None:
    before, drop_copy = await _describe(call, body), call.services.drop_copy
    if not (drop_copy and body.route == DROP_COPY):
        await call.ask(command)
        return
    call.services.check_leads()
    drop_copy.execute(signed(command))
    # That session has a journal of its own, where an audit would not look.
    after = command.model_dump(include={"incoming", "outgoing", "action"}, exclude_none=True)
    was = {key: before[key] for key in ("state", "incoming", "outgoing")}
    note = Note(event=command.op, subject=f"route {DROP_COPY}", before=was, after=after)
    await call.services.channel.note(note)


async def _describe(call: Call, body: bodies.OnSession) -> Json:
    if call.services.drop_copy and body.route == DROP_COPY:
        return call.services.drop_copy.describe(body.peer)
    return (await call.services.snapshot()).sessions.describe(Key(body.route, body.peer))
