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
from collections.abc import Coroutine, Iterator
from datetime import date
from pathlib import Path
from typing import Any

import uvloop

from gateway.config import Address, Config, parse_address
from gateway.core import counters
from gateway.core.commands import Command, Fail, Json, Load, Piece, Step
from gateway.core.operator import Operator
from gateway.core.restore import Capacities
from gateway.core.steps import finish
from gateway.errors import InputError
from gateway.journal.files import journal_path
from gateway.memory import bound_heap
from gateway.process.connections import Listeners
from gateway.process.endpoint import read_key
from gateway.process.supervisor import Supervisor
from gateway.process.trade_dates import open_day
from gateway.process.trading import Trading
from gateway.process.warm_up import warm_up

LARGEST_IN_HEAP = 1 << 20  # Less than an outbox, little of which is ever touched.
WARM_HEAP = 6 << 20

log = logging.getLogger(__name__)


def run(config: Config, kind: "type[Process] | None" = None) -> int:
    with _locked(config.state_dir), contextlib.ExitStack() as stack:
        _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65_536), most_files))
        listeners = Listeners()
        stack.callback(listeners.keep_only)
        listeners.open([route.client.listen for route in config.routes])
        # Young collections stay short, and a full one waits for the next trade date.
        gc.set_threshold(200, 1, 2**30)
        bound_heap(LARGEST_IN_HEAP, 4 * WARM_HEAP)
        uvloop.run((kind or Process)(config, listeners).run())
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


def _warm_heap() -> None:
    """A table that doubles during a reload would else take a hundred page faults in one step."""
    size = LARGEST_IN_HEAP // 2
    blocks = [bytearray(size) for _ in range(WARM_HEAP // size)]
    blocks.clear()


def notify(state: str) -> None:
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
        self.turning = asyncio.Lock()  # Held while a trade date ends or begins, or must not.
        self.tasks: set[asyncio.Task[object]] = set()
        self.outcome: asyncio.Future[None]

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        self.outcome = loop.create_future()
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self.finish, None)
        loop.add_signal_handler(signal.SIGHUP, self.supervisor.reload)
        self.start()
        try:
            await self.outcome
        finally:
            notify("STOPPING=1")
            async with self.turning:
                await self.stop()
            for task in self.tasks:
                task.cancel()
            await asyncio.gather(*self.tasks, return_exceptions=True)

    def start(self) -> None:
        self.spawn(self.supervisor.run(self.execute))
        self.spawn(self.reassure_watchdog())

    async def stop(self) -> None:
        await self.end_day()

    def spawn(self, job: Coroutine[Any, Any, object]) -> None:
        """If it fails, the gateway stops."""
        self.tasks.add(task := asyncio.create_task(job))
        task.add_done_callback(self.tasks.discard)
        task.add_done_callback(self.on_task_done)

    def finish(self, error: BaseException | None) -> None:
        if self.outcome.done():
            return
        if error:
            self.outcome.set_exception(error)
        else:
            self.outcome.set_result(None)

    def on_task_done(self, task: asyncio.Future[Any]) -> None:
        if not task.cancelled() and task.exception():
            self.finish(task.exception())

    async def reassure_watchdog(self) -> None:
        while interval_us := int(os.environ.get("WATCHDOG_USEC", "0")):
            notify("WATCHDOG=1")
            await asyncio.sleep(interval_us / 3e6)

    async def execute(self, command: Command) -> Json:
        """A load that names a port which cannot be opened changes nothing."""
        if not isinstance(command, Load | Piece | Step):
            return await self.apply(command)
        gc.freeze()  # Even a young collection would walk all of a large table that is being built.
        try:
            if ports := self.new_ports(command):  # On a thread: a name may have to be looked up.
                await self.supervisor.aside(lambda: self.listeners.open(ports))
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
                async with self.turning:
                    return await self.begin_day(command)
        if self.trading and self.turning.locked():  # No kill may wait for the sessions to close.
            return finish(self.trading.execute(command))
        async with self.turning:
            if not self.trading:
                return {"error": "the gateway is starting"}
            return await self.supervisor.in_steps(self.trading.execute(command))

    async def begin_day(self, load: Load) -> Json:
        day, config, starting = load.tables["trade_date"], self.config, not self.trading
        kills = []  # The new day is made from the journal, which lacks these.
        if self.trading:
            if day < self.trading.trade_date:
                return {"error": f"the trade date cannot go back from {self.trading.trade_date}"}
            old = self.trading.operator
            await self.end_day()
            kills = old.unjournalled()
            del old
            gc.unfreeze()
            gc.collect()
        trade_date = date.fromisoformat(day)
        if starting and load.reference_error:
            self.check_start(load)
            log.error("keeping the bands in the journal: %s", load.reference_error)
        capacities = Capacities.of(config)
        notify("EXTEND_TIMEOUT_USEC=600000000")
        operator = open_day(config.state_dir, trade_date, time.time_ns(), self.counters, capacities)
        reply = operator.execute(load)
        if "error" in reply and not operator.tables:
            operator.day.journal.close()
            raise InputError(reply["error"])
        for kill in kills:
            operator.execute(kill)
        warm_up()
        gc.collect()
        self.trade(operator)
        return reply

    def check_start(self, load: Load) -> None:
        """Without its files, a day can go on from its journal but cannot begin."""
        path = journal_path(self.config.state_dir, date.fromisoformat(load.tables["trade_date"]))
        if load.reference_error and not path.exists():
            raise InputError(load.reference_error)

    def trade(self, operator: Operator) -> None:
        cpus = self.supervisor.cpus
        self.trading = Trading(self.config, operator, self.listeners, self.key, cpus)
        self.trading.switchboard.failed.add_done_callback(self.on_task_done)
        operator.core.tick()  # So that the counters name the new day before the reply does.
        _warm_heap()
        gc.freeze()  # A full collection of the tables would stop orders for milliseconds.
        log.info("trading %s, with %d live orders", self.trading.trade_date, operator.day.book.used)
        notify("READY=1")

    async def end_day(self) -> None:
        if self.trading:
            await self.trading.log_out()
            self.trading.close()
            self.trading = None
