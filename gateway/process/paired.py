"""The order process of one node of a pair. Without a [pair] table this is never imported."""

import asyncio
import gc
import logging
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date

from gateway.cluster.challenge import mark
from gateway.cluster.meeting import Meeting
from gateway.cluster.messages import PAIR_FD
from gateway.cluster.node import ETCD_SECONDS, Node
from gateway.config import Config
from gateway.core.commands import Command, Fail, Json, Kill, Load, Piece, Step
from gateway.core.operator import Operator
from gateway.core.route import Settings
from gateway.journal.writer import Journal
from gateway.process.connections import POLL_SECONDS, Listeners, dial
from gateway.process.keeper import keeping
from gateway.process.lifecycle import Process, notify
from gateway.process.trade_dates import lose_connections
from gateway.process.trading import Trading
from gateway.process.warm_up import warm_up

RETURN_SECONDS = 30  # For a client to follow a hand-over, before its cancel_on_disconnect acts.
EXCHANGE_SECONDS = 2  # For B3 to answer a new leader, before clients are let in without it.
ANSWER_SECONDS = 10 * ETCD_SECONDS

log = logging.getLogger(__name__)


class PairedProcess(Process):
    def __init__(self, config: Config, listeners: Listeners) -> None:
        super().__init__(config, listeners)
        assert config.pair
        secret = config.pair.secret()
        self.key = mark(secret, "logon")  # So that each node knows the other's proven passwords.
        listeners.keep_only()  # A client must be refused at once, and try the other address.
        self.own_port = Listeners()
        self.own_port.open([config.pair.listen])
        self.node = Node(config, self.counters, self)
        self.meeting = Meeting(self.node, secret, dial)
        self.wants_day = self.has_led = False

    def start(self) -> None:
        self.supervisor.side_channels[PAIR_FD] = self.on_control
        super().start()
        self.spawn(self.node.run())
        self.spawn(self.meeting.keep_calling())
        self.spawn(self.meeting.keep_answering(self.own_port.sockets[self.node.pair.listen]))

    def on_control(self, sock: socket.socket) -> None:
        self.spawn(self.node.serve_control(sock))

    async def stop(self) -> None:
        self.node.is_stopping = True
        if self.trading and self.node.is_leading:
            await self.resign(self.trading, hand_over=not self.why_no_hand_over())
        if self.node.link:
            self.node.link.close("it is stopping")
        await self.abandon_day()
        self.node.replica.close()

    async def execute(self, command: Command) -> Json:
        """A reply waits at the gate, as any other byte does."""
        node, is_start = self.node, isinstance(command, Load) and command.by == "start"
        if isinstance(command, Fail):
            return await super().execute(command)
        if not (node.is_leading and (self.trading or is_start)):
            return self.stand_aside(command)
        reply = await super().execute(command)
        if "more" in reply or "error" in reply or not self.trading or await node.is_safe():
            return reply
        return reply | {"journalled": False} if node.is_leading else self.stand_aside(command)

    def stand_aside(self, command: Command) -> Json:
        """The node's own files are read and checked, but only a leader's reach the journal."""
        if isinstance(command, Load) and command.by == "start":
            self.check_start(command)
            day = date.fromisoformat(command.tables["trade_date"])
            self.node.replica.store.announce(day, (route.name for route in self.config.routes))
            notify("READY=1")
        if isinstance(command, Load | Piece | Step):
            return {}
        return {"error": self.node.status.refusal()}

    async def begin_day(self, load: Load) -> Json:
        return await super().begin_day(load) if self.node.is_leading else {}

    async def end_day(self) -> None:
        node = self.node
        if not self.trading:
            return
        await self.trading.log_out()
        if await node.is_safe() and node.link and node.rules.confirmed:
            node.link.say(pause=True)
        elif node.link:
            node.link.close("the trade date has ended")
        node.release()
        self.trading.close()
        self.trading = None

    def trade(self, operator: Operator) -> None:
        node, journal = self.node, operator.day.journal
        halt = Kill(who="gateway", why="a forced takeover: orders and positions may be missing")
        if node.memo.owes_halt and operator.execute(halt).get("journalled") and journal.sync():
            node.memo.keep(node.memo.epoch, owes_halt=False)
        super().trade(operator)
        assert self.trading
        self.wants_day, self.has_led = False, True
        self.trading.switchboard.around.clients_wait_until = time.monotonic() + EXCHANGE_SECONDS
        self.trading.pump.gate = node.shipper
        node.guard(self.trading.trade_date, journal, self.trading.pump.on_passed)

    @contextmanager
    def keeping(self, journal: Journal) -> Iterator[None]:
        """Whatever a start does slowly is done now, and not in a take-over."""
        warm_up()
        gc.collect()
        gc.freeze()
        with keeping(journal, self.supervisor.cpus, self.config.engine.cpu):
            yield

    def on_long_job(self) -> None:
        """Else systemd's watchdog would end a standby each time that it read a large journal."""
        notify("EXTEND_TIMEOUT_USEC=600000000")

    def lead(self) -> None:
        """A node that has followed or led goes on with the journal's tables. Another starts."""
        node, meeting = self.node, self.meeting
        if node.is_stopping:
            return
        was_handed_over = meeting.was_handed_over
        node.takeovers += meeting.has_followed or node.memo.owes_halt
        operator = node.replica.give_up() if meeting.has_followed or self.has_led else None
        meeting.has_followed = meeting.was_handed_over = False
        if not (operator and operator.tables):
            if operator:
                operator.day.journal.close()
            node.replica.close()
            self.wants_day = True
            return
        operator.day.set_time(time.time_ns())
        with _sparing(operator, was_handed_over) as spared:
            lose_connections(operator)
        own = Load(
            tables={"instruments": [], "sessions": node.sessions},
            unlisted=[],
            who="gateway",
            why="this node takes the lead",
        )
        if error := operator.execute(own).get("error"):
            log.error("this node's own addresses are not in force: %s", error)
        self.trade(operator)
        if spared:
            self.spawn(self.wait_for_clients(spared))

    async def wait_for_clients(self, names: list[str]) -> None:
        term = self.node.term
        await asyncio.sleep(RETURN_SECONDS)
        if self.trading and self.node.term == term:
            self.trading.pump.read_clock()
            for route in self.trading.core.routes:
                if route.name in names and not route.client.logons:
                    route.lose_client()

    def on_gate(self) -> None:
        shipper = self.node.shipper
        if shipper.is_stuck:
            log.error("neither the standby nor etcd answers: nothing is sent until one does")
            self.drop_sessions(b"neither the standby nor etcd answers")
        elif self.trading:
            self.trading.switchboard.wake()
        if shipper.is_disk_full and not self.why_no_hand_over():
            log.error("the disk is nearly full: handing over")
            self.spawn(self.hand_over())
        self.node.settle()

    def drop_sessions(self, why: bytes) -> None:
        if self.trading:
            self.trading.pump.drop_all(why)

    async def step_down(self) -> None:
        async with self.turning:
            self.wants_day = False
            await self.abandon_day()
            gc.unfreeze()
            gc.collect()

    async def abandon_day(self) -> None:
        """With no Logout: the sessions are the other node's now."""
        if trading := self.trading:
            self.drop_sessions(b"this node no longer leads")
            await trading.switchboard.close()
            self.listeners.keep_only()
            trading.core.tick()
            self.node.release()
            trading.close()
            self.trading = None

    async def answer(self, request: str) -> Json:
        error = await (self.hand_over() if request == "handover" else self.take_over())
        status = self.node.status
        return {"error": error} if error else {"leader": status.leader, "epoch": status.epoch}

    def why_no_hand_over(self) -> str:
        node = self.node
        if not (node.is_leading and self.trading):
            return node.status.refusal()
        if not node.rules.in_step:
            return f"The standby is not in step: {node.trouble}"
        if not (node.news.get("etcd_up") and node.their_news.get("etcd_up")):
            return "A hand-over needs etcd, and one of the nodes cannot reach it"
        return ""

    async def hand_over(self) -> str:
        """Returns why it failed, if it did."""
        node, rules = self.node, self.node.rules
        async with self.turning:
            if (error := self.why_no_hand_over()) or not self.trading:
                return error
            epoch = rules.epoch
            await self.resign(self.trading, hand_over=True)
        with suppress(TimeoutError):
            async with asyncio.timeout(node.pair.timeout_ms / 1000 + ANSWER_SECONDS):
                await node.until(lambda: node.status.epoch > epoch)
        if node.status.epoch == epoch:
            return "This node has stopped leading, and etcd has not said who leads: see the status"
        return "The standby did not take over, so this node leads again" if rules.leads else ""

    async def resign(self, trading: Trading, hand_over: bool) -> None:
        node, self.meeting.was_handed_over = self.node, hand_over  # In case it must lead again.
        if hand_over and node.link:
            log.info("handing over")
            node.link.say(hand_over=True)
        with _sparing(trading.operator, hand_over):
            if hand_over:
                await _see_clients_off(trading)
            await trading.log_out()
        await node.is_safe()
        node.resign()  # Which closes the link: the standby does as it would after a crash.

    async def take_over(self) -> str:
        node, rules = self.node, self.node.rules
        if rules.following:
            return f"{node.status.leader} leads, and is linked to this node: use handover there"
        if rules.leads and not node.is_cut_off:
            return "This node leads already"
        log.warning("a take-over is forced")
        node.memo.keep(node.memo.epoch, owes_halt=True)
        rules.forced = True
        node.settle()
        try:
            async with asyncio.timeout(ANSWER_SECONDS):
                await node.until(lambda: not rules.forced)
        except TimeoutError:
            rules.forced = False
            return "etcd did not confirm it, though it may still take effect: see the status"
        await node.until(lambda: node.status.is_trading or not rules.leads)
        return "" if rules.leads else node.status.refusal()


async def _see_clients_off(trading: Trading) -> None:
    """While B3 is still there, so that an order which crosses the Logout is forwarded."""
    acceptors = trading.switchboard.acceptors.values()
    for acceptor in acceptors:
        acceptor.session.retired = True
        acceptor.log_out(b"the other node of the pair is taking over")
    while any(acceptor.session.state for acceptor in acceptors):
        await asyncio.sleep(POLL_SECONDS)


@contextmanager
def _sparing(operator: Operator, is_hand_over: bool) -> Iterator[list[str]]:
    """A hand-over is not the loss of a client. Gives the routes that would take it for one."""
    rows = [r for r in operator.tables["routes"] if is_hand_over and r["cancel_on_disconnect"]]
    for row in rows:
        operator.route(row["name"]).configure(Settings(row | {"cancel_on_disconnect": False}))
    try:
        yield [row["name"] for row in rows]
    finally:
        for row in rows:
            operator.route(row["name"]).configure(Settings(row))
