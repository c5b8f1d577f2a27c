"""EntryPoint: turns a client's requests into orders, or into B3's refusals."""

import re
from collections import deque
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from gateway.staging.simulator import book, checks, fields
from gateway.staging.simulator.book import BUY, SELL, Order, Terms
from gateway.staging.simulator.checks import Refusal
from gateway.staging.simulator.clock import SECOND_NS, Clock
from gateway.staging.simulator.fields import Malformed
from gateway.staging.simulator.market import Market
from gateway.staging.simulator.reports import Reports
from gateway.staging.simulator.session import Session
from gateway.staging.wire import Fields, Message

CL_ORD_ID = re.compile(r".{1,38}", re.DOTALL)
SYMBOL = re.compile(r".{1,20}", re.DOTALL)
MEMO = re.compile(r".{1,50}", re.DOTALL)
DATE = re.compile(r"[0-9]{4}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])")
ORDER_TYPES = frozenset("1234KPW")
TIMES_IN_FORCE = frozenset("013467A")
PARTY_ROLES = frozenset(map(str, (4, 5, 7, 12, 36, 40, 46, 54, 55, 76, 99, 1001, 1003, 1004, 1005)))
CANCEL_ROLES = frozenset(map(str, (4, 5, 7, 12, 36, 54, 76, 1001)))
NO_ACCOUNT = "38"  # AccountType (581).
ON_DISCONNECT, ON_LOGOUT = ("1", "3"), ("2", "3")  # CancelOnDisconnectType (35002).
MAX_GRACE_MS = 60_000


@dataclass
class Client:
    """What a session asked for at Logon, and how fast it has been sending."""

    cancel_on: str | None
    grace_ns: int
    sent_ns: deque[int] = field(default_factory=deque)


