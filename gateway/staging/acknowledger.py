"""An exchange that acknowledges every order, replace and cancel at once, and never trades."""

import asyncio
import hmac
import itertools
import logging
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from typing import cast

from gateway.config import Address
from gateway.errors import InputError
from gateway.fix import tags
from gateway.fix.codes import MsgType
from gateway.staging.codec import CANCEL, EXECUTION_REPORT, NEW_ORDER, REPLACE, Codec, WireError
from gateway.staging.simulator.session import LOGON_SECONDS, MAX_SESSIONS, resumed_seq

log = logging.getLogger(__name__)

MAX_LIVE_ORDERS = 1_000_000  # In a session.
PARTIES = b"453=1\x01448=SIMULATOR\x01447=D\x01452=7\x01"
REPORT = b"37=%b\x0117=%d\x01150=%b\x0139=%b\x01151=%b\x0114=0\x016=0\x01%b" + PARTIES
ECHOED = (
    *(tags.CL_ORD_ID, tags.ORIG_CL_ORD_ID, tags.ACCOUNT, tags.SYMBOL, tags.SIDE),
    *(tags.ORDER_QTY, tags.ORD_TYPE, tags.PRICE, tags.TRANSACT_TIME),
)
CANCEL_REJECT = b"37=NONE\x0111=%b\x0141=%b\x0139=8\x01434=%d\x01102=989001\x0155=%b\x01" + PARTIES


@dataclass
class Session:
    """It outlives its connections."""

    next_out: int = 1
    connected: bool = False
    order_ids: dict[bytes, bytes] = field(default_factory=dict)  # By ClOrdID.


