"""One node of a pair, on the order loop: it tells the rules what happens, and obeys them."""

import asyncio
import logging
import socket
from collections.abc import Callable, Coroutine
from contextlib import AbstractContextManager
from typing import Any, Protocol

import orjson

from gateway.cluster.link import POLL_SECONDS, Link
from gateway.cluster.memo import Memo
from gateway.cluster.messages import Mismatch, Status, key_from, line_of
from gateway.cluster.replica import Replica
from gateway.cluster.rules import Peer, Position, Rules
from gateway.cluster.serving import Serving
from gateway.cluster.shipper import Shipper
from gateway.config import Config
from gateway.core.commands import Json
from gateway.core.counters import Counters
from gateway.journal.codes import MAX_UNIT
from gateway.journal.writer import Journal

ETCD_SECONDS = 1.0  # What the standby's write may take, beyond the time to notice a loss.

log = logging.getLogger(__name__)


class Host(Protocol):
    """The order process, as the node needs it."""

    wants_day: bool

    def keeping(self, journal: Journal) -> AbstractContextManager[None]: ...
    def on_long_job(self) -> None: ...
    def lead(self) -> None: ...
    def on_gate(self) -> None: ...
    def drop_sessions(self, why: bytes) -> None: ...
    async def step_down(self) -> None: ...
    async def answer(self, request: str) -> Json: ...
    def spawn(self, job: Coroutine[Any, Any, object]) -> None: ...


