"""A FIX 4.4 session, as acceptor or initiator. It has no socket and no clock.

It is built in layers, each of which uses only those before it: `conversation`, `sequence`,
`heartbeat` and `logon`. This last one frames what arrives, and gives each message to its layer.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.fix import codes, tags
    from gateway.fix.codes import Flaw, Frame, MsgType, State
    from gateway.fix.logon import LogonLayer
    from gateway.fix.message import Message
    from gateway.fix.outbox import Outbox
    from gateway.journal import codes as journal_codes
    from gateway.native import Bytes, Text, memcpy, memmove


class Application:
    """What a session serves. Whatever it journals joins the unit of the message in hand."""

    def on_message(self, session: Session) -> None:
        """Gets flawed messages too. If one has a flaw on return, the session rejects it."""

    def on_logon(self, session: Session) -> None:
        pass

    def on_disconnect(self, session: Session, orderly: bool) -> None:
        """Only for a session that was logged on."""

    def on_stale(self, session: Session, seq: int) -> None:
        """The peer asked again for a perishable message, and it was too old to send."""


class Session(LogonLayer):
    drained_ns: int  # When the peer last took bytes, or had none to take.

    def __init__(self, outbox: Outbox, message: Message) -> None:
        super().__init__(outbox, message)
        self.application = Application()
        self.inbox_size = max(codes.INBOX_SIZE, 2 * message.max_body)
        self.inbox: Bytes = cython.cast("char*", self.memory.reserve(self.inbox_size, 1))
        self.garbled = 0
        self.retired = False  # It takes no further connection.

    def on_opened(self) -> None:
        self.application.on_logon(self)

    def on_closed(self, orderly: bool) -> None:
        self.application.on_disconnect(self, orderly)

    def connect(self) -> bool:
        has_room = self.journal.has_room(self.floor + journal_codes.FLOOR)
        if self.state or self.retired or not has_room:
            return False
        self.state = State.AWAITING_LOGON
        self.since_ns = self.heard_ns = self.spoke_ns = self.drained_ns = self.journal.now_ns
        self.filled = 0
        self.forget_gap()
        self.testing = self.skipping = False
        self.outbox.connect()
        if self.initiator:
            self.call()
            self.journal.commit()
        return True

    def disconnect(self, why: Text) -> None:
        """The connection has gone."""
        self.close(why, False)
        self.journal.commit()

    def log_out(self, why: Text) -> None:
        """Says goodbye, and goes on reading until the peer answers."""
        if self.state == State.ACTIVE and self.can_go_on():
            self.writer.clear()
            self.writer.add_text(tags.TEXT, why)
            self.outbox.send_written(MsgType.LOGOUT)
            self.state, self.since_ns = State.LOGGING_OUT, self.journal.now_ns
            self.outbox.open = False
        elif self.state == State.AWAITING_LOGON:
            self.close(why, False)
        self.journal.commit()

    def receive(self, size: int) -> None:
        """Handles `size` bytes that were put at the end of the inbox."""
        self.filled += size
        start = 0
        while start < self.filled and self.state != State.DISCONNECTED and self.can_go_on():
            outcome = self.message.parse(self.inbox + start, self.filled - start)
            if outcome == Frame.INCOMPLETE:
                break
            start += self.message.size
            if outcome == Frame.WHOLE:
                self.handle()
            elif self.state == State.AWAITING_LOGON:
                self.close(b"the first message is garbled", False)
            elif outcome == Frame.OVERSIZE:
                self.abort(b"BodyLength is above the limit")
            elif not self.skipping:
                self.garbled += 1
            self.skipping = outcome == Frame.GARBLED
            self.journal.commit()
        self.journal.commit()
        self.filled = 0 if self.state == State.DISCONNECTED else self.filled - start
        if self.filled:
            memmove(self.inbox, self.inbox + start, self.filled)

    def handle(self) -> None:
        self.heard_ns, self.testing = self.journal.now_ns, False
        self.seq = self.message.integer(tags.MSG_SEQ_NUM)
        type = self.message.type
        if self.seq - 1 == self.next_in == self.early_seq:
            self.next_in += 1  # The peer did not resend what it knew had been handled.
        if self.state == State.AWAITING_LOGON:
            self.on_first_message()
        elif self.message.wrong_version:
            self.abort(b"BeginString is not FIX.4.4")
        elif self.seq < 0:
            self.abort(b"MsgSeqNum is missing")
        elif self.wrong_comp_id():
            self.message.flaw, self.message.flaw_tag = Flaw.COMP_ID, self.wrong_comp_id()
            if self.seq == self.next_in:
                self.expect(self.seq + 1)
            self.reject()
        elif (
            type == MsgType.LOGON
            and self.state == State.ACTIVE
            and self.says(tags.RESET_SEQ_NUM_FLAG)
            and not self.says(tags.POSS_DUP_FLAG)
        ):
            self.on_logon()
        elif type == MsgType.SEQUENCE_RESET and not self.says(tags.GAP_FILL_FLAG):
            self.on_sequence_reset()
            self.reject()
        elif self.seq > self.next_in:
            self.on_gap()
        elif self.seq == self.next_in:
            if not self.is_timely():
                self.message.fault(Flaw.SENDING_TIME, tags.SENDING_TIME)
            self.check_duplicate()
            self.dispatch()
            if self.message.flaw != Flaw.NO_FLAW:
                self.reject()
        elif self.says(tags.POSS_DUP_FLAG):
            self.message.flaw = Flaw.NO_FLAW
            self.check_duplicate()
            self.reject()
        else:
            self.abort(b"MsgSeqNum too low")

    def dispatch(self) -> None:
        type = self.message.type
        if type == MsgType.SEQUENCE_RESET:
            self.on_sequence_reset()
            return
        self.expect(self.seq + 1)
        if type == MsgType.TEST_REQUEST:
            self.on_test_request()
        elif type == MsgType.RESEND_REQUEST:
            self.on_resend_request()
        elif type == MsgType.LOGOUT:
            self.on_logout()
        elif type == MsgType.LOGON:
            self.abort(b"a second Logon on a live session")
        elif type != MsgType.HEARTBEAT:
            self.application.on_message(self)

    def tick(self) -> None:
        now = self.journal.now_ns
        if self.outbox.sent.count != self.spoke_seq:
            self.spoke_seq, self.spoke_ns = self.outbox.sent.count, now
        if not self.outbox.pending():
            self.drained_ns = now
        if self.state == State.DISCONNECTED or not self.can_go_on():
            pass
        elif self.state == State.AWAITING_LOGON:
            if now - self.since_ns > codes.LOGON_TIMEOUT_NS:
                self.close(b"no Logon in time", False)
        elif self.state == State.LOGGING_OUT:
            if now - self.since_ns > codes.LOGOUT_TIMEOUT_NS:
                self.close(b"no answer to the Logout", True)
        elif now - self.drained_ns > codes.SLOW_READER_TIMEOUT_NS:
            self.close(b"the peer does not read", False)
        elif self.has_gap() and now - self.progress_ns > codes.GAP_TIMEOUT_NS:
            self.ask_for_resend()
        elif self.heartbeat_ns:
            self.keep_alive()
        self.journal.commit()

    def work(self) -> bool:
        """Resends or releases a few messages. True if it should be called again at once."""
        from_seq = self.outbox.resend_next
        for _ in range(codes.WORK_SLICE):
            if self.state < State.ACTIVE or self.outbox.pending() >= codes.OUTBOX_SIZE // 2:
                return False
            if not self.can_go_on():
                self.journal.commit()
                return False
            if self.outbox.resend_next:
                stale = self.outbox.resend()
                if stale:
                    self.application.on_stale(self, stale)
            elif not self.outbox.release():
                return False
            self.journal.commit()
            if self.outbox.resend_next - from_seq >= codes.WORK_SLICE:  # A long gap fill.
                break
        return True

    def feed(self, data: bytes) -> None:
        """Takes bytes as if from the peer's socket."""
        at, left = cython.cast("char*", data), len(data)
        while left and self.state != State.DISCONNECTED:
            size = min(left, self.inbox_size - self.filled)
            memcpy(self.inbox + self.filled, at, size)
            self.receive(size)
            at, left = at + size, left - size

    def take(self) -> bytes:
        """The bytes that would go to the peer's socket."""
        data = self.outbox.data[self.outbox.start : self.outbox.end]
        self.outbox.consume(len(data))
        return data
