"""What the routes of one trade date share, and the facts that change its orders.

A fact is applied by the same method when it happens and when the journal is read back.
"""

from __future__ import annotations

import cython

from gateway.core.families import FAMILIES
from gateway.fix.dictionaries import ENTRY_POINT

if not cython.compiled:
    from gateway.core.counters import Counters
    from gateway.core.decoder import Decoder
    from gateway.fix import codes as fix_codes
    from gateway.fix.codes import Frame, MsgType
    from gateway.fix.message import Message
    from gateway.fix.writer import Writer
    from gateway.journal.codes import Kind
    from gateway.journal.records import Entry
    from gateway.journal.scanner import fixed_size
    from gateway.journal.writer import Journal
    from gateway.risk.book import Book
    from gateway.risk.checks import Checks
    from gateway.risk.codes import Id, Outcome
    from gateway.risk.exposure import Exposure
    from gateway.risk.instruments import Instruments
    from gateway.risk.records import Order, Request
    from gateway.risk.tracker import Tracker


class Day:
    def __init__(
        self, journal: Journal, counters: Counters, max_orders: int, max_instruments: int
    ) -> None:
        self.journal, self.counters = journal, counters
        self.instruments = Instruments(max_instruments, FAMILIES)
        self.exposure = Exposure(self.instruments)
        self.book = Book(self.exposure, max_orders)
        self.checks = Checks(self.book)
        self.tracker = Tracker(self.book)
        self.decoder = Decoder()
        self.writer = Writer()
        self.message = Message(ENTRY_POINT, fix_codes.MAX_MESSAGE)  # The one in hand.
        self.stored = Message(ENTRY_POINT, 2 * fix_codes.MAX_MESSAGE)  # One from the journal.
        self.sweep_due = False
        journal.steady_ns = 10**18  # Any start will do that leaves time 0 long ago.

    def set_clocks(self, now_ns: int, steady_ns: int) -> None:
        """The wall clock says when something happened. Every wait goes by the steady one."""
        self.journal.now_ns, self.journal.steady_ns = now_ns, steady_ns
        self.writer.set_time(now_ns)

    def set_time(self, now_ns: int) -> None:
        """For a caller that has only the wall clock: a step back takes no time."""
        self.set_clocks(now_ns, self.journal.steady_ns + max(now_ns - self.journal.now_ns, 0))

    def recall(self, source: int) -> bool:
        """Parses the message at a journal offset into `stored`."""
        entry = cython.cast(cython.pointer[Entry], self.journal.base + source)
        start = fixed_size(entry.kind)
        data = self.journal.base + source + start
        return self.stored.parse(data, entry.size - start) == Frame.WHOLE

    def keep(self, session: int, message: Message) -> int:
        """Journals a message that is not passed on, and returns its offset."""
        source = self.journal.offset_of(self.journal.begin(Kind.KEPT, session, 0))
        size = 0 if message.has_secret else message.size
        self.journal.add_bytes(Kind.KEPT, session, 0, message.data, size)
        return source

    def track(self, source: int) -> None:
        """The decoder's requests, which were accepted, have gone to the exchange."""
        for index in range(self.decoder.count):
            self.tracker.sent(self.decoder.requests + index, source, self.journal.now_ns)

    def target_of(self, request: Request) -> Order:
        """The live order that a cancel or a replace names."""
        instrument = self.instruments.find(request.symbol)
        return self.book.find_target(request, instrument) if instrument else cython.NULL

    def version_of(self, request: Request, source: int) -> Order:
        """The order or pending replace that a journalled request created, if it is still there."""
        instrument = self.instruments.find(request.symbol)
        version = (
            self.book.find(Id.CLIENT, request.route, instrument, request.cl_ord_id)
            if instrument
            else cython.NULL
        )
        version = version.order if version else version
        while version and version.source != source:
            version = version.next_version
        return version

    def record(self, kind: int, route: int, source: int) -> None:
        self.journal.add_number(kind, 2 * route + 1, source)
        self.settle(kind, route, source)

    def settle(self, kind: int, route: int, source: int) -> None:
        """Applies a fact to the request at a journal offset: LOST, UNDONE or FORGOTTEN, or SENT
        for a cancel of the gateway's own.
        """
        if not self.recall(source):
            return
        self.decoder.read_request(self.stored, route)
        if kind == Kind.FORGOTTEN or self.stored.type == MsgType.CANCEL:
            order = self.target_of(self.decoder.requests)
            if order and kind == Kind.FORGOTTEN:
                self.book.finish(order, Outcome.GONE)
            elif order and kind == Kind.SENT:
                self.book.cancels_of(order).own = source
            elif order and self.book.cancels_of(order).own == source:
                self.book.cancels_of(order).own = 0
            return
        for index in range(self.decoder.count):
            version = self.version_of(self.decoder.requests + index, source)
            if version and kind == Kind.UNDONE:
                self.tracker.undo(version)
            elif version:
                version.lost = self.sweep_due = True
        stray = self.book.strays.find(source)
        if stray and kind == Kind.UNDONE:
            self.book.strays.remove(stray)
        elif stray:
            self.book.strays.set_lost(stray, True)
            self.sweep_due = True
