"""Changing which node of a pair leads."""

import asyncio
from contextlib import suppress
from typing import Literal

from gateway.control import bodies
from gateway.control.channel import RefusedError
from gateway.control.pairing import Pairing
from gateway.control.routing import Call, post
from gateway.core.commands import Json, Note

LEAD_SECONDS = 5


class Takeover(bodies.Request):
    force: Literal[True]


@post("/v1/handover")
async def handover(call: Call) -> Json:
    """Only the leader can journal, so it is noted before, whatever comes of it."""
    await call.parse(bodies.Request)
    pairing = _pairing(call)
    if pairing.is_trading():
        await _note(call, "handover", {"role": "leader"}, {"role": "asked to stand by"})
    return await pairing.ask("handover")


@post("/v1/takeover")
async def takeover(call: Call) -> Json:
    await call.parse(Takeover)
    pairing = _pairing(call)
    before = {"role": pairing.status.role}
    reply = await pairing.ask("takeover")
    with suppress(TimeoutError):
        async with asyncio.timeout(LEAD_SECONDS):
            while not pairing.is_trading():
                await asyncio.sleep(0.02)
    await _note(call, "takeover", before, {"role": "leader"})
    return reply


def _pairing(call: Call) -> Pairing:
    if not call.services.pairing:
        raise RefusedError("the configuration has no [pair], so there is no other node")
    return call.services.pairing


async def _note(call: Call, event: str, before: Json, after: Json) -> None:
    subject = f"node {_pairing(call).pair.node}"
    await call.services.channel.note(Note(event=event, subject=subject, before=before, after=after))
