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


class LogonLayer(HeartbeatLayer):
    password: Field
    logon_fields: Field
    logon_time_ns: int  # By the peer's clock.

    def __init__(self, outbox: Outbox, message: Message) -> None:
        super().__init__(outbox, message)
        self.logons = 0
        self.refused = False  # The peer refused a Logon that had a password.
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
        type = self.message.type
        if self.initiator and type in (MsgType.LOGOUT, MsgType.REJECT):
            # B3 locks a session after a few wrong passwords, so this one is not tried again.
            self.refused = self.password.size > 0
            # A refusal takes no number: the peer may give the same one to a fill. If it did use
            # the number up, a gap fill settles that after the next Logon.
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
            self.abort_too_low()
        elif self.expects_too_much():
            self.abort_too_much()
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
