"""Bands, overrides, and facts pushed from a desk's own feed."""

from gateway.control import bodies
from gateway.control.figures import refuse_slips
from gateway.control.routing import Call, get, post
from gateway.core.commands import Json, Override, Push


@get("/v1/bands")
async def bands(call: Call) -> bytes:
    query = await call.parse(bodies.BandsQuery)
    return await call.services.questions.bands((query.symbol or "").rstrip("*"))


@post("/v1/band")
async def band(call: Call) -> Json:
    body = await call.parse(bodies.Override)
    return await _checked(call, Override(**body.fields()), body.force)


@post("/v1/market")
async def market(call: Call) -> Json:
    body = await call.parse(bodies.Push)
    return await _checked(call, Push(**body.fields()), body.force)


async def _checked(call: Call, command: Override | Push, force: bool) -> Json:
    call.services.check_leads()
    if not force:
        refuse_slips(command, call.services.following.book)
    return await call.ask(command)
