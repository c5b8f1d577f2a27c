"""Tells a client why, in a message that is valid under B3's dictionary."""

from __future__ import annotations

import cython

from gateway.core.reject_codes import REJECT_CODES

if not cython.compiled:
    from gateway.core.parties import write_parties
    from gateway.core.records import Side
    from gateway.core.route import Route
    from gateway.core.trading_day import Day
    from gateway.fix import codes, tags
    from gateway.fix.codes import MsgType
    from gateway.fix.message import Message, to_integer
    from gateway.fix.replies import begin_reply
    from gateway.fix.writer import Writer
    from gateway.memory import Memory
    from gateway.native import Array, Text
    from gateway.risk import codes as risk_codes
    from gateway.risk.codes import Id, Outcome, PriceSource, Reason
    from gateway.risk.names import name_from
    from gateway.risk.records import Name, Order, Request


def write_printable(writer: Writer, name: Name) -> None:
    start = writer.size
    writer.put(name.text, name.size)
    for index in range(start, writer.size):
        if not ord(" ") <= writer.data[index] <= ord("~"):
            writer.data[index] = ord("?")


def source_text(source: int) -> Text:
    if source == PriceSource.LAST_TRADE:
        return b"last trade"
    if source == PriceSource.LAST_FILL:
        return b"last fill"
    return b"settlement"


def status_after(outcome: int) -> Text:
    """OrdStatus of an order that is not live. 8 is how B3 says that it knows none."""
    if outcome == Outcome.COMPLETED:
        return b"2"
    if outcome == Outcome.CANCELLED:
        return b"4"
    if outcome == Outcome.LAPSED:
        return b"C"
    return b"8"


