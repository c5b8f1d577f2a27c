"""The market data session: B3's UMDF Conflated. Each connection starts from nothing."""

from __future__ import annotations

import cython

from gateway.fix.dictionaries import UMDF

if not cython.compiled:
    from gateway.feed import codes
    from gateway.feed.codes import Job, Step
    from gateway.feed.entries import FeedEntries
    from gateway.feed.listings import Listings
    from gateway.feed.market import Market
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
    from gateway.feed.records import FeedEntry, Member
    from gateway.feed.roster import Roster
    from gateway.feed.subscription import Subscription
    from gateway.fix import codes as fix_codes
    from gateway.fix import tags
    from gateway.fix.codes import Flaw, MsgType, State
    from gateway.fix.message import Message, to_integer
    from gateway.fix.outbox import Outbox
    from gateway.fix.records import Field
    from gateway.fix.session import Application, Session
    from gateway.fix.writer import Writer
    from gateway.journal import codes as journal_codes
    from gateway.risk import codes as risk_codes
    from gateway.risk.codes import Phase


class Feed(Application):
    """Whatever walks a list is a job, done a step at a time. When a slice of steps is used up the
    session pauses, and the order sockets get their turn.
    """

    unfinished: Member  # Whose snapshot may have another fragment.
    member: Member  # Whose snapshot is being read, or the next of a group.
    security_id: Field  # Of the last entry that named an instrument.
    symbol: Field
    cursor: int  # The listings read, the turn through a snapshot, or the next slot.
    phase_before: int  # The snapshot.
    theoretical_before: int

    def __init__(self, market: Market, writer: Writer, stored: Message) -> None:
        self.market, self.instruments = market, market.instruments
        self.message = Message(UMDF, codes.MAX_FEED_MESSAGE)
        self.entries = FeedEntries(self.message)
        self.roster = Roster(self.instruments)
        self.listings = Listings(market, self.roster, self.message)
        outbox = Outbox(journal_codes.FEED_SESSION, market.journal, writer, stored)
        self.session = Session(outbox, self.message)
        self.session.application, self.session.durable = self, False
        self.session.patience_ns = codes.FEED_SILENCE_NS
        self.subscription = Subscription(self.session)
        self.job: int = Job.NO_JOB
        self.steps_left = codes.FEED_STEPS
        self.messages = 0  # Since they were last counted.
        self.live = False  # Some instrument is.

    def is_live(self, member: Member) -> bool:
        return self.instruments.is_live(member.instrument)

    def on_logon(self, session: Session) -> None:
        if self.live:  # A Logon that resets the numbers of a live connection.
            self.on_disconnect(session, True)
        self.roster.start_afresh()
        self.subscription.start(False)

    def on_disconnect(self, session: Session, orderly: bool) -> None:
        self.live, self.unfinished, self.job = False, cython.NULL, Job.NO_JOB
        self.market.lose()

    def on_message(self, session: Session) -> None:
        type = self.message.type
        self.messages += 1
        if type == MsgType.INCREMENT:
            self.entries.start(tags.NO_MD_ENTRIES)
            self.security_id = self.symbol = self.message.absent
            self.begin(Job.INCREMENT)
        elif type == MsgType.SNAPSHOT:
            self.on_snapshot()
        elif type == MsgType.SECURITY_STATUS:
            self.entries.start(0)
            self.on_status(self.entries.next())
        elif type == MsgType.SECURITY_LIST:
            self.entries.start(tags.NO_RELATED_SYM)
            self.begin(Job.LIST)
        elif type in (MsgType.MARKET_DATA_REJECT, MsgType.BUSINESS_REJECT, MsgType.REJECT):
            self.subscription.on_refusal()
        elif self.message.flaw == Flaw.TAG_NOT_FOR_TYPE:
            self.message.flaw = Flaw.NO_FLAW  # News may carry RawData, which is no password.

    def begin(self, job: int) -> None:
        self.job, self.cursor = job, 0
        self.go_on()

    def resume(self, session: Session) -> None:
        self.steps_left = codes.FEED_STEPS
        self.go_on()

    def go_on(self) -> None:
        while self.job and self.steps_left:
            self.steps_left -= 1
            if not self.step():
                self.job = Job.NO_JOB
        self.session.paused = self.job != Job.NO_JOB

    def step(self) -> bool:
        """False when the job is done."""
        if self.job == Job.INCREMENT:
            return self.step_increment()
        if self.job == Job.SNAPSHOT:
            return self.step_snapshot()
        if self.job == Job.LIST:
            return self.step_list()
        return self.step_group() if self.job == Job.GROUP else self.step_quiet()

    def step_list(self) -> bool:
        if not self.entries.next():
            self.subscription.on_list(self.cursor)
            return False
        self.cursor += 1
        self.subscription.awaited += self.listings.on_listing(self.entries.entry)
        return True

    def on_snapshot(self) -> None:
        security_id, symbol = self.message.field(tags.SECURITY_ID), self.message.field(tags.SYMBOL)
        member = self.member = self.roster.member_of(security_id, symbol)
        if not member or not self.is_live(member):
            self.subscription.on_snapshot()
        if member != self.unfinished:
            self.end_snapshot()
            if member and self.is_live(member):
                drop_theoretical(member.instrument)
        if member:
            quote = member.instrument.feed
            self.phase_before, self.theoretical_before = quote.phase, quote.theoretical
            self.entries.start(tags.NO_MD_ENTRIES)
            self.begin(Job.SNAPSHOT)

    def step_snapshot(self) -> bool:
        """The group's phase, the instrument's state and then the rest, however they are sent."""
        if self.entries.next():
            type = self.entries.entry.type.data[0]
            if self.cursor == (0 if type == ord("b") else 1 if type == ord("c") else 2):
                self.apply(self.member, self.entries.entry)
        elif self.cursor < 2:
            self.cursor += 1
            self.entries.start(tags.NO_MD_ENTRIES)
        else:
            self.end_fragment(self.member)
            return False
        return True

    def end_fragment(self, member: Member) -> None:
        quote = member.instrument.feed
        # An update that overtook the first snapshot may be the newer of the two.
        if not self.is_live(member) and member != self.unfinished:
            if self.phase_before and self.phase_before != quote.phase:
                set_phase(member.instrument, Phase.UNKNOWN)
            elif self.theoretical_before not in (risk_codes.NO_PRICE, quote.theoretical):
                drop_theoretical(member.instrument)
        member.outdated, self.unfinished = self.listings.is_old(), member
        if member.outdated:
            self.listings.withdraw_limits(member)  # The security list's, which bears no date.
        if self.message.letter(tags.LAST_FRAGMENT) != ord("N"):
            self.end_snapshot()

    def end_snapshot(self) -> None:
        member, self.unfinished = self.unfinished, cython.NULL
        if member and member.instrument:
            self.subscription.awaited -= 0 if self.is_live(member) else 1
            if not member.outdated:
                self.publish(member)

    def step_increment(self) -> bool:
        entry = self.entries.next()
        if not entry:
            return False
        if entry.security_id.size or entry.symbol.size:  # Else it is the last entry's.
            self.security_id, self.symbol = entry.security_id, entry.symbol
        if entry.type.data[0] not in (ord("0"), ord("1")):  # The book is most of a feed.
            member = self.roster.member_of(self.security_id, self.symbol)
            if member and self.apply(member, entry):
                self.update(member)
        return True

    def on_status(self, entry: FeedEntry) -> None:
        member = self.roster.member_of(entry.security_id, entry.symbol)
        if member:
            apply_status(member, entry)
            self.update(member)
        if member or entry.security_id.size or entry.status.size:
            return
        group = self.roster.group_named(entry.group)
        if group:
            if entry.phase.size:
                group.phase = phase_of(to_integer(entry.phase))
            self.member = group.first
            self.begin(Job.GROUP)

    def step_group(self) -> bool:
        member, entry = self.member, self.entries.entry
        if not member:
            return False
        if member.instrument:
            if to_integer(entry.event) == 4:
                reset_statistics(member)
            if entry.phase.size and not member.detached:
                set_phase(member.instrument, member.group.phase)
            if self.is_live(member) or member.outdated:
                self.update(member)
        self.member = member.next
        return True

    def apply(self, member: Member, entry: FeedEntry) -> bool:
        """True if the entry bears on the quote."""
        type = entry.type.data[0]
        deleted = entry.action.data[0] == ord("2")
        if entry.stream.size and not has_word(entry.stream, ord("E")):  # Not on the screen.
            return False
        if type == ord("2"):
            if has_word(entry.condition, ord("1")) or self.is_old_trade(entry):  # 1 is a leg's.
                return False
            apply_trade(member, entry, deleted)
        elif type == ord("4") and (
            has_word(entry.open_close, ord("5")) or (deleted and not entry.open_close.size)
        ):
            apply_theoretical(member, entry, deleted, self.message.stamp)
        elif type == ord("A"):
            apply_imbalance(member, entry, deleted, self.message.stamp)
        elif type in (ord("b"), ord("c")):
            apply_status(member, entry)
        else:
            if type == ord("g") and to_integer(entry.band_type) in (1, fix_codes.ABSENT):
                self.listings.on_limits(member, entry, deleted)
            return False
        return True

    def is_old_trade(self, entry: FeedEntry) -> bool:
        """A trade that is announced again, with 277=U, has the announcement's date in 272."""
        if self.listings.is_old():
            return True
        if entry.made_date.size:
            return self.listings.is_before_today(entry.made_date)
        if self.job == Job.INCREMENT and has_word(entry.condition, ord("U")):
            return entry.action.data[0] != ord("2")  # If it was today's, it is known already.
        return self.listings.is_before_today(entry.date)

    def update(self, member: Member) -> None:
        """Once the snapshots are over, an update shows that an instrument is being reported."""
        if self.is_live(member) or (
            self.subscription.step == Step.DONE and not self.listings.is_old()
        ):
            self.publish(member)

    def publish(self, member: Member) -> None:
        last = member.trades.price if member.trade_count else risk_codes.NO_PRICE
        member.instrument.feed.last, self.live = last, True
        self.market.publish(member.instrument)

    def step_quiet(self) -> bool:
        """An instrument with nothing to report may get no snapshot. It is quiet, not stale,
        unless it is known to have traded: then its snapshot is missing.
        """
        if self.cursor == self.instruments.count or not self.live:
            return False
        member = self.roster.in_slot(self.cursor)
        self.cursor += 1
        if not member or self.is_live(member) or member.outdated:
            return True
        if member.trade_count or member.instrument.feed.last == risk_codes.NO_PRICE:
            self.publish(member)
        return True

    def tick(self) -> None:
        self.session.tick()
        if self.session.state == State.ACTIVE and not self.job and self.subscription.tick():
            self.end_snapshot()
            self.begin(Job.QUIET)
        self.market.journal.commit()
