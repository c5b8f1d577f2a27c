"""One trade date on the event loop: its connections, its timer and its journal's keeper."""

import asyncio
import contextlib
import os
import socket
import threading
import time
from collections.abc import Iterable

from gateway.config import Config
from gateway.core.commands import Command, CommandError, Json, Load, Piece, Step
from gateway.core.loading import Loading
from gateway.core.operator import Operator
from gateway.process.connections import Acceptor, keep_connected, logon_parser
from gateway.process.pump import Link, Pump

LOAD_STEP_NS = 50_000  # A load goes on for this long before orders have a turn.


class Trading:
    def __init__(
        self, config: Config, operator: Operator, listeners: list[socket.socket], cpus: set[int]
    ) -> None:
        self.config, self.operator, self.core = config, operator, operator.core
        self.trade_date: str = operator.tables["trade_date"]
        self.pump = Pump(self.core, config.journal.sync, config.engine.busy_poll)
        self.loading = Loading(operator)
        self.clients: list[Link] = []
        self.upstream: list[Link] = []
        self.stopped = False
        self.resources = contextlib.ExitStack()
        self.resources.callback(self.core.day.journal.close)
        self.resources.callback(self.pump.close)
        self.start_keeper(cpus)
        self.start_callbacks()
        self.task = asyncio.create_task(self.connect(listeners))

    def start_keeper(self, cpus: set[int]) -> None:
        """The thread inherits the other cores; then the order path takes its own."""
        journal, cpu = self.core.day.journal, self.config.engine.cpu
        os.sched_setaffinity(0, cpus - {cpu} or cpus)
        journal.keeping = True
        keeper = threading.Thread(target=journal.keep_ahead, name="journal", daemon=True)
        keeper.start()
        self.resources.callback(keeper.join)
        self.resources.callback(setattr, journal, "keeping", False)
        os.sched_setaffinity(0, cpus if cpu is None else {cpu})

    def start_callbacks(self) -> None:
        loop = asyncio.get_running_loop()
        loop.add_reader(self.pump.timer, self.pump.on_timer)
        self.resources.callback(loop.remove_reader, self.pump.timer)
        if self.config.engine.busy_poll:
            always_readable = os.eventfd(1)
            self.resources.callback(os.close, always_readable)
            loop.add_reader(always_readable, self.pump.spin)
            self.resources.callback(loop.remove_reader, always_readable)

    async def connect(self, listeners: list[socket.socket]) -> None:
        parser = logon_parser()
        async with asyncio.TaskGroup() as tasks:
            for route, listener in zip(self.config.routes, listeners, strict=True):
                client, exchange = self.pump.link_route(self.operator.route(route.name))
                self.clients.append(client)
                self.upstream.append(exchange)
                tasks.create_task(Acceptor(self.pump, client, route, parser).serve(listener))
                name = f"route {route.name}"
                tasks.create_task(keep_connected(self.pump, exchange, route.exchange, name))
            if feed := self.config.market_data:
                link = Link(self.pump, self.core.feed.session)
                self.upstream.append(link)
                tasks.create_task(keep_connected(self.pump, link, feed, "market data"))
            await asyncio.Future()

    def execute(self, command: Command) -> Json:
        self.pump.read_clock()
        if isinstance(command, Load) and command.by == "operator":
            for link in self.upstream:
                link.session.refused = False
        if isinstance(command, Piece | Step) or (
            isinstance(command, Load) and command.unlisted is not None
        ):
            try:
                if self.go_on_loading(command):
                    return {"more": True}
            except CommandError as error:
                return {"error": str(error)}
            reply: Json = {}
        else:
            reply = self.operator.execute(command)
        if self.config.journal.sync and not self.core.day.journal.sync() and "error" not in reply:
            reply["journalled"] = False
        self.core.begin_tick()  # So that the totals agree with the reply.
        self.pump.work()
        return reply

    def go_on_loading(self, command: Piece | Load | Step) -> bool:
        """True while more is to come."""
        if isinstance(command, Piece):
            self.loading.add(command)
            return True
        if isinstance(command, Load):
            self.loading.begin(command)
        until_ns = time.monotonic_ns() + LOAD_STEP_NS
        while self.loading.step():
            if time.monotonic_ns() >= until_ns:
                return True
        return False

    async def stop(self) -> None:
        """The exchange goes first, so that its last reports still reach the clients."""
        if self.stopped:
            return
        self.stopped = True
        self.pump.read_clock()
        for route in self.core.routes:
            route.lose_client()
        while self.core.work():
            self.pump.work()
        for link in [*self.upstream, *self.clients]:
            link.session.retired = True
        await self.log_out(self.upstream)
        await self.log_out(self.clients)
        self.task.cancel()
        await asyncio.gather(self.task, return_exceptions=True)
        self.core.tick()
        self.resources.close()

    async def log_out(self, links: Iterable[Link]) -> None:
        """Each session gives up by itself if its peer does not answer."""
        self.pump.read_clock()
        sessions = [link.session for link in links]
        for session in sessions:
            session.log_out(b"the gateway is closing this session")
        self.pump.work()
        while any(session.state for session in sessions):
            await asyncio.sleep(0.005)
