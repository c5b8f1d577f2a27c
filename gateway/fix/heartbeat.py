"""Heartbeats and TestRequests: each side shows that it is still there."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.fix import tags
    from gateway.fix.codes import Flaw, MsgType
    from gateway.fix.sequence import SequenceLayer


class HeartbeatLayer(SequenceLayer):
    heartbeat_ns: int
    spoke_ns: int
    spoke_seq: int
    testing: bool  # A TestRequest awaits its answer.

    def on_test_request(self) -> None:
        self.message.require(tags.TEST_REQ_ID)
        if self.message.flaw == Flaw.NO_FLAW:
            self.writer.clear()
            self.writer.add_field(self.message.field(tags.TEST_REQ_ID))
            self.outbox.send_written(MsgType.HEARTBEAT)

    def keep_alive(self) -> None:
        now = self.journal.now_ns
        if self.testing and now - self.heard_ns > self.heartbeat_ns * 6 // 5:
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
