"""A member of a firm: it follows the state in etcd, and does what the rules say."""

import asyncio
import logging
import os
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from gateway.cluster.etcd import Etcd, EtcdError
from gateway.cluster.firm import rules
from gateway.cluster.firm.keys import Keys, View, folder_of
from gateway.cluster.firm.state import Halts, Order, Receipt, State, Terms, applied
from gateway.config import SELECTORS, Config
from gateway.control.allowances import MEASURES
from gateway.control.channel import Channel, RefusedError
from gateway.control.following import BehindError, Following
from gateway.core.commands import Enrol, Json, Kill, Load, Resume
from gateway.core.operator import Operator
from gateway.core.shares import Amounts, Membership, figures_of
from gateway.core.temporary import configured
from gateway.watch.allowances import selectors

ROUND_SECONDS = 0.5
QUICK_SECONDS = 0.05  # Between rounds just after a change, and while another node leads.
QUICK_ROUNDS_SECONDS = 1.0
ALIKE = (SELECTORS - {"route"}) | {"per", "warn_only"}  # Each gateway has its own routes.

log = logging.getLogger(__name__)


class Firm:
    def __init__(self, config: Config, channel: Channel, following: Following) -> None:
        assert config.firm and config.etcd
        self.name, self.member = config.firm.name, config.firm.member
        etcd = Etcd(config.etcd.endpoints, config.etcd.credentials, config.etcd.ca_file)
        self.keys = Keys(etcd, folder_of(config))
        self.view: View | None = None  # The last that was read.
        self.receipts: dict[str, Receipt] = {}
        self.is_trading: Callable[[], bool] = lambda: False
        self._channel, self._following = channel, following
        self._unreadable = self._fault = ""
        self._changed, self._changed_at = asyncio.Event(), 0.0
        self._looked = asyncio.Event()
        self._vouched: tuple[int, Membership] | None = None  # With the revision read before it.
        self._watching = asyncio.create_task(self._watch())

    @property
    def fault(self) -> str:
        """Why it may be missing something. Empty if it is in touch."""
        if self.keys.etcd.error:
            return f"etcd is down: {self.keys.etcd.error}"
        return self._unreadable or self._fault

    async def look(self) -> None:
        """Before a start, so that a kill that it missed follows the tables at once."""
        with suppress(TimeoutError):
            async with asyncio.timeout(QUICK_ROUNDS_SECONDS):
                await self._looked.wait()

    async def begin(self, is_trading: Callable[[], bool]) -> None:
        self.is_trading = is_trading
        if self.view:
            await self._obey_at_once(self.view.state)

    async def run(self) -> None:
        await asyncio.gather(self._watching, self._keep())

    async def freshen(self) -> None:
        """Before a report, which would otherwise name members that have just confirmed."""
        if self.view and not self.fault:
            with suppress(TimeoutError, EtcdError):
                async with asyncio.timeout(ROUND_SECONDS):
                    self.receipts = await self.keys.receipts()

    async def halt(self, id: str, order: Order) -> Json:
        kill = Kill(**order.halt, firm=id, who=order.who, why=order.why)
        reply: Json = await self._channel.ask(kill)
        if not reply["journalled"]:
            self._following.assume(kill)
        return reply

    async def _watch(self) -> None:
        async for view in self.keys.states():
            if isinstance(view, EtcdError):
                self.view, self._unreadable = None, str(view)
            else:
                await self._obey_at_once(view.state)
                self.view, self._unreadable = view, ""
            self._changed_at = time.monotonic()
            self._changed.set()
            self._looked.set()

    async def _obey_at_once(self, state: State) -> None:
        """A kill waits for nothing, not even for the book. To repeat one does no harm."""
        book = self._following.book
        membership, held = (book.membership, halts_of(book)) if book else (Membership(), {})
        for id in rules.to_halt(state, membership, held) if self.is_trading() else ():
            with suppress(RefusedError):  # The next round tries again, and reports it.
                await self.halt(id, state.halts[id])

    async def _keep(self) -> None:
        read_at = 0.0
        while True:
            self._changed.clear()
            is_quick = time.monotonic() - self._changed_at < QUICK_ROUNDS_SECONDS
            try:
                if self.is_trading():
                    while await self._step():
                        pass
                else:
                    self._vouched = None
                is_waiting = is_quick and self._is_waiting()
                if self.view and (is_waiting or time.monotonic() - read_at >= ROUND_SECONDS):
                    self.receipts, read_at = await self.keys.receipts(), time.monotonic()
                self._fault = ""
            except (EtcdError, RefusedError, BehindError, OSError) as error:
                self._fault, is_quick = str(error), False
            pause = QUICK_SECONDS if is_quick or not self.is_trading() else ROUND_SECONDS
            with suppress(TimeoutError):
                async with asyncio.timeout(pause):
                    await self._changed.wait()

    def _is_waiting(self) -> bool:
        """For another member to hear of this one."""
        state = self.view.state if self.view else State()
        me = state.members.get(self.member)
        return bool(me and any(applied(state, self.receipts, n) < me.joined for n in state.members))

    async def _step(self) -> bool:
        """True if it changed the journal, and so may have more to do."""
        view, book = self.view, await self._following.current()
        membership, held = book.membership, halts_of(book)
        if (membership.firm, membership.member) != (self.name, self.member):
            new = Membership(firm=self.name, member=self.member, id=secrets.token_hex(8))
            await self._journal(membership, new, State(), 0)
            return True
        if view is None:
            return False
        state = view.state
        for id in rules.to_halt(state, membership, held):
            await self.halt(id, state.halts[id])
            return True
        for id in rules.to_lift(state, held):
            await self._channel.ask(Resume(**selectors(held[id]), firm=id, **_signed(state)))
            return True
        limits = firm_limits(book)
        use = await self._use(book, limits) if rules.needs_use(state, membership) else {}
        local = rules.Local(membership, orders_of(book), limits, use)
        step = rules.next_step(state, self.receipts, local)
        if isinstance(step, Membership):
            await self._journal(membership, step, state, view.revision)
            return True
        if self.keys.etcd.error:
            return False
        if step:
            await self._write(view, step, membership)
        elif not rules.is_twin(state, membership):
            await self._confirm(view, book, membership)
        return False

    async def _journal(self, old: Membership, new: Membership, state: State, at: int) -> None:
        signed = _signed(state) if new != old else {}
        load = Load(tables={"instruments": []}, unlisted=[], by="firm", membership=new, **signed)
        command = Enrol(membership=new, **signed) if new.shares == old.shares else load
        self._vouched = None
        if (await self._channel.ask(command)).get("journalled") is False:
            raise RefusedError("the journal cannot be written to the disk")
        self._vouched = at, new

    async def _vouch(self, view: View, membership: Membership) -> None:
        """A reply from the order process proves that this node still leads, and that its standby
        has the entry too. A node that has been deposed without knowing it gets none.
        """
        if self._vouched != (view.revision, membership):
            await self._journal(membership, membership, view.state, view.revision)

    async def _write(self, view: View, state: State, membership: Membership) -> None:
        if state.members != view.state.members:  # Others act on it, so it must outlast a power cut.
            await self._vouch(view, membership)
            await self._following.current()
            assert self._following.follower
            await asyncio.to_thread(_sync, self._following.follower.path)
        is_lost = membership.serial and rules.is_forgotten(view.state, membership)
        if await self.keys.swap(view, state) and is_lost and state.members != view.state.members:
            log.warning("etcd had forgotten this member, which has reported again")

    async def _confirm(self, view: View, book: Operator, membership: Membership) -> None:
        kills = [halt for halt in halts_of(book).values() if not halt.get("reduce_only")]
        counts = await self._following.gather(*map(book.day.exposure.count_orders, kills))
        receipt = Receipt(
            id=membership.id,
            serial=membership.serial,
            open_orders=max(map(sum, counts), default=0),
            rising=rules.rising(view.state, membership),
        )
        if self.receipts.get(self.member) != receipt:
            await self._vouch(view, membership)
            await self.keys.confirm(self.member, receipt)
            self.receipts[self.member] = receipt

    async def _use(self, book: Operator, limits: dict[str, Terms]) -> dict[str, Amounts]:
        rows = book.tables["limits"]
        use = {name: dict.fromkeys(terms.figures, 0) for name, terms in limits.items()}
        (allowances,) = await self._following.gather(book.day.exposure.allowances({}))
        for allowance in allowances:
            fullest = use.get(rows[allowance["limit"]]["name"], {})
            for measure, key in MEASURES.items():
                if key in fullest:
                    is_known = measure not in allowance["unknown"]
                    used = allowance["use"][measure] if is_known else rules.UNKNOWN
                    fullest[key] = max(fullest[key], used)
        if book.day.exposure.overflowed or book.openings.is_unread:
            return {name: dict.fromkeys(each, rules.UNKNOWN) for name, each in use.items()}
        return use


def halts_of(book: Operator) -> Halts:
    return {id: order.halt for id, order in orders_of(book).items()}


def orders_of(book: Operator) -> dict[str, Order]:
    return {
        halt["firm"]: Order(
            halt=selectors(halt) | ({"reduce_only": True} if halt.get("reduce_only") else {}),
            who=book.credit_of(halt).get("who"),
            why=book.credit_of(halt).get("why"),
        )
        for halt in book.halts
        if "firm" in halt
    }


def firm_limits(book: Operator) -> dict[str, Terms]:
    return {
        row["name"]: Terms(
            figures=figures_of(row), selectors={k: row[k] for k in row if k in ALIKE}
        )
        for row in configured(book.tables)
        if row.get("firm")
    }


def _signed(state: State) -> Json:
    return {"who": state.who, "why": state.why}


def _sync(path: Path) -> None:
    with path.open("rb") as file:
        os.fsync(file.fileno())
