"""The control process's follower, kept up with the journal of whichever trade date is running."""

import asyncio
import gc
import logging
import math
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any, cast

from gateway.config import Config
from gateway.core.commands import Kill, Load, Resume
from gateway.core.counters import Counters
from gateway.core.facts import Applied, Fact
from gateway.core.follower import Follower, Observer
from gateway.core.operator import Operator
from gateway.core.restore import Capacities
from gateway.journal.files import journal_path
from gateway.problems.closed_days import ClosedDayFills
from gateway.risk.tables import Tables
from gateway.watch.watcher import Watcher

POLL_SECONDS = 0.01  # An idle poll is one system call.
LOOK_SECONDS = 1.0  # Between two looks at the journal's name, or two tries after a failure.
PATIENCE_SECONDS = 10.0  # For a question that only the whole book can answer.
ROWS_AT_ONCE = 500
GLANCE_SECONDS = 1.0  # For one that is still worth answering from an older book.

log = logging.getLogger(__name__)


class BehindError(Exception):
    """The follower has yet to apply something that was journalled before the question."""


async def _gathered(walk: Iterable[Any]) -> list[Any]:
    rows, rest = [], iter(walk)
    while some := list(islice(rest, ROWS_AT_ONCE)):
        rows += some
        await asyncio.sleep(0)
    return rows


