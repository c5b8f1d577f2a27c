"""What the exchange sends. Every report reaches the client, even one that has a flaw."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.core import codes
    from gateway.core.route import Route
    from gateway.fix import tags
    from gateway.fix.codes import MsgType
    from gateway.fix.message import Message, digits_at
    from gateway.fix.records import Field
    from gateway.fix.session import Application, Session
    from gateway.journal.codes import Kind, Mark
    from gateway.journal.records import Stored
    from gateway.native import memcmp, memmem
    from gateway.risk.codes import Id, Outcome
    from gateway.risk.names import same_name
    from gateway.risk.records import Order, Request


def says_unknown_order(code: int) -> bool:
    """FIX's own CxlRejReason, and the four of B3's that mean the same."""
    return code in (1, 2045, 989001, 992045, 993901)


def agree(one: Message, other: Message, tag: int) -> bool:
    field = one.field(tag)
    return not field.size or not other.has(tag) or other.equals(tag, field.data, field.size)


class Reports(Application):
    def __init__(self, route: Route) -> None:
        self.route, self.day, self.message = route, route.day, route.day.message

    def on_message(self, session: Session) -> None:
        type = self.message.type
        if type == MsgType.EXECUTION_REPORT:
            source = self.route.forward(self.route.client, session.seq, 0)
            self.day.journal.add_bytes(Kind.REPORT, session.id, 0, b"", 0)
            session.hurry()
            report = self.day.decoder.read_report(self.message, self.route.id, source)
            self.day.tracker.apply(report)
            if report.outcome == Outcome.CANCELLED and self.own_cancel():
                self.route.cancels_taken_ns = self.day.journal.steady_ns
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
            self.day.record(Kind.UNDONE, self.route.id, self.day.journal.offset_of(rejected))
        elif rejected:
            self.on_own_cancel_refused(rejected, False)
        elif self.message.has(tags.REF_SEQ_NUM) or self.message.type == MsgType.REJECT:
            self.day.keep(self.route.exchange.id, self.message)  # Its 45 would mislead the client.
        else:
            self.pass_on()

    def on_cancel_reject(self) -> None:
        unknown = says_unknown_order(self.message.integer(tags.CXL_REJ_REASON))
        cancel = self.own_cancel()
        if cancel:
            self.on_own_cancel_refused(cancel, unknown)
            return
        self.pass_on()
        if self.message.letter(tags.CXL_REJ_RESPONSE_TO) == ord("2"):
            source = self.refused_replace()
            if source:
                self.day.record(Kind.UNDONE, self.route.id, source)
        else:
            source = self.refused_cancel() if unknown else 0
        order = self.order_of(source) if source and unknown else cython.NULL
        if order and self.is_sure_name(order, source):
            self.day.record(Kind.FORGOTTEN, self.route.id, source)

    def refused_replace(self) -> int:
        """The journal offset of the replace that the 35=9 in hand answers, or 0."""
        report = self.day.decoder.read_report(self.message, self.route.id, 0)
        instrument = self.day.instruments.find(report.symbol)
        if not instrument:
            replace = self.find_sent(self.message.field(tags.CL_ORD_ID), MsgType.REPLACE)
            return self.day.journal.offset_of(replace) if replace else 0
        version = self.day.book.find(Id.CLIENT, self.route.id, instrument, report.cl_ord_id)
        if version:
            version = self.day.tracker.pending(version.order, report.cl_ord_id)
        return version.source if version else 0

    def refused_cancel(self) -> int:
        """Likewise, of a client's cancel of a live order.

        It is 0 if the answer fits an earlier cancel too, which may have named its order wrongly.
        """
        report = self.day.decoder.read_report(self.message, self.route.id, 0)
        order = self.day.target_of(cython.cast(cython.pointer[Request], report))
        cl_ord_id = self.message.field(tags.CL_ORD_ID)
        source = self.day.book.cancels_of(order).client if order else 0
        if not (source and self.day.recall(source) and self.is_named(cl_ord_id, MsgType.CANCEL)):
            cancel = self.find_sent(cl_ord_id, MsgType.CANCEL)
            source = self.day.journal.offset_of(cancel) if cancel else 0
        if not source or not self.order_of(source):  # Most come too late, and are spared a search.
            return 0
        cancel = cython.cast(cython.pointer[Stored], self.day.journal.base + source)
        return 0 if self.find_sent_up_to(cancel.seq - 1, cl_ord_id, MsgType.CANCEL) else source

    def order_of(self, source: int) -> Order:
        """The live order that a cancel or a replace was for. The decoder keeps the request."""
        order = cython.cast(cython.pointer[Order], cython.NULL)
        if self.day.recall(source) and self.day.stored.type in (MsgType.CANCEL, MsgType.REPLACE):
            self.day.decoder.read_request(self.day.stored, self.route.id)
            order = self.day.target_of(self.day.decoder.requests)
        return order if order and order.source < source else cython.NULL

    def is_sure_name(self, order: Order, source: int) -> bool:
        """Whether B3 would have known the order by the decoder's request, if it had it.

        A 198 goes out of date, and a ClOrdID may be of a request that B3 had yet to get.
        """
        request = self.day.decoder.requests
        return request.order_id.size != 0 or (
            self.day.book.cancels_of(order).client == source
            and not (request.secondary_id.size or order.next_version)
            and request.side == order.side
            and same_name(request.orig_cl_ord_id, order.cl_ord_id.name)
        )

    def is_named(self, cl_ord_id: Field, type: int) -> bool:
        """Whether the answer in hand is to the request in `stored`. A ClOrdID may be used again."""
        return (
            type in (0, self.day.stored.type)
            and self.day.stored.equals(tags.CL_ORD_ID, cl_ord_id.data, cl_ord_id.size)
            and agree(self.message, self.day.stored, tags.SYMBOL)
            and (type != MsgType.CANCEL or self.names_same_order())
        )

    def names_same_order(self) -> bool:
        if self.day.stored.has(tags.ORDER_ID) and not (
            self.message.equals(tags.ORDER_ID, b"NONE", 4)
        ):
            return agree(self.message, self.day.stored, tags.ORDER_ID)
        return agree(self.message, self.day.stored, tags.ORIG_CL_ORD_ID)

    def find_sent(self, cl_ord_id: Field, type: int) -> Stored:
        """Looks through the recent requests, for a reply that does not give its number."""
        return self.find_sent_up_to(self.route.exchange.outbox.sent.count, cl_ord_id, type)

    def find_sent_up_to(self, seq: int, cl_ord_id: Field, type: int) -> Stored:
        stored = self.route.exchange.outbox.find(seq)
        for _ in range(min(stored.seq, codes.RECENT_REQUESTS) if stored and cl_ord_id.size else 0):
            if (
                memmem(stored, stored.size, cl_ord_id.data, cl_ord_id.size + 1)
                and self.route.exchange.outbox.load(stored)
                and self.is_named(cl_ord_id, type)
            ):
                return stored
            if not stored.previous:  # An operator may have set the first number above 1.
                break
            stored = cython.cast(cython.pointer[Stored], self.day.journal.base + stored.previous)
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
        order = self.order_of(source)
        if order and unknown and self.is_sure_name(order, source):
            self.pass_on()
            self.day.record(Kind.FORGOTTEN, self.route.id, source)
            return
        self.day.keep(self.route.exchange.id, self.message)
        if cancel.flags & Mark.OWN_CANCEL:
            self.day.record(Kind.UNDONE, self.route.id, source)
        if not order:
            return
        cancels = self.day.book.cancels_of(order)
        cancels.own_ns = self.day.journal.steady_ns
        # The throttle refuses with 35=j, and lets go within a second.
        throttled = 1 if self.message.type == MsgType.BUSINESS_REJECT else 0
        cancels.refusals = 0 if throttled else min(cancels.refusals + 1, 16)
        now_ns = self.day.journal.now_ns
        cancels.refused_phase = self.day.instruments.quote(order.holding.instrument, now_ns).phase
        if unknown and not order.acknowledged and not order.next_version:
            self.day.record(Kind.LOST, self.route.id, order.source)

    def on_logon(self, session: Session) -> None:
        self.route.logged_on_at, self.day.sweep_due = self.day.journal.used, True
        self.route.cancels_taken_ns = self.day.journal.steady_ns

    def on_stale(self, session: Session, seq: int) -> None:
        source = self.day.journal.offset_of(session.outbox.find(seq))
        self.day.record(Kind.LOST, self.route.id, source)
