"""Heartbeats and TestRequests: each side shows that it is still there."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.fix import tags
    from gateway.fix.codes import Flaw, MsgType
    from gateway.fix.logout import LogoutLayer


class HeartbeatLayer(LogoutLayer):
    heartbeat_ns: int
    patience_ns: int  # If set, the most silence that is borne, whatever the interval.
    spoke_ns: int
    spoke_seq: int
    testing: bool  # A TestRequest awaits its answer.

    def on_test_request(self) -> None:
        self.message.require(tags.TEST_REQ_ID)
        if self.message.flaw == Flaw.NO_FLAW:
            self.writer.clear()
            self.writer.add_field(self.message.field(tags.TEST_REQ_ID))
            self.outbox.send_written(MsgType.HEARTBEAT)

    def probe(self) -> None:
        """The peer has its whole time to answer, however late this is."""
        if not self.testing:
            self.testing, self.heard_ns = True, self.journal.steady_ns
            self.writer.clear()
            self.writer.add_time(tags.TEST_REQ_ID)
            self.outbox.send_written(MsgType.TEST_REQUEST)

    def keep_alive(self) -> None:
        now, patience_ns = self.journal.steady_ns, self.heartbeat_ns * 6 // 5
        if now - self.heard_ns > min(patience_ns, self.patience_ns or patience_ns):
            if self.testing:
                self.abort(b"no answer to a TestRequest")
            else:
                self.probe()
        elif now - self.spoke_ns >= self.heartbeat_ns:
            self.writer.clear()
            self.outbox.send_written(MsgType.HEARTBEAT)
            self.spoke_seq, self.spoke_ns = self.outbox.sent.count, now
