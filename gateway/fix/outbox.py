"""The sending half of a session: numbering, journalling, holding and resending."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.fix import codes, tags
    from gateway.fix.codes import Frame, MsgType
    from gateway.fix.message import Message
    from gateway.fix.records import Header
    from gateway.fix.writer import Writer
    from gateway.journal.codes import Kind, Mark
    from gateway.journal.records import Chain, Stored
    from gateway.journal.writer import Journal
    from gateway.memory import Memory
    from gateway.native import Array, Bytes, Text, memcpy, memmove


def is_filled_over(type: int) -> bool:
    """The session's own messages are never resent, but for a Reject."""
    return type == MsgType.LOGON or (
        MsgType.HEARTBEAT <= type <= MsgType.LOGOUT and type != MsgType.REJECT
    )


class Outbox:
    """A message for a peer that is away or slow is held in the journal, with no sequence number,
    and sent as new when the peer can take it. So it survives even a sequence reset.
    """

    header: Header
    sent: Chain
    held: Chain
    newest: Stored  # What was last sent or held.

    def __init__(self, session: int, journal: Journal, writer: Writer, stored: Message) -> None:
        self.memory = Memory()
        self.session, self.journal, self.writer, self.stored = session, journal, writer, stored
        self.data: Bytes = cython.cast("char*", self.memory.reserve(codes.OUTBOX_SIZE, 1))
        self.start = self.end = 0
        self.released = 0  # How many of the held messages have been sent.
        self.resend_next = self.resend_last = 0
        self.fill_from = 0  # Where the gap fill that is being gathered begins.
        # A ring of some of this connection's orders, and when each was sent by the steady clock.
        self.marked_seq: Array[int] = cython.cast("int64_t*", self.memory.reserve(codes.MARKS, 8))
        self.marked_ns: Array[int] = cython.cast("int64_t*", self.memory.reserve(codes.MARKS, 8))
        self.open = False  # The peer is logged on.
        self.address("NONE", "NONE")

    def address(self, sender: str, target: str) -> None:
        comp_ids = f"49={sender[:50]}\x0156={target[:50]}\x01".encode("ascii")
        memcpy(self.header.comp_ids, cython.cast("char*", comp_ids), len(comp_ids))
        self.header.comp_ids_size = len(comp_ids)

    def connect(self) -> None:
        self.start = self.end = self.resend_next = 0
        self.forget_marks()

    def forget_marks(self) -> None:
        """All that has been sent is stale from now on."""
        self.mark_count = self.next_mark_ns = 0

    def mark(self) -> None:
        index = self.mark_count % codes.MARKS
        self.marked_seq[index], self.marked_ns[index] = self.sent.count, self.journal.steady_ns
        self.mark_count += 1
        self.next_mark_ns = self.journal.steady_ns + codes.MARK_NS

    def is_fresh(self, seq: int) -> bool:
        """It is no older than a mark before it. SendingTime would be fooled by a clock step."""
        for index in range(min(self.mark_count, codes.MARKS)):
            age_ns = self.journal.steady_ns - self.marked_ns[index]
            if self.marked_seq[index] <= seq and age_ns <= codes.FRESH_NS:
                return True
        return False

    def pending(self) -> int:
        return self.end - self.start

    def consume(self, size: int) -> None:
        self.start += size
        if self.start == self.end:
            self.start = self.end = 0

    def has_room(self) -> bool:
        """For a message that must not wait: the session's own, or a cancel."""
        return self.pending() < codes.OUTBOX_SIZE - 8 * codes.MAX_MESSAGE

    def is_clear(self) -> bool:
        """An ordinary message can go now."""
        return self.open and not self.resend_next and self.pending() < codes.OUTBOX_SIZE // 2

    def has_backlog(self) -> bool:
        return self.resend_next != 0 or (self.open and self.released < self.held.count)

    def tail(self) -> Bytes:
        if self.end > codes.OUTBOX_SIZE - 3 * codes.MAX_MESSAGE:
            memmove(self.data, self.data + self.start, self.pending())
            self.start, self.end = 0, self.pending()
        return self.data + self.end

    def store(self, kind: int, type: int, body: Text, size: int, origin: int, marks: int) -> None:
        entry = self.journal.begin(kind, self.session, marks)
        stored = self.newest = cython.cast(cython.pointer[Stored], entry)
        stored.origin = origin
        if kind == Kind.SENT:
            self.journal.link(self.sent, stored)
        else:
            self.journal.link(self.held, stored)
        self.header.type, self.header.seq, self.header.original_time = type, stored.seq, cython.NULL
        size = self.writer.frame(cython.cast("char*", stored + 1), self.header, body, size)
        self.journal.finish(entry, cython.sizeof(Stored) + size)

    def send(self, type: int, body: Text, size: int, origin: int, marks: int) -> None:
        self.store(Kind.SENT, type, body, size, origin, marks)
        if marks & Mark.PERISHABLE and self.journal.steady_ns >= self.next_mark_ns:
            self.mark()
        size = self.newest.size - cython.sizeof(Stored)
        memcpy(self.tail(), self.newest + 1, size)
        self.end += size

    def send_written(self, type: int) -> None:
        """Sends the writer's body as a message of the gateway's own."""
        self.send(type, self.writer.data, self.writer.size, 0, 0)

    def send_logon(self, password: Text, size: int) -> None:
        """The password goes on the wire and not in the journal."""
        self.store(Kind.SENT, MsgType.LOGON, self.writer.data, self.writer.size, 0, 0)
        if size:
            self.writer.add_number(tags.RAW_DATA_LENGTH, size)
            self.writer.add(tags.RAW_DATA, password, size)
        seq = self.sent.count
        self.transmit(MsgType.LOGON, seq, cython.NULL, self.writer.data, self.writer.size)

    def deliver(self, type: int, body: Text, size: int, origin: int) -> None:
        """Sends a message that must not be lost, now or after those that already wait."""
        if self.released == self.held.count and self.is_clear():
            self.send(type, body, size, origin, 0)
        else:
            self.store(Kind.HELD, type, body, size, origin, 0)

    def transmit(self, type: int, seq: int, original_time: Bytes, body: Text, size: int) -> None:
        self.header.type, self.header.seq, self.header.original_time = type, seq, original_time
        size = self.writer.frame(self.tail(), self.header, body, size)
        self.end += size

    def load(self, stored: Stored) -> bool:
        """Parses a journalled message into `self.stored`."""
        if not stored:
            return False
        size = stored.size - cython.sizeof(Stored)
        if self.stored.parse(cython.cast("char*", stored + 1), size) != Frame.WHOLE:
            return False
        return self.stored.field(tags.SENDING_TIME).size == 21  # As the writer frames it.

    def find(self, seq: int) -> Stored:
        return self.journal.find(self.sent, seq)

    def release(self) -> bool:
        """Sends the oldest held message, if there is one and it can go."""
        if self.released == self.held.count or not self.is_clear():
            return False
        self.released += 1
        held = self.journal.find(self.held, self.released)
        self.writer.clear()
        # A Heartbeat stands in for a message that cannot be read, to keep the count.
        type = self.stored.type if self.load(held) else MsgType.HEARTBEAT
        if type != MsgType.HEARTBEAT:
            self.writer.carry(self.stored, 0)
        self.send(type, self.writer.data, self.writer.size, held.origin, Mark.RELEASED)
        return True

    def begin_resend(self, first: int, last: int) -> None:
        """A range that is still being served is joined to the new one."""
        if self.resend_next:
            first = min(first, self.fill_from or self.resend_next)
            last = max(last, self.resend_last)
        self.resend_next, self.resend_last, self.fill_from = first, last, 0

    def resend(self) -> int:
        """Resends the next message of the range, or adds it to a run to fill over.

        Returns its number if it is a stale order, which is filled over; else 0.
        """
        seq, stale = self.resend_next, 0
        self.resend_next = seq + 1 if seq < self.resend_last else 0
        stored = self.find(seq)
        type = self.stored.type if self.load(stored) else MsgType.HEARTBEAT
        if stored and stored.flags & Mark.PERISHABLE:
            stale = 0 if self.is_fresh(seq) else seq
        if stale or is_filled_over(type):
            self.fill_from = self.fill_from or seq
            if stale or not self.resend_next:
                self.fill_gap(seq + 1)
            return stale
        if self.fill_from:
            self.fill_gap(seq)
        self.writer.carry(self.stored, 0)
        sent_at = self.stored.field(tags.SENDING_TIME).data
        self.transmit(type, seq, sent_at, self.writer.data, self.writer.size)
        return 0

    def fill_gap(self, next: int) -> None:
        first, self.fill_from = self.fill_from, 0
        self.writer.clear()
        self.writer.add_text(tags.GAP_FILL_FLAG, b"Y")
        self.writer.add_number(tags.NEW_SEQ_NO, next)
        now = self.writer.timestamp
        self.transmit(MsgType.SEQUENCE_RESET, first, now, self.writer.data, self.writer.size)

    def recover(self, stored: Stored) -> bool:
        """False if the message cannot be the next of its chain."""
        self.newest = stored
        if stored.kind == Kind.HELD:
            return self.journal.follow(self.held, stored)
        self.released += 1 if stored.flags & Mark.RELEASED else 0
        return self.released <= self.held.count and self.journal.follow(self.sent, stored)
