"""Answers one route's client."""

import asyncio
import ipaddress
import logging
import math
import socket
import time
from collections.abc import Callable, Coroutine
from typing import Any

from gateway import config as settings
from gateway.core.logon_policy import Cause, Failure
from gateway.core.sessions import Key
from gateway.errors import InputError
from gateway.fix.codes import LOGON_TIMEOUT_NS, SECOND_NS, Frame, State
from gateway.fix.message import Message
from gateway.journal.codes import RESERVE
from gateway.process.connections import POLL_SECONDS
from gateway.process.endpoint import JOURNAL_FULL, Endpoint, Heard, Surroundings
from gateway.process.pump import Link

log = logging.getLogger(__name__)

MAX_WAITING = 8  # Connections to one route that have not sent a Logon yet.
MAX_PROMPT_RECORDS = 1000  # After so many failures in a day, one a minute is journalled.

Spawn = Callable[[Coroutine[Any, Any, None]], asyncio.Task[None]]


class Acceptor(Endpoint):
    """A connection gets the session only with a whole first message, so silence blocks nobody."""

    table: settings.Client

    def __init__(
        self, around: Surroundings, key: Key, link: Link, parser: Message, spawn: Spawn
    ) -> None:
        super().__init__(around, key, link)
        self.parser, self.spawn = parser, spawn
        self.serving: asyncio.Task[None] | None = None
        self.waiting: dict[asyncio.Task[Any], None] = {}
        self.host = ""  # Of the client that has the session.
        self.told: dict[str, float] = {}
        self.records = 0

    def start(self, table: settings.Client, listener: socket.socket) -> None:
        """Also after a reload. A client stays logged on if it could log on the same way again."""
        if self.session.state:
            is_same = table.model_copy(update={"allow_from": self.table.allow_from}) == self.table
            if not (is_same and _allows(table, self.host)):
                self.log_out(b"the settings of this session have changed")
        self._stop_serving()
        self.table, self.serving = table, self.spawn(self._serve(listener))

    def stop(self) -> None:
        self._stop_serving()
        self.log_out(b"this route has been removed")

    def _stop_serving(self) -> None:
        for task in filter(None, [self.serving, *self.waiting]):
            task.cancel()
        self.serving, self.waiting = None, {}

    async def _serve(self, listener: socket.socket) -> None:
        while True:
            try:
                sock, (host, *_) = await asyncio.get_running_loop().sock_accept(listener)
            except OSError as error:
                self._warn(f"cannot accept a connection: {error.strerror}")
                await asyncio.sleep(0.1)
                continue
            if not _allows(self.table, host):
                self._fail(Cause.NOT_ALLOWED, f"refused {host}, which is not in allow_from", host)
                sock.close()
            else:
                if len(self.waiting) >= MAX_WAITING:
                    oldest = next(iter(self.waiting))
                    del self.waiting[oldest]
                    oldest.cancel()
                self.waiting[self.spawn(self._greet(sock, host))] = None
            await asyncio.sleep(0.001)  # A flood of connections must not crowd out orders.

    async def _greet(self, sock: socket.socket, host: str) -> None:
        with sock:
            try:
                async with asyncio.timeout(LOGON_TIMEOUT_NS / SECOND_NS):
                    first = await self._first_message(sock)
                await self._let_the_exchange_go_first()
            except (TimeoutError, OSError):
                return
            finally:
                self.waiting.pop(asyncio.current_task(), None)  # type: ignore[arg-type]
            if not first or self.session.retired or self.pump.is_cut_off():
                return
            if self.session.state:
                why = f"a second connection for a session that {self.host} has"
                self._fail(Cause.IN_USE, why, host, Heard(first))
            elif self.standing.down:
                self._fail(Cause.LOGGED_OUT, "an operator keeps it down", host, Heard(first))
            else:
                await self._answer(sock, host, first)

    async def _let_the_exchange_go_first(self) -> None:
        """Else a client that is quick to follow a take-over would have its first orders refused."""
        exchange = self.around.operator.route(self.key.route).exchange
        while exchange.state != State.ACTIVE and time.monotonic() < self.around.clients_wait_until:
            await asyncio.sleep(POLL_SECONDS)

    async def _first_message(self, sock: socket.socket) -> bytes:
        data = b""
        while not data or self.parser.read(data)[0] == Frame.INCOMPLETE:
            more = await asyncio.get_running_loop().sock_recv(sock, 4096)
            if not more:
                return b""
            data += more
        return data

    async def _answer(self, sock: socket.socket, host: str, first: bytes) -> None:
        table, standing = self.table, self.standing
        try:
            password = table.password()  # Anew, so that correcting it needs no restart.
        except InputError as error:
            self._fail(Cause.NO_PASSWORD, str(error), host, Heard(first))
            return
        today = self.around.schedule.session_day(self.pump.read_clock())
        self.host = host
        self.session.configure(table.sender_comp_id, table.target_comp_id, password)
        # A client may go on from Saturday's numbers on Monday, or begin afresh as B3 does.
        self.session.may_restart = standing.day is not None and standing.day < today

        def on_outcome(logged_on: bool) -> None:
            if logged_on:
                self.record(self.standing.but(day=today, failure=None))
            else:
                self._fail(*self.own_verdict(), host, Heard(first))

        numbers = (1, 1) if standing.comp_ids not in ("", self._comp_ids) else None
        if not (
            self.record(standing.but(comp_ids=self._comp_ids), numbers)
            and await self.around.wires.carry(self.link, sock, on_outcome, first)
        ):
            self._warn(JOURNAL_FULL)

    @property
    def _comp_ids(self) -> str:
        return f"49={self.table.target_comp_id} 56={self.table.sender_comp_id}"

    def _fail(self, cause: Cause, why: str, host: str, heard: Heard | None = None) -> None:
        """Anyone can cause this, so it may fill neither the log nor the journal."""
        if not self._is_due(cause, 1):
            return
        is_other = heard and heard.type and heard.comp_ids != self._comp_ids
        failure = Failure(
            cause=cause,
            address=host,
            detail=why,
            comp_ids=self._comp_ids,
            comp_ids_received=heard.comp_ids if heard and is_other else None,
            expected=self.session.next_in,
            received=heard.seq if heard else None,
        )
        self.report(failure)
        if self.pump.day.journal.has_room(RESERVE) and (
            self.records < MAX_PROMPT_RECORDS or self._is_due("record", 60)
        ):
            self.records += 1
            self.record(self.standing.but(failure=failure, called_ns=self.pump.read_clock()))

    def _warn(self, text: str) -> None:
        if self._is_due("warning", 1):
            log.warning("route %s: %s", self.key.route, text)

    def _is_due(self, what: str, seconds: float) -> bool:
        if is_due := time.monotonic() - self.told.get(what, -math.inf) >= seconds:
            self.told[what] = time.monotonic()
        return is_due


def _allows(table: settings.Client, host: str) -> bool:
    networks = table.allow_from
    return not networks or any(ipaddress.ip_address(host) in each for each in networks)
