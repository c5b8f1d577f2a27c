"""What monitoring asks. It never needs a token."""

import asyncio

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from gateway.control.metrics import Metrics
from gateway.control.routing import Call, get
from gateway.logs import printable


@get("/metrics", needs="anyone")
async def scrape(call: Call) -> web.Response:
    text = await asyncio.to_thread(generate_latest, Metrics(await call.services.snapshot()))
    return web.Response(body=text, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})


@get("/healthz", needs="anyone")
async def health(call: Call) -> web.Response:
    return _probe(call.services.glance().stalls())


@get("/readyz", needs="anyone")
async def readiness(call: Call) -> web.Response:
    return _probe((await call.services.snapshot()).blockers())


def _probe(problems: list[str]) -> web.Response:
    text = "".join(f"{printable(line)}\n" for line in problems or ["ok"])
    return web.Response(text=text, status=503 if problems else 200)
