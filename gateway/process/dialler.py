"""Keeps one session with B3 up: it calls when the hours and the Logon policy allow."""

import asyncio
import contextlib
import logging
import socket
import time
from importlib import metadata

from gateway import config as settings
from gateway.b3.hours import TRADING
from gateway.core.logon_policy import Call, Cause, Failure, Hold, cause_of
from gateway.core.sessions import Key, comp_ids_text
from gateway.errors import InputError, socket_fault
from gateway.problems.logons import name_of
from gateway.process.connections import dial
from gateway.process.endpoint import JOURNAL_FULL, Endpoint, Heard, Surroundings
from gateway.process.pump import Link

log = logging.getLogger(__name__)

LOOK_SECONDS = 1  # How often a session that may not be called looks at the clock.
STEADY_SECONDS = 10
SOFTWARE = "b3-risk-gateway"
try:
    VERSION = metadata.version(SOFTWARE)
except metadata.PackageNotFoundError:
    VERSION = "unknown"


class Dialler(Endpoint):
    def __init__(self, around: Surroundings, key: Key, link: Link) -> None:
        super().__init__(around, key, link)
        self.table: settings.Dialled | None = None  # None while its route is removed.
        self.address: settings.Address | None = None  # The last that was called.
        self.tries = 0  # Since a session last stayed up.
        self.told: object = None
        self.woken = asyncio.Event()

    def start(self, table: settings.Dialled) -> None:
        """Also after a reload. A session stays up if it could be made the same way again."""
        if self.session.state and self.table:
            free = {"connect": self.table.connect, "hours": self.table.hours}
            if table.model_copy(update=free) != self.table or self.address not in table.connect:
                self.log_out(b"the settings of this session have changed")
        self.table = table
        self.wake()

    def stop(self) -> None:
        self.table = None
        self.log_out(b"the gateway is closing this session")

    def wake(self) -> None:
        """An operator has done something that may let the next call succeed."""
        self.tries, self.told = 0, None
        self.woken.set()

    async def run(self) -> None:
        """Until the session is retired."""
        while not self.session.retired:
            self.woken.clear()
            seconds = await self._step(self.table) if self.table else None
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self.woken.wait()

    async def _step(self, table: settings.Dialled) -> float:
        """Makes one call, if one may be made. Returns how long to wait before the next step."""
        self.session.refused = False
        if not self._settle(table):
            return self._journal_full()
        if not self._is_wanted(table):
            self.tries = 0
            return LOOK_SECONDS
        try:
            password = table.password()  # Anew, so that correcting it needs no restart.
        except InputError as error:
            self._not_sent(self._failure(table, Cause.NO_PASSWORD, str(error)))
            return LOOK_SECONDS
        if hold := self.standing.hold(self._call(table, password)):
            self.session.refused = True
            if self.standing.failure:
                self._tell(self.standing.failure, hold)
            return LOOK_SECONDS
        if sock := await self._dial(table):
            with sock:
                # While it dialled, a command may have come or midnight may have passed.
                if table is not self.table or not self._is_wanted(table):
                    return 0
                if not (self._settle(table) and await self._log_on(table, password, sock)):
                    return self._journal_full()
        self.tries += 1
        return self.standing.pause_seconds(self._call(table, password), self.tries - 1)

    def _call(self, table: settings.Dialled, password: str | None) -> Call:
        now_ns, mark = self.pump.read_clock(), self.around.mark(table, password)
        is_trading = self.around.schedule.is_open(TRADING, now_ns)
        return Call(mark, now_ns, table.heartbeat_seconds, is_trading)

    def _is_wanted(self, table: settings.Dialled) -> bool:
        if self.pump.is_cut_off():
            return False
        return self.standing.is_wanted(self.around.schedule, table.hours, self.pump.read_clock())

    def _settle(self, table: settings.Dialled) -> bool:
        """Brings the standing and the numbers up to date, while the session is down."""
        standing, session = self.standing, self.session
        if standing.pending:  # The gateway stopped before it could journal the answer.
            sent = standing.numbers()
            if sent and (session.next_in != sent[0] or session.next_out > sent[1] + 1):
                standing = standing.accepted()
            else:
                why = "the gateway stopped before the answer"
                standing = standing.refused(self._failure(table, Cause.UNANSWERED, why))
        today = self.around.schedule.session_day(self.pump.read_clock())
        if standing.day is None and session.next_in > 1:  # An earlier release began this journal.
            standing = standing.but(day=today, opened=True)
        if standing.comp_ids not in ("", _comp_ids(table)):
            standing = standing.on_day(None)
        standing = standing.on_day(today).but(comp_ids=_comp_ids(table))
        return self.record(standing, None if table.resets else standing.numbers())

    async def _dial(self, table: settings.Dialled) -> socket.socket | None:
        """Begins with the address that last worked, or with the one after the last that failed."""
        addresses, faults = table.connect, []
        first = 0
        if self.address in addresses:
            first = addresses.index(self.address) + (self.standing.failure is not None)
        for turn in range(len(addresses)):
            address = addresses[(first + turn) % len(addresses)]
            try:
                sock = await dial(address)
            except OSError as error:
                faults.append(f"cannot connect to {address}: {socket_fault(error)}")
            else:
                self.address = address
                return sock
        self._not_sent(self._failure(table, Cause.UNREACHABLE, "; ".join(sorted(faults))))
        return None

    async def _log_on(
        self, table: settings.Dialled, password: str | None, sock: socket.socket
    ) -> bool:
        """Returns when the connection has ended. False if the journal is full."""
        fields = f"58={SOFTWARE} {VERSION}\x01"
        if isinstance(table, settings.Exchange) and table.cancel_on_disconnect:
            fields += "35002=3\x0135003=0\x01"
        sender, target = table.sender_comp_id, table.target_comp_id
        self.session.configure(
            sender, target, password, table.heartbeat_seconds, table.resets, fields.encode()
        )
        before, started = self.standing, time.monotonic()
        sent, expected = (1, 1) if table.resets else (self.session.next_out, self.session.next_in)

        def on_outcome(logged_on: bool) -> None:
            if logged_on:
                self.told = None
                self.record(self.standing.accepted())
            else:
                self._on_failure(table, password, sent, expected)

        compressed = isinstance(table, settings.MarketData) and table.compression == "zlib"
        if not self.record(before.calling(self._call(table, password))):
            return False
        if not await self.around.wires.carry(self.link, sock, on_outcome, compressed=compressed):
            self.record(before)  # Nothing was sent.
            return False
        if not self.standing.failure and time.monotonic() - started > STEADY_SECONDS:
            self.tries = 0
        return True

    def _on_failure(
        self, table: settings.Dialled, password: str | None, sent: int, expected: int
    ) -> None:
        heard = Heard(self.session.turned_down()[2])
        cause, why = self.own_verdict()
        if not heard.type:
            cause, why = Cause.UNANSWERED, "the connection ended without an answer in FIX"
        elif cause == Cause.REFUSED:
            text = heard.text.replace(password, "***") if password else heard.text
            cause, why = cause_of(heard.text), f'it was refused with "{text}"'
        failure = self._failure(table, cause, why).but(
            address=str(self.address),
            comp_ids_received=heard.comp_ids if cause == Cause.COMP_IDS else None,
            sent=sent,
            expected=expected,
            received=heard.seq,
        )
        if heard.type == "A" and cause != Cause.COMP_IDS:
            self.record(self.standing.turned_down(failure))
        else:
            self.record(self.standing.refused(failure))
        self._settle(table)
        self._tell(failure, self.standing.hold(self._call(table, password)))

    def _failure(self, table: settings.Dialled, cause: Cause, why: str) -> Failure:
        address = " or ".join(map(str, table.connect))
        return Failure(cause=cause, address=address, detail=why, comp_ids=_comp_ids(table))

    def _not_sent(self, failure: Failure) -> None:
        self.record(self.standing.but(failure=failure))
        self._tell(failure)

    def _tell(self, failure: Failure, hold: Hold | None = None) -> None:
        """A night of the same refusal is one line in the log."""
        if (news := (failure.cause, failure.address, failure.detail, hold)) != self.told:
            self.told = news
            self.report(failure, hold)

    def _journal_full(self) -> float:
        if self.told != JOURNAL_FULL and not self.session.retired:
            self.told = JOURNAL_FULL
            log.warning("%s: %s", name_of(self.key), JOURNAL_FULL)
        return LOOK_SECONDS


def _comp_ids(table: settings.Dialled) -> str:
    return comp_ids_text(table.sender_comp_id, table.target_comp_id)
