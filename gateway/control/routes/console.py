"""The console's page, and its data."""

from functools import partial
from importlib.resources import files
from pathlib import PurePath
from typing import Annotated

from aiohttp import web
from pydantic import Field

from gateway.config import Name
from gateway.control import bodies
from gateway.control.routing import Call, error_reply, get, json_reply
from gateway.journal.files import journal_path

FOLDER = files("gateway.control") / "console"
TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}

Text = Annotated[str, Field(max_length=64)]


class Viewing(bodies.Request):
    account: Name = ""


class Sought(bodies.Request):
    text: Annotated[Text, Field(min_length=1)]
    route: Text | None = None


async def page(name: str, call: Call) -> web.Response:
    text = (FOLDER / name).read_text("utf-8")
    return web.Response(text=text, content_type=TYPES[PurePath(name).suffix])


get("/", needs="anyone")(partial(page, "index.html"))
for file in FOLDER.iterdir():
    if file.name.endswith((".css", ".js")):
        get(f"/console/{file.name}", needs="anyone")(partial(page, file.name))


@get("/console/view", needs="onlooker")
async def view(call: Call) -> bytes | web.Response:
    if stalls := call.services.glance().stalls():
        return error_reply(503, stalls[0])
    return await call.services.console.get((await call.parse(Viewing)).account)


@get("/console/search", needs="onlooker")
async def search(call: Call) -> web.Response:
    sought, services = await call.parse(Sought), call.services
    path = journal_path(services.loader.config.state_dir, services.counters.trade_date)
    return json_reply(await services.search.find(path, sought.text, sought.route))
