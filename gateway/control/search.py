"""The console's search: live orders from the follower, and the rest from the journal."""

import asyncio
import json
import subprocess
import sys
from pathlib import Path

from gateway.control.channel import RefusedError
from gateway.control.following import Following
from gateway.control.view import live_orders
from gateway.core.commands import Json
from gateway.risk.codes import MAX_NAME

READER = (sys.executable, "-P", "-m", "gateway.offline.lookup")
MOST_WAITING = 4
MOST_SECONDS = 30


class Search:
    """One at a time, so that searches take no more than one core, at this process's priority."""

    def __init__(self, following: Following) -> None:
        self._following = following
        self._turn = asyncio.Lock()
        self._waiting = 0

    async def find(self, path: Path, text: str, route: str | None) -> Json:
        if self._waiting >= MOST_WAITING:
            raise RefusedError(f"{MOST_WAITING} searches are under way: ask again in a moment")
        self._waiting += 1
        try:
            async with self._turn:
                question = {"path": str(path), "text": text, "route": route}
                found = await asyncio.to_thread(_read, json.dumps(question).encode())
        finally:
            self._waiting -= 1
        return found | {"live": [] if route else await self._live(text)}

    async def _live(self, text: str) -> list[Json]:
        if not (text.isascii() and len(text) <= MAX_NAME):
            return []
        book, lists = await self._following.current(), []
        for key, name in ("account", text), ("symbol", f"{text.upper()}*"):
            if (orders := await live_orders(self._following, book, {key: name}))["total"]:
                lists.append(orders | {"of": f"{key} {name}"})
        return lists


def _read(question: bytes) -> Json:
    try:
        child = subprocess.run(READER, input=question, capture_output=True, timeout=MOST_SECONDS)
    except subprocess.TimeoutExpired:
        raise RefusedError(f"it took over {MOST_SECONDS} seconds: use `gateway audit`") from None
    found: Json = {"error": "try `gateway audit`"} if child.returncode else json.loads(child.stdout)
    if "error" in found:
        raise RefusedError(f"the journal could not be read: {found['error']}")
    return found