class Node:
    def __init__(self, config: Config, counters: Counters, host: Host) -> None:
        assert config.pair
        self.config, self.pair, self.host = config, config.pair, host
        self.memo = Memo(config.state_dir)
        self.rules = Rules(self.pair.node, self.memo.new_run(), self.memo.epoch)
        self.replica = Replica(config, counters, host.keeping, host.on_long_job)
        self.shipper = Shipper(counters, host.on_gate)
        self.day = ""  # The trade date that the shipper guards, or last did in this term.
        self.is_guarding = False
        self.term = 0  # The epoch in which the rules say that it leads, if they do,
        self.held_term = 0  # and the one for which the host holds the journal.
        self.is_stopping = False
        self.takeovers = 0
        self.sessions: list[Json] = []  # This node's own, with its addresses and files.
        self.news: Json = {}  # What it tells the other node: terms, its files and etcd_up.
        # The other node:
        self.link: Link | None = None
        self.other: Peer | None = None  # As it greeted on that link.
        self.serving: Serving | None = None
        self.their_news: Json = {}
        self.trouble = "the other node has not been heard from"
        self.no_way_back = ""
        self.status = Status()
        self._control: asyncio.StreamWriter | None = None
        self._grace: tuple[int, asyncio.TimerHandle] | None = None
        self._changed = asyncio.Event()

    @property
    def position(self) -> Position:
        return Position(self.day, self.shipper.journal.used) if self.day else self.replica.position

    @property
    def is_leading(self) -> bool:
        return 0 < self.held_term == self.term

    @property
    def is_cut_off(self) -> bool:
        """The gate also stays shut while a standby in step opens a new trade date."""
        return self.shipper.is_stuck and not (self.serving and self.serving.is_opening_day)

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        loop.add_reader(self.shipper.timer, self.shipper.on_timer)
        loop.add_reader(self.replica.store.timer, self.replica.store.on_timer)
        while True:
            await self.until(lambda: self.term)
            self.held_term = self.term
            self.settle()
            self.host.lead()
            self.settle()
            await self.until(lambda: not self.is_leading)
            await self.host.step_down()
            self.replica.look_at_disk()
            self.held_term, self.day = 0, ""
            self.settle()

    async def until(self, is_true: Callable[[], object]) -> None:
        """For whatever `settle` follows."""
        while not is_true():
            await self._changed.wait()

    def settle(self) -> None:
        """After every event. It never waits, so the gate is right before any other event."""
        rules = self.rules
        if (term := rules.epoch if rules.leads else 0) != self.term:
            self._turn(term)
        if rules.following and self.link and self.other and not rules.may_follow(self.other):
            self.link.close("etcd names this node as the leader")
        self.memo.keep(rules.epoch, self.memo.owes_halt and not (rules.following and rules.in_step))
        is_trusted = self.other is not None and rules.trusts(self.other.run)
        self.shipper.allow(self.is_leading and rules.is_alone, self.is_leading and is_trusted)
        self._give_grace()
        may_write = self.held_term in (0, self.term) and (rules.leads or not self.is_stopping)
        if may_write and self._control and (write := rules.next_write(self.position)):
            self._tell(swap=write)
        self._report()
        self._changed.set()
        self._changed.clear()

    def guard(self, day: str, journal: Journal, on_passed: Callable[[], None]) -> None:
        self.day, self.is_guarding = day, True
        self.shipper.begin(journal, on_passed)
        if self.serving:
            self.serving.on_new_day(day)
        self.settle()

    def release(self) -> None:
        """Before the guarded journal is closed."""
        self.is_guarding = False
        self.shipper.end()

    async def is_safe(self) -> bool:
        """Waits until the standby holds all that is journalled, or etcd says that there is none."""
        shipper, term = self.shipper, self.term
        ticket = shipper.ask()
        while shipper.passed < ticket and self.is_leading and not self.is_cut_off:
            await asyncio.sleep(POLL_SECONDS)
        return shipper.passed >= ticket and self.term == term

    def resign(self) -> None:
        self.rules.resign()
        self.settle()

    def attach(self, link: Link, other: Peer) -> None:
        if self.link:
            self.link.close("it called again")
        self.link, self.other, link.on_closed = link, other, self._on_link_closed

    def leave(self, why: str) -> None:
        """A standby that is unfit takes a new run id, which etcd does not name."""
        self.rules.run, self.trouble = self.memo.new_run(), why
        self.replica.close()
        log.error("the standby has left the pair", extra={"why": why})

    def look(self) -> None:
        self._tell(look=True)

    async def serve_control(self, sock: socket.socket) -> None:
        """Until that control process ends."""
        reader, writer = await asyncio.open_unix_connection(sock=sock, limit=MAX_UNIT)
        self._control = writer
        self.rules.on_silence()
        try:
            self._tell(status=self.status)
            self.settle()
            while (line := await reader.readline()).endswith(b"\n"):
                if self._control is writer:
                    self._hear(orjson.loads(line))
                    self.settle()
        except ConnectionError:
            pass
        finally:
            writer.close()
            if self._control is writer:
                self._control, self.news["etcd_up"] = None, False

    def _hear(self, message: Json) -> None:
        match message:
            case {"key": key, "won": won}:
                self.rules.on_answer(won, key_from(key))
            case {"key": key}:
                self.rules.on_read(key_from(key))
            case {"silence": _}:
                self.rules.on_silence()
            case {"sessions": rows}:
                self.sessions = rows
            case {"ask": request, "number": number}:
                self.host.spawn(self._reply(request, number))
            case _:
                self.news |= message
                if self.link:
                    self.link.say(news=self.news)
                    self.link.on_news({"news": self.their_news})  # Compares the terms again.

    async def _reply(self, request: str, number: int) -> None:
        control, reply = self._control, await self.host.answer(request)
        if control is self._control:
            self._tell(reply=reply, number=number)

    def _tell(self, **message: object) -> None:
        if self._control and not self._control.is_closing():
            self._control.write(line_of(**message))

    def _turn(self, term: int) -> None:
        """It begins or ceases to lead."""
        led, self.term = self.term, term
        self.shipper.allow(False, False)
        if led:
            self.host.drop_sessions(b"this node no longer leads")
            log.warning("no longer leading", extra={"epoch": led})
        if term:
            log.info("leading", extra={"epoch": term})
        if self.link:
            self.link.close("the leader has changed")

    def _on_link_closed(self) -> None:
        link, serving = self.link, self.serving
        assert link
        self.link = self.other = self.serving = None
        self.their_news, self.no_way_back = {}, ""
        self.shipper.detach()
        self.rules.on_link_lost()
        if serving:
            serving.on_closed()
        if link.is_our_fault and not serving:
            self.leave(link.why)
        else:
            self.trouble = f"the link to the other node ended: {link.why}"
            log.warning("link lost", extra={"why": link.why})
        self.look()
        self.settle()

    def _give_grace(self) -> None:
        """A recorded leader that is not leading lets the standby go first."""
        rules, key = self.rules, self.rules.key
        is_due = key and rules.record and rules.record.leader == rules.node and not rules.leads
        if self._grace and not (key and is_due and key.revision == self._grace[0]):
            self._grace[1].cancel()
            self._grace = None
        if key and is_due and not self._grace:
            seconds = self.pair.timeout_ms / 1000 + ETCD_SECONDS
            self._grace = key.revision, asyncio.get_running_loop().call_later(seconds, self._go_on)

    def _go_on(self) -> None:
        self.rules.has_waited = True
        self.settle()

    def _report(self) -> None:
        rules, record = self.rules, self.rules.record
        leader = record.leader if record else None
        if rules.leads or (rules.following and self.other):
            leader = self.other.node if self.other and rules.following else rules.node
        status = Status(
            role=rules.role,
            leader=leader,
            epoch=record.epoch if record else rules.epoch,
            in_step=rules.in_step,
            files_match=all(news.get("files_match", True) for news in (self.news, self.their_news)),
            takeovers=self.takeovers,
            cuts=self.replica.cuts,
            is_trading=self.is_leading and bool(self.day),
            wants_day=self.is_leading and self.host.wants_day,
            is_stuck=self.is_leading and self.is_guarding and self.is_cut_off,
            is_short=not rules.leads and rules.is_short(self.position),
            trouble="" if rules.in_step else self.trouble,
            is_mismatch=not rules.in_step and isinstance(self.trouble, Mismatch),
            is_linked=self.link is not None,
            no_way_back=self.no_way_back,
            other_files="; ".join(
                news["other_files"]
                for news in (self.news, self.their_news)
                if news.get("other_files")
            ),
        )
        if status == self.status:
            return
        if status.is_mismatch and not self.status.is_mismatch:
            log.error("the nodes cannot be a pair", extra={"why": str(status.trouble)})
        if status.in_step and not self.status.in_step:
            log.info("in step", extra={"leader": leader, "epoch": status.epoch})
            if self.link and rules.leads:
                self.link.say(recorded=True)
        self.status = status
        self._tell(status=status)
