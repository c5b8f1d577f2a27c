"""Declares the halts that the watcher finds, and lets the order process see that it is watching."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from gateway.control.channel import Channel, RefusedError
from gateway.control.following import Following
from gateway.core.commands import Hold
from gateway.core.counters import Counters
from gateway.core.facts import Fact
from gateway.watch.watcher import Watcher

BEAT_SECONDS = 0.25
MOST_LAG_SECONDS = 1.0

log = logging.getLogger(__name__)


class Watching:
    def __init__(
        self,
        channel: Channel,
        following: Following,
        counters: Counters,
        is_trading: Callable[[], bool],
    ) -> None:
        self._channel, self._following, self._counters = channel, following, counters
        self._is_trading = is_trading
        self._wake = asyncio.Event()
        self._refusal = ""
        following.observers.append(self._notice)

    async def run(self) -> None:
        """Whatever keeps it from its beat has the order process hold the limits to reduce-only."""
        next_beat = 0.0
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(next_beat - time.monotonic()):
                    await self._wake.wait()
            self._wake.clear()
            if is_time := time.monotonic() >= next_beat:
                next_beat = time.monotonic() + BEAT_SECONDS
            if not (watcher := self._ready()):
                continue
            try:
                await self._declare(watcher)
                if is_time:
                    await self._beat(watcher)
            except RefusedError as error:
                if self._refusal != str(error):
                    log.error("the watcher was refused", extra={"error": str(error)})
                self._refusal = str(error)
                await asyncio.sleep(BEAT_SECONDS)

    def _ready(self) -> Watcher | None:
        """Until the day has been read, a halt that seems due may have been declared and lifted."""
        following = self._following
        return following.watcher if following.has_been_level and self._is_trading() else None

    async def _declare(self, watcher: Watcher) -> None:
        while watcher.due and watcher is self._ready():
            kill = next(iter(watcher.due.values()))
            if not (await self._channel.ask(kill))["journalled"]:
                self._following.assume(kill)
            watcher.declared(kill.halt)

    async def _beat(self, watcher: Watcher) -> None:
        book, lag = self._following.book, self._following.lag_seconds()
        if not book or self._following.error or lag > MOST_LAG_SECONDS:
            return
        watcher.review(time.time_ns() - int(lag * 1e9))
        await self._declare(watcher)
        if watcher is not self._ready():
            return
        if (scopes := watcher.holds()) != book.holds.get("unvalued", []):
            await self._channel.ask(Hold(cause="unvalued", scopes=scopes))
        self._counters.note_watching()

    def _notice(self, fact: Fact) -> None:
        if (watcher := self._following.watcher) and watcher.due and self._ready():
            self._wake.set()
