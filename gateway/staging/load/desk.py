"""One session's orders: what it sends next, and whether each request gets exactly one answer."""

from dataclasses import dataclass, replace
from random import Random

from gateway.fix import tags
from gateway.fix.codes import MsgType
from gateway.staging.codec import CANCEL, EXECUTION_REPORT, NEW_ORDER, REPLACE, Codec, WireError
from gateway.staging.load.plan import Ladder, Plan, Target
from gateway.staging.load.tally import Kind, Tally

WORKING_ORDERS = 20  # A session keeps about this many, so that a long run reaches no limit.
MAX_QUANTITY = 5
TERMS = (
    b"1=%b\x01453=3\x01448=LOAD\x01447=D\x01452=36\x01448=999\x01447=D\x01452=7\x01"
    b"448=STAGING\x01447=D\x01452=54\x0155=%b\x0154=%b\x0160=%b\x0138=%d\x01"
)
LIMIT = b"40=2\x0144=%b\x0159=0\x01"
# A ClOrdID says what it was for, so a second answer is known without remembering the first.
LETTERS: dict[Kind, bytes] = {"new": b"N", "replace": b"R", "cancel": b"C", "bad": b"B"}
ANSWERS = {b"0", b"4", b"5", b"8"}
FINISHED = {b"2", b"4", b"C"}


@dataclass(slots=True, eq=False)
class Order:
    ladder: Ladder
    account: bytes
    quantity: int
    cl_ord_id: bytes = b""
    order_id: bytes = b""


@dataclass(slots=True)
class Request:
    kind: Kind
    order: Order
    seq: int
    due_ns: int | None  # None while clearing up, which is not timed.


