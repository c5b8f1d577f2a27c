"""The FIX 4.4 session state machine, as acceptor or initiator. It has no socket and no clock."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.fix import codes, tags
    from gateway.fix.codes import Flaw, Frame, MsgType, State
    from gateway.fix.message import Message
    from gateway.fix.outbox import Outbox
    from gateway.fix.records import Field
    from gateway.journal import codes as journal_codes
    from gateway.journal.codes import Event, Kind
    from gateway.memory import Memory
    from gateway.native import Bytes, Text, memcpy, memmove, strlen


def flaw_text(flaw: int) -> Text:
    if flaw == Flaw.INVALID_TAG:
        return b"Invalid tag number"
    if flaw == Flaw.TAG_MISSING:
        return b"Required tag missing"
    if flaw == Flaw.TAG_NOT_FOR_TYPE:
        return b"Tag not defined for this message type"
    if flaw == Flaw.EMPTY_VALUE:
        return b"Tag specified without a value"
    if flaw == Flaw.WRONG_VALUE:
        return b"Value is incorrect for this tag"
    if flaw == Flaw.WRONG_FORMAT:
        return b"Incorrect data format for value"
    if flaw == Flaw.COMP_ID:
        return b"CompID problem"
    if flaw == Flaw.SENDING_TIME:
        return b"SendingTime accuracy problem"
    if flaw == Flaw.INVALID_TYPE:
        return b"Invalid MsgType"
    if flaw == Flaw.REPEATED_TAG:
        return b"Tag appears more than once"
    if flaw == Flaw.OUT_OF_ORDER:
        return b"Tag specified out of required order"
    return b"Incorrect NumInGroup count for repeating group"


def point_at(field: Field, text: bytes) -> None:
    field.data, field.size = cython.cast("char*", text), len(text)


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


class Session:
    sender: Field
    target: Field
    password: Field
    logon_fields: Field
    seq: int  # Of the message in hand.
    logon_time_ns: int  # By the peer's clock.
    since_ns: int  # When the state last changed.
    heard_ns: int
    spoke_ns: int
    drained_ns: int  # When the peer last took bytes, or had none to take.
    progress_ns: int  # When the gap was last asked for, or last narrowed.
    gap_from: int

    def __init__(self, outbox: Outbox, message: Message) -> None:
        self.memory = Memory()
        self.id, self.outbox, self.message = outbox.session, outbox, message
        self.application = Application()
        self.journal, self.writer = outbox.journal, outbox.writer
        self.inbox_size = max(codes.INBOX_SIZE, 2 * message.max_body)
        self.inbox: Bytes = cython.cast("char*", self.memory.reserve(self.inbox_size, 1))
        self.state: int = State.DISCONNECTED
        self.next_in = 1
        self.gap_seq = 0  # The message that revealed the gap,
        self.highest_seq = 0  # and the highest seen since.
        self.early_seq = 0  # A Logon or ResendRequest that was handled ahead of its turn.
        self.disconnects = self.logons = self.garbled = self.rejects = self.spoke_seq = 0
        self.durable = True  # The inbound sequence number is journalled.
        self.refused = False  # The peer refused a Logon that had a password.
        self.retired = False  # It takes no further connection.
        self.configure("NONE", "NONE")

    def configure(
        self,
        sender: str,
        target: str,
        password: str | None = None,
        heartbeat_seconds: int | None = None,
        reset_on_logon: bool = False,
        logon_fields: bytes = b"",
    ) -> None:
        """The side that chooses the heartbeat interval is the initiator."""
        self.outbox.address(sender, target)
        self.texts = [sender.encode(), target.encode(), (password or "").encode(), logon_fields]
        point_at(self.sender, self.texts[0])
        point_at(self.target, self.texts[1])
        point_at(self.password, self.texts[2])
        point_at(self.logon_fields, self.texts[3])
        self.initiator = heartbeat_seconds is not None
        self.floor = journal_codes.FLOOR if self.initiator else journal_codes.CLIENT_FLOOR
        if heartbeat_seconds is not None:
            self.heartbeat_ns = heartbeat_seconds * codes.SECOND_NS
        self.reset_on_logon = reset_on_logon

    def connect(self) -> bool:
        has_room = self.journal.has_room(self.floor + journal_codes.FLOOR)
        if self.state or self.retired or not has_room:
            return False
        self.state = State.AWAITING_LOGON
        self.since_ns = self.heard_ns = self.spoke_ns = self.drained_ns = self.journal.now_ns
        self.filled = self.gap_seq = self.highest_seq = self.early_seq = 0
        self.testing = self.skipping = False
        self.outbox.connect()
        if self.initiator:
            if self.reset_on_logon:
                self.reset()
            self.send_logon(self.reset_on_logon)
            self.journal.commit()
        return True

    def disconnect(self, why: Text) -> None:
        """The connection has gone."""
        self.close(why, False)
        self.journal.commit()

    def close(self, why: Text, orderly: bool) -> None:
        state, self.state = self.state, State.DISCONNECTED
        self.outbox.open = False
        if state != State.DISCONNECTED:
            self.note(Event.DISCONNECTED, why)
        if state >= State.ACTIVE:
            self.disconnects += 1
            self.application.on_disconnect(self, orderly)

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

    def abort(self, why: Text) -> None:
        self.writer.clear()
        self.writer.add_text(tags.TEXT, why)
        self.outbox.send_written(MsgType.LOGOUT)
        self.close(why, False)

    def note(self, event: int, text: Text) -> None:
        if self.journal.has_room(journal_codes.FLOOR):
            self.journal.add_bytes(Kind.EVENT, self.id, event, text, strlen(text))

    def can_go_on(self) -> bool:
        """What is left unread is asked for again after the next Logon, so nothing is lost."""
        if not self.journal.has_room(self.floor):
            self.close(b"the journal is full", False)
        elif not self.outbox.has_room():
            self.close(b"the peer does not read", False)
        return self.state != State.DISCONNECTED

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
            self.reject()
        elif self.says(tags.POSS_DUP_FLAG):
            self.message.flaw = Flaw.NO_FLAW
            self.check_duplicate()
            self.reject()
        else:
            self.abort(b"MsgSeqNum too low")

    def wrong_comp_id(self) -> int:
        """Its tag, or 0."""
        if not self.message.equals(tags.SENDER_COMP_ID, self.target.data, self.target.size):
            return tags.SENDER_COMP_ID
        if not self.message.equals(tags.TARGET_COMP_ID, self.sender.data, self.sender.size):
            return tags.TARGET_COMP_ID
        return 0

    def says(self, tag: int) -> bool:
        return self.message.letter(tag) == ord("Y")

    def check_flag(self, tag: int) -> None:
        if self.message.letter(tag) not in (0, ord("Y"), ord("N")):
            self.message.fault(Flaw.WRONG_VALUE, tag)

    def is_timely(self) -> bool:
        sent_ns = self.message.time_ns(tags.SENDING_TIME)
        if sent_ns < 0:
            self.message.require(tags.SENDING_TIME)
            self.message.fault(Flaw.WRONG_FORMAT, tags.SENDING_TIME)
            return False
        return max(sent_ns - self.heard_ns, self.heard_ns - sent_ns) <= codes.CLOCK_TOLERANCE_NS

    def check_duplicate(self) -> None:
        self.check_flag(tags.POSS_DUP_FLAG)
        if self.says(tags.POSS_DUP_FLAG) and self.message.type != MsgType.SEQUENCE_RESET:
            self.message.require(tags.ORIG_SENDING_TIME)
            original_ns = self.message.time_ns(tags.ORIG_SENDING_TIME)
            if original_ns < 0:
                self.message.fault(Flaw.WRONG_FORMAT, tags.ORIG_SENDING_TIME)
            elif original_ns > self.message.time_ns(tags.SENDING_TIME):
                self.message.fault(Flaw.SENDING_TIME, tags.ORIG_SENDING_TIME)

    def dispatch(self) -> None:
        type = self.message.type
        if type == MsgType.SEQUENCE_RESET:
            self.on_sequence_reset()
            return
        self.expect(self.seq + 1)
        if type == MsgType.TEST_REQUEST:
            self.message.require(tags.TEST_REQ_ID)
            if self.message.flaw == Flaw.NO_FLAW:
                self.writer.clear()
                self.writer.add_field(self.message.field(tags.TEST_REQ_ID))
                self.outbox.send_written(MsgType.HEARTBEAT)
        elif type == MsgType.RESEND_REQUEST:
            self.on_resend_request()
        elif type == MsgType.LOGOUT:
            self.on_logout()
        elif type == MsgType.LOGON:
            self.abort(b"a second Logon on a live session")
        elif type != MsgType.HEARTBEAT:
            self.application.on_message(self)

    def expect(self, seq: int) -> None:
        self.next_in, self.progress_ns = seq, self.journal.now_ns
        if self.durable:
            self.journal.add_number(Kind.RECEIVED, self.id, seq)

    def reset(self) -> None:
        self.journal.add_bytes(Kind.RESET, self.id, 0, b"", 0)
        self.next_in = self.outbox.first_seq = 1
        self.outbox.sent.count = self.outbox.resend_next = 0
        self.gap_seq = self.highest_seq = self.early_seq = 0

    def send_logon(self, reset: bool) -> None:
        self.writer.clear()
        self.writer.add_number(tags.ENCRYPT_METHOD, 0)
        self.writer.add_number(tags.HEART_BT_INT, self.heartbeat_ns // codes.SECOND_NS)
        if reset:
            self.writer.add_text(tags.RESET_SEQ_NUM_FLAG, b"Y")
        self.writer.put(self.logon_fields.data, self.logon_fields.size)
        self.outbox.send_logon(self.password.data, self.password.size if self.initiator else 0)

    def on_first_message(self) -> None:
        type = self.message.type
        if self.initiator and type in (MsgType.LOGOUT, MsgType.REJECT):
            # B3 locks a session after a few wrong passwords, so this one is not tried again.
            self.refused = self.password.size > 0
            if self.seq == self.next_in and not self.wrong_comp_id():
                self.expect(self.seq + 1)
            text = self.message.field(tags.TEXT)
            size = min(text.size, codes.MAX_TEXT)
            self.journal.add_bytes(Kind.EVENT, self.id, Event.LOGON_REFUSED, text.data, size)
            self.close(b"the Logon was refused", False)
        elif type != MsgType.LOGON:
            self.close(b"the first message is not a Logon", False)
        elif self.message.wrong_version:
            self.close(b"BeginString is not FIX.4.4", False)
        elif self.wrong_comp_id():
            self.close(b"the Logon has the wrong CompIDs", False)
        else:
            self.on_logon()

    def on_logon(self) -> None:
        reset = self.says(tags.RESET_SEQ_NUM_FLAG)
        heartbeat = self.message.integer(tags.HEART_BT_INT)
        is_reply = 1 if self.initiator and self.state == State.AWAITING_LOGON else 0
        if not self.initiator and not self.has_password():
            self.abort(b"wrong password")
        elif not self.is_timely():
            self.abort(b"SendingTime is missing, or more than two minutes from this clock")
        elif self.message.flaw != Flaw.NO_FLAW:
            self.abort(flaw_text(self.message.flaw))
        elif self.message.integer(tags.ENCRYPT_METHOD) != 0 or not 0 <= heartbeat <= 3600:
            self.abort(b"a Logon needs EncryptMethod 0 and a HeartBtInt from 0 to 3600")
        elif reset and self.seq != 1:
            self.abort(b"ResetSeqNumFlag needs MsgSeqNum 1")
        elif reset and is_reply and self.next_in != 1:
            self.abort(b"the Logon resets sequence numbers, which was not asked for")
        elif self.seq < self.next_in and not reset:
            self.abort(b"MsgSeqNum too low")
        else:
            if not is_reply:
                if reset:
                    self.reset()
                if not self.initiator:
                    self.heartbeat_ns = heartbeat * codes.SECOND_NS
                self.send_logon(reset)
            self.state, self.outbox.open = State.ACTIVE, True
            self.logon_time_ns = self.message.time_ns(tags.SENDING_TIME)
            self.logons += 1
            self.note(Event.LOGGED_ON, b"sequence numbers reset" if reset else b"")
            # A session that keeps no numbers has no use for what was sent before it began.
            if self.seq == self.next_in or not self.durable:
                self.expect(self.seq + 1)
            else:
                self.on_gap()
            self.application.on_logon(self)

    def has_password(self) -> bool:
        """Takes the same time wherever the first wrong byte is."""
        given = self.message.field(tags.RAW_DATA)
        if not given.size:
            given = self.message.field(tags.PASSWORD)
        size = self.password.size
        wanted = self.password.data
        difference = given.size ^ size
        for index in range(min(size, given.size)):
            difference |= given.data[index] ^ wanted[index]
        return not size or not difference

    def on_logout(self) -> None:
        if self.state == State.ACTIVE:
            self.writer.clear()
            self.outbox.send_written(MsgType.LOGOUT)
        text = self.message.field(tags.TEXT)
        self.writer.clear()
        self.writer.text(b"logged out: " if text.size else b"logged out")
        self.writer.put(text.data, min(text.size, codes.MAX_TEXT))
        self.writer.letter(0)
        self.close(self.writer.data, True)

    def on_gap(self) -> None:
        """Drops the message, to fetch it again with the rest. Two kinds cannot wait for that."""
        if self.message.type == MsgType.LOGOUT:
            self.on_logout()
            return
        if self.message.type == MsgType.RESEND_REQUEST:
            self.on_resend_request()
        if self.message.type in (MsgType.RESEND_REQUEST, MsgType.LOGON):
            self.early_seq = self.seq
        self.highest_seq = max(self.highest_seq, self.seq)
        if self.next_in > self.gap_seq:
            self.ask_for_resend()

    def ask_for_resend(self) -> None:
        self.gap_seq, self.gap_from = self.highest_seq, self.next_in
        self.progress_ns = self.journal.now_ns
        self.writer.clear()
        self.writer.add_number(tags.BEGIN_SEQ_NO, self.next_in)
        self.writer.add_number(tags.END_SEQ_NO, 0)
        self.outbox.send_written(MsgType.RESEND_REQUEST)
        self.note(Event.GAP, b"messages are missing; asked for them again")

    def on_resend_request(self) -> None:
        first, last = self.message.integer(tags.BEGIN_SEQ_NO), self.message.integer(tags.END_SEQ_NO)
        self.message.require(tags.BEGIN_SEQ_NO)
        self.message.require(tags.END_SEQ_NO)
        if not 1 <= first <= self.outbox.sent.count:
            self.message.fault(Flaw.WRONG_VALUE, tags.BEGIN_SEQ_NO)
        if last != 0 and last < first:
            self.message.fault(Flaw.WRONG_VALUE, tags.END_SEQ_NO)
        if self.message.flaw != Flaw.NO_FLAW:
            return
        last = min(last, self.outbox.sent.count) if last else self.outbox.sent.count
        if self.outbox.resend_next:
            first, last = min(first, self.outbox.resend_next), max(last, self.outbox.resend_last)
        self.outbox.resend_next, self.outbox.resend_last = first, last
        self.note(Event.RESEND, b"the peer asked for messages again")

    def on_sequence_reset(self) -> None:
        fills_gap = 1 if self.says(tags.GAP_FILL_FLAG) else 0
        next = self.message.integer(tags.NEW_SEQ_NO)
        self.message.require(tags.NEW_SEQ_NO)
        self.check_flag(tags.GAP_FILL_FLAG)
        if next < self.next_in + fills_gap:
            self.message.fault(Flaw.WRONG_VALUE, tags.NEW_SEQ_NO)
        if self.message.flaw != Flaw.NO_FLAW:
            self.expect(self.next_in + fills_gap)
        elif self.says(tags.POSS_MISSING_APPL_MSG) and self.gap_from < self.next_in:
            # The peer cut a long resend short, and this would skip the rest of it.
            self.highest_seq = max(self.highest_seq, next - 1)
            self.ask_for_resend()
        else:
            if next > self.next_in and (not fills_gap or self.says(tags.POSS_MISSING_APPL_MSG)):
                self.note(Event.GAP, b"the peer skipped messages, and will not send them again")
            self.expect(next)

    def reject(self) -> None:
        """Answers the message in hand with a Reject, if it has a flaw."""
        flaw = self.message.flaw
        if flaw == Flaw.NO_FLAW or self.state == State.DISCONNECTED:
            return
        self.rejects += 1
        if self.message.type != MsgType.REJECT:  # Else two sides could reject each other for ever.
            self.writer.clear()
            self.writer.add_number(tags.REF_SEQ_NUM, self.seq)
            if self.message.flaw_tag:
                self.writer.add_number(tags.REF_TAG_ID, self.message.flaw_tag)
            kind = self.message.field(tags.MSG_TYPE)
            if self.message.type:
                self.writer.add(tags.REF_MSG_TYPE, kind.data, kind.size)
            self.writer.add_number(tags.SESSION_REJECT_REASON, flaw)
            self.writer.add_text(tags.TEXT, flaw_text(flaw))
            self.outbox.send_written(MsgType.REJECT)
        self.note(Event.REJECTED, flaw_text(flaw))
        if flaw in (Flaw.COMP_ID, Flaw.SENDING_TIME):
            self.abort(flaw_text(flaw))

    def has_gap(self) -> bool:
        return self.next_in <= self.highest_seq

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
        elif not self.heartbeat_ns:
            pass
        elif self.testing and now - self.heard_ns > self.heartbeat_ns * 6 // 5:
            self.abort(b"no answer to a TestRequest")
        elif not self.testing and now - self.heard_ns > self.heartbeat_ns * 6 // 5:
            self.testing, self.heard_ns = True, now  # The peer has its time, however late this is.
            self.writer.clear()
            self.writer.add_time(tags.TEST_REQ_ID)
            self.outbox.send_written(MsgType.TEST_REQUEST)
        elif now - self.spoke_ns >= self.heartbeat_ns or now < self.spoke_ns:
            self.writer.clear()
            self.outbox.send_written(MsgType.HEARTBEAT)
            self.spoke_seq, self.spoke_ns = self.outbox.sent.count, now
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
