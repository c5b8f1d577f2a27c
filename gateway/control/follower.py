"""Follows the journal as it is written, so that the order process need not log or report."""

import asyncio
import logging
import re
import time
from collections import Counter, deque
from itertools import islice
from typing import Any

from gateway.control.bands import BandsInForce
from gateway.control.loader import Loader
from gateway.core.commands import Carry, Command, Load, Push, decode
from gateway.errors import InputError
from gateway.journal.codes import Event, Kind
from gateway.journal.files import journal_path
from gateway.journal.reader import Entry, Reader, Unit
from gateway.risk.codes import Reason
from gateway.tables.units import with_decimals

KINDS = (Kind.COMMAND, Kind.EVENT, Kind.REFUSED, Kind.LISTING)
POLL_SECONDS = 0.2
BATCH = 200  # Units between two turns of the event loop.
KEPT_REFUSALS = 50
LINES_A_SECOND = 10  # Of one kind.
MAX_TEXT = 250
EVENTS = {
    Event.LOGGED_ON: (logging.INFO, "logged on"),
    Event.DISCONNECTED: (logging.WARNING, "disconnected"),
    Event.LOGON_REFUSED: (logging.ERROR, "logon refused"),
    Event.GAP: (logging.WARNING, "sequence gap"),
    Event.RESEND: (logging.INFO, "resend requested"),
    Event.REJECTED: (logging.WARNING, "message rejected"),
}

log = logging.getLogger(__name__)


class Follower:
    def __init__(self, loader: Loader, log_from_ns: int) -> None:
        self.bands = BandsInForce()
        self._loader = loader
        self._log_from_ns = log_from_ns  # What is older was logged by an earlier process.
        self._reader: Reader | None = None
        self._refusals: deque[Unit] = deque(maxlen=KEPT_REFUSALS)
        self._error = ""
        self._second = 0
        self._lines: Counter[tuple[str, str]] = Counter()

    async def run(self) -> None:
        while True:
            await asyncio.sleep(0 if self.read_some() else POLL_SECONDS)

    def read_some(self) -> bool:
        """True if there may be more. The kill switch must not go down with a lost journal."""
        try:
            return self._read_batch()
        except (OSError, ValueError, InputError) as error:
            if str(error) != self._error:
                self._error = str(error)
                log.error("journal not readable", extra={"error": self._error})
            return False

    def finish(self) -> None:
        """Logs the last events of a gateway that is stopping."""
        self.read_some()
        self._count_lines_from(time.time_ns() + 10**9)

    def refusals(self) -> list[dict[str, Any]]:
        """The latest, newest first."""
        return [{"time": u.time_ns // 10**6, **_refusal(u)} for u in reversed(self._refusals)]

    def _read_batch(self) -> bool:
        day = self._loader.day.trade_date
        if self._reader:
            batch = list(islice(self._reader.units(KINDS), BATCH))
            for unit in batch:
                self._take(unit)
            if len(batch) == BATCH:
                return True
            if self._reader.trade_date == day:
                self._count_lines_from(time.time_ns())
                return False
        self._reader = Reader(journal_path(self._loader.config.state_dir, day))
        self.bands = BandsInForce()
        self._refusals.clear()
        return self._read_batch()

    def _take(self, unit: Unit) -> None:
        for entry in unit.entries:
            if entry.kind == Kind.COMMAND:
                command = decode(entry.data)
                self.bands.apply(command, unit.time_ns)
                if not isinstance(command, Push) or self._may_log(unit, "market", ""):
                    self._log(unit, logging.INFO, "command applied", _summary(command))
            elif entry.kind == Kind.LISTING:
                self.bands.apply_listing(entry.fields)
            elif entry.kind == Kind.EVENT:
                self._log_event(unit, entry)
            elif entry.kind == Kind.REFUSED:
                self._refusals.append(unit)
                if self._may_log(unit, "order refused", Reason(entry.fields["reason"]).name):
                    self._log(unit, logging.WARNING, "order refused", _refusal(unit))

    def _log_event(self, unit: Unit, entry: Entry) -> None:
        level, message = EVENTS[Event(entry.flags)]
        if self._may_log(unit, message, f"{entry.route} {entry.peer}".strip()):
            facts = {"route": entry.route, "peer": entry.peer, "detail": _text(entry.data)}
            self._log(unit, level, message, facts)

    def _may_log(self, unit: Unit, message: str, about: str) -> bool:
        if unit.time_ns < self._log_from_ns:
            return False
        self._count_lines_from(unit.time_ns)
        self._lines[message, about] += 1
        return self._lines[message, about] <= LINES_A_SECOND

    def _count_lines_from(self, time_ns: int) -> None:
        """Once a second has passed, says what it left out."""
        if time_ns // 10**9 != self._second:
            for (message, about), count in self._lines.items():
                if count > LINES_A_SECOND:
                    facts = {"kind": message, "about": about, "count": count - LINES_A_SECOND}
                    log.warning("lines left out", extra=facts)
            self._second, self._lines = time_ns // 10**9, Counter()

    def _log(self, unit: Unit, level: int, message: str, facts: dict[str, Any]) -> None:
        if unit.time_ns >= self._log_from_ns:
            facts = {key: value for key, value in facts.items() if value != ""}
            record = log.makeRecord(log.name, level, "", 0, message, (), None, extra=facts)
            record.created = unit.time_ns / 1e9
            log.handle(record)


def _summary(command: Command) -> dict[str, Any]:
    """A command, without its tables. The journal keeps only what a load changed."""
    if isinstance(command, Load):
        tables = command.tables
        return {
            "op": "load",
            "by": command.by,
            "instruments_changed": len(tables["instruments"]) + len(command.unlisted or ()),
            "also_changed": sorted(tables.keys() - {"instruments"}),
        }
    if isinstance(command, Carry):
        return {"op": "carry", "positions": len(command.positions), "halts": command.halts}
    return dict(with_decimals(command.fields()))


def _refusal(unit: Unit) -> dict[str, str]:
    """Read from the gateway's own answer, which repeats the order's names and says why."""
    decision, answer = unit.first(Kind.REFUSED), unit.first(Kind.SENT, Kind.HELD)
    assert decision is not None
    fields = dict(re.findall(rb"(?:^|\x01)(1|11|55|58)=([^\x01]*)", answer.data if answer else b""))
    reason = Reason(decision.fields["reason"]).name
    return {
        "route": decision.route,
        "account": _text(fields.get(b"1", b"")),
        "cl_ord_id": _text(fields.get(b"11", b"")),
        "symbol": _text(fields.get(b"55", b"")),
        "reason": reason,
        "detail": _text(fields.get(b"58", b"")).removeprefix(f"{reason}: "),
    }


def _text(data: bytes) -> str:
    return data[:MAX_TEXT].decode("latin-1")