class Desk:
    """It has no socket and no clock: give it bytes and the time, and send what is in `unsent`."""

    def __init__(self, target: Target, plan: Plan, codec: Codec, tally: Tally, run: bytes) -> None:
        self.target, self.plan, self.codec, self.tally, self.run = target, plan, codec, tally, run
        self.random = Random(f"{plan.seed} {target.name}").random
        self.comp_ids = f"49={target.sender}\x0156={target.receiver}\x01".encode()
        self.accounts = [account.encode() for account in target.accounts]
        self.unsent, self.unread = bytearray(), b""
        self.next_out = self.next_in = 1
        self.logged_on = self.leaving = False
        self.now_ns = 0
        self.pending: dict[bytes, Request] = {}
        self.live: dict[bytes, Order] = {}  # By OrderID.
        self.idle: dict[Order, None] = {}  # Live, with no request unanswered. Oldest first.

    def send(self, type: int, body: bytes) -> None:
        self.unsent += self.codec.frame(type, self.next_out, self.comp_ids, body)
        self.next_out += 1

    def log_on(self) -> None:
        password = (self.target.password or "").encode()
        secret = b"95=%d\x0196=%b\x01" % (len(password), password) if password else b""
        self.send(MsgType.LOGON, b"98=0\x01108=30\x01141=Y\x01" + secret)

    def log_out(self) -> None:
        self.leaving = True
        self.send(MsgType.LOGOUT, b"")

    def act(self, due_ns: int) -> None:
        """Sends one request, whether or not the earlier ones have been answered."""
        draw, plan = self.random(), self.plan
        if draw < plan.bad_share:
            self.place_bad(due_ns)
        elif draw < plan.bad_share + plan.replace_share and self.idle:
            order = self.take_idle()
            order.quantity = 1 + self.below(MAX_QUANTITY)
            self.request("replace", REPLACE, order, self.good_price(order), due_ns)
        elif self.below(2 * WORKING_ORDERS) < len(self.idle):
            self.request("cancel", CANCEL, self.take_idle(), b"", due_ns)
        else:
            order = self.draw_order()
            self.request("new", NEW_ORDER, order, self.good_price(order), due_ns)

    def cancel_all(self) -> None:
        while self.idle:
            self.request("cancel", CANCEL, self.take_idle(), b"", None)

    def place_bad(self, due_ns: int) -> None:
        """Outside the band, off the tick, for an unlisted symbol, or for no quantity."""
        order, flaw = self.draw_order(), self.below(4)
        ladder = order.ladder
        price = ladder.bad_prices[flaw] if flaw < 2 else ladder.prices[0]
        if flaw == 2:
            order.ladder = replace(ladder, symbol=b"NOSUCH")
        elif flaw == 3:
            order.quantity = 0
        self.request("bad", NEW_ORDER, order, price, due_ns)

    def below(self, count: int) -> int:
        return int(self.random() * count)

    def draw_order(self) -> Order:
        ladders, accounts = self.plan.ladders, self.accounts
        ladder, account = ladders[self.below(len(ladders))], accounts[self.below(len(accounts))]
        return Order(ladder, account, 1 + self.below(MAX_QUANTITY))

    def good_price(self, order: Order) -> bytes:
        return order.ladder.prices[self.below(len(order.ladder.prices))]

    def take_idle(self) -> Order:
        order = next(iter(self.idle))
        del self.idle[order]
        return order

    def request(
        self, kind: Kind, type: int, order: Order, price: bytes, due_ns: int | None
    ) -> None:
        cl_ord_id = b"%b%b%d" % (self.run, LETTERS[kind], self.tally.count_sent(kind, due_ns))
        body, ladder = b"11=%b\x01" % cl_ord_id, order.ladder
        if order.order_id:
            body += b"41=%b\x0137=%b\x01" % (order.cl_ord_id, order.order_id)
        body += TERMS % (
            order.account,
            ladder.symbol,
            ladder.side,
            self.codec.now(),
            order.quantity,
        )
        self.pending[cl_ord_id] = Request(kind, order, self.next_out, due_ns)
        self.send(type, body + LIMIT % price if price else body)

    def receive(self, data: bytes, now_ns: int) -> None:
        self.now_ns = now_ns
        self.unread = self.codec.read(self.unread + data, self.on_message)

    def on_message(self, type: int, seq: int) -> None:
        value = self.codec.value
        if type == EXECUTION_REPORT and seq == self.next_in:
            self.on_report()
        elif type == MsgType.LOGOUT:
            self.logged_on = False
            if not self.leaving:
                raise WireError(f"it was logged out: {value(tags.TEXT).decode('latin-1')!r}")
        elif seq != self.next_in:
            raise WireError(f"message {seq} came in place of {self.next_in}")
        elif type == MsgType.CANCEL_REJECT:
            self.on_answer(value(tags.CL_ORD_ID), accepted=False)
        elif type in (MsgType.REJECT, MsgType.BUSINESS_REJECT):
            self.on_reject()
        elif type == MsgType.TEST_REQUEST:
            self.send(MsgType.HEARTBEAT, b"112=%b\x01" % value(tags.TEST_REQ_ID))
        elif type == MsgType.RESEND_REQUEST:
            raise WireError("it was asked for a resend, so a request went missing")
        elif type == MsgType.LOGON:
            self.logged_on = True
        self.next_in += 1

    def on_report(self) -> None:
        value = self.codec.value
        cl_ord_id, exec_type = value(tags.CL_ORD_ID), value(tags.EXEC_TYPE)
        # A cancellation under the order's own ClOrdID is the exchange's doing, and answers nothing.
        if exec_type in ANSWERS and (
            exec_type != b"4"
            or cl_ord_id in self.pending
            or cl_ord_id.startswith(self.run + LETTERS["cancel"])
        ):
            self.on_answer(cl_ord_id, accepted=exec_type != b"8")
        if value(tags.ORD_STATUS) in FINISHED and (order := self.live.get(value(tags.ORDER_ID))):
            del self.live[order.order_id]
            self.idle.pop(order, None)

    def on_reject(self) -> None:
        seq = self.codec.value(tags.REF_SEQ_NUM)
        found = (id for id, request in self.pending.items() if b"%d" % request.seq == seq)
        self.on_answer(next(found, self.run), accepted=False)

    def on_answer(self, cl_ord_id: bytes, accepted: bool) -> None:
        request = self.pending.pop(cl_ord_id, None)
        if request is None:
            # What the gateway held from an earlier run is none of this one's business.
            self.tally.surplus += cl_ord_id.startswith(self.run)
            return
        kind, order, due_ns = request.kind, request.order, request.due_ns
        latency_ns = None if due_ns is None else self.now_ns - due_ns
        if accepted:
            self.tally.count_accepted(kind, latency_ns)
            order.cl_ord_id = cl_ord_id
            if not order.order_id:
                order.order_id = self.codec.value(tags.ORDER_ID)
                self.live[order.order_id] = order
        else:
            too_late = bool(order.order_id) and order.order_id not in self.live
            self.tally.count_refused(kind, latency_ns, self.codec.value(tags.TEXT), too_late)
        if order.order_id in self.live:
            self.idle[order] = None
