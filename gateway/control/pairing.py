"""The control process of one node of a pair: etcd, its files, and what it says of the pair."""

import asyncio
import os
from collections.abc import Callable, Iterator
from typing import Any, Self

from gateway.cluster.arbiter import Arbiter
from gateway.cluster.etcd import Etcd
from gateway.cluster.messages import PAIR_FD, Status
from gateway.cluster.rules import Role
from gateway.cluster.terms import key_of, terms_of
from gateway.control.channel import Channel, RefusedError
from gateway.control.following import Following
from gateway.control.loader import Loader
from gateway.core import temporary
from gateway.core.commands import Fail, Json, Load
from gateway.core.counters import Counters
from gateway.core.facts import Applied, Fact
from gateway.errors import InputError
from gateway.problems.kinds import Kind, Problem
from gateway.risk.tables import changes
from gateway.tables.build import session_rows

POLL_SECONDS = 0.25
OWN_TABLES = {"sessions", "settings"}  # Each node has its own addresses and password files.
FORCE = "make sure that it is stopped, and run `ctl takeover --force` here"
AGREE = "Correct the configuration that is wrong, and restart that node"


class Pairing:
    def __init__(
        self, channel: Channel, loader: Loader, following: Following, counters: Counters
    ) -> None:
        table = loader.config.etcd
        assert loader.config.pair and table
        etcd = Etcd(table.endpoints, table.credentials, table.ca_file)
        self.pair, self.status = loader.config.pair, Status()
        self.arbiter = Arbiter(etcd, key_of(loader.config), self._on_status)
        self._channel, self._loader, self._following = channel, loader, following
        self._counters, self._secret = counters, self.pair.secret()
        self._turned, self._settled = asyncio.Event(), asyncio.Event()
        self._compared: object = None  # Its own tables, until the journal's change.
        following.observers.append(self._notice)

    async def open(self) -> Self:
        await self.arbiter.open(int(os.environ[PAIR_FD]))
        return self

    async def run(self, on_settled: Callable[[], object]) -> None:
        """Until `on_settled`, the pair waits for this process: to trade, or to be in step."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.arbiter.listen())
            tasks.create_task(self.arbiter.call_etcd())
            tasks.create_task(self._tell_terms())
            tasks.create_task(self._compare_files())
            tasks.create_task(self._follow_role())
            await self._settled.wait()
            on_settled()

    def is_trading(self) -> bool:
        """Only then may this node change anything, or call B3."""
        return self.status.is_trading

    def check_leads(self) -> None:
        if not self.is_trading():
            raise RefusedError(self.status.refusal())

    async def ask(self, what: str) -> Json:
        reply = await self.arbiter.ask(what)
        if "error" in reply:
            raise RefusedError(reply["error"])
        return reply

    def summary(self, lag_bytes: int) -> dict[str, Any]:
        status = self.status
        return {
            "name": self.pair.name,
            "node": self.pair.node,
            "role": status.role,
            "leader": status.leader,
            "epoch": status.epoch,
            "in_step": status.in_step,
            "lag_bytes": lag_bytes,
            "files_match": status.files_match,
        }

    def figures(self, lag_bytes: int) -> dict[str, Any]:
        """For the metrics."""
        status = self.status
        more = {"leader": status.role == Role.LEADER, "takeovers_total": status.takeovers}
        return status._asdict() | more | {"lag_bytes": lag_bytes}

    def blockers(self) -> Iterator[Problem]:
        """Why a node that is not a standby cannot send."""
        status, record = self.status, self.arbiter.key and self.arbiter.key.record
        is_named_other = record and record.epoch > status.epoch and record.leader != self.pair.node
        if status.is_stuck or (status.is_trading and is_named_other):
            yield Problem(
                Kind.PAIR_CUT_OFF,
                "Neither the standby nor etcd confirms that this node leads, so nothing is sent, "
                "not even cancels",
                "See whether the other node has taken over. If not, bring back the link or etcd",
            )
        elif status.is_short:
            yield Problem(
                Kind.PAIR_NO_LEADER,
                "etcd names this node as the leader, but its journal is shorter than it was",
                "Restore the journal. Or run `ctl takeover --force` on the node with the longer "
                "one, and reconcile orders and positions with the exchange",
            )
        elif status.role == Role.STARTING:
            why, cure = status.trouble, f"Start the other node. If it is lost for good, {FORCE}"
            if self.arbiter.error:
                why, cure = "etcd does not answer", "Start etcd, or correct etcd.endpoints"
            elif status.is_mismatch:
                cure = AGREE
            yield Problem(Kind.PAIR_NO_LEADER, f"No node is known to lead: {why}", cure)

    def troubles(self) -> Iterator[Problem]:
        status = self.status
        if not status.in_step and status.role != Role.STARTING:
            what = f"The standby is not in step, so it cannot take over: {status.trouble}"
            yield Problem(Kind.PAIR_OUT_OF_STEP, what, _way_into_step(status))
        if status.in_step and status.no_way_back:
            yield Problem(
                Kind.PAIR_ONE_WAY,
                f"This node could not rejoin after a take-over, because it cannot call the other "
                f"at {self.pair.peer}: {status.no_way_back}",
                "Open the firewall to that address. If pair.peer is not the other node's "
                "pair.listen, correct it and restart this node",
            )
        if not status.files_match:
            yield Problem(
                Kind.PAIR_FILES_DIFFER,
                status.other_files or "One node's limits or files differ from those in force",
                "Give both nodes the same files, and run `ctl reload` on each",
            )
        if self.arbiter.error:
            yield Problem(
                Kind.ETCD_DOWN,
                f"etcd is down: {self.arbiter.error}",
                "Bring it back soon. Until then, the loss of either node stops trading",
            )

    def _on_status(self, status: Status) -> None:
        before, self.status = self.status, status
        if status.cuts != before.cuts:
            self._following.begin_again()
        if (status.wants_day, status.is_trading) != (before.wants_day, before.is_trading):
            self._turned.set()
        if status.is_trading or (status.role == Role.STANDBY and status.in_step):
            self._settled.set()

    async def _follow_role(self) -> None:
        while await self._turned.wait():
            self._turned.clear()
            if self.status.wants_day:
                try:
                    await self._loader.start()
                except (InputError, RefusedError) as error:
                    await self._channel.ask(Fail(error=str(error)))
            elif self.status.is_trading:
                await self._loader.take_over(lambda: self._counters.trade_date)

    async def _tell_terms(self) -> None:
        config = None
        while True:
            if config is not self._loader.config:
                config = self._loader.config
                self.arbiter.tell(sessions=session_rows(config))
            self.arbiter.tell(terms=await asyncio.to_thread(terms_of, config, self._secret))
            await asyncio.sleep(POLL_SECONDS)

    async def _compare_files(self) -> None:
        while True:
            await asyncio.sleep(POLL_SECONDS)
            own = self._loader.tables
            if self._loader.file_error and not self.status.is_trading:
                self._compared = None
                self._tell_files("cannot be loaded")
            elif own and own is not self._compared:
                self._compared = own
                if in_force := await self._following.tables():
                    filed = {**in_force, "limits": temporary.configured(in_force)}
                    changed, unlisted = await asyncio.to_thread(changes, filed, own)
                    bands = ["bands"] if changed.pop("instruments") or unlisted else []
                    names = ", ".join(bands + sorted(changed.keys() - OWN_TABLES))
                    self._tell_files(names and f"do not give the {names} that are in force")

    def _tell_files(self, fault: str) -> None:
        text = fault and f"The files of node {self.pair.node} {fault}"
        self.arbiter.tell(files_match=not fault, other_files=text)

    def _notice(self, fact: Fact) -> None:
        if isinstance(fact, Applied) and isinstance(fact.command, Load):
            self._compared = None


def _way_into_step(status: Status) -> str:
    if status.is_mismatch:
        return AGREE
    if status.is_linked:
        return "Wait. If it lasts, read the standby's log, and see that both nodes reach etcd"
    if status.role == Role.LEADER:
        return "Start the other node. If it is running, `ctl status` there says what it lacks"
    return (
        f"See whether {status.leader} is running: if it is not, NOTHING IS TRADING. Start it, or "
        f"if it is lost for good, {FORCE}. If it is running, check pair.peer and the network"
    )
