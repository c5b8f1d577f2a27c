"""Sockets: listening, calling, and carrying a session over one until it ends."""

import asyncio
import contextlib
import errno
import socket
import time
from collections.abc import Callable, Collection

from gateway.config import Address
from gateway.errors import InputError, socket_fault
from gateway.fix.codes import State
from gateway.process.pump import Link, Pump

CONNECT_SECONDS = 5
POLL_SECONDS = 0.005


class Listeners:
    """The clients' ports. They stay open from one trade date to the next."""

    def __init__(self) -> None:
        self.sockets: dict[Address, socket.socket] = {}

    def open(self, addresses: Collection[Address]) -> None:
        for address in addresses:
            if address not in self.sockets:
                self.sockets[address] = open_port(address)

    def keep_only(self, addresses: Collection[Address] = ()) -> None:
        for address in self.sockets.keys() - addresses:
            self.sockets.pop(address).close()


def open_port(address: Address, patience: float = 0) -> socket.socket:
    """With `patience`, it blocks for up to so many seconds while the port is in use."""
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    deadline = time.monotonic() + patience
    while True:
        try:
            listener = socket.create_server(address, family=family)
        except OSError as error:
            if error.errno != errno.EADDRINUSE or time.monotonic() >= deadline:
                raise InputError(f"cannot listen on {address}: {socket_fault(error)}") from None
            time.sleep(POLL_SECONDS)
        else:
            listener.setblocking(False)
            return listener


async def dial(address: Address) -> socket.socket:
    """Resolves the name afresh, on a thread of the event loop's that never takes the GIL."""
    loop = asyncio.get_running_loop()
    try:
        choices = await loop.getaddrinfo(*address, type=socket.SOCK_STREAM)
    except UnicodeError:
        raise OSError("that is not a host name") from None
    for family, kind, protocol, _, target in choices:
        sock = socket.socket(family, kind, protocol)
        sock.setblocking(False)
        try:
            # Before Python 3.12, `wait_for` loses a cancel that comes as the call ends.
            async with asyncio.timeout(CONNECT_SECONDS):
                await loop.sock_connect(sock, target)
        except BaseException as error:
            sock.close()
            if not isinstance(error, OSError) or target == choices[-1][-1]:
                raise
        else:
            return sock
    raise OSError(f"{address.host} has no address")


def tune(sock: socket.socket) -> None:
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # A peer that asked for no heartbeats, and then lost its power, must not keep its session.
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, 60)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPINTVL, 10)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPCNT, 3)


class Wires:
    """Puts sessions on sockets."""

    def __init__(self, pump: Pump) -> None:
        self.pump = pump

    async def carry(
        self,
        link: Link,
        sock: socket.socket,
        on_outcome: Callable[[bool], object],
        first: bytes = b"",
        compressed: bool = False,
    ) -> bool:
        """Runs the link's session until it ends. `on_outcome` hears whether it logged on.

        False if the session would not begin: the gateway is stopping, or the journal is full.
        """
        loop, closed, session = asyncio.get_running_loop(), asyncio.Event(), link.session
        now_ns, logons = self.pump.read_clock(), session.logons
        if not session.connect():
            return False
        tune(sock)
        link.attach(sock.fileno(), closed.set, compressed)
        if not self.pump.busy_poll:
            loop.add_reader(sock.fileno(), link.on_readable)
        try:
            session.feed(first)
            link.answer(now_ns)
            while session.state == State.AWAITING_LOGON:
                await asyncio.sleep(POLL_SECONDS)
            on_outcome(session.logons > logons)
            await closed.wait()
        finally:
            loop.remove_reader(sock.fileno())
            if not closed.is_set():
                link.detach()
                session.disconnect(b"the gateway is stopping")
        # Closing with unread input would reset the connection, and the Logout with it.
        with contextlib.suppress(OSError):
            sock.shutdown(socket.SHUT_WR)
            for _ in range(64):
                sock.recv(65_536)
        return True
