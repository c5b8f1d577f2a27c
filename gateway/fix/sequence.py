"""Sequence numbers: finding a gap, asking for what is missing, and being asked."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.fix import codes, tags
    from gateway.fix.codes import Flaw, MsgType
    from gateway.fix.conversation import Conversation
    from gateway.fix.early import EarlyQueue
    from gateway.fix.message import Message
    from gateway.fix.outbox import Outbox
    from gateway.fix.records import Early
    from gateway.journal.codes import Event, Kind
    from gateway.native import Text


class SequenceLayer(Conversation):
    progress_ns: int  # When the gap was last asked for, or last narrowed.
    gap_from: int

    def __init__(self, outbox: Outbox, message: Message) -> None:
        super().__init__(outbox, message)
        self.early = EarlyQueue()
        self.next_in = 1
        self.durable = True  # The inbound sequence number is journalled.
        self.forget_gap()

    def forget_gap(self) -> None:
        self.gap_seq = 0  # The message that revealed the gap,
        self.highest_seq = 0  # and the highest seen since.
        self.skip_to = 0  # Where a SequenceReset leads, past the early messages on the way.
        self.early.clear()
        self.overflowed = False

    def expect(self, seq: int) -> None:
        self.next_in, self.progress_ns = seq, self.journal.steady_ns
        if self.durable:
            self.journal.add_number(Kind.RECEIVED, self.id, seq)

    def reset(self) -> None:
        self.journal.add_bytes(Kind.RESET, self.id, 0, b"", 0)
        self.next_in = 1
        self.outbox.forget_marks()
        self.outbox.sent.count = self.outbox.resend_next = 0
        self.forget_gap()

    def has_gap(self) -> bool:
        return self.next_in <= self.highest_seq

    def on_gap(self) -> None:
        """Keeps the message for its turn. Three kinds cannot wait, and leave only their number."""
        if not self.durable:
            self.start_again()
            return
        type, size = self.message.type, self.message.size
        if type == MsgType.RESEND_REQUEST:
            self.on_resend_request()
        if type in (MsgType.RESEND_REQUEST, MsgType.LOGON, MsgType.LOGOUT):
            size = 0
        kept = self.early.keep(self.seq, self.journal.steady_ns, self.message.data, size)
        if not kept and not self.overflowed:
            self.overflowed = True
            self.note(Event.GAP, b"too many messages came early; the peer must resend the rest")
        self.highest_seq = max(self.highest_seq, self.seq)
        if self.next_in > self.gap_seq:
            self.ask_for_resend()

    def start_again(self) -> None:
        """A session that keeps no numbers is a feed, whose past is of no use."""
        self.close(b"messages are missing; starting again from a snapshot", False)

    def next_early(self) -> Early:
        """Moves on as far as it can. Returns a kept message if its turn has come, else null."""
        while True:
            early = self.early.first_from(self.next_in)
            if early and early.seq == self.next_in:
                if early.size:
                    return early
                self.expect(early.seq + 1)
            elif self.next_in < self.skip_to:
                self.expect(min(early.seq, self.skip_to) if early else self.skip_to)
            else:
                if not self.has_gap():
                    self.forget_gap()
                return cython.cast(cython.pointer[Early], cython.NULL)

    def should_ask_again(self) -> bool:
        """At once if the gap that was asked for has closed, and another lies behind it."""
        waited_ns = self.journal.steady_ns - self.progress_ns
        return self.has_gap() and (self.next_in > self.gap_seq or waited_ns > codes.GAP_TIMEOUT_NS)

    def abort_too_low(self) -> None:
        self.abort_on_number(b"MsgSeqNum too low, expecting ", self.next_in, self.seq)

    def abort_on_number(self, text: Text, expected: int, received: int) -> None:
        self.words.clear()
        self.words.text(text)
        self.words.number(expected)
        self.words.text(b" but received ")
        self.words.number(received)
        self.words.letter(0)
        self.abort(self.words.data)

    def expects_too_much(self) -> bool:
        """The Logon in hand claims, in tag 789, a message that was never sent."""
        expected = self.message.integer(tags.NEXT_EXPECTED_MSG_SEQ_NUM)
        return expected > self.outbox.sent.count + 1 and not self.says(tags.RESET_SEQ_NUM_FLAG)

    def abort_too_much(self) -> None:
        text = b"NextExpectedMsgSeqNum too high, expecting at most "
        received = self.message.integer(tags.NEXT_EXPECTED_MSG_SEQ_NUM)
        self.abort_on_number(text, self.outbox.sent.count + 1, received)

    def resend_expected(self) -> None:
        """Once both Logons have gone. A peer that gives tag 789 need not ask for what it missed."""
        first, logon = self.message.integer(tags.NEXT_EXPECTED_MSG_SEQ_NUM), self.outbox.sent.count
        if 0 < first < logon:
            self.outbox.begin_resend(first, logon)
            self.note(Event.RESEND, b"the peer's Logon asked for messages again")

    def ask_for_resend(self) -> None:
        self.gap_seq, self.gap_from = self.highest_seq, self.next_in
        self.progress_ns = self.journal.steady_ns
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
        self.outbox.begin_resend(first, last)
        self.note(Event.RESEND, b"the peer asked for messages again")

    def on_sequence_reset(self) -> None:
        if not self.durable:
            self.start_again()
            return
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
            if self.highest_seq:  # What arrived whole is handled, even if the peer skips it.
                self.skip_to = max(self.skip_to, next)
                next = self.next_in + fills_gap
            self.expect(next)
