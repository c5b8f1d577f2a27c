"""A trade date's connections. It keeps them as the tables and the operators' commands say."""

import asyncio
from collections.abc import Coroutine, Iterable, Iterator
from typing import Any

from gateway.config import Address, Config, RouteSessions
from gateway.core.commands import Command, Json, Renumber, Switch
from gateway.core.operator import Operator
from gateway.core.route import Route
from gateway.core.sessions import Key
from gateway.core.steps import Steps, finish
from gateway.fix.codes import MAX_MESSAGE
from gateway.fix.dictionaries import ENTRY_POINT
from gateway.fix.message import Message
from gateway.process.acceptor import Acceptor
from gateway.process.connections import POLL_SECONDS, Listeners, Wires
from gateway.process.dialler import Dialler
from gateway.process.endpoint import Endpoint, Surroundings
from gateway.process.pump import Link, Pump
from gateway.tables.build import session_rows


class Switchboard:
    """Nothing is called or answered before `open`, or after `close`."""

    def __init__(
        self, config: Config, operator: Operator, pump: Pump, listeners: Listeners, key: bytes
    ) -> None:
        self.config, self.operator, self.pump, self.listeners = config, operator, pump, listeners
        self.around = Surroundings(operator, Wires(pump), key)
        self.parser = Message(ENTRY_POINT, MAX_MESSAGE)
        self.table: list[Json] = []  # The routes' sessions as they are to be,
        self.rows: dict[str, Json] = {}  # and by name, as they now run.
        self.arranging: Iterator[None] = iter(())
        self.leaving: list[Route] = []  # Those that have yet to log out of B3.
        self.ports: set[Address] = set()
        self.reloads = operator.sessions.reloads
        self.acceptors: dict[str, Acceptor] = {}
        self.diallers: dict[Key, Dialler] = {}
        self.tasks: set[asyncio.Task[None]] = set()
        self.failed: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    def open(self) -> None:
        # A journal of format 1 that was too full to take today's tables does not name the sessions.
        rows = self.operator.tables.get("sessions")
        self.table = session_rows(self.config) if rows is None else rows
        finish(self._arrange())
        if feed := self.config.market_data:
            link = Link(self.pump, self.operator.core.feed.session)
            self._add_dialler(Key("", "market_data"), link).start(feed)

    def follow(self, command: Command) -> None:
        """After every command and every step of a load, before another order is decided."""
        table = self.operator.tables.get("sessions", self.table)
        if table is not self.table:
            # These were found to have no order, and must take none while they wait their turn.
            self.leaving += self.operator.leaving
            for route in self.leaving:
                route.is_leaving = True
        if table is not self.table or self.reloads != self.operator.sessions.reloads:
            self.table, self.reloads = table, self.operator.sessions.reloads
            self.arranging = self._arrange()
        if isinstance(command, Switch | Renumber):
            caller = self.diallers.get(Key(command.route, command.peer))
            endpoint = caller or self.acceptors.get(command.route)
            if endpoint and endpoint.standing.down:
                endpoint.log_out(b"an operator has closed this session")
            elif caller:
                caller.wake()

    def work(self) -> bool:
        """Brings one route into line with the tables. True if there may be another."""
        return any(True for _ in self.arranging)

    def wake(self) -> None:
        for dialler in self.diallers.values():
            dialler.wake()

    async def close(self) -> None:
        """The exchange goes first, so that its last reports still reach the clients."""
        for endpoint in [*self.diallers.values(), *self.acceptors.values()]:
            endpoint.session.retired = True
        await self._log_out(self.diallers.values())
        await self._log_out(self.acceptors.values())
        for task in self.tasks:
            task.cancel()
        await asyncio.gather(*self.tasks, return_exceptions=True)

    def _stop_calling(self, name: str) -> None:
        if (row := self.rows.get(name)) and row["exchange"]:
            self.diallers[Key(name, "exchange")].stop()
            self.rows[name] = row | {"exchange": None}

    def _arrange(self) -> Steps[None]:
        """Touches only the sessions that differ."""
        yield  # The step that switched the tables has done enough.
        while self.leaving:
            route = self.leaving.pop()
            self._stop_calling(route.name)
            route.is_leaving = False
            yield
        for name in sorted(self.rows.keys() - {row["name"] for row in self.table}):
            yield
            self._stop_calling(name)
            self.acceptors[name].stop()
            del self.rows[name]
        for row in self.table:
            if row != self.rows.get(row["name"]):
                yield from self._arrange_route(row)
        self.ports = {self.acceptors[name].table.listen for name in self.rows}
        for port in self.listeners.sockets.keys() - self.ports:
            yield
            self.listeners.keep_only(self.listeners.sockets.keys() - {port})
        for dialler in self.diallers.values():
            yield
            if dialler.standing.permit:
                dialler.wake()

    def _arrange_route(self, row: Json) -> Steps[None]:
        name, route = row["name"], RouteSessions.model_validate(row)
        yield
        if name not in self.acceptors:
            self._add_route(name)
            yield
        old, self.rows[name] = self.rows.get(name, {}), row
        if row["client"] != old.get("client"):
            self.listeners.open([route.client.listen])
            self.acceptors[name].start(route.client, self.listeners.sockets[route.client.listen])
        if row["exchange"] != old.get("exchange"):
            self.diallers[Key(name, "exchange")].start(route.exchange)
        yield

    def _add_route(self, name: str) -> None:
        client, exchange = self.pump.link_route(self.operator.route(name))
        key = Key(name, "client")
        self.acceptors[name] = Acceptor(self.around, key, client, self.parser, self._spawn)
        self._add_dialler(Key(name, "exchange"), exchange)

    def _add_dialler(self, key: Key, link: Link) -> Dialler:
        dialler = self.diallers[key] = Dialler(self.around, key, link)
        self._spawn(dialler.run())
        return dialler

    def _spawn(self, job: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(job)
        self.tasks.add(task)
        task.add_done_callback(self._on_done)
        return task

    def _on_done(self, task: asyncio.Task[None]) -> None:
        self.tasks.discard(task)
        if not task.cancelled() and (error := task.exception()) and not self.failed.done():
            self.failed.set_exception(error)

    async def _log_out(self, endpoints: Iterable[Endpoint]) -> None:
        """Each session gives up by itself if its peer does not answer."""
        self.pump.read_clock()
        sessions = [endpoint.session for endpoint in endpoints]
        for session in sessions:
            session.log_out(b"the gateway is closing this session")
        self.pump.work()
        while any(session.state for session in sessions):
            await asyncio.sleep(POLL_SECONDS)
