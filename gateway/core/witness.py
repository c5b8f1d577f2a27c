"""Looks on while recovery applies entries, and notes the facts that an observer may want."""

from __future__ import annotations

import cython

from gateway.core.facts import Fact, Fill, Refusal, SessionEvent, Trade

if not cython.compiled:
    from gateway.core.assembly import Core
    from gateway.core.decoder import read_trader
    from gateway.feed.market import as_name
    from gateway.fix import codes as fix_codes
    from gateway.fix import tags
    from gateway.journal import codes as journal_codes
    from gateway.journal.codes import Kind
    from gateway.journal.records import Decision, Entry, Quoted
    from gateway.native import Bytes
    from gateway.risk import codes as risk_codes
    from gateway.risk.names import text_of
    from gateway.risk.records import Name


def stated(price: int) -> int | None:
    return None if price == risk_codes.NO_PRICE else price


def shortened(data: Bytes, size: int) -> str:
    text: bytes = cython.cast("char*", data)[: min(size, fix_codes.MAX_TEXT)] if size else b""
    return text.decode("latin-1")


class Witness:
    refused: Decision  # Until the answer that follows it in its unit.

    def __init__(self, core: Core) -> None:
        self.core, self.day = core, core.day
        self.facts: list[Fact] = []
        self.request = 0  # The offset of the last message that was kept and not sent on.

    def before(self, entry: Entry) -> int:
        if entry.kind == Kind.MARKET:
            self.see_quote(cython.cast(cython.pointer[Quoted], entry))
        self.day.tracker.booked = cython.NULL
        return 0

    def after(self, entry: Entry) -> int:
        """Only for an entry that made sense."""
        if self.day.tracker.booked:
            self.see_fill(entry)
        elif entry.kind == Kind.KEPT:
            self.request = self.day.journal.offset_of(entry)
        elif entry.kind == Kind.EVENT:
            self.see_event(entry)
        elif entry.kind == Kind.REFUSED and entry.session != journal_codes.FEED_SESSION:
            self.refused = cython.cast(cython.pointer[Decision], entry)
        elif self.refused and entry.kind in (Kind.SENT, Kind.HELD):
            # A repeat may get no answer, and then this message is of a later unit.
            if entry == cython.cast(cython.pointer[Entry], self.refused + 1):
                self.see_refusal(self.day.journal.offset_of(entry))
            self.refused = cython.cast(cython.pointer[Decision], cython.NULL)
        return 0

    def see_quote(self, quoted: Quoted) -> int:
        instrument = self.day.instruments.find(as_name(quoted.symbol))
        known = risk_codes.NO_PRICE
        if instrument:
            known = instrument.feed.last if self.day.instruments.is_live(instrument) else known
        if quoted.last not in (known, risk_codes.NO_PRICE):
            offset, symbol = self.day.journal.offset_of(quoted), text_of(as_name(quoted.symbol))
            self.facts.append(Trade(offset, self.day.journal.now_ns, symbol, quoted.last))
        return 0

    def see_fill(self, entry: Entry) -> int:
        tracker, holding = self.day.tracker, self.day.tracker.booked
        fill = Fill(
            self.day.journal.offset_of(entry),
            self.day.journal.now_ns,
            self.core.routes[holding.route].name,
            text_of(holding.account.name),
            text_of(holding.instrument.symbol.name),
            self.day.decoder.report.is_leg != 0,
            tracker.quantity_in,
            stated(tracker.price_in),
            tracker.quantity_out,
            stated(tracker.price_out),
            self.day.stored.data[: self.day.stored.size],
            text_of(holding.trader),
            stated(holding.instrument.feed.last),
        )
        self.facts.append(fill)
        return 0

    def see_event(self, entry: Entry) -> int:
        route, peer = "", "market_data"
        if entry.session // 2 < len(self.core.routes):
            route = self.core.routes[entry.session // 2].name
            peer = "exchange" if entry.session % 2 else "client"
        detail = shortened(cython.cast("char*", entry + 1), entry.size - cython.sizeof(Entry))
        offset, time_ns = self.day.journal.offset_of(entry), self.day.journal.now_ns
        self.facts.append(SessionEvent(offset, time_ns, entry.flags, route, peer, detail))
        return 0

    def see_refusal(self, answer: int) -> int:
        """Read from the gateway's own answer, which repeats the order's names and says why."""
        # But it leaves out an account that is no number, and makes up a trader if there is none.
        account = trader = ""
        if self.request and self.day.recall(self.request):
            account, trader = self.text(tags.ACCOUNT), self.trader()
        if self.day.recall(answer):
            refusal = Refusal(
                self.day.journal.offset_of(self.refused),
                self.day.journal.now_ns,
                self.core.routes[self.refused.session // 2].name,
                self.text(tags.ACCOUNT) or account,
                self.text(tags.SYMBOL),
                self.text(tags.CL_ORD_ID),
                self.refused.reason,
                self.text(tags.TEXT),
                trader,
            )
            self.facts.append(refusal)
        return 0

    def trader(self) -> str:
        name, message = cython.declare(Name), self.day.stored
        read_trader(message, message.field(tags.NO_PARTY_IDS), cython.address(name))
        return text_of(cython.address(name))

    def text(self, tag: int) -> str:
        field = self.day.stored.field(tag)
        return shortened(field.data, field.size)
