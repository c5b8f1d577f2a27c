"""What the exchange sends. Every report reaches the client, even one that has a flaw."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.core.route import Route
    from gateway.fix import tags
    from gateway.fix.codes import MsgType
    from gateway.fix.message import digits_at
    from gateway.fix.records import Field
    from gateway.fix.session import Application, Session
    from gateway.journal.codes import Kind, Mark
    from gateway.journal.records import Stored
    from gateway.native import memcmp
    from gateway.risk.codes import Id
    from gateway.risk.records import Order


class Reports(Application):
    def __init__(self, route: Route) -> None:
        self.route, self.day, self.message = route, route.day, route.day.message

    def on_message(self, session: Session) -> None:
        type = self.message.type
        if type == MsgType.EXECUTION_REPORT:
            source = self.route.forward(self.route.client, session.seq, 0)
            self.day.journal.add_bytes(Kind.REPORT, session.id, 0, b"", 0)
            if self.day.decoder.read_report(self.message, self.route.id, source):
                self.day.tracker.apply(self.day.decoder.report)
            self.route.counters.reports += 1
        elif type == MsgType.CANCEL_REJECT:
            self.on_cancel_reject()
        elif type in (MsgType.REJECT, MsgType.BUSINESS_REJECT):
            self.on_reject()
        elif type:
            self.pass_on()

    def pass_on(self) -> None:
        self.route.forward(self.route.client, self.route.exchange.seq, 0)

    def on_reject(self) -> None:
        rejected = self.route.exchange.outbox.find(self.message.integer(tags.REF_SEQ_NUM))
        if not self.message.has(tags.REF_SEQ_NUM):
            rejected = self.find_sent(self.message.field(tags.BUSINESS_REJECT_REF_ID), 0)
        if rejected and rejected.origin:
            self.route.forward_reject(self.route.client, self.route.exchange.seq, rejected)
            if rejected.flags & Mark.PERISHABLE:
                self.day.record(Kind.UNDONE, self.route.id, self.day.journal.offset_of(rejected))
        elif rejected:
            self.on_own_cancel_refused(rejected, False)
        elif self.message.has(tags.REF_SEQ_NUM) or self.message.type == MsgType.REJECT:
            self.day.keep(self.route.exchange.id, self.message)  # Its 45 would mislead the client.
        else:
            self.pass_on()

    def on_cancel_reject(self) -> None:
        cancel = self.own_cancel()
        if cancel:
            code = self.message.integer(tags.CXL_REJ_REASON)
            self.on_own_cancel_refused(cancel, code in (1, 2045, 989001))
            return
        self.pass_on()
        if self.message.letter(tags.CXL_REJ_RESPONSE_TO) != ord("2"):
            return
        self.day.decoder.read_report(self.message, self.route.id, 0)
        report, source = self.day.decoder.report, 0
        instrument = self.day.instruments.find(report.symbol)
        if instrument:
            version = self.day.book.find(Id.CLIENT, self.route.id, instrument, report.cl_ord_id)
            if version:
                version = self.day.tracker.pending(version.order, report.cl_ord_id)
            source = version.source if version else 0
        else:
            replace = self.find_sent(self.message.field(tags.CL_ORD_ID), MsgType.REPLACE)
            source = self.day.journal.offset_of(replace) if replace else 0
        if source:
            self.day.record(Kind.UNDONE, self.route.id, source)

    def find_sent(self, cl_ord_id: Field, type: int) -> Stored:
        """Looks through the last thousand requests, for a reply that names no number or symbol."""
        count = self.route.exchange.outbox.sent.count
        for back in range(min(count, 1000) if cl_ord_id.size else 0):
            stored = self.route.exchange.outbox.find(count - back)
            if (
                self.route.exchange.outbox.load(stored)
                and type in (0, self.day.stored.type)
                and self.day.stored.equals(tags.CL_ORD_ID, cl_ord_id.data, cl_ord_id.size)
            ):
                return stored
        return cython.cast(cython.pointer[Stored], cython.NULL)

    def own_cancel(self) -> Stored:
        """The gateway's cancels are called GW-<date>-<sequence number>."""
        id, seq = self.message.field(tags.CL_ORD_ID), 0
        if 12 < id.size < 30 and not memcmp(id.data, b"GW-", 3):
            seq = digits_at(id.data + 12, id.size - 12)
        stored = self.route.exchange.outbox.find(seq)
        return stored if stored and not stored.origin else cython.NULL

    def on_own_cancel_refused(self, cancel: Stored, unknown: bool) -> None:
        """The client did not send it, so it hears only if its order turns out not to exist."""
        source = self.day.journal.offset_of(cancel)
        order = cython.cast(cython.pointer[Order], cython.NULL)
        if self.day.recall(source) and self.day.stored.type == MsgType.CANCEL:
            self.day.decoder.read_request(self.day.stored, self.route.id)
            instrument = self.day.instruments.find(self.day.decoder.requests.symbol)
            if instrument:
                order = self.day.book.find_target(self.day.decoder.requests, instrument)
        if order and order.source < source:
            order.own_cancel, order.own_cancel_ns = 0, self.day.journal.steady_ns
            # By ClOrdID, it may only have named a replace that the exchange never had.
            if unknown and self.day.decoder.requests.order_id.size:
                self.pass_on()
                self.day.record(Kind.FORGOTTEN, self.route.id, source)
                return
            if unknown and not order.acknowledged and not order.next_version:
                self.day.record(Kind.LOST, self.route.id, order.source)
        self.day.keep(self.route.exchange.id, self.message)

    def on_logon(self, session: Session) -> None:
        self.route.logged_on_ns, self.day.sweep_due = self.day.journal.steady_ns, True

    def on_stale(self, session: Session, seq: int) -> None:
        source = self.day.journal.offset_of(session.outbox.find(seq))
        self.day.record(Kind.LOST, self.route.id, source)
