"""Applies the feed's trades, phases and auction figures to what it knows of one instrument."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.feed import codes
    from gateway.feed.records import FeedEntry, Member, Trade
    from gateway.fix import codes as fix_codes
    from gateway.fix.message import to_integer, to_micros
    from gateway.fix.records import Field
    from gateway.native import memmove
    from gateway.risk import codes as risk_codes
    from gateway.risk.codes import Phase, Surplus
    from gateway.risk.records import Instrument


def phase_of(code: int) -> int:
    """From tag 625 or 326. In 18, a group's pre-close or an instrument's ban, B3 takes nothing."""
    if code == 17:
        return Phase.OPEN
    if code in (21, 101):
        return Phase.AUCTION
    if code == 2:  # A pause bars entry, and is not said to bar cancels.
        return Phase.CANCELS_ONLY
    return Phase.CLOSED if code in (4, 18) else Phase.UNKNOWN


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
    date, clock = entry.date, entry.time
    if entry.made_date.size and entry.made_time.size:
        date, clock = entry.made_date, entry.made_time
    time = digits = 0
    for index in range(clock.size):
        if ord("0") <= clock.data[index] <= ord("9") and digits < 9:
            time, digits = time * 10 + clock.data[index] - ord("0"), digits + 1
    if digits == 6:
        time *= 1000
    return max(to_integer(date), 0) * 1_000_000_000 + time


def drop_theoretical(instrument: Instrument) -> None:
    instrument.feed.theoretical, instrument.feed.surplus = risk_codes.NO_PRICE, Surplus.UNSURE


def set_phase(instrument: Instrument, phase: int) -> None:
    """B3 leaves a theoretical price standing after its auction. It must not serve for the next."""
    if phase != Phase.AUCTION or instrument.feed.phase not in (Phase.AUCTION, Phase.UNKNOWN):
        drop_theoretical(instrument)
    instrument.feed.phase = phase


def reset_statistics(member: Member) -> None:
    member.trade_count = 0
    drop_theoretical(member.instrument)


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


def apply_status(member: Member, entry: FeedEntry) -> None:
    """Of one instrument. Its own state, if given, goes before its group's phase."""
    event, status = to_integer(entry.event), to_integer(entry.status)
    phase = phase_of(to_integer(entry.phase))
    of_group = phase if entry.type.size else 0  # Only an entry's 625 is sure to be the group's.
    if event == 102 and status >= 0:  # It is back with its group, so this is the phase of both.
        of_group = phase_of(status)
    if of_group and member.group:
        member.group.phase = of_group
    if event == 4:
        reset_statistics(member)
    if event in (101, 102):
        member.detached = 1 if event == 101 else 0
    elif entry.type.data[0] == ord("c") and (status >= 0) != (entry.phase.size != 0):
        member.detached = 1 if status >= 0 else 0  # B3 gives 326 only to one that has left.
    if event == 102 and status < 0:
        set_phase(member.instrument, phase or (member.group.phase if member.group else 0))
    elif status >= 0 or event == 101:
        set_phase(member.instrument, phase_of(status))
    elif entry.phase.size and not member.detached:
        set_phase(member.instrument, phase)


def apply_theoretical(member: Member, entry: FeedEntry, deleted: bool, stamp: int) -> None:
    """`stamp` tells the message: an imbalance holds only with the price that it came with."""
    quote, price = member.instrument.feed, to_micros(entry.price)
    quote.theoretical = price
    if deleted or price <= fix_codes.TOO_FINE or to_micros(entry.size) == 0:
        quote.theoretical = risk_codes.NO_PRICE
    if member.imbalance_stamp != stamp:
        quote.surplus = Surplus.UNSURE


def apply_imbalance(member: Member, entry: FeedEntry, deleted: bool, stamp: int) -> None:
    quote = member.instrument.feed
    member.imbalance_stamp, quote.surplus = stamp, Surplus.UNSURE
    if deleted or to_micros(entry.size) == 0:
        quote.surplus = Surplus.BALANCED
    elif has_word(entry.condition, ord("P")):
        quote.surplus = Surplus.BUYERS
    elif has_word(entry.condition, ord("Q")):
        quote.surplus = Surplus.SELLERS