@dataclass
class OrderEntry:
    market: Market
    reports: Reports
    clock: Clock
    trade_date: date
    expired: frozenset[str]
    throttle: int | None
    _clients: dict[Session, Client] = field(default_factory=dict)
    _departed: dict[Session, tuple[int, int]] = field(default_factory=dict)  # Deadline and 378.

    def on_logon(self, session: Session, logon: Message) -> None:
        grace = logon.get(35003) or ""
        grace_ms = min(int(grace), MAX_GRACE_MS) if fields.WHOLE.fullmatch(grace) else 0
        self._clients[session] = Client(logon.get(35002), grace_ms * 1_000_000)
        self._departed.pop(session, None)

    def on_leave(self, session: Session, logged_out: bool) -> None:
        client = self._clients.pop(session)
        if client.cancel_on in (ON_LOGOUT if logged_out else ON_DISCONNECT):
            deadline_ns = self.clock.now_ns + client.grace_ns
            self._departed[session] = deadline_ns, 101 if logged_out else 100
            self.advance()

    def on_day_end(self, session: Session) -> None:
        for order in self._orders_of(session):
            if order.live and order.terms.time_in_force not in book.GOOD_TILL:
                self.market.expire(order)

    def advance(self) -> None:
        for session, (deadline_ns, reason) in list(self._departed.items()):
            if self.clock.now_ns >= deadline_ns:
                del self._departed[session]
                orders = self._orders_of(session)
                day = [order for order in orders if order.terms.time_in_force not in book.GOOD_TILL]
                self._cancel_unlocked(day, reason)

    def on_message(self, session: Session, message: Message) -> None:
        if self._throttled(self._clients[session]):
            session.refuse(message, 0, f"Throttled: over {self.throttle} messages a second")
            return
        match message[35]:
            case "D":
                self._new(session, message)
            case "F" | "G":
                self._change(session, message)
            case "s":
                self._cross(session, message)
            case "CA":
                self._mass_cancel(session, message)
            case _:
                session.refuse(message, 3, "Unsupported message type")

    def _throttled(self, client: Client) -> bool:
        if self.throttle is None:
            return False
        while client.sent_ns and client.sent_ns[0] <= self.clock.now_ns - SECOND_NS:
            client.sent_ns.popleft()
        if len(client.sent_ns) >= self.throttle:
            return True
        client.sent_ns.append(self.clock.now_ns)
        return False

    def _new(self, session: Session, message: Message) -> None:
        order = _read_order(session, message, message)
        order.terms = _read_terms(message, order.terms)
        refusal = self._check_identity(order) or checks.check_new(
            self.market.instruments[order.symbol], order.side, order.terms, self.trade_date
        )
        if refusal:
            self._reject(order, refusal)
        else:
            self.market.enter(order)

    def _cross(self, session: Session, message: Message) -> None:
        if fields.optional(message, 549) not in (None, "1"):
            raise Malformed(549, fields.BAD_VALUE, "must be 1: a sweep is not simulated")
        cross: Fields = [(548, fields.required(message, 548))]
        orders = [_read_order(session, message, side) for side in fields.group(message, 552, 54)]
        if sorted(order.side for order in orders) != [BUY, SELL]:
            raise Malformed(552, fields.BAD_VALUE, "must hold one buy and one sell")
        for order in orders:
            order.terms = _read_terms(message, order.terms)
        buy, sell = sorted(orders, key=lambda order: order.side)
        refusal = (
            self._check_identity(buy)
            or self._check_identity(sell)
            or (Refusal.DUPLICATE if buy.cl_ord_id == sell.cl_ord_id else None)
            or (Refusal.QUANTITY if buy.terms != sell.terms else None)
            or checks.check_cross(self.market.instruments[buy.symbol], buy.terms, self.trade_date)
        )
        for order in orders:
            order.echoed += cross
            if refusal:
                self._reject(order, refusal)
        if not refusal:
            self.market.cross(buy, sell)

    def _check_identity(self, order: Order) -> Refusal | None:
        if order.symbol not in self.market.instruments:
            return Refusal.EXPIRED if order.symbol in self.expired else Refusal.UNKNOWN_SYMBOL
        if (order.session, order.symbol, order.cl_ord_id) in self.market.by_cl_ord_id:
            return Refusal.DUPLICATE
        return None

    def _reject(self, order: Order, refusal: Refusal) -> None:
        order.status = "8"
        self.reports.status(order, [(103, refusal.code), (58, refusal.text)])

    def _change(self, session: Session, message: Message) -> None:
        request = _read_order(session, message, message)
        original_id = fields.required(message, 41, CL_ORD_ID)
        order = self._find(session, message, request.symbol, original_id)
        if order is None:
            refusal: Refusal | None = Refusal.UNKNOWN_ORDER
        elif message[35] == "F":
            refusal = self._cancel(order, request)
        else:
            merged = _read_terms(message, replace(order.terms, quantity=request.terms.quantity))
            removes_account = fields.optional(message, 581) == NO_ACCOUNT
            refusal = self._replace(order, request, merged, removes_account)
        if refusal:
            reject: Fields = [
                (37, order.order_id if order else "NONE"),
                (11, request.cl_ord_id),
                (41, original_id),
                (39, order.status if order else "8"),
                (434, 1 if message[35] == "F" else 2),
                (102, refusal.code),
                (58, refusal.text),
                (1, request.account),
                (55, request.symbol),
                (54, request.side),
            ]
            session.send("9", reject + request.echoed)

    def _find(
        self, session: Session, message: Message, symbol: str, cl_ord_id: str
    ) -> Order | None:
        if order_id := fields.optional(message, 37):
            order = self.market.by_id.get(order_id)
        elif secondary_id := fields.optional(message, 198):
            order = self.market.by_secondary_id.get(secondary_id)
        else:
            order = self.market.by_cl_ord_id.get((session, symbol, cl_ord_id))
        return order if order and order.session is session else None

    def _cancel(self, order: Order, request: Order) -> Refusal | None:
        if request.symbol != order.symbol:
            return Refusal.CANCEL_SYMBOL
        if request.side != order.side:
            return Refusal.CANCEL_SIDE
        if refusal := checks.check_cancel(self.market.instruments[order.symbol], order):
            return refusal
        self.market.cancel(order, [], request.cl_ord_id)
        return None

    def _replace(
        self, order: Order, request: Order, terms: Terms, removes_account: bool
    ) -> Refusal | None:
        if request.symbol != order.symbol:
            return Refusal.REPLACE_SYMBOL
        if request.side != order.side:
            return Refusal.REPLACE_SIDE
        if request.account not in (None, order.account):
            return Refusal.REPLACE_ACCOUNT
        if request.cl_ord_id != order.cl_ord_id and (refusal := self._check_identity(request)):
            return refusal
        instrument = self.market.instruments[order.symbol]
        if refusal := checks.check_replace(instrument, order, terms, self.trade_date):
            return refusal
        order.echoed = request.echoed
        order.account = None if removes_account else order.account
        self.market.amend(order, terms, request.cl_ord_id)
        return None

    def _mass_cancel(self, session: Session, message: Message) -> None:
        symbol, product = fields.optional(message, 55), fields.optional(message, 6937)
        side = fields.one_of(message, 54, (BUY, SELL)) if 54 in message else None
        action = fields.one_of(message, 1373, ("2", "3", "4"))
        report: Fields = [
            (11, fields.required(message, 11, CL_ORD_ID)),
            (1369, self.reports.next_id()),
            (1373, action),
            (60, self.clock.timestamp),
            (55, symbol),
            (54, side),
            (6937, product),
        ]
        if action != "3" or 35505 in message or 35508 in message:
            text = "Only cancels by symbol, side and asset are simulated"
            session.send("BZ", [*report, (1375, 0), (1376, 0), (58, text)])
        elif symbol and symbol not in self.market.instruments:
            session.send("BZ", [*report, (1375, 0), (1376, 1), (58, Refusal.UNKNOWN_SYMBOL.text)])
        else:
            session.send("BZ", [*report, (1375, 1)])
            chosen = [
                order
                for order in self._orders_of(session)
                if symbol in (None, order.symbol)
                and side in (None, order.side)
                and product in (None, order.symbol[:3])
            ]
            self._cancel_unlocked(chosen, 202)

    def _orders_of(self, session: Session) -> list[Order]:
        return [order for order in self.market.by_id.values() if order.session is session]

    def _cancel_unlocked(self, orders: list[Order], reason: int) -> None:
        for order in orders:
            if order.live and not self.market.instruments[order.symbol].locks(order):
                self.market.cancel(order, [(378, reason)])


