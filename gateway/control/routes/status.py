"""How the gateway stands, and who is asking."""

from aiohttp import web

from gateway.control.routing import Call, error_reply, get
from gateway.control.temporary import described
from gateway.core.commands import Json


@get("/v1/status")
async def status(call: Call) -> Json | web.Response:
    snapshot = await call.services.snapshot()
    if stalls := snapshot.stalls():
        return error_reply(503, stalls[0])
    book = snapshot.book
    in_force = book.status() if book else {"halts": [], "overrides": []}
    passing = {
        "pushes": snapshot.pushes(),
        "temporary_limits": described(book.tables if book else {}),
    }
    return snapshot.summary() | in_force | passing


@get("/v1/whoami")
async def whoami(call: Call) -> Json:
    assert call.person
    return call.person._asdict()
