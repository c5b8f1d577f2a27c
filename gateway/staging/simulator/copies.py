"""Drop copy: every execution report of every order session, to each session on this port."""

from collections import deque

from gateway.staging.simulator.fields import Malformed
from gateway.staging.simulator.session import Session
from gateway.staging.wire import Fields, Message

INVALID_TYPE = 11  # SessionRejectReason (373).


class DropCopy:
    def __init__(self, most: int) -> None:
        self._day: deque[Fields] = deque(maxlen=most)
        self._sessions: dict[Session, None] = {}

    def copy(self, origin: str, seq: int, report: Fields) -> None:
        fields: Fields = [*report, (797, "Y"), (1180, origin), (1181, seq)]
        self._day.append(fields)
        for session in self._sessions:
            session.send("8", fields)

    def on_logon(self, session: Session, logon: Message) -> None:
        """A session that begins, or begins again, is sent the whole day as new messages."""
        if session not in self._sessions or logon.get(141) == "Y":
            self._sessions[session] = None
            for fields in self._day:
                session.send("8", fields)

    def on_message(self, session: Session, message: Message) -> None:
        raise Malformed(35, INVALID_TYPE, "is not for drop copy, which only sends")

    def on_leave(self, session: Session, logged_out: bool) -> None:
        pass

    def on_day_end(self, session: Session) -> None:
        self._sessions.pop(session, None)

    def begin_day(self) -> None:
        self._day.clear()
