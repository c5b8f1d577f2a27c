"""Walks the entries of a market data message's main group."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.feed.records import FeedEntry
    from gateway.fix import tags
    from gateway.fix.message import Message
    from gateway.fix.records import Field


class FeedEntries:
    entry: FeedEntry
    next_field: Field
    leg: Field  # The LegSymbol, or else LegSecurityID, that a LegSide refers to.
    ratio: Field  # Its LegRatioQty, which comes before LegSide.

    def __init__(self, message: Message) -> None:
        self.message = message

    def start(self, count_tag: int) -> None:
        """With no count tag, the whole message is one entry."""
        end, count = self.message.fields + self.message.count, self.message.field(count_tag)
        self.next_field = count + 1 if count.size else end
        self.delimiter = self.next_field.tag if self.next_field != end else 0
        if not count_tag:
            self.next_field, self.delimiter = self.message.fields, 0

    def next(self) -> FeedEntry:
        field, end = self.next_field, self.message.fields + self.message.count
        if field == end:
            return cython.cast(cython.pointer[FeedEntry], cython.NULL)
        for index in range(cython.sizeof(FeedEntry) // 8):
            cython.cast("Field**", self.entry)[index] = self.message.absent
        self.leg = self.ratio = self.message.absent
        while field != end and (field == self.next_field or field.tag != self.delimiter):
            self.place(field)
            field += 1
        self.next_field = field
        return self.entry

    def place(self, field: Field) -> None:
        entry, tag = self.entry, field.tag
        if tag in (tags.MD_UPDATE_ACTION, tags.SECURITY_UPDATE_ACTION):
            entry.action = field
        elif tag == tags.LEG_SYMBOL or (tag == tags.LEG_SECURITY_ID and not self.leg.size):
            self.leg = field
        elif tag == tags.LEG_RATIO_QTY:
            self.ratio = field
        elif tag == tags.LEG_SIDE and field.data[0] == ord("2"):  # Buying the spread sells it.
            entry.short_leg, entry.short_ratio = self.leg, self.ratio
            self.leg = self.ratio = self.message.absent
        elif tag == tags.LEG_SIDE:
            entry.long_leg, entry.long_ratio = self.leg, self.ratio
            self.leg = self.ratio = self.message.absent
        elif tag == tags.NO_LEGS and field.data[0] != ord("0"):
            entry.spread = entry.leg_count = field
        elif tag == tags.SECURITY_TYPE and field.data[0] == ord("M"):  # MLEG.
            entry.spread = field
        elif tag == tags.MD_ENTRY_TYPE:
            entry.type = field
        elif tag == tags.SYMBOL:
            entry.symbol = field
        elif tag == tags.SECURITY_ID:
            entry.security_id = field
        elif tag == tags.MD_ENTRY_PX:
            entry.price = field
        elif tag == tags.MD_ENTRY_SIZE:
            entry.size = field
        elif tag == tags.MD_ENTRY_DATE:
            entry.date = field
        elif tag == tags.MD_ENTRY_TIME:
            entry.time = field
        elif tag == tags.MD_INSERT_DATE:
            entry.made_date = field
        elif tag == tags.MD_INSERT_TIME:
            entry.made_time = field
        elif tag == tags.MD_STREAM_ID:
            entry.stream = field
        elif tag == tags.TRADE_ID:
            entry.trade_id = field
        elif tag == tags.TRADE_CONDITION:
            entry.condition = field
        elif tag == tags.OPEN_CLOSE_SETTL_FLAG:
            entry.open_close = field
        elif tag == tags.LOW_LIMIT_PRICE:
            entry.low = field
        elif tag == tags.HIGH_LIMIT_PRICE:
            entry.high = field
        elif tag == tags.PRICE_LIMIT_TYPE:
            entry.limit_type = field
        elif tag == tags.PRICE_BAND_TYPE:
            entry.band_type = field
        elif tag == tags.TRADING_SESSION_SUB_ID:
            entry.phase = field
        elif tag == tags.SECURITY_TRADING_STATUS:
            entry.status = field
        elif tag == tags.SECURITY_TRADING_EVENT:
            entry.event = field
        elif tag == tags.SECURITY_GROUP:
            entry.group = field
        elif tag == tags.MIN_PRICE_INCREMENT:
            entry.tick = field
        elif tag == tags.MATURITY_DATE:
            entry.expiry = field
