"""One authenticated connection between the nodes, on the order loop. Only a note allocates."""

from __future__ import annotations

from collections.abc import Callable

import cython

if not cython.compiled:
    from gateway.cluster import codes
    from gateway.cluster.codes import FrameKind
    from gateway.cluster.frames import Frames
    from gateway.cluster.store import Store
    from gateway.native import (
        EAGAIN,
        EINTR,
        MSG_NOSIGNAL,
        Text,
        errno,
        steady_clock_ns,
        sys_read,
        sys_recv,
        sys_send,
        timer_arm,
        timer_open,
    )


class Line:
    """A leader sets `on_acknowledged`, and a standby `store`."""

    def __init__(
        self,
        fd: int,
        frames: Frames,
        patience_ns: int,
        on_note: Callable[[bytes], None],
        on_lost: Callable[[str | Exception], None],
    ) -> None:
        """`on_lost` is given an exception if this node could not use what it was sent."""
        self.fd, self.frames, self.patience_ns = fd, frames, patience_ns
        self.on_note, self.on_lost = on_note, on_lost
        self.on_acknowledged: Callable[[], None] | None = None
        self.store: Store | None = None
        self.ticket = self.offset = 0  # As last acknowledged, by whichever side is the standby.
        self.is_open, self.owes = True, False
        self.heard_ns = steady_clock_ns()
        self.timer = timer_open()
        timer_arm(self.timer, codes.BEAT_NS, codes.BEAT_NS)

    def close(self) -> None:
        """It lets go of its owner, so that its buffers need no collection of cycles."""
        self.is_open = False
        self.on_note = self.on_lost = self.on_acknowledged = self.store = None  # type: ignore[assignment]

    def lose(self, why: str | Exception) -> None:
        if self.is_open:
            self.on_lost(why)

    def say(self, note: bytes) -> None:
        if self.is_open and not self.send(FrameKind.NOTE, note, len(note), 0, 0, 0):
            self.lose("it does not read")

    def on_readable(self) -> None:
        """A standby with a core of its own stays for the next frame, which is likely soon."""
        self.read()
        if self.store is None or not self.store.has_own_core:
            return
        start_ns = now_ns = steady_clock_ns()
        while (
            self.is_open
            and now_ns - self.heard_ns < codes.STAY_NS
            and now_ns - start_ns < codes.LONGEST_STAY_NS
        ):
            self.read()
            now_ns = steady_clock_ns()

    def read(self) -> None:
        if not self.is_open:
            return
        frames = self.frames
        room = min(frames.room - frames.filled, 4 * codes.BATCH)
        size = sys_recv(self.fd, frames.inbox + frames.filled, room, 0)
        if size > 0:
            frames.filled += size
            try:
                self.read_frames()
            except Exception as error:
                self.lose(error)
        elif size == 0 or errno not in (EAGAIN, EINTR):
            self.lose("it closed the link")

    def read_frames(self) -> int:
        frame, answered = self.frames.next(), 0
        heard = 1 if frame else 0
        while frame and self.is_open:
            if frame.kind == FrameKind.UNITS and self.store is not None:
                self.store.take(frame)
                self.ticket, self.owes = max(self.ticket, frame.ticket), True
            elif frame.kind == FrameKind.ACKNOWLEDGEMENT and self.store is None:
                self.ticket, self.offset, answered = frame.ticket, frame.offset, 1
            elif frame.kind == FrameKind.NOTE and frame.size <= codes.MAX_NOTE:
                self.acknowledge()  # The note may end the day that it is about.
                self.on_note(cython.cast("char*", frame + 1)[: frame.size])
            elif frame.kind != FrameKind.BEAT:
                raise ValueError(f"it was sent a frame of kind {frame.kind}, and expected none")
            frame = self.frames.next()
        self.acknowledge()
        if answered and self.is_open and self.on_acknowledged is not None:
            self.on_acknowledged()
        if heard:
            self.heard_ns = steady_clock_ns()
        if self.frames.is_broken:
            self.lose("a frame failed its check")
        return 0

    def acknowledge(self) -> int:
        if self.owes and self.is_open and self.store is not None:
            self.offset, self.owes = self.store.secure(), False
            sent = self.send(FrameKind.ACKNOWLEDGEMENT, b"", 0, self.ticket, self.offset, 0)
            self.store.apply()
            if not sent:
                self.lose("it does not read")
        return 0

    def send(self, kind: int, data: Text, size: int, ticket: int, offset: int, end: int) -> bool:
        frame = self.frames.begin(kind, data, size)
        if not frame:
            return False
        frame.ticket, frame.offset, frame.end = ticket, offset, end
        self.frames.seal(frame)
        self.push()
        return True

    def push(self) -> None:
        """A failed connection is noticed when it is next read."""
        pending = self.frames.end - self.frames.start
        size = sys_send(self.fd, self.frames.outbox + self.frames.start, pending, MSG_NOSIGNAL)
        self.frames.consume(max(size, 0))
        if size < pending:
            timer_arm(self.timer, codes.RETRY_NS, codes.BEAT_NS)

    def on_timer(self) -> None:
        if not self.is_open:
            return
        turns = cython.declare("int64_t")
        sys_read(self.timer, cython.address(turns), 8)
        if self.frames.end:
            self.push()
        else:
            self.send(FrameKind.BEAT, b"", 0, 0, 0, 0)
        now_ns = steady_clock_ns()
        if now_ns - self.heard_ns > self.patience_ns:
            self.read()  # It may be this node that stood still.
        if now_ns - self.heard_ns > self.patience_ns:
            self.lose(f"it was silent for {self.patience_ns // 1_000_000} ms")
