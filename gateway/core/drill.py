"""Decides a made-up order while nothing else is happening, and forgets it.

After a few idle milliseconds the processor's caches have lost the code and the rows that an order
needs, and fetching them takes far longer than deciding. A drill keeps them near. It leaves no more
trace than the checks of a refused order do, and nothing is journalled, counted or sent.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.core import codes
    from gateway.core.requests import Requests
    from gateway.core.route import Route
    from gateway.core.trading_day import Day
    from gateway.fix import tags
    from gateway.fix.codes import MsgType
    from gateway.fix.records import Header
    from gateway.native import Bytes, memcpy, prefetch
    from gateway.risk.records import Holding, Instrument

DRILLED_ORDER = (
    b"1=1|11=A-DRILL-0000001|38=1|40=2|44=13.5|54=1|55=DRILL|59=0|60=20260101-12:00:00.000|"
    b"453=2|448=TRADER|447=D|452=36|448=1|447=D|452=7|"
).replace(b"|", b"\x01")


class Drill:
    header: Header
    body: Bytes
    frame: Bytes

    def __init__(self, day: Day, routes: list[Route]) -> None:
        self.day, self.routes, self.turn, self.size = day, routes, 0, len(DRILLED_ORDER)
        memcpy(self.body, cython.cast("char*", DRILLED_ORDER), self.size)

    def run(self) -> int:
        """Takes each holding in turn, or while there is none, the first few symbols.

        Returns why the order would have been refused, or zero.
        """
        holdings, instruments = self.day.exposure.holdings, self.day.instruments
        if not (self.routes and instruments.count):
            return 0
        self.turn += 1
        if holdings.count:
            holding = holdings.all + self.turn % holdings.count
            return self.decide(self.routes[holding.route], holding.instrument, holding)
        instrument = instruments.all + self.turn % min(instruments.count, codes.DRILLED_SYMBOLS)
        return self.decide(self.routes[self.turn % len(self.routes)], instrument, cython.NULL)

    def decide(self, route: Route, instrument: Instrument, holding: Holding) -> int:
        day, request = self.day, self.day.decoder.requests
        self.read(route)
        if holding:
            request.account[0], request.trader[0] = holding.account.name[0], holding.trader[0]
        elif route.permissions.account_count > 0:
            request.account[0] = route.permissions.accounts[0]
        request.symbol[0] = instrument.symbol.name[0]
        request.terms.price = day.instruments.sheet(instrument).settlement
        requests = cython.cast(Requests, route.client.application)
        day.checks.begin(day.journal.now_ns)
        if requests.is_new(day.message):
            requests.judge(day.message)
        day.checks.leave_no_trace()
        return day.checks.verdict.reason

    def read(self, route: Route) -> None:
        """Frames the order and parses it again, and fetches the buffers that a real one uses."""
        day, outbox = self.day, route.exchange.outbox
        self.header[0] = outbox.header[0]
        self.header.type, self.header.original_time = MsgType.NEW_ORDER, cython.NULL
        size = day.writer.frame(self.frame, self.header, self.body, self.size)
        day.message.parse(self.frame, size)
        day.message.time_ns(tags.SENDING_TIME)
        day.decoder.read_request(day.message, route.id)
        for line in range(8):
            prefetch(route.client.inbox + 64 * line)
            prefetch(day.journal.base + day.journal.used + 64 * line)
            prefetch(outbox.data + 64 * line)
