"""The drop copy's session on the event loop, for one trade date."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from gateway.b3.hours import TRADING, Schedule
from gateway.config import DROP_COPY, DropCopy
from gateway.core.commands import Json, Renumber, Switch
from gateway.core.logon_policy import Call, Standing
from gateway.core.operator import Operator
from gateway.core.sessions import Key
from gateway.dropcopy.keeper import Keeper
from gateway.fix.codes import State
from gateway.problems.kinds import Problem
from gateway.problems.logons import explain
from gateway.process.connections import Wires
from gateway.process.dialler import Dialler
from gateway.process.endpoint import Surroundings
from gateway.process.pump import Pump

KEY = Key(DROP_COPY, "exchange")


@dataclass
class Borrowed(Surroundings):
    """The store holds no tables, so its calendar is the gateway's."""

    borrow: Callable[[], Schedule]

    @property
    def schedule(self) -> Schedule:
        return self.borrow()


class Line:
    def __init__(
        self, store: Operator, table: DropCopy, key: bytes, schedule: Callable[[], Schedule]
    ) -> None:
        self.store, self.table, self._schedule = store, table, schedule
        route = store.route(DROP_COPY)
        self.session, self.keeper = route.exchange, Keeper(route)
        # Its numbers are on the disk before B3 sees them, so a power cut cannot lock it out.
        self._pump = Pump(store.core, sync=True, busy_poll=False)
        around = Borrowed(store, Wires(self._pump), key, schedule)
        self._dialler = Dialler(around, KEY, self._pump.link_route(route)[1])

    async def run(self) -> None:
        """Until it is cancelled. It closes the store."""
        loop = asyncio.get_running_loop()
        loop.add_reader(self._pump.timer, self._pump.on_timer)
        try:
            self._dialler.start(self.table)
            await self._dialler.run()
        finally:
            loop.remove_reader(self._pump.timer)
            self._pump.close()
            self.store.day.journal.close()

    def reload(self, table: DropCopy, by_operator: bool) -> None:
        if by_operator:
            self.store.sessions.on_reload()
        self.table = table
        self._dialler.start(table)

    def execute(self, command: Renumber | Switch) -> Json:
        self._pump.read_clock()
        reply = self.store.execute(command)
        if self.standing.down:
            self._dialler.log_out(b"an operator has closed this session")
        else:
            self._dialler.wake()
        return reply

    @property
    def standing(self) -> Standing:
        return self._dialler.standing

    def is_due(self, now_ns: int) -> bool:
        return self.standing.but(down=False).is_wanted(self._schedule(), self.table.hours, now_ns)

    def state(self, now_ns: int) -> str:
        if self.session.state == State.ACTIVE:
            return "logged_on"
        if self.session.state:
            return State(self.session.state).name.lower()
        if self.standing.down:
            return "logged_out"
        if not self.is_due(now_ns):
            return "outside_hours"
        return "logon_refused" if self.session.refused else "disconnected"

    def describe(self, now_ns: int) -> Json:
        numbers = {"incoming": self.session.next_in, "outgoing": self.session.next_out}
        return KEY._asdict() | {"state": self.state(now_ns)} | numbers

    def failure(self, now_ns: int) -> Problem | None:
        standing, is_trading = self.standing, self._schedule().is_open(TRADING, now_ns)
        call = Call(standing.tried, now_ns, self.table.heartbeat_seconds, is_trading)
        return explain(KEY, standing.failure, standing.hold(call)) if standing.failure else None
