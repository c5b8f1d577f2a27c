"""Orders, positions and limit use, and an operator's corrections to them."""

from gateway.control import bodies
from gateway.control.routing import Call, get, post
from gateway.core.commands import Adjust, Forget, Json
from gateway.errors import InputError


@get("/v1/orders")
async def orders(call: Call) -> bytes:
    query = await call.parse(bodies.Listing)
    return await call.services.questions.orders(query.fields(), query.most)


@get("/v1/positions")
async def positions(call: Call) -> bytes:
    return await call.services.questions.positions((await call.parse(bodies.Scope)).fields())


@get("/v1/profit")
async def profit(call: Call) -> bytes:
    return await call.services.questions.profit((await call.parse(bodies.Scope)).fields())


@get("/v1/limits")
async def limits(call: Call) -> bytes:
    query = await call.parse(bodies.Listing)
    return await call.services.questions.limits(query.fields(), query.most)


@get("/v1/breaks")
async def breaks(call: Call) -> Json:
    if not call.services.drop_copy:
        raise InputError("the configuration has no [drop_copy], so nothing is compared")
    call.services.check_leads()
    return await call.services.drop_copy.breaks()


@post("/v1/adjust")
async def adjust(call: Call) -> Json:
    reply = await call.ask(Adjust(**(await call.parse(bodies.Adjust)).fields()))
    return {key: value for key, value in reply.items() if key != "trades"}  # In millionths.


@post("/v1/forget")
async def forget(call: Call) -> Json:
    return await call.ask(Forget(**(await call.parse(bodies.Forget)).fields()))
