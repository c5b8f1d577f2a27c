"""What a client sends: decide, journal, and forward or refuse."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.core import codes as core_codes
    from gateway.core.refusals import Refusals
    from gateway.core.route import Route
    from gateway.fix import codes, tags
    from gateway.fix.codes import Flaw, MsgType, State
    from gateway.fix.message import Message
    from gateway.fix.session import Application, Session
    from gateway.journal import codes as journal_codes
    from gateway.journal.codes import Kind, Mark
    from gateway.journal.records import Decision
    from gateway.risk.codes import Id, Outcome, Reason
    from gateway.risk.verdict import refuse


def is_order(type: int) -> bool:
    return type in (MsgType.NEW_ORDER, MsgType.REPLACE, MsgType.CANCEL, MsgType.CROSS)


def is_defined(type: int) -> bool:
    """In FIX 4.4, in B3's dictionary, or in the range that FIX leaves to its users."""
    first, second = type & 255, type >> 8
    if first == ord("U") or type == MsgType.MASS_ACTION:
        return True
    if second:
        return first in (ord("A"), ord("B")) and ord("A") <= second <= ord("Z")
    letter = first & ~32
    return ord("0") <= first <= ord("9") or (
        ord("A") <= letter <= ord("Z") and first not in (ord("I"), ord("O"))
    )


def adds_risk(message: Message) -> bool:
    if message.type == MsgType.MASS_ACTION:
        return message.letter(tags.MASS_ACTION_TYPE) == ord("2")  # It releases suspended orders.
    return message.type not in (MsgType.CANCEL, MsgType.QUOTE_CANCEL, MsgType.REPLAY_REQUEST)


