"""The acceptor's side of FIX 4.4: many sessions on one port, each answered in mirror."""

import logging
import zlib
from dataclasses import dataclass, field
from datetime import date
from typing import Protocol

from gateway.staging.simulator.clock import SECOND_NS, Clock
from gateway.staging.simulator.door import Door
from gateway.staging.simulator.fields import BAD_VALUE, EMPTY, Malformed, required, whole
from gateway.staging.wire import Fields, Framer, Message, decode, encode

log = logging.getLogger(__name__)

MAX_SESSIONS = 1000
LOGON_SECONDS = 10
HEADER_FIELDS = 7  # 8, 9, 35, 49, 56, 34 and 52.
NEVER_RESENT = frozenset("01245A")


class Application(Protocol):
    def on_logon(self, session: "Session", logon: Message) -> None: ...
    def on_message(self, session: "Session", message: Message) -> None: ...
    def on_leave(self, session: "Session", logged_out: bool) -> None: ...
    def on_day_end(self, session: "Session") -> None: ...


class Session:
    """Sequence numbers and sent messages. It outlives its connections."""

    def __init__(self, acceptor: "Acceptor", client: str, venue: str) -> None:
        self.acceptor = acceptor
        self.client = client
        self.venue = venue
        self.link: Link | None = None
        self.is_fresh = False  # A day has ended, and nobody has logged on since.
        self.reset()

    def reset(self) -> None:
        self.next_in = 1
        self.next_out = 1
        self.kept: dict[int, bytes] = {}

    def send(self, msg_type: str, fields: Fields) -> None:
        """While the client is away the message waits for its ResendRequest."""
        frame = self.frame(msg_type, self.next_out, fields)
        if msg_type not in NEVER_RESENT:
            self.kept[self.next_out] = frame
        self.kept.pop(self.next_out - self.acceptor.kept_messages, None)
        self.next_out += 1
        if self.link:
            self.link.write(frame)

    def refuse(self, message: Message, reason: int, text: str) -> None:
        """BusinessMessageReject."""
        refused: Fields = [(45, int(message[34])), (372, message[35]), (379, message.get(11))]
        self.send("j", [*refused, (380, reason), (58, text)])

    def resend(self, link: "Link", first: int, last: int) -> None:
        end = min(last + 1, self.next_out) if last else self.next_out
        seq = max(first, 1)
        for kept_seq in range(max(seq, self.next_out - self.acceptor.kept_messages), end):
            original = decode(self.kept[kept_seq]) if kept_seq in self.kept else None
            if original:
                if seq < kept_seq:
                    link.write(self._gap_fill(seq, kept_seq))
                body = original.fields[HEADER_FIELDS:-1]
                again: Fields = [(43, "Y"), (122, original[52]), *body]
                link.write(self.frame(original[35], kept_seq, again))
                seq = kept_seq + 1
        if seq < end:
            link.write(self._gap_fill(seq, end))

    def _gap_fill(self, seq: int, next_seq: int) -> bytes:
        now = self.acceptor.clock.timestamp
        return self.frame("4", seq, [(43, "Y"), (122, now), (123, "Y"), (36, next_seq)])

    def frame(self, msg_type: str, seq: int, fields: Fields) -> bytes:
        now = self.acceptor.clock.timestamp
        return encode(
            msg_type, [(49, self.venue), (56, self.client), (34, seq), (52, now), *fields]
        )


@dataclass
class Acceptor:
    clock: Clock
    application: Application
    kept_messages: int  # For each session. Older ones are gap-filled.
    door: Door = field(default_factory=Door)
    compressed: bool = False
    sessions: dict[tuple[str, str], Session] = field(default_factory=dict)
    links: list["Link"] = field(default_factory=list)
    day: date | None = None  # The daily session that is open.

    def connect(self) -> "Link":
        self.links.append(Link(self))
        return self.links[-1]

    def advance(self) -> None:
        day, self.day = self.day, self.door.session_at(self.clock.now_ns)
        if day and day != self.day:
            self._end_day()
        for link in list(self.links):
            link.keep_alive()

    def _end_day(self) -> None:
        """B3 expires the day's orders, and drops each connection without a Logout."""
        for session in self.sessions.values():
            self.application.on_day_end(session)
            if session.link:
                session.link.close()
            session.reset()
            session.is_fresh = True


