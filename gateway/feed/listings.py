"""What the security list and the limits on the feed say that an instrument is."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.feed.market import Market, as_name
    from gateway.feed.members import set_phase
    from gateway.feed.records import FeedEntry, Group, Member
    from gateway.feed.roster import Roster
    from gateway.fix import codes as fix_codes
    from gateway.fix import tags
    from gateway.fix.message import Message, digits_at, to_integer, to_micros
    from gateway.fix.records import Field
    from gateway.journal.records import Listed
    from gateway.native import scale
    from gateway.risk import codes as risk_codes
    from gateway.risk.codes import Form
    from gateway.risk.families import is_option, month_at
    from gateway.risk.names import same_name, set_name
    from gateway.risk.records import Name


class Listings:
    name: Name
    near: Name  # What `read_legs` found.
    far: Name
    ratio: int

    def __init__(self, market: Market, roster: Roster, message: Message) -> None:
        self.market, self.instruments = market, market.instruments
        self.roster, self.message = roster, message

    def on_listing(self, entry: FeedEntry) -> bool:
        """True if the instrument is new to this connection, and so is owed a snapshot."""
        set_name(self.name, entry.security_id.data, entry.security_id.size)
        former = self.instruments.find_by_id(self.name)
        if not entry.symbol.size or not set_name(self.name, entry.symbol.data, entry.symbol.size):
            return False
        instrument = self.instruments.find(self.name)
        # Published limits would admit a spread whose legs no position limit counts.
        if not entry.spread.size or self.has_legs(entry):
            instrument = self.instruments.intern(self.name)
        if former and former != instrument:  # Its SecurityID has passed to another symbol.
            listed = self.market.listing_of(former)
            set_name(as_name(listed.security_id), b"", 0)
            self.market.list_as(listed)
            self.roster.enrol(former).instrument = cython.NULL
        if not instrument:
            return False
        listed, member = self.market.listing_of(instrument), self.roster.enrol(instrument)
        size = 0 if entry.action.data[0] == ord("D") else entry.security_id.size
        set_name(as_name(listed.security_id), entry.security_id.data, size)
        if self.read_legs(entry):
            as_name(listed.short_leg)[0], as_name(listed.long_leg)[0] = self.near[0], self.far[0]
            self.market.listed.ratio = self.ratio
        listed.tick = max(to_micros(entry.tick), 0) or listed.tick
        listed.expiry = max(to_integer(entry.expiry), 0) or listed.expiry
        if not member.has_limits:
            self.read_limits(entry, listed)
        self.market.list_as(listed)
        known = member.instrument
        member.instrument = instrument if instrument.listed else cython.NULL
        self.place(member, self.roster.group_named(entry.group))
        return instrument.listed and not known

    def place(self, member: Member, group: Group) -> None:
        """One that changes its group takes the new one's phase, or none until that is known."""
        if not group or group == member.group:
            return
        if member.group and member.instrument and not member.detached:
            set_phase(member.instrument, group.phase)
            if self.instruments.is_live(member.instrument):
                self.market.publish(member.instrument)
        self.roster.move(member, group)

    def has_legs(self, entry: FeedEntry) -> bool:
        """The spread in `name` is of a known family, or comes with two futures and their ratio."""
        family = self.instruments.families.of(self.name)
        if family.maturities:
            return family.form == Form.STRATEGY
        if self.name.size == 6 or is_option(self.name) or not self.read_legs(entry):
            return False
        return self.ratio != 0 and self.is_future(self.near) and self.is_future(self.far)

    def is_future(self, symbol: Name) -> bool:
        depth = self.instruments.families.of(symbol).depth
        return not depth and symbol.size == 6 and month_at(symbol, 3) != 0

    def read_legs(self, entry: FeedEntry) -> bool:
        """True if it has two, of which buying it sells one and buys the other."""
        self.name_leg(self.near, entry.short_leg)
        self.name_leg(self.far, entry.long_leg)
        sold, bought = to_micros(entry.short_ratio), to_micros(entry.long_ratio)
        self.ratio = 0
        # Only of a known family is an order's quantity sure to be the far leg's.
        if bought == risk_codes.WHOLE and 0 < sold <= risk_codes.MAX_RATIO:
            self.ratio = sold
        elif bought > 0 and sold > 0 and self.instruments.families.of(self.name).maturities:
            self.ratio = scale(min(sold, risk_codes.MAX_POINTS // 1000), risk_codes.WHOLE, bought)
        if to_integer(entry.leg_count) > 2 or same_name(self.near, self.far):
            return False
        return self.near.size != 0 and self.far.size != 0

    def name_leg(self, name: Name, leg: Field) -> None:
        if leg.tag != tags.LEG_SECURITY_ID:
            set_name(name, leg.data, leg.size)
            return
        member = self.roster.member_of(leg, self.message.absent)
        if member:
            name[0] = member.instrument.symbol.name[0]
        else:
            set_name(name, b"", 0)

    def on_limits(self, member: Member, entry: FeedEntry, deleted: bool) -> None:
        listed = self.market.listing_of(member.instrument)
        if not self.message.has(tags.TRADE_DATE) and self.is_before_today(entry.date):
            # The security list bears no date. If it gave these same limits, they are as old.
            same = to_micros(entry.low) == listed.low and to_micros(entry.high) == listed.high
            if same and not member.has_limits:
                self.withdraw_limits(member)
        elif deleted:
            if not self.is_old():
                self.withdraw_limits(member)
        elif self.read_limits(entry, listed):
            member.has_limits = 1
            self.market.list_as(listed)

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

    def is_before_today(self, date: Field) -> bool:
        """An entry is dated by the calendar, on which a session may open before its trade date."""
        sent = self.message.field(tags.SENDING_TIME)
        today = digits_at(sent.data, 8) if sent.size >= 8 else 0
        return 0 < to_integer(date) < min(today, self.instruments.trade_date)
