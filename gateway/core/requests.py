"""What a client sends: decide, journal, and forward or refuse."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.core.refusals import Refusals
    from gateway.core.route import Route
    from gateway.fix import codes, tags
    from gateway.fix.codes import Flaw, MsgType, State
    from gateway.fix.message import Message
    from gateway.fix.session import Application, Session
    from gateway.journal import codes as journal_codes
    from gateway.journal.codes import Kind, Mark
    from gateway.journal.records import Decision
    from gateway.risk.codes import Reason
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

    def on_message(self, session: Session) -> None:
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
            return
        if type in (MsgType.REJECT, MsgType.BUSINESS_REJECT):
            self.on_reject()
            return
        self.checks.begin(self.day.journal.now_ns)
        risky = adds_risk(self.message)
        if self.can_send(risky) and self.judge(self.message):
            self.verdict.reason = Reason.ACCEPT
            marks = Mark.PERISHABLE if risky else 0
            source = self.route.forward(self.route.exchange, session.seq, marks)
            self.record(Kind.ACCEPTED)
            if risky and is_order(type):
                self.day.track(source)
            self.route.accepted += 1
        else:
            self.day.keep(session.id, self.message)
            self.record(Kind.REFUSED)
            self.refusals.send(self.route, self.message)
            self.route.rejected += 1

    def can_send(self, risky: bool) -> bool:
        """Whether anything could be forwarded now, whatever the rules say of it."""
        verdict, unavailable = self.verdict, Reason.EXCHANGE_UNAVAILABLE
        if self.route.exchange.state != State.ACTIVE:
            return refuse(verdict, unavailable, b"the exchange session is not logged on")
        if not self.route.exchange.outbox.has_room() or (
            risky and not self.route.exchange.outbox.is_clear()
        ):
            return refuse(verdict, unavailable, b"the exchange session is behind")
        if not risky:
            return True
        if not self.day.journal.has_room(journal_codes.RESERVE):
            return refuse(verdict, Reason.JOURNAL_UNAVAILABLE, b"the journal is nearly full")
        if self.message.letter(tags.POSS_DUP_FLAG) == ord("Y"):
            original_ns = self.message.time_ns(tags.ORIG_SENDING_TIME)
            age_ns = self.message.time_ns(tags.SENDING_TIME) - original_ns
            if original_ns < self.route.client.logon_time_ns or age_ns > codes.FRESH_NS:
                text = b"first sent %n ms ago, and never forwarded: send a new order"
                return refuse(verdict, Reason.STALE_ORDER, text, age_ns // 1_000_000)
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
            if adds_risk(message) and self.day.exposure.halts_route(self.route.id):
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
        decision.limit = limit - self.day.exposure.limits if limit else -1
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
        self.route.orphan_at_ns = 0

    def on_disconnect(self, session: Session, orderly: bool) -> None:
        asked = self.cancel_when & (2 if orderly else 1)
        if self.route.cancel_on_disconnect or (asked and not self.grace_ns):
            self.route.orphan()
        elif asked:
            self.route.orphan_at_ns = self.day.journal.now_ns + self.grace_ns