class Refusals:
    reject_codes: Array[int]  # Three to a reason, as in REJECT_CODES.

    def __init__(self, day: Day) -> None:
        self.memory = Memory()
        self.day, self.writer = day, day.writer
        self.verdict = self.day.checks.verdict
        self.names = cython.cast(cython.pointer[Name], self.memory.claim(64, cython.sizeof(Name)))
        for reason, reject_codes in REJECT_CODES.items():
            slot = cython.cast("int64_t", reason)
            name_from(self.names + slot, reason.name)
            for column in range(3):
                self.reject_codes[3 * slot + column] = reject_codes[column]

    def send(self, route: Route, message: Message, seq: int, outcome: int) -> None:
        """Answers a message with the verdict. If it is an order, the decoder has read it.

        `seq` is the client's number for it, and `outcome` how its order ended, if it has.
        """
        if message.type in (MsgType.NEW_ORDER, MsgType.CROSS):
            for index in range(self.day.decoder.count):
                side, request = self.day.decoder.sides + index, self.day.decoder.requests + index
                self.refuse_order(route, message, side, request)
                self.finish(route, message, MsgType.EXECUTION_REPORT, request)
        elif message.type in (MsgType.REPLACE, MsgType.CANCEL):
            self.refuse_change(route, message, self.day.decoder.requests, outcome)
            self.finish(route, message, MsgType.CANCEL_REJECT, self.day.decoder.requests)
        elif message.type == MsgType.MASS_ACTION:
            self.refuse_mass_action(message)
            self.finish(route, message, MsgType.MASS_ACTION_REPORT, cython.NULL)
        else:
            self.refuse_business(message, seq)
            self.finish(route, message, MsgType.BUSINESS_REJECT, cython.NULL)

    def send_state(self, route: Route, message: Message) -> None:
        """Answers a repeat with the state of its order, if B3 is known to be working that.

        Otherwise B3's own answer has gone to the client, or is still to come.
        """
        for index in range(self.day.decoder.count):
            side, request = self.day.decoder.sides + index, self.day.decoder.requests + index
            instrument = self.day.instruments.find(request.symbol)
            order = self.day.book.find(Id.CLIENT, route.id, instrument, request.cl_ord_id)
            if order and order.acknowledged and order.order_id.name.size:
                self.describe(route, message, side, order)
                self.finish(route, message, MsgType.EXECUTION_REPORT, request)

    def describe(self, route: Route, message: Message, side: Side, order: Order) -> None:
        begin_reply(self.writer, message)
        self.writer.add(tags.ORDER_ID, order.order_id.name.text, order.order_id.name.size)
        self.writer.text(b"150=I\x016=0\x01")
        self.writer.add_number(tags.ORD_STATUS, min(order.filled, 1))
        self.writer.add_number(tags.LEAVES_QTY, max(order.leaves, 0))
        self.writer.add_number(tags.CUM_QTY, order.filled)
        self.write_unique_id(tags.EXEC_ID)
        self.writer.add_field(side.cl_ord_id)
        write_parties(self.writer, message, side.parties, route.client.target, False)
        if to_integer(side.account) >= 0:
            self.writer.add_field(side.account)
        self.writer.add_field(message.field(tags.SYMBOL))
        self.writer.add_number(tags.SIDE, order.side + 1)
        self.writer.add_number(tags.ORDER_QTY, order.terms.quantity)
        if order.terms.price != risk_codes.NO_PRICE:
            self.writer.begin(tags.PRICE)
            self.writer.decimal(order.terms.price, 0)
            self.writer.letter(codes.SOH)
        self.writer.add_time(tags.TRANSACT_TIME)

    def refuse_order(self, route: Route, message: Message, side: Side, request: Request) -> None:
        begin_reply(self.writer, message)
        self.writer.text(b"37=NONE\x01150=8\x0139=8\x01151=0\x0114=0\x016=0\x01")
        self.write_unique_id(tags.EXEC_ID)
        code = self.reject_codes[3 * self.verdict.reason + (2 if route.b3_codes else 0)]
        self.writer.add_number(tags.ORD_REJ_REASON, code)
        self.writer.add_field(side.cl_ord_id)
        self.writer.add_field(message.field(tags.CROSS_ID))
        write_parties(self.writer, message, side.parties, route.client.target, False)
        if to_integer(side.account) >= 0:
            self.writer.add_field(side.account)
        self.writer.add_field(message.field(tags.SYMBOL))
        self.writer.add_field(side.direction)
        self.writer.add_field(side.quantity)
        self.writer.add_field(message.field(tags.ORD_TYPE))
        self.writer.add_field(message.field(tags.PRICE))
        self.writer.add_field(message.field(tags.STOP_PX))
        self.writer.add_time(tags.TRANSACT_TIME)

    def refuse_change(self, route: Route, message: Message, request: Request, outcome: int) -> None:
        order = self.day.target_of(request) if outcome == Outcome.GONE else cython.NULL
        begin_reply(self.writer, message)
        if order and order.order_id.name.size:
            self.writer.add(tags.ORDER_ID, order.order_id.name.text, order.order_id.name.size)
        else:
            self.writer.add_text(tags.ORDER_ID, b"NONE")
        self.writer.add_field(message.field(tags.CL_ORD_ID))
        if message.has(tags.ORIG_CL_ORD_ID):
            self.writer.add_field(message.field(tags.ORIG_CL_ORD_ID))
        else:
            self.writer.add_text(tags.ORIG_CL_ORD_ID, b"NONE")
        if order:
            self.writer.add_number(tags.ORD_STATUS, min(order.filled, 1))
        else:
            self.writer.add_text(tags.ORD_STATUS, status_after(outcome))
        self.writer.add_number(tags.CXL_REJ_RESPONSE_TO, 1 if message.type == MsgType.CANCEL else 2)
        code = self.reject_codes[3 * self.verdict.reason + (2 if route.b3_codes else 1)]
        self.writer.add_number(tags.CXL_REJ_REASON, code)
        parties = message.field(tags.NO_PARTY_IDS)
        write_parties(self.writer, message, parties, route.client.target, False)
        if to_integer(message.field(tags.ACCOUNT)) >= 0:
            self.writer.add_field(message.field(tags.ACCOUNT))
        self.writer.add_field(message.field(tags.SYMBOL))
        self.writer.add_field(message.field(tags.SIDE))
        self.writer.add_time(tags.TRANSACT_TIME)

    def refuse_mass_action(self, message: Message) -> None:
        begin_reply(self.writer, message)
        self.writer.add_field(message.field(tags.CL_ORD_ID))
        self.write_unique_id(tags.MASS_ACTION_REPORT_ID)
        self.writer.add_field(message.field(tags.MASS_ACTION_TYPE))
        self.writer.text(b"1375=0\x011376=99\x01")
        self.writer.add_time(tags.TRANSACT_TIME)

    def refuse_business(self, message: Message, seq: int) -> None:
        begin_reply(self.writer, message)
        self.writer.add_number(tags.REF_SEQ_NUM, seq)
        type = message.field(tags.MSG_TYPE)
        self.writer.add(tags.REF_MSG_TYPE, type.data, type.size)
        unsupported = 1 if self.verdict.reason == Reason.UNSUPPORTED_ORDER else 0
        self.writer.add_number(tags.BUSINESS_REJECT_REASON, 3 if unsupported else 4)

    def write_unique_id(self, tag: int) -> None:
        self.writer.begin(tag)
        self.writer.text(b"GW-")
        self.writer.number(self.day.instruments.trade_date)
        self.writer.letter(ord("-"))
        self.writer.number(self.day.journal.used)
        self.writer.letter(codes.SOH)

    def finish(self, route: Route, message: Message, type: int, request: Request) -> None:
        if type != MsgType.MASS_ACTION_REPORT:
            self.writer.add_field(message.field(tags.MEMO))
        self.writer.begin(tags.TEXT)
        self.explain(request)
        self.writer.letter(codes.SOH)
        route.client.outbox.deliver(type, self.writer.data, self.writer.size, 0)

    def explain(self, request: Request) -> None:
        """Fills in the verdict's template. Names are short, so it stays within B3's 250 bytes."""
        verdict, instrument, name = (
            self.verdict,
            self.verdict.instrument,
            self.names + self.verdict.reason,
        )
        self.writer.put(name.text, name.size)
        self.writer.text(b": ")
        at, figure = verdict.text, verdict.figures
        while True:
            start = at
            while at[0] and at[0] != ord("%"):
                at += 1
            self.writer.put(start, at - start)
            if not at[0]:
                return
            code = at[1]
            at += 2
            if code == ord("s") and instrument:
                write_printable(self.writer, instrument.symbol.name)
            elif code == ord("s"):
                write_printable(self.writer, request.symbol)
            elif code == ord("a"):
                self.writer.text(
                    b"account " if request.account.size else b"an order with no account"
                )
                write_printable(self.writer, request.account)
            elif code == ord("l"):
                write_printable(self.writer, verdict.limit.name)
            elif code == ord("h"):
                if verdict.halt:
                    self.writer.text(b" (")
                    write_printable(self.writer, verdict.halt.limit)
                    self.writer.text(b")")
            elif code == ord("r"):
                self.writer.text(source_text(verdict.price_source))
            elif code == ord("n"):
                self.writer.number(figure[0])
            else:
                rate = 1 if code == ord("p") and instrument.is_rate else 0
                self.writer.decimal(figure[0], 3 if rate else 2)
            if code in (ord("n"), ord("p"), ord("m")):
                figure += 1

    def explanation(self) -> str:
        """The text of the verdict on the decoder's request."""
        self.writer.clear()
        self.explain(self.day.decoder.requests)
        return self.writer.data[: self.writer.size].decode("ascii")
