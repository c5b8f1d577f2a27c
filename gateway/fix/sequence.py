"""Sequence numbers: finding a gap, asking for what is missing, and being asked."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.fix import codes, tags
    from gateway.fix.codes import Flaw, MsgType, State
    from gateway.fix.conversation import Conversation
    from gateway.fix.message import Message
    from gateway.fix.outbox import Outbox
    from gateway.journal.codes import Event, Kind


class SequenceLayer(Conversation):
    progress_ns: int  # When the gap was last asked for, or last narrowed.
    gap_from: int

    def __init__(self, outbox: Outbox, message: Message) -> None:
        super().__init__(outbox, message)
        self.next_in = 1
        self.durable = True  # The inbound sequence number is journalled.
        self.forget_gap()

    def forget_gap(self) -> None:
        self.gap_seq = 0  # The message that revealed the gap,
        self.highest_seq = 0  # and the highest seen since.
        self.early_seq = 0  # A Logon or ResendRequest that was handled ahead of its turn.

    def expect(self, seq: int) -> None:
        self.next_in, self.progress_ns = seq, self.journal.now_ns
        if self.durable:
            self.journal.add_number(Kind.RECEIVED, self.id, seq)

    def reset(self) -> None:
        self.journal.add_bytes(Kind.RESET, self.id, 0, b"", 0)
        self.next_in = self.outbox.first_seq = 1
        self.outbox.sent.count = self.outbox.resend_next = 0
        self.forget_gap()

    def has_gap(self) -> bool:
        return self.next_in <= self.highest_seq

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
