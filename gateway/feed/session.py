"""The market data session: B3's UMDF Conflated. Each connection starts from nothing."""

from __future__ import annotations

import cython

from gateway.fix.dictionaries import UMDF

if not cython.compiled:
    from gateway.feed import codes
    from gateway.feed.codes import Step
    from gateway.feed.entries import FeedEntries
    from gateway.feed.market import Market, as_name
    from gateway.feed.members import (
        apply_imbalance,
        apply_status,
        apply_theoretical,
        apply_trade,
        drop_theoretical,
        has_word,
        phase_of,
        reset_statistics,
        set_phase,
    )
    from gateway.feed.records import FeedEntry, Group, Member
    from gateway.feed.subscription import Subscription
    from gateway.fix import codes as fix_codes
    from gateway.fix import tags
    from gateway.fix.codes import Flaw, MsgType, State
    from gateway.fix.message import Message, digits_at, to_integer, to_micros
    from gateway.fix.outbox import Outbox
    from gateway.fix.records import Field
    from gateway.fix.session import Application, Session
    from gateway.fix.writer import Writer
    from gateway.journal import codes as journal_codes
    from gateway.journal.records import Listed
    from gateway.memory import Memory
    from gateway.native import Bytes, memcmp, memset
    from gateway.risk import codes as risk_codes
    from gateway.risk.codes import Phase
    from gateway.risk.names import Index, set_name
    from gateway.risk.records import Name


