"""The long listings. Each is gathered and written a little at a time, so that no kill waits."""

import asyncio
import time
from collections.abc import Callable

import orjson

from gateway.control.allowances import uses, watched_uses
from gateway.control.following import BehindError, Following
from gateway.core.commands import Json
from gateway.core.operator import Operator
from gateway.tables.units import with_decimals
from gateway.watch.profit import statement


class Questions:
    """A method gives the JSON of its reply, or raises BehindError or, for a scope, CommandError."""

    def __init__(self, following: Following) -> None:
        self._following = following

    async def orders(self, scope: Json, most: int) -> bytes:
        book = await self._following.current()
        scope = numbered(book, scope)
        counts, rows = await self._following.gather(
            book.day.exposure.count_orders(scope), book.day.book.view(scope, most)
        )
        return await _written(lambda: {"total": sum(counts), "orders": named(book, rows)})

    async def positions(self, scope: Json) -> bytes:
        book = await self._following.current()
        (rows,) = await self._following.gather(book.day.exposure.view(numbered(book, scope)))
        return await _written(lambda: {"positions": named(book, rows)})

    async def profit(self, scope: Json) -> bytes:
        numbered(await self._following.current(), scope)
        if not (watcher := self._following.watcher):
            raise BehindError("The watcher has failed, and the log says why")
        (lines,) = await self._following.gather(watcher.profits.valued(scope))
        return await _written(lambda: statement(lines))

    async def bands(self, prefix: str) -> bytes:
        book = await self._following.current()
        (rows,) = await self._following.gather(book.day.instruments.view(prefix, time.time_ns()))
        return await _written(lambda: {"bands": rows})

    async def limits(self, scope: Json, most: int) -> bytes:
        book = await self._following.current()
        limits = book.limits()
        (rows,) = await self._following.gather(book.day.exposure.allowances(numbered(book, scope)))
        watched = list(watched_uses(self._following.watcher, scope, time.time_ns()))

        def fullest_first() -> Json:
            found = [*uses(limits, rows, unused=not scope), *watched]
            found.sort(key=lambda use: -use.ratio)
            return {"total": len(found), "limits": [use.row() for use in found[:most]]}

        return await _written(fullest_first)


def numbered(book: Operator, scope: Json) -> Json:
    return scope | {"route": book.route(scope["route"]).id} if "route" in scope else scope


def named(book: Operator, rows: list[Json]) -> list[Json]:
    return [row | {"route": book.core.routes[row["route"]].name} for row in rows]


async def _written(reply: Callable[[], Json]) -> bytes:
    return await asyncio.to_thread(lambda: orjson.dumps(with_decimals(reply())))
