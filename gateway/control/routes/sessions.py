"""A session's sequence numbers, and taking it down or letting it up."""

import asyncio
import time

from gateway.config import DROP_COPY
from gateway.control import bodies
from gateway.control.routing import Call, get, post
from gateway.control.signature import signed
from gateway.core.commands import Json, Note, Renumber, Switch
from gateway.core.sessions import Key

LOGOUT_SECONDS = 5  # A session gives up on its Logout after two.


@get("/v1/sequence")
async def sequence(call: Call) -> Json:
    return await _describe(call, await call.parse(bodies.OnSession))


@post("/v1/sequence")
async def renumber(call: Call) -> Json:
    body = await call.parse(bodies.Renumber)
    await _apply(call, body, Renumber(**body.fields()))
    return await _describe(call, body)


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
