"""The Logout. A peer's is confirmed only when neither side is owed a message."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.fix import codes, tags
    from gateway.fix.codes import MsgType, State
    from gateway.fix.sequence import SequenceLayer
    from gateway.native import Text


class LogoutLayer(SequenceLayer):
    peer_left: bool  # Its Logout awaits confirmation.

    def begin_logout(self) -> None:
        self.state, self.since_ns = State.LOGGING_OUT, self.journal.steady_ns
        self.outbox.open = False

    def send_logout(self, why: Text) -> None:
        self.writer.clear()
        self.writer.add_text(tags.TEXT, why)
        self.outbox.send_written(MsgType.LOGOUT)
        self.begin_logout()

    def on_logout(self) -> None:
        if self.peer_left or self.state == State.DISCONNECTED:
            return
        text = self.message.field(tags.TEXT)
        self.words.clear()
        self.words.text(b"logged out: " if text.size else b"logged out")
        self.words.put(text.data, min(text.size, codes.MAX_TEXT))
        self.words.letter(0)
        if self.state == State.LOGGING_OUT:
            self.close(self.words.data, True)
        elif self.has_gap() or self.outbox.resend_next or self.outbox.pending() > codes.INBOX_SIZE:
            self.peer_left = True
            self.begin_logout()
        else:
            self.confirm_logout()

    def confirm_logout(self) -> None:
        self.writer.clear()
        self.outbox.send_written(MsgType.LOGOUT)
        self.close(self.words.data, True)

    def watch_logout(self) -> None:
        late = self.journal.steady_ns - self.since_ns > codes.LOGOUT_TIMEOUT_NS
        if not self.peer_left:
            if late:
                self.close(b"no answer to the Logout", True)
        elif not (self.outbox.resend_next or self.outbox.pending()) and (
            late or not self.has_gap()
        ):
            self.confirm_logout()
