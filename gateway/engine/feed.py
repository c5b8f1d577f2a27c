"""The market data session: B3's UMDF Conflated. Each connection starts from nothing."""

from __future__ import annotations

import cython

from gateway.engine.dialects import UMDF

if not cython.compiled:
    from gateway.engine import codes
    from gateway.engine.counters import publish_session
    from gateway.engine.feed_entries import FeedEntries
    from gateway.engine.market import Market, as_name
    from gateway.engine.records import FeedEntry, Group, Member, Trade
    from gateway.fix import codes as fix_codes
    from gateway.fix import tags
    from gateway.fix.codes import MsgType, State
    from gateway.fix.message import Message, to_integer, to_micros
    from gateway.fix.outbox import Outbox
    from gateway.fix.records import Field
    from gateway.fix.session import Application, Session
    from gateway.journal import codes as journal_codes
    from gateway.journal.records import Listed
    from gateway.memory import Memory
    from gateway.native import memmove, memset
    from gateway.risk import codes as risk_codes
    from gateway.risk.codes import Phase, Surplus
    from gateway.risk.names import Index, set_name
    from gateway.risk.records import Instrument, Name


def phase_of(code: int, of_group: bool) -> int:
    """From tag 625 or 326. 18 is a group's pre-close, and an instrument's "forbidden"."""
    if code == 17:
        return Phase.OPEN
    if code in (21, 101):
        return Phase.AUCTION
    if code == 18 and of_group:
        return Phase.CANCELS_ONLY
    return Phase.CLOSED if code in (2, 4, 18) else Phase.UNKNOWN


def has_word(field: Field, letter: int) -> bool:
    """In a list separated by spaces."""
    for index in range(field.size):
        if (
            field.data[index] == letter
            and (index == 0 or field.data[index - 1] == ord(" "))
            and (index + 1 == field.size or field.data[index + 1] == ord(" "))
        ):
            return True
    return False


def time_of(entry: FeedEntry) -> int:
    """yyyymmddHHMMSSsss, from a time with or without colons and milliseconds."""
    time = digits = 0
    for index in range(entry.time.size):
        if ord("0") <= entry.time.data[index] <= ord("9") and digits < 9:
            time, digits = time * 10 + entry.time.data[index] - ord("0"), digits + 1
    if digits == 6:
        time *= 1000
    return max(to_integer(entry.date), 0) * 1_000_000_000 + time


def set_phase(instrument: Instrument, phase: int) -> None:
    instrument.feed.phase = phase
    if phase != Phase.AUCTION:  # B3 does not withdraw it when the auction ends.
        instrument.feed.theoretical, instrument.feed.surplus = risk_codes.NO_PRICE, Surplus.UNSURE


def reset_statistics(member: Member) -> None:
    member.trade_count = 0
    member.instrument.feed.last = member.instrument.feed.theoretical = risk_codes.NO_PRICE
    member.instrument.feed.surplus = Surplus.UNSURE


def apply_trade(member: Member, entry: FeedEntry, deleted: bool) -> None:
    """Trades are ordered by time and id, not by arrival. A few are kept, to undo a deletion."""
    time, id, price = time_of(entry), to_integer(entry.trade_id), to_micros(entry.price)
    trades, size, place = member.trades, cython.sizeof(Trade), 0
    while place < member.trade_count and (id < 0 or (trades + place).id != id):
        place += 1
    if place < member.trade_count:  # Deleted, changed or repeated.
        member.trade_count -= 1
        memmove(trades + place, trades + place + 1, (member.trade_count - place) * size)
    place = 0
    while place < member.trade_count and (
        (trades + place).time > time or ((trades + place).time == time and (trades + place).id > id)
    ):
        place += 1
    if not deleted and price > fix_codes.TOO_FINE and place < codes.KEPT_TRADES:
        member.trade_count = min(member.trade_count + 1, codes.KEPT_TRADES)
        memmove(trades + place + 1, trades + place, (member.trade_count - place - 1) * size)
        trade = trades + place
        trade.time, trade.id, trade.price = time, id, price
    member.instrument.feed.last = trades.price if member.trade_count else risk_codes.NO_PRICE


def apply_status(member: Member, entry: FeedEntry) -> None:
    event, status = to_integer(entry.event), to_integer(entry.status)
    if event == 4:
        reset_statistics(member)
    elif event in (101, 102):
        member.detached = 1 if event == 101 else 0
    if event == 102 and member.group and member.group.phase:
        set_phase(member.instrument, member.group.phase)
    elif status >= 0:
        set_phase(member.instrument, phase_of(status, False))


