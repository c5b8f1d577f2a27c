"""The Logon, as the side that calls and as the side that answers."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.fix import codes, tags
    from gateway.fix.codes import Flaw, MsgType, State
    from gateway.fix.conversation import point_at
    from gateway.fix.heartbeat import HeartbeatLayer
    from gateway.fix.message import Message
    from gateway.fix.outbox import Outbox
    from gateway.fix.records import Field
    from gateway.fix.replies import flaw_text
    from gateway.journal import codes as journal_codes
    from gateway.journal.codes import Event, Kind
    from gateway.native import Text


class LogonLayer(HeartbeatLayer):
    password: Field
    logon_fields: Field
    first: Field  # The peer's first message, where it lies in the inbox.
    cause: Text
    why: Text
    logon_time_ns: int  # By the peer's clock.

    def __init__(self, outbox: Outbox, message: Message) -> None:
        super().__init__(outbox, message)
        self.logons = 0
        self.refused = False  # The Logon policy holds the next call back.
        self.may_restart = False  # A day has passed, so the client may begin at 1 without 141=Y.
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
        self.first.size = 0
        self.blame(b"flawed", b"the first message is garbled")

    @property
    def next_out(self) -> int:
        return self.outbox.sent.count + 1

    def renumber(self, incoming: int, outgoing: int) -> None:
        """While the session is down. Messages below `outgoing` can still be sent again."""
        self.next_in = incoming
        self.journal.renumber(self.outbox.sent, outgoing - 1)
        self.forget_gap()

    def turned_down(self) -> tuple[str, str, bytes]:
        """After a connection that never logged on: the cause, in words, and the first message."""
        message = self.first.data[: self.first.size] if self.first.size else b""
        return (
            cython.cast(bytes, self.cause).decode(),
            cython.cast(bytes, self.why).decode(),
            message,
        )

    def blame(self, cause: Text, why: Text) -> Text:
        """`cause` is a value of the Logon policy's Cause. Both texts must be constants."""
        self.cause, self.why = cause, why
        return why

    def call(self) -> None:
        """Opens a new connection, as the initiator."""
        if self.reset_on_logon:
            self.reset()
        self.send_logon(self.reset_on_logon)

    def send_logon(self, reset: bool) -> None:
        self.writer.clear()
        self.writer.add_number(tags.ENCRYPT_METHOD, 0)
        self.writer.add_number(tags.HEART_BT_INT, self.heartbeat_ns // codes.SECOND_NS)
        if reset:
            self.writer.add_text(tags.RESET_SEQ_NUM_FLAG, b"Y")
        self.writer.put(self.logon_fields.data, self.logon_fields.size)
        self.outbox.send_logon(self.password.data, self.password.size if self.initiator else 0)

    def on_first_message(self) -> None:
        self.first.data, self.first.size = self.message.data, self.message.size
        type = self.message.type
        if self.initiator and type in (MsgType.LOGOUT, MsgType.REJECT):
            # A refusal takes no number: the peer may give the same one to a fill. If it did use
            # the number up, a gap fill settles that after the next Logon.
            text = self.message.field(tags.TEXT)
            size = min(text.size, codes.MAX_TEXT)
            self.journal.add_bytes(Kind.EVENT, self.id, Event.LOGON_REFUSED, text.data, size)
            self.close(self.blame(b"refused", b"the Logon was refused"), False)
        elif type != MsgType.LOGON:
            self.close(self.blame(b"flawed", b"the first message is not a Logon"), False)
        elif self.message.wrong_version:
            self.close(self.blame(b"flawed", b"BeginString is not FIX.4.4"), False)
        elif self.wrong_comp_id():
            self.close(self.blame(b"comp_ids", b"the Logon has the wrong CompIDs"), False)
        else:
            self.on_logon()

    def on_logon(self) -> None:
        reset = self.says(tags.RESET_SEQ_NUM_FLAG)
        heartbeat = self.message.integer(tags.HEART_BT_INT)
        is_reply = 1 if self.initiator and self.state == State.AWAITING_LOGON else 0
        restart = 1 if self.may_restart and self.seq == 1 else 0
        if not self.initiator and not self.has_password():
            self.abort(self.blame(b"password", b"wrong password"))
        elif not self.is_timely():
            self.blame(
                b"clock", b"SendingTime is missing, or more than two minutes from this clock"
            )
            self.abort(self.why)
        elif self.message.flaw != Flaw.NO_FLAW:
            self.abort(self.blame(b"flawed", flaw_text(self.message.flaw)))
        elif self.message.integer(tags.ENCRYPT_METHOD) != 0 or not 0 <= heartbeat <= 3600:
            self.blame(b"flawed", b"a Logon needs EncryptMethod 0 and a HeartBtInt from 0 to 3600")
            self.abort(self.why)
        elif reset and self.seq != 1:
            self.abort(self.blame(b"flawed", b"ResetSeqNumFlag needs MsgSeqNum 1"))
        elif reset and is_reply and self.next_in != 1:
            self.blame(
                b"their_number", b"the Logon resets sequence numbers, which was not asked for"
            )
            self.abort(self.why)
        elif self.seq < self.next_in and not (reset or restart):
            self.blame(b"their_number", b"MsgSeqNum too low")
            self.abort_too_low()
        elif self.expects_too_much():
            self.blame(b"our_number", b"tag 789 asks for a message that was never sent")
            self.abort_too_much()
        else:
            if not is_reply:
                if reset or restart:
                    self.reset()
                if not self.initiator:
                    self.heartbeat_ns = heartbeat * codes.SECOND_NS
                self.send_logon(reset)
            self.state, self.outbox.open = State.ACTIVE, True
            self.logon_time_ns = self.message.time_ns(tags.SENDING_TIME)
            self.logons, self.may_restart = self.logons + 1, False
            self.note(Event.LOGGED_ON, b"sequence numbers reset" if reset else b"")
            if not reset:
                self.resend_expected()
            # A session that keeps no numbers has no use for what was sent before it began.
            if self.seq == self.next_in or not self.durable:
                self.expect(self.seq + 1)
            else:
                self.on_gap()
            self.on_opened()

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