class Link:
    """One connection. Its owner calls `receive` and `close`, and sends what `take` returns."""

    def __init__(self, acceptor: Acceptor) -> None:
        self.closed = False
        self._acceptor = acceptor
        self._clock = acceptor.clock
        self._session: Session | None = None
        self._framer = Framer()
        self._outbox = bytearray()
        self._zlib = zlib.compressobj() if acceptor.compressed else None
        self._heard_ns = self._spoke_ns = self._clock.now_ns
        self._heartbeat_ns = 0
        self._tested = False
        self._gap_end = 0

    def receive(self, data: bytes) -> None:
        for message in self._framer.feed(data):
            if self.closed:
                return
            self._heard_ns = self._clock.now_ns
            self._tested = False
            if self._session:
                self._sequence(self._session, message)
            else:
                self._log_on(message)

    def take(self) -> bytes:
        data = bytes(self._outbox)
        self._outbox.clear()
        if data and self._zlib:
            return self._zlib.compress(data) + self._zlib.flush(zlib.Z_SYNC_FLUSH)
        return data

    def write(self, frame: bytes) -> None:
        self._outbox += frame
        self._spoke_ns = self._clock.now_ns

    def close(self, logged_out: bool = False) -> None:
        if self.closed:
            return
        self.closed = True
        self._acceptor.links.remove(self)
        if self._session:
            log.info("%r left %r", self._session.client, self._session.venue)
            self._session.link = None
            self._acceptor.application.on_leave(self._session, logged_out)

    def log_out(self, text: str) -> None:
        if self._session:
            log.info("logging %r out: %s", self._session.client, text)
            self._session.send("5", [(58, text)])
        self.close()

    def keep_alive(self) -> None:
        silence_ns = self._clock.now_ns - self._heard_ns
        if not self._session:
            if silence_ns > LOGON_SECONDS * SECOND_NS:
                self.close()
        elif not self._heartbeat_ns:
            return
        elif self._tested and silence_ns > 3 * self._heartbeat_ns:
            self.log_out("No answer to a TestRequest")
        elif not self._tested and silence_ns > 1.5 * self._heartbeat_ns:
            self._tested = True
            self._session.send("1", [(112, self._clock.timestamp)])
        elif self._clock.now_ns - self._spoke_ns >= self._heartbeat_ns:
            self._session.send("0", [])

    def _log_on(self, logon: Message) -> None:
        client, venue = logon.get(49), logon.get(56)
        if logon[35] != "A" or not client or not venue:
            self.close()
            return
        known = self._acceptor.sessions.get((client, venue))
        session = known or Session(self._acceptor, client, venue)
        try:
            seq, heartbeat = whole(logon, 34), whole(logon, 108)
            problem = self._logon_problem(session, logon, seq)
        except Malformed as error:
            problem = str(error)
        if problem:
            log.warning("refused the Logon of %r: %s", client, problem)
            # Outside the sequence, which belongs to whoever may log on.
            self.write(session.frame("5", session.next_out, [(58, problem)]))
            self.close()
            return

        reset = logon.get(141) == "Y"
        if reset:
            session.reset()
        elif not known and seq > 1:
            # The client remembers a run that this one does not. Take its number as it is.
            session.next_in = seq
            session.next_out = resumed_seq(self._clock.now_ns)
        self._acceptor.sessions[client, venue] = self._session = session
        self._heartbeat_ns = heartbeat * SECOND_NS
        session.link, session.is_fresh = self, False
        log.info("%r logged on to %r", client, venue)
        session.send("A", [(98, 0), (108, heartbeat), (141, "Y" if reset else None)])
        self._acceptor.application.on_logon(session, logon)
        if seq == session.next_in:
            session.next_in += 1
        else:
            self._ask_for_gap(session, seq)

    def _logon_problem(self, session: Session, logon: Message, seq: int) -> str | None:
        sessions, who = self._acceptor.sessions, (session.client, session.venue)
        known = sessions.keys() | self._acceptor.door.wrong.keys()
        if len(known) >= MAX_SESSIONS and who not in known:
            return f"The simulator keeps at most {MAX_SESSIONS} sessions"
        offered = (logon.get(96) or "").encode("latin-1")
        if refusal := self._acceptor.door.refusal(who, offered, self._clock.now_ns):
            return refusal
        if session.link:
            return "Already logged on"
        if session.is_fresh and seq != 1:
            return f"MsgSeqNum too high, expecting 1 but received {seq}"
        if logon.get(141) == "Y":
            return None if seq == 1 else "MsgSeqNum must be 1 with ResetSeqNumFlag"
        return _too_low(session, seq) if seq < session.next_in else None

    def _sequence(self, session: Session, message: Message) -> None:
        if (message.get(49), message.get(56)) != (session.client, session.venue):
            self.log_out("Wrong CompID")
            return
        try:
            seq = whole(message, 34)
        except Malformed as error:
            self.log_out(str(error))
            return
        msg_type = message[35]
        if msg_type == "4" and message.get(123) != "Y":
            self._handle(session, message)
        elif seq == session.next_in:
            session.next_in += 1
            self._handle(session, message)
        elif seq > session.next_in:
            # Anything else is fetched again, but these two would come back as a gap fill.
            if msg_type in ("2", "5"):
                self._handle(session, message)
            if not self.closed:
                self._ask_for_gap(session, seq)
        elif message.get(43) != "Y":
            self.log_out(_too_low(session, seq))

    def _ask_for_gap(self, session: Session, seq: int) -> None:
        if session.next_in > self._gap_end:
            self._gap_end = seq
            session.send("2", [(7, session.next_in), (16, 0)])

    def _handle(self, session: Session, message: Message) -> None:
        try:
            self._dispatch(session, message)
        except Malformed as error:
            refused: Fields = [(45, int(message[34])), (371, error.tag), (372, message[35] or None)]
            session.send("3", [*refused, (373, error.reason), (58, error)])

    def _dispatch(self, session: Session, message: Message) -> None:
        for tag, value in message.fields:
            if not value:
                raise Malformed(tag, EMPTY, "is empty")
        match message[35]:
            case "0":
                pass
            case "1":
                session.send("0", [(112, required(message, 112))])
            case "2":
                session.resend(self, whole(message, 7), whole(message, 16))
            case "3" | "j":
                log.warning("%r rejected a message: %r", session.client, message.get(58))
            case "4":
                if whole(message, 36) < session.next_in:
                    raise Malformed(36, BAD_VALUE, "would lower the sequence number")
                session.next_in = whole(message, 36)
            case "5":
                session.send("5", [])
                self.close(logged_out=True)
            case "A":
                self.log_out("Already logged on")
            case _:
                self._acceptor.application.on_message(session, message)


def _too_low(session: Session, seq: int) -> str:
    return f"MsgSeqNum too low, expecting {session.next_in} but received {seq}"


def resumed_seq(now_ns: int) -> int:
    """Past any number that an earlier run can have reached today. A gap fill joins the two."""
    since_midnight_ns = (now_ns - 3 * 3600 * SECOND_NS) % (24 * 3600 * SECOND_NS)  # In São Paulo.
    return 1 + since_midnight_ns // 100_000
