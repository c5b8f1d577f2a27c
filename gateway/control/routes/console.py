"""The console's page, and its data."""

from importlib.resources import files

from aiohttp import web

from gateway.control.routing import Call, error_reply, get, json_reply

PAGES = {
    "/": ("index.html", "text/html"),
    "/console/console.css": ("console.css", "text/css"),
    "/console/console.js": ("console.js", "text/javascript"),
    "/console/charts.js": ("charts.js", "text/javascript"),
}


async def page(call: Call) -> web.Response:
    name, content_type = PAGES[call.request.path]
    text = files("gateway.control").joinpath("console", name).read_text("utf-8")
    return web.Response(text=text, content_type=content_type)


for path in PAGES:
    get(path, needs="anyone")(page)


@get("/console/view", needs="onlooker")
async def view(call: Call) -> web.Response:
    if stalls := call.services.glance().stalls():
        return error_reply(503, stalls[0])
    return json_reply(await call.services.console.get())
