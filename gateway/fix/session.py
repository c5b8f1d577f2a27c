"""A FIX 4.4 session, as acceptor or initiator. It has no socket and no clock.

It is built in layers, each of which uses only those before it: `conversation`, `sequence`,
`logout`, `heartbeat` and `logon`. This module frames what arrives and gives it to its layer.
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

    def on_heartbeat(self, session: Session) -> None:
        pass

    def resume(self, session: Session) -> None:
        """Goes on with the work for which it set `paused`. The message in hand is unchanged."""

    def on_logon(self, session: Session) -> None:
        pass

    def on_disconnect(self, session: Session, orderly: bool) -> None:
        """Only for a session that was logged on."""

    def on_stale(self, session: Session, seq: int) -> None:
        """The peer asked again for a perishable message, and it was too old to send."""


class Courier:
    """Whoever has the sockets."""

    def hurry(self) -> None:
        """May send what the message in hand has caused. It must change no session's state."""


class Session(LogonLayer):
    drained_ns: int  # When the peer last took bytes, or had none to take.

    def __init__(self, outbox: Outbox, message: Message) -> None:
        super().__init__(outbox, message)
        self.application, self.courier = Application(), Courier()
        self.inbox_size = max(codes.INBOX_SIZE, 2 * message.max_body)
        self.inbox: Bytes = cython.cast("char*", self.memory.reserve(self.inbox_size, 1))
        self.garbled = 0
        self.paused = False  # There is a long job, and nothing is read until it is done.
        self.unfinished = False  # That job is to index a message, which only the feed's can need.
        self.retired = False  # It takes no further connection.

    def on_opened(self) -> None:
        self.application.on_logon(self)

    def on_closed(self, orderly: bool) -> None:
        self.paused = self.unfinished = False
        self.application.on_disconnect(self, orderly or self.peer_left)

    def connect(self) -> bool:
        has_room = self.journal.has_room(self.floor + journal_codes.FLOOR)
        if self.state or self.retired or not has_room:
            return False
        self.state = State.AWAITING_LOGON
        self.since_ns = self.heard_ns = self.spoke_ns = self.drained_ns = self.journal.steady_ns
        self.filled = self.handled = 0
        self.forget_gap()
        self.testing = self.skipping = self.peer_left = self.paused = self.unfinished = False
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
            self.send_logout(why)
        elif self.state == State.AWAITING_LOGON:
            self.close(why, False)
        self.journal.commit()

    def receive(self, size: int) -> None:
        """Handles `size` bytes that were put at the end of the inbox."""
        self.filled += size
        start = self.handled
        while start < self.filled and self.state and not self.paused and self.can_go_on():
            if self.unfinished:
                outcome = self.message.go_on()
            else:
                outcome = self.message.begin(self.inbox + start, self.filled - start)
            self.unfinished = self.paused = outcome == Frame.UNFINISHED
            if outcome == Frame.INCOMPLETE or self.unfinished:
                break
            start += self.message.size
            if outcome == Frame.WHOLE:
                self.heard_ns, self.testing = self.journal.steady_ns, False
                self.handle()
                if self.highest_seq:
                    self.catch_up()
            elif self.state == State.AWAITING_LOGON:
                self.close(b"the first message is garbled", False)
            elif outcome == Frame.OVERSIZE:
                self.abort(b"BodyLength is above the limit")
            elif not self.skipping:
                self.garbled += 1
            self.skipping = outcome == Frame.GARBLED
            self.journal.commit()
        self.journal.commit()
        if self.paused:  # The message in hand must stay where it is.
            self.handled = start
            return
        self.handled, self.filled = 0, self.filled - start if self.state else 0
        if self.filled and start:
            memmove(self.inbox, self.inbox + start, self.filled)

    def hurry(self) -> None:
        """The message in hand is journalled in full, so it need not wait for the book-keeping.

        If more came with it, they all leave together.
        """
        if self.message.data + self.message.size == self.inbox + self.filled:
            self.journal.commit()
            self.courier.hurry()

    def catch_up(self) -> None:
        """Handles the early messages whose turn has come."""
        while self.state != State.DISCONNECTED and self.can_go_on():
            self.journal.commit()
            early = self.next_early()
            if not early:
                break
            self.message.parse(cython.cast("char*", early + 1), early.size)
            self.waited_ns = self.journal.steady_ns - early.arrived_ns
            self.handle()
            self.waited_ns = 0

    def handle(self) -> None:
        self.seq = self.message.integer(tags.MSG_SEQ_NUM)
        type = self.message.type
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
            if type == MsgType.LOGOUT:
                self.on_logout()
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
            self.abort_too_low()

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
        elif type == MsgType.HEARTBEAT:
            self.application.on_heartbeat(self)
        else:
            self.application.on_message(self)

    def tick(self) -> None:
        now = self.journal.steady_ns
        if self.outbox.sent.count != self.spoke_seq:
            self.spoke_seq, self.spoke_ns = self.outbox.sent.count, now
        if not self.outbox.pending():
            self.drained_ns = now
        if self.state == State.DISCONNECTED or not self.can_go_on():
            pass
        elif self.state == State.AWAITING_LOGON:
            if now - self.since_ns > codes.LOGON_TIMEOUT_NS:
                self.close(b"no Logon in time", False)
        elif now - self.drained_ns > codes.SLOW_READER_TIMEOUT_NS:
            self.close(b"the peer does not read", False)
        elif self.state == State.LOGGING_OUT:
            self.watch_logout()
        elif self.should_ask_again():
            self.ask_for_resend()
        elif self.heartbeat_ns:
            self.keep_alive()
        self.journal.commit()

    def work(self) -> bool:
        """Does one slice of what waits: a long job, a resend or held messages. True if it did."""
        if self.paused:
            self.paused = False
            if not self.unfinished:
                self.application.resume(self)
            self.receive(0)
            return True
        done, enough = 0, min(self.outbox.pending() + codes.WORK_SLICE_SIZE, codes.OUTBOX_SIZE // 2)
        while (
            self.outbox.has_backlog()
            and done < codes.WORK_SLICE
            and self.outbox.pending() < enough
            and self.can_go_on()
        ):
            if self.outbox.resend_next:
                stale = self.outbox.resend()
                if stale:
                    self.application.on_stale(self, stale)
            else:
                self.outbox.release()
            self.journal.commit()
            done += 1
        self.journal.commit()
        return done != 0

    def feed(self, data: bytes) -> None:
        """Takes bytes as if from the peer's socket."""
        at, left = cython.cast("char*", data), len(data)
        while left and self.state != State.DISCONNECTED:
            while self.paused and self.filled == self.inbox_size:
                self.work()
            size = min(left, self.inbox_size - self.filled)
            memcpy(self.inbox + self.filled, at, size)
            self.receive(size)
            at, left = at + size, left - size

    def take(self) -> bytes:
        """The bytes that would go to the peer's socket."""
        data = self.outbox.data[self.outbox.start : self.outbox.end]
        self.outbox.consume(len(data))
        return data