class Exchange:
    def __init__(self, password: bytes | None) -> None:
        self.password = password
        self.codec = Codec()
        self.sessions: dict[bytes, Session] = {}
        self.ids = itertools.count(time.time_ns() // 1000)  # A later run repeats none of them.


@asynccontextmanager
async def acknowledging(
    addresses: Iterable[Address], password: bytes | None
) -> AsyncIterator[None]:
    loop, exchange = asyncio.get_running_loop(), Exchange(password)
    async with AsyncExitStack() as stack:
        for address in addresses:
            try:
                listener = await loop.create_server(lambda: Connection(exchange), *address)
            except OSError as error:
                raise InputError(
                    f"cannot listen on {address}: {error.strerror}: "
                    "stop what is there, or choose another address with --orders"
                ) from None
            stack.callback(listener.close)
        yield


class Connection(asyncio.Protocol):
    def __init__(self, exchange: Exchange) -> None:
        self.exchange, self.codec, self.value = exchange, exchange.codec, exchange.codec.value
        self.session = Session()
        self.comp_ids = self.unread = b""
        self.unsent: list[bytes] = []
        self.closing = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.timer = asyncio.get_running_loop().call_later(LOGON_SECONDS, transport.close)

    def connection_lost(self, exc: Exception | None) -> None:
        self.timer.cancel()
        self.session.connected = False

    def pause_writing(self) -> None:
        self.transport.pause_reading()

    def resume_writing(self) -> None:
        self.transport.resume_reading()

    def data_received(self, data: bytes) -> None:
        try:
            self.unread = self.codec.read(self.unread + data, self.on_message)
        except WireError as error:
            log.warning("dropped a client: %s", error)
            self.closing = True
        self.flush()

    def flush(self) -> None:
        self.transport.write(b"".join(self.unsent))
        self.unsent.clear()
        if self.closing:
            self.transport.close()

    def send(self, type: int, body: bytes) -> None:
        self.unsent.append(self.codec.frame(type, self.session.next_out, self.comp_ids, body))
        self.session.next_out += 1

    def on_message(self, type: int, seq: int) -> None:
        if self.closing:
            return
        if not self.session.connected:
            self.log_on(type, seq)
        elif type == NEW_ORDER:
            self.accept(seq)
        elif type in (REPLACE, CANCEL):
            self.change(type == CANCEL, seq)
        elif type == MsgType.TEST_REQUEST:
            self.send(MsgType.HEARTBEAT, b"112=%b\x01" % self.value(tags.TEST_REQ_ID))
        elif type == MsgType.RESEND_REQUEST:
            self.fill_gap()
        elif type == MsgType.LOGOUT:
            self.send(MsgType.LOGOUT, b"")
            self.closing = True
        elif not (MsgType.HEARTBEAT <= type <= MsgType.LOGOUT or type == MsgType.BUSINESS_REJECT):
            self.refuse(seq, 3, b"Only orders, replaces and cancels are acknowledged")

    def accept(self, seq: int) -> None:
        if len(self.session.order_ids) >= MAX_LIVE_ORDERS:
            self.refuse(seq, 0, b"Too many live orders")
        else:
            self.report(seq, b"%d" % next(self.exchange.ids), b"0")

    def change(self, is_cancel: bool, seq: int) -> None:
        original = self.value(tags.ORIG_CL_ORD_ID)
        known = self.session.order_ids.pop(original, None)
        if order_id := self.value(tags.ORDER_ID) or known:
            self.report(seq, order_id, b"4" if is_cancel else b"5")
        else:
            ids = self.value(tags.CL_ORD_ID), original or b"NONE"
            body = CANCEL_REJECT % (*ids, 1 if is_cancel else 2, self.value(tags.SYMBOL) or b"NONE")
            self.send(MsgType.CANCEL_REJECT, body)

    def report(self, seq: int, order_id: bytes, status: bytes) -> None:
        cl_ord_id, leaves = self.value(tags.CL_ORD_ID), self.value(tags.ORDER_QTY)
        if not (cl_ord_id and leaves):
            self.refuse(seq, 5, b"ClOrdID and OrderQty are required")
            return
        if status == b"4":
            leaves = b"0"
        else:
            self.session.order_ids[cl_ord_id] = order_id
        exec_id, echo = next(self.exchange.ids), self.codec.copy(ECHOED)
        self.send(EXECUTION_REPORT, REPORT % (order_id, exec_id, status, status, leaves, echo))

    def refuse(self, seq: int, reason: int, text: bytes) -> None:
        refused = seq, self.value(tags.MSG_TYPE), reason, text
        self.send(MsgType.BUSINESS_REJECT, b"45=%d\x01372=%b\x01380=%d\x0158=%b\x01" % refused)

    def fill_gap(self) -> None:
        """Nothing that was sent is kept."""
        first, next_out = self.number(tags.BEGIN_SEQ_NO), self.session.next_out
        if 0 < first < next_out:
            body = b"43=Y\x01122=%b\x01123=Y\x0136=%d\x01" % (self.codec.now(), next_out)
            self.unsent.append(self.codec.frame(MsgType.SEQUENCE_RESET, first, self.comp_ids, body))

    def number(self, tag: int) -> int:
        text = self.value(tag)
        return int(text) if text.isdigit() and len(text) < 19 else 0

    def log_on(self, type: int, seq: int) -> None:
        client, venue = self.value(tags.SENDER_COMP_ID), self.value(tags.TARGET_COMP_ID)
        if type != MsgType.LOGON or not client or not venue:
            raise WireError("its first message is not a Logon")
        self.comp_ids = b"49=%b\x0156=%b\x01" % (venue, client)
        known = self.exchange.sessions.get(self.comp_ids)
        if problem := self.logon_problem(known):
            self.send(MsgType.LOGOUT, b"58=%b\x01" % problem.encode())
            raise WireError(problem)
        self.session = self.exchange.sessions[self.comp_ids] = known or self.session
        self.session.connected = True
        reset = b"141=Y\x01" if self.value(tags.RESET_SEQ_NUM_FLAG) == b"Y" else b""
        if reset or seq == 1:
            self.session.next_out = 1
        elif not known:
            self.session.next_out = resumed_seq(time.time_ns())
        heartbeat = self.number(tags.HEART_BT_INT)
        self.send(MsgType.LOGON, b"98=0\x01108=%d\x01%b" % (heartbeat, reset))
        log.info("%r logged on to %r", client.decode("latin-1"), venue.decode("latin-1"))
        self.timer.cancel()
        if heartbeat:
            self.timer = asyncio.get_running_loop().call_later(heartbeat, self.beat, heartbeat)

    def logon_problem(self, known: Session | None) -> str:
        password = self.exchange.password
        if password is not None and not hmac.compare_digest(self.value(tags.RAW_DATA), password):
            return "Invalid password"
        if known and known.connected:
            return "Already logged on"
        if not known and len(self.exchange.sessions) >= MAX_SESSIONS:
            return f"The simulator keeps at most {MAX_SESSIONS} sessions"
        return ""

    def beat(self, seconds: int) -> None:
        self.send(MsgType.HEARTBEAT, b"")
        self.flush()
        self.timer = asyncio.get_running_loop().call_later(seconds, self.beat, seconds)