class Following:
    """Everything here runs on the event loop, so the book holds still until a reader awaits."""

    def __init__(self, config: Config, counters: Counters) -> None:
        self.follower: Follower | None = None
        self.observers: list[Observer] = []  # They see each day's facts from its first.
        self.on_new_day: list[Callable[[date], object]] = []
        self.bands_loaded_ns = 0  # When the files last changed a band.
        self.closed_day_fills = ClosedDayFills(date.min)
        self.error = ""  # Why it cannot go on.
        self.gone = ""  # Says so while the journal is not where a restart would look for it.
        self.has_been_level = False  # It has read this day to its end at least once.
        self._watcher: Watcher | None = None
        self._state_dir, self._capacities = config.state_dir, Capacities.of(config)
        self._counters = counters
        self._questions: list[asyncio.Future[None]] = []
        self._wake = asyncio.Event()
        self._readers = 0  # While there are any, the book must hold still.
        self._level_at = -math.inf  # When it last had nothing left to apply.
        self._started_at = self._looked_at = time.monotonic()
        self._unjournalled: list[tuple[int, Kill]] = []  # Each with its place in the journal.
        self._is_paired, self._is_outdated = config.pair is not None, False

    @property
    def book(self) -> Operator | None:
        """As far as it has come. None until the day's tables have been read."""
        return self.follower.operator if self.follower and self.follower.operator.tables else None

    @property
    def watcher(self) -> Watcher | None:
        """Of the same facts as the book. None also once it has failed, until the next day."""
        return self._watcher if self.book else None

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            if self._readers or self.advance():
                await asyncio.sleep(0)
            else:
                self._wake.clear()
                timer = loop.call_later(
                    LOOK_SECONDS if self.error else POLL_SECONDS, self._wake.set
                )
                await self._wake.wait()
                timer.cancel()

    def advance(self) -> bool:
        """True if there is more. The kill switch must not go down with a bad journal."""
        try:
            more = self._advance()
        except Exception as error:
            before, self.error, more = self.error, str(error) or repr(error), False
            # A node of a pair has no journal until it leads, or has been sent one.
            if self.error != before and (self.follower or not self._is_paired):
                log.error("journal not readable", extra={"error": self.error})
        else:
            self.error = ""
        if not more:
            for question in self._questions:
                if not question.done():
                    question.set_result(None)
            self._questions.clear()
        return more

    async def catch_up(self, patience: float = GLANCE_SECONDS) -> bool:
        """Whether the book now includes all that was journalled before this call."""
        self._questions.append(question := asyncio.get_running_loop().create_future())
        self._wake.set()
        with suppress(TimeoutError):
            async with asyncio.timeout(patience):
                await question
            return not self.error and self.book is not None
        return False

    async def current(self) -> Operator:
        """The book with all that was journalled before this call, or a BehindError."""
        if await self.catch_up(PATIENCE_SECONDS) and self.book:
            return self.book
        raise BehindError(f"{self.why_behind()}. A kill still works")

    async def gather(self, *walks: Iterable[Any]) -> list[list[Any]]:
        """The rows of some walks over the book, as of one moment, between other requests."""
        self._readers += 1
        try:
            return [await _gathered(walk) for walk in walks]
        finally:
            self._readers -= 1

    async def tables(self) -> Tables | None:
        """Those in force, however long that takes. None if the journal cannot be read."""
        while not await self.catch_up() and not self.error:
            await asyncio.sleep(POLL_SECONDS)
        if self.error or not self.book:
            return None
        return cast(Tables, self.book.tables | {"instruments": [*self.book.instruments.values()]})

    def why_behind(self) -> str:
        if self.error:
            return f"The book cannot be read from the journal: {self.error}"
        return f"The book is {self.lag_bytes()} bytes behind the journal"

    def lag_bytes(self) -> int:
        """The order process says how much it has written only at its ticks."""
        return max(self._counters.journal_bytes - (self.follower.offset if self.follower else 0), 0)

    def lag_seconds(self) -> float:
        """How old the book may be."""
        since_level = time.monotonic() - self._level_at
        if not self.follower or not self.follower.time_ns:
            return time.monotonic() - self._started_at
        return max(min(since_level, time.time() - self.follower.time_ns / 1e9), 0)

    def assume(self, kill: Kill) -> None:
        """A kill is in force even if a full journal could not record it."""
        self._unjournalled.append((self._counters.journal_bytes, kill))
        self._wake.set()

    def begin_again(self) -> None:
        """As when the journal has been cut short, and the book holds what never happened."""
        self._is_outdated = True
        self._wake.set()

    def _advance(self) -> bool:
        if self._is_outdated:
            self._begin(self._counters.trade_date)
        if self.follower and self.follower.advance():
            return True
        trade_date = self._counters.trade_date
        if not self.follower or self.follower.trade_date != trade_date:
            self._begin(trade_date)
            return True
        while self._unjournalled:
            self.follower.operator.apply(self._unjournalled.pop(0)[1])
        self._level_at, self.has_been_level = time.monotonic(), True
        if self._level_at - self._looked_at >= LOOK_SECONDS:
            self._look_for(self.follower.path)
        return False

    def _look_for(self, path: Path) -> None:
        before, self._looked_at = self.gone, self._level_at
        self.gone = "" if path.exists() else f"{path} is gone: a restart would lose the day"
        if self.gone not in ("", before):
            log.error("journal not readable", extra={"error": self.gone})

    def _begin(self, trade_date: date) -> None:
        if self.follower:
            self.follower.close()
            self.follower, self.gone = None, ""
            gc.collect()  # Two days' books need not be in memory at once.
        if self._is_outdated:
            self._is_outdated, self._unjournalled = False, []
        self.follower = Follower(journal_path(self._state_dir, trade_date), self._capacities)
        self.follower.observers.append(self._tell)
        self.bands_loaded_ns, self.closed_day_fills = 0, ClosedDayFills(trade_date)
        self._watcher, self.has_been_level = Watcher(self.follower.operator), False
        for begin in self.on_new_day:
            begin(trade_date)

    def _tell(self, fact: Fact) -> None:
        match fact:
            case Applied(command=Load() as load) if load.tables["instruments"] or load.unlisted:
                self.bands_loaded_ns = fact.time_ns
            case Applied(command=Resume() as resume):
                self._unjournalled = [
                    (place, kill)
                    for place, kill in self._unjournalled
                    if fact.offset < place or not resume.lifts(kill.halt)
                ]
        try:
            if self._watcher:
                self._watcher.observe(fact)
        except Exception:  # Its figures may now be wrong. Without its beat, its limits are held.
            log.exception("the watcher failed")
            self._watcher = None
        for observe in (self.closed_day_fills.observe, *self.observers):
            try:
                observe(fact)
            except Exception:  # Or the watcher would never hear of the rest of this slice's fills.
                log.exception("an observer of the journal failed")