class Feed(Application):
    name: Name
    unfinished: Member  # Whose snapshot may have another fragment.

    def __init__(self, market: Market, writer: Writer, stored: Message) -> None:
        self.memory = Memory()
        self.market, self.instruments = market, market.instruments
        self.message = Message(UMDF, codes.MAX_FEED_MESSAGE)
        self.entries = FeedEntries(self.message)
        outbox = Outbox(journal_codes.FEED_SESSION, market.journal, writer, stored)
        self.session = Session(outbox, self.message)
        self.session.application, self.session.durable = self, False
        self.subscription = Subscription(self.session)
        self.group_index = Index(codes.MAX_FEED_GROUPS)
        room = self.memory.reserve(codes.MAX_FEED_GROUPS, cython.sizeof(Group))
        self.groups = cython.cast(cython.pointer[Group], room)
        room = self.memory.reserve(self.instruments.capacity, cython.sizeof(Member))
        self.members = cython.cast(cython.pointer[Member], room)
        self.group_count = 0
        self.messages = 0  # Since they were last counted.
        self.live = False  # Some instrument is.

    def on_logon(self, session: Session) -> None:
        memset(self.members, 0, self.instruments.count * cython.sizeof(Member))
        for index in range(self.group_count):
            group = self.groups + index
            group.phase, group.first = Phase.UNKNOWN, cython.NULL
        self.subscription.start(False)

    def on_disconnect(self, session: Session, orderly: bool) -> None:
        self.live, self.unfinished = False, cython.NULL
        self.market.lose()

    def on_message(self, session: Session) -> None:
        type = self.message.type
        self.messages += 1
        if type == MsgType.INCREMENT:
            self.on_increment()
        elif type == MsgType.SNAPSHOT:
            self.on_snapshot()
        elif type == MsgType.SECURITY_STATUS:
            self.entries.start(0)
            self.on_status(self.entries.next())
        elif type == MsgType.SECURITY_LIST:
            self.entries.start(tags.NO_RELATED_SYM)
            listings = 0
            while self.entries.next():
                self.on_listing(self.entries.entry)
                listings += 1
            self.subscription.on_list(listings)
        elif type in (MsgType.MARKET_DATA_REJECT, MsgType.BUSINESS_REJECT, MsgType.REJECT):
            self.subscription.on_refusal()
        elif self.message.flaw == Flaw.TAG_NOT_FOR_TYPE:
            self.message.flaw = Flaw.NO_FLAW  # News may carry RawData, which is no password.

    def on_listing(self, entry: FeedEntry) -> None:
        set_name(self.name, entry.security_id.data, entry.security_id.size)
        former = self.instruments.find_by_id(self.name)
        if not entry.symbol.size or not set_name(self.name, entry.symbol.data, entry.symbol.size):
            return
        instrument = self.instruments.find(self.name)
        # Published limits would admit a spread whose legs no position limit counts.
        if not entry.spread.size or not memcmp(self.name.text, b"WS1", 3):
            instrument = self.instruments.intern(self.name)
        if former and former != instrument:  # Its SecurityID has passed to another symbol.
            listed = self.market.listing_of(former)
            set_name(as_name(listed.security_id), b"", 0)
            self.market.list_as(listed)
            member = self.members + former.symbol.slot
            member.instrument = cython.NULL
        if not instrument:
            return
        listed, member = self.market.listing_of(instrument), self.members + instrument.symbol.slot
        size = 0 if entry.action.data[0] == ord("D") else entry.security_id.size
        set_name(as_name(listed.security_id), entry.security_id.data, size)
        self.name_leg(listed.short_leg, entry.short_leg)
        if as_name(listed.short_leg).size:
            self.name_leg(listed.long_leg, entry.long_leg)
        listed.tick = max(to_micros(entry.tick), 0) or listed.tick
        listed.expiry = max(to_integer(entry.expiry), 0) or listed.expiry
        if not member.has_limits:
            self.read_limits(entry, listed)
        self.market.list_as(listed)
        if instrument.listed and not member.instrument:
            self.subscription.awaited += 1
        member.instrument = instrument if instrument.listed else cython.NULL
        group = self.group_named(entry.group)
        if group and not member.group:
            member.group, member.next = group, group.first
            group.first = member

    def name_leg(self, stored: Bytes, leg: Field) -> None:
        if leg.tag != tags.LEG_SECURITY_ID:
            set_name(as_name(stored), leg.data, leg.size)
            return
        member = self.member_of(leg, self.message.absent)
        if member:
            as_name(stored)[0] = member.instrument.symbol.name[0]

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
        security_id, symbol = self.message.field(tags.SECURITY_ID), self.message.field(tags.SYMBOL)
        member = self.member_of(security_id, symbol)
        if not member or not member.instrument.live:
            self.subscription.on_snapshot()
        if member != self.unfinished:
            self.end_snapshot()
            if member and member.instrument.live:
                drop_theoretical(member.instrument)
        if not member:
            return
        quote = member.instrument.feed
        phase, theoretical = quote.phase, quote.theoretical
        self.apply_snapshot(member)
        # An update that overtook the first snapshot may be the newer of the two.
        if not member.instrument.live and member != self.unfinished:
            if phase and phase != quote.phase:
                set_phase(member.instrument, Phase.UNKNOWN)
            elif theoretical not in (risk_codes.NO_PRICE, quote.theoretical):
                drop_theoretical(member.instrument)
        member.outdated, self.unfinished = self.is_old(), member
        if member.outdated:
            self.withdraw_limits(member)  # Those of the security list, which bears no date.
        if self.message.letter(tags.LAST_FRAGMENT) != ord("N"):
            self.end_snapshot()

    def apply_snapshot(self, member: Member) -> None:
        """The group's phase, the instrument's state and then the rest, however they are sent."""
        for turn in range(3):
            self.entries.start(tags.NO_MD_ENTRIES)
            while self.entries.next():
                type = self.entries.entry.type.data[0]
                if turn == (0 if type == ord("b") else 1 if type == ord("c") else 2):
                    self.apply(member, self.entries.entry)

    def end_snapshot(self) -> None:
        member, self.unfinished = self.unfinished, cython.NULL
        if member and member.instrument:
            self.subscription.awaited -= 0 if member.instrument.live else 1
            if not member.outdated:
                self.publish(member)

    def on_increment(self) -> None:
        self.entries.start(tags.NO_MD_ENTRIES)
        entry = self.entries.entry
        security_id = symbol = self.message.absent
        while self.entries.next():
            if entry.security_id.size or entry.symbol.size:  # Else it is the last entry's.
                security_id, symbol = entry.security_id, entry.symbol
            if entry.type.data[0] in (ord("0"), ord("1")):  # The book is most of a feed.
                continue
            member = self.member_of(security_id, symbol)
            if member and self.apply(member, entry):
                self.update(member)

    def on_status(self, entry: FeedEntry) -> None:
        member = self.member_of(entry.security_id, entry.symbol)
        if member:
            apply_status(member, entry)
            self.update(member)
        if member or entry.security_id.size or entry.status.size:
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
                if member.instrument.live or member.outdated:
                    self.update(member)
            member = member.next

    def apply(self, member: Member, entry: FeedEntry) -> bool:
        """True if the entry bears on the quote."""
        type = entry.type.data[0]
        deleted = entry.action.data[0] == ord("2")
        if type == ord("2"):
            if has_word(entry.condition, ord("1")) or self.is_old_trade(entry):  # 1 is a leg's.
                return False
            apply_trade(member, entry, deleted)
        elif type == ord("4") and (has_word(entry.open_close, ord("5")) or deleted):
            apply_theoretical(member, entry, deleted, self.message.stamp)
        elif type == ord("A"):
            apply_imbalance(member, entry, deleted, self.message.stamp)
        elif type in (ord("b"), ord("c")):
            apply_status(member, entry)
        else:
            if type == ord("g") and to_integer(entry.band_type) in (1, fix_codes.ABSENT):
                listed = self.market.listing_of(member.instrument)
                if deleted:
                    self.withdraw_limits(member)
                elif self.read_limits(entry, listed):
                    member.has_limits = 1
                    self.market.list_as(listed)
            return False
        return True

    def read_limits(self, entry: FeedEntry, listed: Listed) -> bool:
        """Hard limits count only as prices, and never from an earlier trade date."""
        low, high = to_micros(entry.low), to_micros(entry.high)
        if listed.low <= listed.high and (entry.low.size or entry.high.size):  # One may move alone.
            low = low if entry.low.size else listed.low
            high = high if entry.high.size else listed.high
        if self.is_old() or to_integer(entry.limit_type) > 0 or not fix_codes.TOO_FINE < low < high:
            return False
        listed.low, listed.high = low, high
        return True

    def withdraw_limits(self, member: Member) -> None:
        listed = self.market.listing_of(member.instrument)
        listed.low, listed.high, member.has_limits = 1, 0, 1
        self.market.list_as(listed)

    def is_old(self) -> bool:
        return 0 < self.message.integer(tags.TRADE_DATE) < self.instruments.trade_date

    def is_old_trade(self, entry: FeedEntry) -> bool:
        """Its date is by the calendar, on which a session may open before its trade date."""
        sent = self.message.field(tags.SENDING_TIME)
        today = digits_at(sent.data, 8) if sent.size >= 8 else 0
        return self.is_old() or 0 < to_integer(entry.date) < min(today, self.instruments.trade_date)

    def update(self, member: Member) -> None:
        """Once the snapshots are over, an update shows that an instrument is being reported."""
        if member.instrument.live or (self.subscription.step == Step.DONE and not self.is_old()):
            self.publish(member)

    def publish(self, member: Member) -> None:
        last = member.trades.price if member.trade_count else risk_codes.NO_PRICE
        member.instrument.feed.last, self.live = last, True
        self.market.publish(member.instrument)

    def publish_quiet(self) -> None:
        """An instrument with nothing to report may get no snapshot. It is quiet, not stale,
        unless it is known to have traded: then its snapshot is missing.
        """
        for slot in range(self.instruments.count if self.live else 0):
            member = self.members + slot
            if not member.instrument or member.instrument.live or member.outdated:
                continue
            if member.trade_count or member.instrument.feed.last == risk_codes.NO_PRICE:
                self.publish(member)

    def tick(self) -> None:
        self.session.tick()
        # Even a gap that has closed: it may have been filled with nothing.
        if self.session.state == State.ACTIVE and self.session.highest_seq:
            self.session.disconnect(b"messages are missing; starting again from a snapshot")
        if self.session.state == State.ACTIVE and self.subscription.tick():
            self.end_snapshot()
            self.publish_quiet()
        self.market.journal.commit()