class Requests(Application):
    def __init__(self, route: Route, refusals: Refusals) -> None:
        self.route, self.refusals, self.day = route, refusals, route.day
        self.checks, self.message = route.day.checks, route.day.message
        self.verdict = self.checks.verdict
        self.cancel_when = self.grace_ns = 0  # As the client's Logon asked.
        self.age_ns = 0  # Of the message in hand.

    def on_message(self, session: Session) -> None:
        self.measure_age()
        type = self.message.type
        if is_order(type):
            self.day.decoder.read_request(self.message, self.route.id)
        elif type == MsgType.MASS_ACTION:
            self.message.require(tags.CL_ORD_ID)
            self.message.require(tags.MASS_ACTION_TYPE)
            if not ord("2") <= self.message.letter(tags.MASS_ACTION_TYPE) <= ord("4"):
                self.message.fault(Flaw.WRONG_VALUE, tags.MASS_ACTION_TYPE)
        elif not is_defined(type):
            self.message.fault(Flaw.INVALID_TYPE, tags.MSG_TYPE)
        if self.message.flaw != Flaw.NO_FLAW:
            self.route.wasted += 256  # For the Reject that the session is about to send.
        elif type in (MsgType.REJECT, MsgType.BUSINESS_REJECT):
            self.on_reject()
        elif self.decide(session):
            return
        self.count_waste(session)

    def on_heartbeat(self, session: Session) -> None:
        self.measure_age()

    def measure_age(self) -> None:
        if self.route.max_age_ns and self.message.flaw == Flaw.NO_FLAW:
            self.age_ns = self.route.age.measure(self.message, self.day.journal.steady_ns)

    def decide(self, session: Session) -> bool:
        """True if the message was forwarded."""
        self.checks.begin(self.day.journal.now_ns)
        risky, is_new = adds_risk(self.message), self.is_new(self.message)
        if is_new and self.can_send(risky) and self.judge(self.message):
            self.verdict.reason = Reason.ACCEPT
            marks = Mark.PERISHABLE if risky else 0
            source = self.route.forward(self.route.exchange, session.seq, marks)
            self.record(Kind.ACCEPTED)
            session.hurry()
            self.track(source, risky)
            self.route.accepted += 1
            return True
        self.day.keep(session.id, self.message)
        self.record(Kind.REFUSED)
        if is_new:
            self.refusals.send(self.route, self.message, session.seq, Outcome.GONE)
        else:
            self.refusals.send_state(self.route, self.message)
        self.route.rejected += 1
        return False

    def track(self, source: int, risky: bool) -> None:
        if self.message.type == MsgType.CANCEL:
            order = self.day.decoder.requests.order
            if order and order.acknowledged:
                self.day.book.cancels_of(order).client = source
        elif is_order(self.message.type):
            self.day.track(source)
        elif risky:
            self.day.book.strays.add(self.route.id, source, Outcome.GONE, False)

    def count_waste(self, session: Session) -> None:
        """All routes share the journal, so none may waste more of it than is left for orders."""
        used, unit_start = self.day.journal.used, self.day.journal.unit_start
        self.route.wasted += used - unit_start if unit_start else 0
        end = self.day.journal.allocated if self.day.journal.error else self.day.journal.capacity
        left = end - used - journal_codes.RESERVE
        if self.route.wasted > max(left, core_codes.LEAST_WASTE):
            session.abort(b"refused messages have used up this route's share of the journal")

    def is_new(self, message: Message) -> bool:
        """False for an order or replace that may have been forwarded before.

        This comes before every other check, since a refusal would say that the first one is dead.
        """
        if not (message.has(tags.POSS_RESEND) or message.has(tags.POSS_DUP_FLAG)):
            return True
        if message.type == MsgType.CANCEL or not is_order(message.type):
            return True
        is_duplicate = 1 if message.letter(tags.POSS_DUP_FLAG) == ord("Y") else 0
        for index in range(self.day.decoder.count):
            request = self.day.decoder.requests + index
            instrument = self.day.instruments.find(request.symbol)
            if not instrument or not (request.possible_resend or is_duplicate):
                return True
            live = self.day.book.find(Id.CLIENT, request.route, instrument, request.cl_ord_id)
            if request.possible_resend or self.is_stale_resend(message):
                if live or self.day.book.was_used(request.route, instrument, request.cl_ord_id):
                    break
            # It fills a gap of a moment ago, and a client may use a ClOrdID again.
            elif live and message.type != MsgType.REPLACE:
                break
        else:
            return True
        return refuse(self.verdict, Reason.DUPLICATE_ORDER_ID, b"this resend was sent before")

    def is_stale_resend(self, message: Message) -> bool:
        if message.letter(tags.POSS_DUP_FLAG) != ord("Y"):
            return False
        original_ns = message.time_ns(tags.ORIG_SENDING_TIME)
        return (
            original_ns < self.route.client.logon_time_ns
            or message.time_ns(tags.SENDING_TIME) - original_ns > codes.FRESH_NS
        )

    def can_send(self, risky: bool) -> bool:
        """Whether anything could be forwarded now, whatever the rules say of it."""
        verdict, unavailable = self.verdict, Reason.EXCHANGE_UNAVAILABLE
        if self.route.exchange.state != State.ACTIVE or self.route.is_leaving:
            return refuse(verdict, unavailable, b"the exchange session is not logged on")
        if not self.route.exchange.outbox.has_room() or (
            risky and not self.route.exchange.outbox.is_clear()
        ):
            return refuse(verdict, unavailable, b"the exchange session is behind")
        if not risky:
            return True
        if not self.day.journal.has_room(journal_codes.RESERVE):
            return refuse(verdict, Reason.JOURNAL_UNAVAILABLE, b"the journal is nearly full")
        age_ns = self.age_ns if self.route.max_age_ns else 0
        if self.is_stale_resend(self.message):
            first_ns = self.message.time_ns(tags.ORIG_SENDING_TIME)
            age_ns += self.message.time_ns(tags.SENDING_TIME) - first_ns
            text = b"first sent %n ms ago, and never forwarded: send a new order"
            return refuse(verdict, Reason.STALE_ORDER, text, age_ns // 1_000_000)
        if age_ns > self.route.max_age_ns:
            text = b"it is %n ms old, above the route's %n, and was never forwarded"
            most_ms = self.route.max_age_ns // 1_000_000
            return refuse(verdict, Reason.STALE_ORDER, text, age_ns // 1_000_000, most_ms)
        return True

    def judge(self, message: Message) -> bool:
        """Applies the rules to a message that the decoder has read."""
        type, request = message.type, self.day.decoder.requests
        if type == MsgType.CANCEL:
            return self.checks.cancel(request)
        if not is_order(type):
            if adds_risk(message) and not self.route.allows(type):
                text = b"this route does not pass this kind of message"
                return refuse(self.verdict, Reason.UNSUPPORTED_ORDER, text)
            if adds_risk(message) and self.day.exposure.halts.touch_route(self.route.id):
                return refuse(self.verdict, Reason.KILLED, b"the kill switch is on")
            return True
        tag = self.day.decoder.uncheckable_tag(message)
        if tag:
            return refuse(self.verdict, Reason.UNSUPPORTED_ORDER, b"tag %n cannot be checked", tag)
        if type == MsgType.NEW_ORDER:
            return self.checks.new_order(request, self.route.permissions)
        if type == MsgType.REPLACE:
            return self.checks.replace(request, self.route.permissions)
        return self.checks.cross(request, request + 1, self.route.permissions)

    def record(self, kind: int) -> None:
        verdict, entry = self.verdict, self.day.journal.begin(kind, self.route.client.id, 0)
        decision = cython.cast(cython.pointer[Decision], entry)
        decision.reason, decision.warning = verdict.reason, verdict.warning
        limit = verdict.limit if kind == Kind.REFUSED else verdict.warning_limit
        decision.limit = limit.number if limit else -1
        decision.band_source = verdict.band.source
        decision.low, decision.high = verdict.band.low, verdict.band.high
        self.day.journal.finish(entry, cython.sizeof(Decision))
        counters = self.route.counters
        counters.verdicts[verdict.reason] += 1
        if verdict.warning:
            counters.warnings[verdict.warning] += 1

    def on_reject(self) -> None:
        """A reject of one of the exchange's messages goes back to it. Others stop here."""
        rejected = self.route.client.outbox.find(self.message.integer(tags.REF_SEQ_NUM))
        origin = rejected.origin if rejected else 0
        if origin and self.route.exchange.outbox.is_clear():
            self.route.forward_reject(self.route.exchange, self.route.client.seq, rejected)
        else:
            self.day.keep(self.route.client.id, self.message)

    def on_logon(self, session: Session) -> None:
        """B3 cannot see this connection drop, so the gateway honours the request in its place."""
        self.cancel_when = max(self.message.integer(tags.CANCEL_ON_DISCONNECT_TYPE), 0)
        grace_ms = self.message.integer(tags.CANCEL_ON_DISCONNECT_TIMEOUT_WINDOW)
        self.grace_ns = min(max(grace_ms, 0), 60_000) * 1_000_000
        self.route.set_grace(self.grace_ns if self.cancel_when & 1 else -1)  # Should we crash.
        self.route.age.begin(self.message, self.day.journal.steady_ns)

    def on_disconnect(self, session: Session, orderly: bool) -> None:
        # A Logout that the client did not choose is a lost connection too.
        how = (2 if orderly else 1) | (1 if session.retired else 0)
        self.route.set_grace(self.grace_ns if self.cancel_when & how else -1)
        self.route.miss_client()