class Feed(Application):
    name: Name

    def __init__(self, market: Market) -> None:
        self.memory = Memory()
        self.market, self.day, self.instruments = market, market.day, market.instruments
        self.message = Message(UMDF, codes.MAX_FEED_MESSAGE)
        self.entries = FeedEntries(self.message)
        day = self.day
        outbox = Outbox(journal_codes.FEED_SESSION, day.journal, day.writer, day.stored)
        self.session = Session(outbox, self.message)
        self.session.application, self.session.durable = self, False
        self.group_index = Index(codes.MAX_FEED_GROUPS)
        room = self.memory.reserve(codes.MAX_FEED_GROUPS, cython.sizeof(Group))
        self.groups = cython.cast(cython.pointer[Group], room)
        room = self.memory.reserve(self.instruments.capacity, cython.sizeof(Member))
        self.members = cython.cast(cython.pointer[Member], room)
        self.group_count = self.snapshot_ns = 0
        self.subscribed = self.complete = False

    def on_logon(self, session: Session) -> None:
        memset(self.members, 0, self.instruments.count * cython.sizeof(Member))
        for index in range(self.group_count):
            group = self.groups + index
            group.phase, group.first = Phase.UNKNOWN, cython.NULL
        self.request(MsgType.SECURITY_LIST_REQUEST, tags.SECURITY_REQ_ID)

    def on_disconnect(self, session: Session, orderly: bool) -> None:
        self.subscribed, self.complete, self.snapshot_ns = False, False, 0
        self.market.lose()

    def request(self, type: int, id_tag: int) -> None:
        self.day.writer.clear()
        self.day.writer.add_number(id_tag, self.day.journal.now_ns // 1000)
        self.day.writer.add_number(tags.SUBSCRIPTION_REQUEST_TYPE, 1)
        if type == MsgType.MARKET_DATA_REQUEST:
            self.day.writer.add_number(tags.MD_BOOK_TYPE, 2)
        self.day.writer.add_text(tags.SECURITY_TYPE, b"FUT")
        self.session.outbox.send_written(type)

    def on_message(self, session: Session) -> None:
        type = self.message.type
        self.day.counters.totals.feed_messages += 1
        if type == MsgType.INCREMENT:
            self.on_increment()
        elif type == MsgType.SNAPSHOT:
            self.on_snapshot()
        elif type == MsgType.SECURITY_STATUS:
            self.entries.start(0)
            self.on_status(self.entries.next())
        elif type == MsgType.SECURITY_LIST:
            self.entries.start(tags.NO_RELATED_SYM)
            while self.entries.next():
                self.on_listing(self.entries.entry)
            if not self.subscribed and self.message.letter(tags.LAST_FRAGMENT) != ord("N"):
                self.subscribed = True
                self.request(MsgType.MARKET_DATA_REQUEST, tags.MD_REQ_ID)
        elif type in (MsgType.MARKET_DATA_REJECT, MsgType.BUSINESS_REJECT, MsgType.REJECT):
            session.abort(b"the subscription was refused")

    def on_listing(self, entry: FeedEntry) -> None:
        if not entry.symbol.size or not set_name(self.name, entry.symbol.data, entry.symbol.size):
            return
        instrument = self.instruments.intern(self.name)
        if not instrument:
            return
        listed = self.market.listing_of(instrument)
        size = 0 if entry.action.data[0] == ord("D") else entry.security_id.size
        set_name(as_name(listed.security_id), entry.security_id.data, size)
        if entry.short_leg.size and entry.long_leg.size:
            set_name(as_name(listed.short_leg), entry.short_leg.data, entry.short_leg.size)
            set_name(as_name(listed.long_leg), entry.long_leg.data, entry.long_leg.size)
        listed.tick = max(to_micros(entry.tick), 0) or listed.tick
        listed.expiry = max(to_integer(entry.expiry), 0) or listed.expiry
        self.read_limits(entry, listed)
        self.market.list_as(listed)
        member = self.members + instrument.symbol.slot
        member.instrument = instrument if instrument.listed else cython.NULL
        group = self.group_named(entry.group)
        if group and not member.group:
            member.group, member.next = group, group.first
            group.first = member
        if self.complete and instrument.listed and not instrument.live:
            self.market.publish(instrument)

    def group_named(self, field: Field) -> Group:
        set_name(self.name, field.data, field.size)
        group = cython.cast(cython.pointer[Group], self.group_index.find(0, self.name))
        if not group and self.name.size and self.group_count < codes.MAX_FEED_GROUPS:
            group = self.groups + self.group_count
            self.group_count += 1
            self.group_index.add(group.name, 0, self.name)
        return group

    def member_of(self, security_id: Field, symbol: Field) -> Member:
        """Null unless this connection's security list has it."""
        field = security_id if security_id.size else symbol
        set_name(self.name, field.data, field.size)
        instrument = (
            self.instruments.find_by_id(self.name)
            if security_id.size
            else self.instruments.find(self.name)
        )
        if instrument and (self.members + instrument.symbol.slot).instrument:
            return self.members + instrument.symbol.slot
        return cython.cast(cython.pointer[Member], cython.NULL)

    def on_snapshot(self) -> None:
        self.snapshot_ns = self.day.journal.now_ns
        security_id, symbol = self.message.field(tags.SECURITY_ID), self.message.field(tags.SYMBOL)
        member = self.member_of(security_id, symbol)
        if not member:
            return
        if not member.instrument.live:  # Else this is a further fragment of its snapshot.
            reset_statistics(member)
        self.entries.start(tags.NO_MD_ENTRIES)
        while self.entries.next():
            self.apply(member, self.entries.entry)
        self.market.publish(member.instrument)

    def on_increment(self) -> None:
        self.entries.start(tags.NO_MD_ENTRIES)
        entry = self.entries.entry
        while self.entries.next():
            if entry.type.data[0] in (ord("0"), ord("1")):  # The book is most of a feed.
                continue
            member = self.member_of(entry.security_id, entry.symbol)
            if not member:
                continue
            if self.apply(member, entry) and member.instrument.live:
                self.market.publish(member.instrument)

    def on_status(self, entry: FeedEntry) -> None:
        if entry.security_id.size or not entry.group.size:
            member = self.member_of(entry.security_id, entry.symbol)
            if member:
                apply_status(member, entry)
                if member.instrument.live:
                    self.market.publish(member.instrument)
            return
        group = self.group_named(entry.group)
        if group and entry.phase.size:
            group.phase = phase_of(to_integer(entry.phase), True)
        member = group.first if group else cython.NULL
        while member:
            if member.instrument:
                if to_integer(entry.event) == 4:
                    reset_statistics(member)
                if entry.phase.size and not member.detached:
                    set_phase(member.instrument, group.phase)
                if member.instrument.live:
                    self.market.publish(member.instrument)
            member = member.next

    def apply(self, member: Member, entry: FeedEntry) -> bool:
        """True if the entry bears on the quote."""
        type, quote = entry.type.data[0], member.instrument.feed
        deleted = entry.action.data[0] == ord("2")
        if type == ord("2") and not has_word(entry.condition, ord("1")):  # Not a leg's trade.
            apply_trade(member, entry, deleted)
        elif type == ord("4") and (has_word(entry.open_close, ord("5")) or deleted):
            price = to_micros(entry.price)
            quote.theoretical = (
                risk_codes.NO_PRICE if deleted or price <= fix_codes.TOO_FINE else price
            )
            if member.imbalance_stamp != self.message.stamp:
                quote.surplus = Surplus.UNSURE  # It was the surplus at another price.
        elif type == ord("A"):
            member.imbalance_stamp, quote.surplus = self.message.stamp, Surplus.UNSURE
            if deleted or to_micros(entry.size) == 0:
                quote.surplus = Surplus.BALANCED
            elif has_word(entry.condition, ord("P")):
                quote.surplus = Surplus.BUYERS
            elif has_word(entry.condition, ord("Q")):
                quote.surplus = Surplus.SELLERS
        elif type in (ord("b"), ord("c")):
            if entry.phase.size and member.group:
                member.group.phase = phase_of(to_integer(entry.phase), True)
            if entry.phase.size and not member.detached:
                set_phase(member.instrument, phase_of(to_integer(entry.phase), True))
            apply_status(member, entry)
        else:
            if type == ord("g") and to_integer(entry.band_type) in (1, fix_codes.ABSENT):
                listed = self.market.listing_of(member.instrument)
                if deleted:
                    listed.low, listed.high = 1, 0
                if deleted or self.read_limits(entry, listed):
                    self.market.list_as(listed)
            return False
        return True

    def read_limits(self, entry: FeedEntry, listed: Listed) -> bool:
        """Hard limits count only as prices, and never from an earlier trade date."""
        low, high = to_micros(entry.low), to_micros(entry.high)
        if 0 < self.message.integer(tags.TRADE_DATE) < self.instruments.trade_date:
            return False
        if to_integer(entry.limit_type) > 0 or not fix_codes.TOO_FINE < low <= high:
            return False
        listed.low, listed.high = low, high
        return True

    def tick(self) -> None:
        self.session.tick()
        if self.session.state == State.ACTIVE and self.session.has_gap():
            self.session.disconnect(b"messages are missing; starting again from a snapshot")
        # An instrument with nothing to report may get no snapshot. It is quiet, not stale.
        waited_ns = self.day.journal.now_ns - self.snapshot_ns
        if self.snapshot_ns and not self.complete and waited_ns > codes.SNAPSHOTS_END_NS:
            self.complete = True
            for slot in range(self.instruments.count):
                instrument = (self.members + slot).instrument
                if instrument and not instrument.live:
                    self.market.publish(instrument)
        totals = self.day.counters.totals
        totals.feed_live = 1 if self.snapshot_ns else 0
        publish_session(totals.feed, self.session)
