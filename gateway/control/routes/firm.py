"""The firm's shares and members. Its kill and its resume are with the others."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from gateway.config import Name
from gateway.control import bodies
from gateway.control.routing import Call, post
from gateway.core.commands import Json

Percent = Annotated[Decimal, Field(ge=0, le=100, decimal_places=2)]


class Division(bodies.Request):
    limit: Name
    shares: Annotated[dict[Name, Percent], Field(min_length=1)]


class Retirement(bodies.Request):
    member: Name


@post("/v1/share")
async def share(call: Call) -> Json:
    body = await call.parse(Division)
    parts = {name: int(percent * 100) for name, percent in body.shares.items()}
    return await call.services.for_the_firm().share(body.limit, parts)


@post("/v1/retire")
async def retire(call: Call) -> Json:
    body = await call.parse(Retirement)
    return await call.services.for_the_firm().retire(body.member)
