"""The order process from start to stop, across trade dates."""

import asyncio
import contextlib
import fcntl
import gc
import logging
import os
import resource
import signal
import socket
import time
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import uvloop

from gateway.config import Address, Config, parse_address
from gateway.core import counters
from gateway.core.commands import Command, Fail, Json, Load, Piece, Step
from gateway.core.restore import Capacities
from gateway.errors import InputError
from gateway.journal.files import journal_path
from gateway.process.connections import Listeners
from gateway.process.endpoint import read_key
from gateway.process.supervisor import Supervisor
from gateway.process.trade_dates import open_day
from gateway.process.trading import Trading
from gateway.process.warm_up import warm_up

log = logging.getLogger(__name__)


def run(config: Config) -> int:
    with _locked(config.state_dir), contextlib.ExitStack() as stack:
        _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65_536), most_files))
        listeners = Listeners()
        stack.callback(listeners.keep_only)
        listeners.open([route.client.listen for route in config.routes])
        uvloop.run(Process(config, listeners).run())
    return 0


@contextlib.contextmanager
def _locked(state_dir: Path) -> Iterator[None]:
    try:
        state_dir.mkdir(mode=0o750, parents=True, exist_ok=True)
        lock = (state_dir / "lock").open("a")
    except OSError as error:
        raise InputError(f"{state_dir}: {error.strerror}: choose another state_dir") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{state_dir} is in use by another gateway: stop it, or use another state_dir"
            ) from None
        yield


def _notify(state: str) -> None:
    """Tells systemd, if it is listening."""
    address = os.environ.get("NOTIFY_SOCKET", "")
    if address:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock, contextlib.suppress(OSError):
            target = "\0" + address[1:] if address.startswith("@") else address
            sock.sendto(state.encode(), socket.MSG_DONTWAIT, target)


class Process:
    def __init__(self, config: Config, listeners: Listeners) -> None:
        self.config, self.listeners = config, listeners
        self.key = read_key(config.state_dir)
        counters_fd = os.memfd_create("gateway-counters")
        os.ftruncate(counters_fd, counters.SIZE)
        self.counters = counters.Counters(counters_fd)
        self.supervisor = Supervisor(config.path, config.state_dir, counters_fd)
        self.trading: Trading | None = None
        self.outcome: asyncio.Future[None]

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        self.outcome = loop.create_future()
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self.finish, None)
        loop.add_signal_handler(signal.SIGHUP, self.supervisor.reload)
        tasks = [
            asyncio.create_task(self.supervisor.run(self.execute)),
            asyncio.create_task(self.reassure_watchdog()),
        ]
        tasks[0].add_done_callback(self.on_task_done)
        try:
            await self.outcome
        finally:
            _notify("STOPPING=1")
            if self.trading:
                await self.trading.stop()
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def finish(self, error: BaseException | None) -> None:
        if self.outcome.done():
            return
        if error:
            self.outcome.set_exception(error)
        else:
            self.outcome.set_result(None)

    def on_task_done(self, task: asyncio.Future[None]) -> None:
        if not task.cancelled():
            self.finish(task.exception())

    async def reassure_watchdog(self) -> None:
        while interval_us := int(os.environ.get("WATCHDOG_USEC", "0")):
            _notify("WATCHDOG=1")
            await asyncio.sleep(interval_us / 3e6)

    async def execute(self, command: Command) -> Json:
        """A load that names a port which cannot be opened changes nothing."""
        if not isinstance(command, Load | Piece | Step):
            return await self.apply(command)
        try:
            if ports := self.new_ports(command):  # On a thread: a name may have to be looked up.
                await asyncio.to_thread(self.listeners.open, ports)
        except InputError as error:
            reply: Json = {"error": str(error)}
        else:
            reply = await self.apply(command)
        if self.trading and "more" not in reply:
            self.listeners.keep_only(self.trading.switchboard.ports)
        return reply

    def new_ports(self, command: Load | Piece | Step) -> list[Address]:
        rows = command.tables.get("sessions", ()) if isinstance(command, Load) else ()
        if isinstance(command, Piece) and command.table == "sessions":
            rows = command.rows
        ports = (parse_address(row["client"]["listen"]) for row in rows)
        return [port for port in ports if port not in self.listeners.sockets]

    async def apply(self, command: Command) -> Json:
        if isinstance(command, Fail):
            if not self.trading:
                raise InputError(command.error)
            log.error("%s", command.error)
            return {}
        if self.outcome.done():
            return {"error": "the gateway is stopping"}
        if isinstance(command, Load):
            day = command.tables.get("trade_date")
            if day and not (self.trading and day == self.trading.trade_date):
                return await self.begin_day(command)
        if not self.trading:
            return {"error": "the gateway is starting"}
        return self.trading.execute(command)

    async def begin_day(self, load: Load) -> Json:
        day, config, starting = load.tables["trade_date"], self.config, not self.trading
        if self.trading:
            if day < self.trading.trade_date:
                return {"error": f"the trade date cannot go back from {self.trading.trade_date}"}
            await self.trading.stop()
            self.trading = None
            gc.unfreeze()
            gc.collect()
        trade_date = date.fromisoformat(day)
        if starting and load.reference_error:
            if not journal_path(config.state_dir, trade_date).exists():
                raise InputError(load.reference_error)
            log.error("keeping the bands in the journal: %s", load.reference_error)
        capacities = Capacities.of(config)
        _notify("EXTEND_TIMEOUT_USEC=600000000")
        operator = open_day(config.state_dir, trade_date, time.time_ns(), self.counters, capacities)
        reply = operator.execute(load)
        if "error" in reply and not operator.tables:
            operator.day.journal.close()
            raise InputError(reply["error"])
        warm_up()
        gc.collect()
        self.trading = Trading(config, operator, self.listeners, self.key, self.supervisor.cpus)
        self.trading.switchboard.failed.add_done_callback(self.on_task_done)
        operator.core.tick()  # So that the counters name the new day before the reply does.
        gc.freeze()  # A full collection of the tables would stop orders for milliseconds.
        log.info("trading %s, with %d live orders", day, operator.day.book.used)
        _notify("READY=1")
        return reply
