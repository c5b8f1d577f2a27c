"""Keeps the drop copy's session up, and compares it with the follower all day."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, date, datetime
from functools import partial

from gateway.b3.hours import Schedule
from gateway.control.channel import RefusedError
from gateway.control.following import PATIENCE_SECONDS, BehindError, Following
from gateway.control.loader import Loader
from gateway.core.commands import Json, Renumber, Switch
from gateway.core.facts import Fact
from gateway.core.operator import Operator
from gateway.core.restore import Capacities
from gateway.core.sessions import schedule_of
from gateway.dropcopy.breaks import GRACE_NS
from gateway.dropcopy.comparison import Comparison, Findings
from gateway.dropcopy.line import KEY, Line
from gateway.dropcopy.store import open_store, store_path
from gateway.errors import InputError
from gateway.problems.kinds import Kind, Problem, some
from gateway.process.endpoint import read_key

PAUSE_SECONDS = 0.2  # Between two rounds, at the least.
REST_FACTOR = 4  # A large book's rounds take a fifth of the time.
STALE_NS = 60 * 10**9
UNKNOWN = "so the gateway's book is not being checked against B3's"

log = logging.getLogger(__name__)


class DropCopyWatcher:
    """Whatever goes wrong here becomes a problem, and leaves the control process running."""

    def __init__(
        self, loader: Loader, following: Following, is_trading: Callable[[], bool]
    ) -> None:
        self._loader, self._following, self._is_trading = loader, following, is_trading
        self._line: Line | None = None
        self._comparison: Comparison | None = None
        self._store: Operator | None = None
        self._error = ""
        self._level_ns = 0  # Since when the session has been level. Zero while it is not.
        self._is_new_day, self._wake = False, asyncio.Event()
        self._rounds = asyncio.Condition()
        self._logged = 0
        following.observers.append(self._observe)
        following.on_new_day.append(self._begin_day)

    @property
    def findings(self) -> Findings:
        return self._comparison.findings if self._comparison else Findings()

    def _begin_day(self, trade_date: date) -> None:
        """Before the follower tells its first fact."""
        config, self._error = self._loader.config, ""
        capacities = Capacities.of(config)
        if self._comparison:
            self._comparison.close()
        if self._store:
            self._store.day.journal.close()
        self._comparison = self._store = None
        self._is_new_day, self._level_ns = True, 0
        try:
            state_dir = config.state_dir
            self._store = open_store(
                state_dir, trade_date, capacities.journal_bytes, time.time_ns()
            )
            self._comparison = Comparison(store_path(state_dir, trade_date), capacities.orders)
        except Exception as error:
            self._fail(error)

    def _observe(self, fact: Fact) -> None:
        try:
            if self._comparison and not self._error:
                self._comparison.observe(fact)
        except Exception as error:
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        self._error = str(error) or repr(error)
        is_a_bug = not isinstance(error, InputError | OSError)
        log.error("drop copy has stopped", extra={"error": self._error}, exc_info=is_a_bug)

    async def run(self) -> None:
        while True:
            book, table = self._following.book, self._loader.config.drop_copy
            if self._store and book and table and not self._error and self._is_trading():
                store, self._store, self._is_new_day = self._store, None, False
                try:
                    key = read_key(self._loader.config.state_dir)
                    self._line = Line(store, table, key, partial(_schedule, book))
                    await self._watch(self._line, book)
                except Exception as error:
                    if not self._is_new_day:
                        self._fail(error)
                self._line = book = None
                if not self._is_new_day and not self._error:  # It has ceased to lead.
                    self._following.begin_again()
            await asyncio.sleep(PAUSE_SECONDS / 4)

    async def _watch(self, line: Line, book: Operator) -> None:
        """Until the trade date ends, or this node no longer leads its pair."""
        session, reloads = asyncio.create_task(line.run()), None
        await asyncio.sleep(0)
        try:
            while not self._is_new_day and not self._error and self._is_trading():
                if session.done():
                    session.result()
                self._wake.clear()
                started = time.thread_time()
                if await self._round(line, book):
                    table = self._loader.config.drop_copy
                    is_reloaded = reloads not in (None, book.sessions.reloads)
                    if table and (table != line.table or is_reloaded):
                        line.reload(table, is_reloaded)
                    reloads = book.sessions.reloads
                rest = min(REST_FACTOR * (time.thread_time() - started), PATIENCE_SECONDS)
                with suppress(TimeoutError):
                    async with asyncio.timeout(max(PAUSE_SECONDS, rest)):
                        await self._wake.wait()
        finally:
            session.cancel()
            await asyncio.gather(session, return_exceptions=True)

    async def _round(self, line: Line, book: Operator) -> bool:
        """Both sides are first read up to the moment that it began."""
        comparison, now_ns = self._comparison, time.time_ns()
        assert comparison
        self._level_ns = (self._level_ns or now_ns) if line.keeper.is_level() else 0
        end = line.store.day.journal.used
        while not self._is_new_day and comparison.read(end):
            await asyncio.sleep(0)
        if not await self._following.catch_up() or self._is_new_day:
            return False
        # A session that has just logged on may be about to get the whole day.
        for _ in comparison.round(book, now_ns, 0 < self._level_ns <= now_ns - GRACE_NS):
            await asyncio.sleep(0)
            if self._is_new_day:
                return False
        if (total := comparison.findings.counts.total()) != self._logged:
            self._logged = total
            level = logging.ERROR if total else logging.INFO
            log.log(level, "drop copy breaks", extra={"breaks": total})
        async with self._rounds:
            self._rounds.notify_all()
        return True

    async def breaks(self) -> Json:
        """From a round that began after the question."""
        asked_ns = time.time_ns()
        self._wake.set()
        try:
            async with asyncio.timeout(PATIENCE_SECONDS), self._rounds:
                await self._rounds.wait_for(
                    lambda: self._error or self.findings.time_ns >= asked_ns
                )
        except TimeoutError:
            raise BehindError("The comparison with drop copy is catching up: ask again") from None
        if self._error or not self._comparison:
            raise RefusedError(f"drop copy has stopped: {self._error}")
        return {
            "drop_copy": self.state(),
            "comparing": self.is_comparing(),
            "copies": self._comparison.copies,
            "total": self.findings.counts.total(),
            "breaks": [_row(asdict(each)) for each in self.findings.listed],
            "elsewhere": [
                {"account": account, "symbol": symbol, "traded": traded}
                for (account, symbol), traded in sorted(self._comparison.trades.elsewhere.items())
            ],
        }

    def _running(self) -> Line:
        if not self._line:
            raise InputError(f"drop copy is not running: {self._error or 'it is still starting'}")
        return self._line

    def describe(self, peer: str) -> Json:
        if peer != KEY.peer:
            raise InputError(f"drop copy's session is named `{KEY.route} {KEY.peer}`")
        return self._running().describe(time.time_ns())

    def execute(self, command: Renumber | Switch) -> Json:
        if error := self._running().execute(command).get("error"):
            raise RefusedError(error)
        return {}

    def state(self) -> str:
        return self._line.state(time.time_ns()) if self._line else "disconnected"

    def is_comparing(self) -> bool:
        """Whether a disagreement that began now would become a break."""
        is_level = self._line is not None and self._line.keeper.is_level()
        is_settled = 0 < self._level_ns <= self.findings.time_ns - GRACE_NS
        return is_level and is_settled and time.time_ns() - self.findings.time_ns < STALE_NS

    def problems(self) -> Iterator[Problem]:
        if down := self._down():
            yield Problem(Kind.DROP_COPY_DOWN, *down)
        if total := self.findings.counts.total():
            where = dict.fromkeys(
                f"{b.symbol} of account {b.account}" for b in self.findings.listed
            )
            yield Problem(
                Kind.DROP_COPY_BREAKS,
                f"Drop copy and the gateway's book disagree in {total} "
                f"{'place' if total == 1 else 'places'}: {some(where)}",
                "Run `ctl breaks`, which says what would settle each",
            )
        if self._comparison and self._comparison.unreadable:
            yield Problem(
                Kind.DROP_COPY_INCOMPLETE,
                f"{self._comparison.unreadable} copies could not be read, and are not compared",
                "Check today's positions with the broker",
            )
        if self._comparison and self._comparison.orders.overflowed:
            yield Problem(
                Kind.DROP_COPY_INCOMPLETE,
                "Drop copy has had more live orders than there is room to compare",
                "Raise engine.max_live_orders, and restart",
            )

    def _down(self) -> tuple[str, str] | None:
        line, now_ns = self._line, time.time_ns()
        if self._error:
            cure = "Correct that and restart. A store that is moved away is fetched again from B3"
            return f"Drop copy has stopped, {UNKNOWN}: {self._error}", cure
        if self.is_comparing() or (line and not line.session.state and not line.is_due(now_ns)):
            return None
        if not line or self.state() == "logged_on":
            return f"Drop copy is catching up, {UNKNOWN}", "Wait. If this lasts, read the log"
        if line.standing.down:
            cure = "Let it up with `ctl session drop_copy exchange logon`"
            return f"An operator keeps drop copy down, {UNKNOWN}", cure
        if failure := line.failure(now_ns):
            return f"Drop copy is down, {UNKNOWN}. {failure.what}", failure.cure
        return f"Drop copy is down, {UNKNOWN}", "It calls again by itself. Check the network"


def _schedule(book: Operator) -> Schedule:
    return schedule_of(book.tables)


def _row(row: Json) -> Json:
    since = datetime.fromtimestamp(row.pop("since_ns") / 1e9, UTC)
    return row | {"since": since.isoformat(timespec="milliseconds")}
