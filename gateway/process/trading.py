"""One trade date on the event loop: its connections, its timer and its journal's keeper."""

import asyncio
import contextlib
import time

from gateway.config import Config
from gateway.core.commands import Command, CommandError, Json, Load, Piece, Step
from gateway.core.loading import Loading
from gateway.core.operator import Operator
from gateway.core.steps import Steps
from gateway.process.codes import COMMAND_STEP_NS
from gateway.process.connections import Listeners
from gateway.process.idler import Idler
from gateway.process.keeper import keeping
from gateway.process.pump import Pump
from gateway.process.switchboard import Switchboard
from gateway.process.vigil import Vigil


class Trading:
    def __init__(
        self, config: Config, operator: Operator, listeners: Listeners, key: bytes, cpus: set[int]
    ) -> None:
        self.config, self.operator, self.core = config, operator, operator.core
        self.trade_date: str = operator.tables["trade_date"]
        self.pump = Pump(self.core, config.journal.sync, config.engine.busy_poll)
        self.loading = Loading(operator)
        self.resources = contextlib.ExitStack()
        self.resources.callback(self.core.day.journal.close)
        self.resources.callback(self.pump.close)
        self.resources.enter_context(keeping(self.core.day.journal, cpus, config.engine.cpu))
        self.start_callbacks()
        self.switchboard = Switchboard(config, operator, self.pump, listeners, key)
        self.switchboard.open()
        self.vigil = Vigil(operator, self.execute_own)
        self.resources.callback(self.vigil.close)
        while self.vigil.work():
            pass

    def start_callbacks(self) -> None:
        loop = asyncio.get_running_loop()
        idler = Idler(self.pump, has_own_core=self.config.engine.cpu is not None)
        self.resources.callback(idler.close)
        for fd, callback in (
            (self.pump.timer, self.pump.on_timer),
            (idler.timer, idler.on_timer),
            (idler.bell, idler.on_bell),
        ):
            loop.add_reader(fd, callback)
            self.resources.callback(loop.remove_reader, fd)

    def execute(self, command: Command) -> Steps[Json]:
        """A load goes on at each Step, so that a kill may come between. Others do not wait."""
        self.pump.read_clock()
        if isinstance(command, Step) and self.follow_tables():
            return {"more": True}
        if isinstance(command, Piece | Step) or (
            isinstance(command, Load) and command.unlisted is not None
        ):
            try:
                more = self.go_on_loading(command)
            except CommandError as error:
                return {"error": str(error)}
            self.switchboard.follow(command)
            if more or self.follow_tables():
                return {"more": True}
            reply: Json = {}
        else:
            reply = yield from self.operator.steps(command)
            self.switchboard.follow(command)
            while isinstance(command, Load) and self.follow_tables():
                yield
        if self.config.journal.sync and not self.core.day.journal.sync() and "error" not in reply:
            reply["journalled"] = False
        yield
        self.core.begin_tick()  # So that the totals agree with the reply.
        yield
        self.pump.work()
        return reply

    def follow_tables(self) -> bool:
        """One step of what must follow a switch. True if there may be another."""
        return self.vigil.work() or self.switchboard.work()

    def execute_own(self, command: Command) -> Json:
        self.pump.read_clock()
        reply = self.operator.execute(command)
        self.pump.work()
        return reply

    def go_on_loading(self, command: Piece | Load | Step) -> bool:
        """True while more is to come."""
        if isinstance(command, Piece):
            self.loading.add(command)
            return True
        if isinstance(command, Load):
            self.loading.begin(command)
        until_ns = time.monotonic_ns() + COMMAND_STEP_NS
        while self.loading.step():
            if time.monotonic_ns() >= until_ns:
                return True
        return False

    async def log_out(self) -> None:
        self.pump.read_clock()
        for route in self.core.routes:
            route.lose_client()
        while self.core.work():
            self.pump.work()
        await self.switchboard.close()
        self.core.tick()

    def close(self) -> None:
        self.resources.close()