def _read_order(session: Session, message: Message, side: Message) -> Order:
    """`side` is the message itself, or one side of a cross."""
    fields.required(message, 60)
    parties = fields.group(side, 453, 448)
    echoed: Fields = [(5149, fields.optional(message, 5149, MEMO)), (453, len(parties))]
    roles = CANCEL_ROLES if message[35] == "F" else PARTY_ROLES
    for party in parties:
        source, role = fields.one_of(party, 447, ("D",)), fields.one_of(party, 452, roles)
        echoed += [(448, party[448]), (447, source), (452, role)]
    return Order(
        symbol=fields.required(message, 55, SYMBOL),
        side=fields.one_of(side, 54, (BUY, SELL)),
        terms=Terms(Decimal(fields.required(side, 38, fields.NUMBER)), price=None),
        session=session,
        cl_ord_id=fields.required(side, 11, CL_ORD_ID),
        account=fields.optional(side, 1, fields.WHOLE),
        echoed=echoed,
    )


def _read_terms(message: Message, old: Terms) -> Terms:
    """What the message leaves out keeps its old value."""
    kind = fields.one_of(message, 40, ORDER_TYPES)
    price, stop_price = fields.number(message, 44), fields.number(message, 99)
    if stop_price is None:
        stop_price = old.stop_price
    return Terms(
        quantity=old.quantity,
        price=old.price if price is None else price,
        kind=kind,
        time_in_force=(
            fields.one_of(message, 59, TIMES_IN_FORCE) if 59 in message else old.time_in_force
        ),
        stop_price=stop_price if kind == book.STOP_LIMIT else None,
        expire_date=fields.optional(message, 432, DATE) or old.expire_date,
    )
