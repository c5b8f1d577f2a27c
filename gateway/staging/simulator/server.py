"""Puts the simulator on sockets and gives it the time."""

import asyncio
import logging
import signal
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import cast

from gateway.b3.band import Band
from gateway.config import Address
from gateway.errors import InputError
from gateway.staging.simulator.back_office import CommandFile
from gateway.staging.simulator.core import Simulator
from gateway.staging.simulator.session import Acceptor, Link

log = logging.getLogger(__name__)

STEP_SECONDS = 0.01
MAX_UNREAD_BYTES = 256 * 2**20  # Room for a resend of everything that a session keeps.


class Server:
    def __init__(self, simulator: Simulator, read_bands: Callable[[], Iterable[Band]]) -> None:
        self.simulator = simulator
        self.transports: dict[Link, asyncio.Transport] = {}
        self._read_bands = read_bands

    async def serve(
        self,
        orders: Iterable[Address],
        market_data: Address,
        on_ready: Callable[[], None],
        drop_copy: Iterable[Address] = (),
        commands: CommandFile | None = None,
    ) -> None:
        """Until SIGINT or SIGTERM."""
        loop = asyncio.get_running_loop()
        stop = asyncio.Event()
        loop.add_signal_handler(signal.SIGINT, stop.set)
        loop.add_signal_handler(signal.SIGTERM, stop.set)
        loop.add_signal_handler(signal.SIGUSR1, self.simulator.start_calls)
        loop.add_signal_handler(signal.SIGHUP, self._change_limits)
        listeners = [await self._listen(self.simulator.orders, address) for address in orders]
        listeners.append(await self._listen(self.simulator.market_data, market_data))
        listeners += [await self._listen(self.simulator.drop_copy, each) for each in drop_copy]
        on_ready()

        while not stop.is_set():
            self.simulator.advance(time.time_ns())
            if commands:
                commands.poll()
            self.flush()
            with suppress(TimeoutError):
                async with asyncio.timeout(STEP_SECONDS):
                    await stop.wait()

        for listener in listeners:
            listener.close()
        for link in self.transports:
            link.log_out("The simulator is stopping")
        self.flush()
        await asyncio.sleep(STEP_SECONDS)  # The transports write on the loop's next turn.

    def flush(self) -> None:
        for link, transport in list(self.transports.items()):
            if data := link.take():
                transport.write(data)
            if transport.get_write_buffer_size() > MAX_UNREAD_BYTES:
                log.warning("dropped a client that had stopped reading")
                del self.transports[link]
                transport.abort()
            elif link.closed:
                del self.transports[link]
                transport.close()

    async def _listen(self, acceptor: Acceptor, address: Address) -> asyncio.Server:
        connection = partial(Connection, self, acceptor)
        try:
            return await asyncio.get_running_loop().create_server(connection, *address)
        except OSError as error:
            raise InputError(
                f"cannot listen on {address}: {error.strerror}: "
                "stop what is there, or choose another address with --orders, --market-data "
                "or --drop-copy"
            ) from None

    def _change_limits(self) -> None:
        try:
            self.simulator.change_limits(self._read_bands())
        except InputError as error:
            log.error("the limits are unchanged: %s", error)
        else:
            log.info("read the limits again")


class Connection(asyncio.Protocol):
    def __init__(self, server: Server, acceptor: Acceptor) -> None:
        self._server = server
        self._link = acceptor.connect()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._server.transports[self._link] = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self._server.simulator.advance(time.time_ns())
        self._link.receive(data)
        self._server.flush()

    def connection_lost(self, exc: Exception | None) -> None:
        self._server.transports.pop(self._link, None)
        self._link.close()
