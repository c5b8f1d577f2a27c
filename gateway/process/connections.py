"""Makes and accepts connections, and hands each to its session's link."""

import asyncio
import contextlib
import errno
import ipaddress
import logging
import math
import socket
import time
from collections.abc import Callable
from typing import Any

from gateway import config as settings
from gateway.errors import InputError
from gateway.fix.codes import LOGON_TIMEOUT_NS, MAX_MESSAGE, SECOND_NS, Frame
from gateway.fix.dictionaries import ENTRY_POINT
from gateway.fix.message import Message
from gateway.process.pump import Link, Pump

log = logging.getLogger(__name__)

MAX_WAITING = 8  # Connections to one route that have not sent a Logon yet.
FIRST_RETRY_SECONDS = 0.25
LAST_RETRY_SECONDS = 15
LOCKOUT_SECONDS = 200  # B3 locks a session for three minutes after a wrong password.
STEADY_SECONDS = 10
JOURNAL_FULL = "no session can begin while the journal is full: free some space, or raise its limit"


def listen(address: settings.Address) -> socket.socket:
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        listener = socket.create_server(address, family=family)
    except OSError as error:
        raise InputError(f"cannot listen on {address}: {error.strerror}") from None
    listener.setblocking(False)
    return listener


def tune(sock: socket.socket) -> None:
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # A peer that asked for no heartbeats, and then lost its power, must not keep its session.
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, 60)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPINTVL, 10)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPCNT, 3)


async def carry_session(
    pump: Pump, link: Link, sock: socket.socket, first: bytes = b"", compressed: bool = False
) -> bool:
    """Runs the link's session over a socket until it ends, and closes the socket.

    False if the session would not begin: the gateway is stopping, or the journal is full.
    """
    loop, closed = asyncio.get_running_loop(), asyncio.Event()
    with sock:
        now_ns = pump.read_clock()
        if not link.session.connect():
            return False
        tune(sock)
        link.attach(sock.fileno(), closed.set, compressed)
        if not pump.reads_in_turn():
            loop.add_reader(sock.fileno(), link.on_readable)
        try:
            link.session.feed(first)
            link.answer(now_ns)
            await closed.wait()
        finally:
            loop.remove_reader(sock.fileno())
            if not closed.is_set():
                link.detach()
                link.session.disconnect(b"the gateway is stopping")
        # Closing with unread input would reset the connection, and the Logout with it.
        with contextlib.suppress(OSError):
            sock.shutdown(socket.SHUT_WR)
            for _ in range(64):
                sock.recv(65_536)
    return True


class Acceptor:
    """A connection gets the session only with a whole first message, so silence blocks nobody."""

    def __init__(self, pump: Pump, link: Link, route: settings.Route, parser: Message) -> None:
        self.pump, self.link, self.route, self.parser = pump, link, route, parser
        self.waiting: dict[asyncio.Task[Any], None] = {}
        self.warned = -math.inf

    async def serve(self, listener: socket.socket) -> None:
        loop = asyncio.get_running_loop()
        async with asyncio.TaskGroup() as tasks:
            while True:
                try:
                    sock, (host, *_) = await loop.sock_accept(listener)
                except OSError as error:
                    self.warn(f"cannot accept a connection: {error.strerror}")
                    await asyncio.sleep(0.1)
                    continue
                if not self.is_allowed(host):
                    self.warn(f"refused a connection from {host}, which is not in allow_from")
                    sock.close()
                else:
                    if len(self.waiting) >= MAX_WAITING:
                        oldest = next(iter(self.waiting))
                        del self.waiting[oldest]
                        oldest.cancel()
                    self.waiting[tasks.create_task(self.greet(sock))] = None
                await asyncio.sleep(0.001)  # A flood of connections must not crowd out orders.

    def is_allowed(self, host: str) -> bool:
        networks = self.route.client.allow_from
        return not networks or any(ipaddress.ip_address(host) in each for each in networks)

    async def greet(self, sock: socket.socket) -> None:
        with sock:
            try:
                first = await asyncio.wait_for(
                    self.first_message(sock), LOGON_TIMEOUT_NS / SECOND_NS
                )
            except (TimeoutError, OSError):
                return
            finally:
                self.waiting.pop(asyncio.current_task(), None)  # type: ignore[arg-type]
            if not first or self.link.session.retired:
                return
            if self.link.session.state:
                self.warn("refused a second connection for a session that is logged on")
            elif configure(self.link, self.route.client, self.warn) and not await carry_session(
                self.pump, self.link, sock, first
            ):
                self.warn(JOURNAL_FULL)

    async def first_message(self, sock: socket.socket) -> bytes:
        data = b""
        while not data or self.parser.read(data)[0] == Frame.INCOMPLETE:
            more = await asyncio.get_running_loop().sock_recv(sock, 4096)
            if not more:
                return b""
            data += more
        return data

    def warn(self, text: str) -> None:
        if time.monotonic() - self.warned >= 1:
            self.warned = time.monotonic()
            log.warning("route %s: %s", self.route.name, text)


