"""The lowest layer of a session: who is speaking, what a header must say, and how it ends."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.fix import codes, tags
    from gateway.fix.codes import Flaw, MsgType, State
    from gateway.fix.message import Message
    from gateway.fix.outbox import Outbox
    from gateway.fix.records import Field
    from gateway.fix.replies import begin_reply, flaw_text
    from gateway.fix.writer import Writer
    from gateway.journal import codes as journal_codes
    from gateway.journal.codes import Event, Kind
    from gateway.memory import Memory
    from gateway.native import Text, strlen


def point_at(field: Field, text: bytes) -> None:
    field.data, field.size = cython.cast("char*", text), len(text)


class Conversation:
    sender: Field
    target: Field
    floor: int  # The room in the journal below which this session must stop.
    seq: int  # Of the message in hand.
    since_ns: int  # When the state last changed.
    heard_ns: int
    waited_ns: int  # How long the message in hand was kept for its turn.

    def __init__(self, outbox: Outbox, message: Message) -> None:
        self.memory = Memory()
        self.id, self.outbox, self.message = outbox.session, outbox, message
        self.journal, self.writer = outbox.journal, outbox.writer
        self.words = Writer()  # For a reason with figures in it, which outlasts one message.
        self.state: int = State.DISCONNECTED
        self.disconnects = self.rejects = 0

    def on_opened(self) -> None:
        """The peer has logged on."""

    def on_closed(self, orderly: bool) -> None:
        """A peer that was logged on has gone."""

    def close(self, why: Text, orderly: bool) -> None:
        state, self.state = self.state, State.DISCONNECTED
        self.outbox.open, self.outbox.resend_next = False, 0
        if state != State.DISCONNECTED:
            self.note(Event.DISCONNECTED, why)
        if state >= State.ACTIVE:
            self.disconnects += 1
            self.on_closed(orderly)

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
        age_ns = self.journal.now_ns - self.waited_ns - sent_ns
        return -codes.CLOCK_TOLERANCE_NS <= age_ns <= codes.CLOCK_TOLERANCE_NS

    def check_duplicate(self) -> None:
        self.check_flag(tags.POSS_DUP_FLAG)
        if self.says(tags.POSS_DUP_FLAG) and self.message.type != MsgType.SEQUENCE_RESET:
            self.message.require(tags.ORIG_SENDING_TIME)
            original_ns = self.message.time_ns(tags.ORIG_SENDING_TIME)
            if original_ns < 0:
                self.message.fault(Flaw.WRONG_FORMAT, tags.ORIG_SENDING_TIME)
            elif original_ns > self.message.time_ns(tags.SENDING_TIME):
                self.message.fault(Flaw.SENDING_TIME, tags.ORIG_SENDING_TIME)

    def reject(self) -> None:
        """Answers the message in hand with a Reject, if it has a flaw."""
        flaw = self.message.flaw
        if flaw == Flaw.NO_FLAW or self.state == State.DISCONNECTED:
            return
        self.rejects += 1
        if self.message.type != MsgType.REJECT:  # Else two sides could reject each other for ever.
            begin_reply(self.writer, self.message)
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
