"""Logs what the follower sees in the journal, so that the order process need not."""

import asyncio
import logging
import time
from collections import Counter, deque
from datetime import date
from typing import Any

from gateway.core.commands import Attempt, Carry, Command, Enrol, Load, Push
from gateway.core.counters import Counters
from gateway.core.facts import Applied, Fact, Refusal, SessionEvent
from gateway.journal.codes import Event
from gateway.risk.codes import Reason
from gateway.tables.units import with_decimals

KEPT_REFUSALS = 50
LINES_A_SECOND = 10  # Of one kind.
SUM_SECONDS = 0.2
REASONS = {reason.value: reason.name for reason in Reason}
EVENTS = {
    Event.LOGGED_ON: (logging.INFO, "logged on"),
    Event.DISCONNECTED: (logging.WARNING, "disconnected"),
    Event.LOGON_REFUSED: (logging.ERROR, "logon refused"),
    Event.GAP: (logging.WARNING, "sequence gap"),
    Event.RESEND: (logging.INFO, "resend requested"),
    Event.REJECTED: (logging.WARNING, "message rejected"),
}

log = logging.getLogger(__name__)


class JournalLog:
    """A restarted control process goes on from the last fact that its predecessor logged."""

    def __init__(self, counters: Counters, started_ns: int) -> None:
        self._counters = counters
        self._since_ns, self._logged = counters.resume_log(started_ns)
        self._day = 0
        self._refusals: deque[Refusal] = deque(maxlen=KEPT_REFUSALS)
        self._second = 0
        self._lines: Counter[tuple[str, str]] = Counter()

    async def run(self) -> None:
        while True:
            await asyncio.sleep(SUM_SECONDS)
            if (second := int(time.time())) != self._second:
                self._sum_up(second)

    def finish(self) -> None:
        self._sum_up(0)

    def begin_day(self, trade_date: date) -> None:
        self._day = trade_date.toordinal()
        self._refusals.clear()

    def refusals(self) -> list[dict[str, Any]]:
        """The latest, newest first."""
        return [{"time": r.time_ns // 10**6, **_refusal(r)} for r in reversed(self._refusals)]

    def observe(self, fact: Fact) -> None:
        if isinstance(fact, Refusal):
            self._refusals.append(fact)
        elif not isinstance(fact, Applied | SessionEvent):
            return
        # Before the first line, only its time tells this run's facts from an earlier run's.
        if (self._day, fact.offset) > self._logged and fact.time_ns >= self._since_ns:
            self._log(fact)
            self._since_ns = 0
            self._counters.note_logged(self._day, fact.offset)

    def _log(self, fact: Applied | SessionEvent | Refusal) -> None:
        if isinstance(fact, Refusal):
            if self._may_log(fact, "order refused", REASONS[fact.reason]):
                _write(fact, logging.WARNING, "order refused", _refusal(fact))
        elif isinstance(fact, SessionEvent):
            level, message = EVENTS[Event(fact.event)]
            if self._may_log(fact, message, f"{fact.route} {fact.peer}".strip()):
                fields = {"route": fact.route, "peer": fact.peer, "detail": fact.detail}
                _write(fact, level, message, fields)
        elif isinstance(fact.command, Attempt):
            pass  # The order process has logged what failed, with its cure.
        elif not isinstance(fact.command, Push) or self._may_log(fact, "market", ""):
            _write(fact, logging.INFO, "command applied", _summary(fact.command))

    def _may_log(self, fact: Fact, message: str, about: str) -> bool:
        if fact.time_ns // 10**9 != self._second:
            self._sum_up(fact.time_ns // 10**9)
        self._lines[message, about] += 1
        return self._lines[message, about] <= LINES_A_SECOND

    def _sum_up(self, next_second: int) -> None:
        """Says what the second that has passed left out."""
        for (message, about), count in self._lines.items():
            if count > LINES_A_SECOND:
                fields = {"kind": message, "about": about, "count": count - LINES_A_SECOND}
                log.warning("lines left out", extra=fields)
        self._second, self._lines = next_second, Counter()


def _write(fact: Fact, level: int, message: str, fields: dict[str, Any]) -> None:
    fields = {key: value for key, value in fields.items() if value != ""}
    record = log.makeRecord(log.name, level, "", 0, message, (), None, extra=fields)
    record.created = fact.time_ns / 1e9
    log.handle(record)


def _summary(command: Command) -> dict[str, Any]:
    """A command, without its tables. The journal keeps only what a load changed."""
    if isinstance(command, Enrol | Load) and (membership := command.membership):
        shares = {limit: share.part / 100 for limit, share in membership.shares.items()}
        signature = {"who": command.who or "", "why": command.why or ""}
        return {"op": "firm", "serial": membership.serial, "shares": shares} | signature
    if isinstance(command, Load):
        tables = command.tables
        return {
            "op": "load",
            "by": command.by,
            "who": command.who or "",
            "why": command.why or "",
            "instruments_changed": len(tables["instruments"]) + len(command.unlisted or ()),
            "also_changed": sorted(tables.keys() - {"instruments"}),
        }
    if isinstance(command, Carry):
        return {"op": "carry", "positions": len(command.positions), "halts": command.halts}
    return dict(with_decimals(command.fields()))


def _refusal(refusal: Refusal) -> dict[str, str]:
    reason = REASONS[refusal.reason]
    return {
        "route": refusal.route,
        "account": refusal.account,
        "cl_ord_id": refusal.cl_ord_id,
        "symbol": refusal.symbol,
        "reason": reason,
        "detail": refusal.text.removeprefix(f"{reason}: "),
    }