def logon_parser() -> Message:
    return Message(ENTRY_POINT, MAX_MESSAGE)


def configure(link: Link, table: settings.Session, warn: Callable[[str], None]) -> bool:
    """Reads the password anew for each connection, so that correcting it needs no restart."""
    try:
        password = table.password()
    except InputError as error:
        warn(str(error))
        return False
    heartbeat, reset, fields = None, False, b""
    if isinstance(table, settings.Exchange):
        heartbeat, reset = table.heartbeat_seconds, table.reset_on_logon
        fields = b"58=b3-risk-gateway\x01"
        fields += b"35002=3\x0135003=0\x01" if table.cancel_on_disconnect else b""
    elif isinstance(table, settings.MarketData):
        heartbeat, reset = table.heartbeat_seconds, True
    sender, target = table.sender_comp_id, table.target_comp_id
    link.session.configure(sender, target, password, heartbeat, reset, fields)
    return True


async def dial(address: settings.Address) -> socket.socket:
    loop = asyncio.get_running_loop()
    try:
        choices = await loop.getaddrinfo(*address, type=socket.SOCK_STREAM)
    except UnicodeError:
        raise OSError(errno.EINVAL, "that is not a host name") from None
    for family, kind, protocol, _, target in choices:
        sock = socket.socket(family, kind, protocol)
        sock.setblocking(False)
        try:
            await asyncio.wait_for(loop.sock_connect(sock, target), 5)
        except BaseException as error:
            sock.close()
            if not isinstance(error, OSError) or target == choices[-1][-1]:
                raise
        else:
            return sock
    raise OSError(f"{address.host} has no address")


async def keep_connected(
    pump: Pump, link: Link, table: settings.Exchange | settings.MarketData, name: str
) -> None:
    """Reconnects with back-off, until the session is retired."""
    session, delay, unanswered = link.session, FIRST_RETRY_SECONDS, 0
    compressed = isinstance(table, settings.MarketData) and table.compression == "zlib"
    complaint = ""

    def warn(text: str) -> None:
        nonlocal complaint
        if text != complaint:
            complaint = text
            log.warning("%s: %s", name, text)

    async def wait_for_reload(seconds: float) -> None:
        session.refused, until = True, time.monotonic() + seconds
        while session.refused and time.monotonic() < until:
            await asyncio.sleep(FIRST_RETRY_SECONDS)
        session.refused = False

    while not session.retired:
        logons, started = session.logons, time.monotonic()
        tried = False
        if configure(link, table, warn):
            try:
                sock = await dial(table.connect)
            except OSError as error:
                warn(f"cannot connect to {table.connect}: {error.strerror or 'timed out'}")
            else:
                tried = await carry_session(pump, link, sock, compressed=compressed)
                if not tried and not session.retired:
                    warn(JOURNAL_FULL)
        unanswered += tried
        if session.logons > logons:
            complaint, unanswered = "", 0
            delay = FIRST_RETRY_SECONDS if time.monotonic() - started > STEADY_SECONDS else delay
        if session.refused:
            warn("the Logon was refused and will not be tried again until a reload")
            await wait_for_reload(math.inf)
            complaint, unanswered = "", 0
        elif tried and unanswered >= 3 and (table.password_env or table.password_file):
            # A wrong password may be answered by no more than a closed connection.
            warn(f"{unanswered} Logons got no answer; waiting {LOCKOUT_SECONDS} s or for a reload")
            await wait_for_reload(LOCKOUT_SECONDS)
        else:
            await asyncio.sleep(delay)
            delay = min(2 * delay, LAST_RETRY_SECONDS)
