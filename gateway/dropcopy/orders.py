"""Compares the orders that drop copy says are live with those in the follower's book."""

from collections.abc import Hashable, Iterator

from gateway.core.operator import Operator
from gateway.dropcopy.breaks import GRACE_NS, Break, Kind, command, terms
from gateway.dropcopy.ledger import Ledger
from gateway.dropcopy.reports import ENDED, Live, Report
from gateway.dropcopy.walk import live_orders

PAGE_ORDERS = 500

Name = tuple[str, str]  # A symbol, and an OrderID or a ClOrdID.


class Orders:
    def __init__(self, ledger: Ledger, capacity: int) -> None:
        self._ledger, self._capacity = ledger, capacity
        self._live: dict[Name, Live] = {}
        self._by_cl_ord_id: dict[Name, str] = {}  # For an order whose acknowledgement was lost.
        self._suspects: dict[Hashable, int] = {}  # When each disagreement was first seen.
        self.overflowed = False

    def account_of(self, report: Report) -> str:
        """Tag 1 is optional in a copy."""
        order = self._live.get((report.symbol, report.order_id))
        return order.account if order else ""

    def see_copy(self, report: Report) -> None:
        if report.is_leg or report.order_id in ("", "NONE"):
            return
        name, leaves = (report.symbol, report.order_id), report.whole(151)
        old = self._live.pop(name, None)
        if old and self._by_cl_ord_id.get((old.symbol, old.cl_ord_id)) == old.order_id:
            del self._by_cl_ord_id[old.symbol, old.cl_ord_id]
        if report.status in ENDED or report.exec_type in ("3", "4", "C") or leaves == 0:
            self._ledger.is_new(_ended(*name))
            return
        if not old and (report.change == "bust" or leaves is None):  # A bust reopens nothing.
            return
        if len(self._live) >= self._capacity:
            self.overflowed = True
            return
        old = old or Live(*name, "", "", report.side == "1", 0, None, report.session)
        price = report.micros(44)
        live = self._live[name] = old._replace(
            cl_ord_id=report.text(11) or old.cl_ord_id,
            account=report.text(1) or old.account,
            leaves=old.leaves if leaves is None or report.change == "bust" else leaves,
            price=old.price if price is None else price,
        )
        self._by_cl_ord_id[live.symbol, live.cl_ord_id] = live.order_id

    def compare(
        self, book: Operator, sessions: dict[str, str], now_ns: int, is_level: bool
    ) -> Iterator[list[Break]]:
        """A page at a time, while both sides move on: only what two rounds agree on is a break.

        While drop copy is not level, breaks can go but none can come.
        """
        suspects: dict[Hashable, int] = {}
        for page in self._disagreements(book, sessions):
            breaks = []
            for key, ours, theirs, route in page:
                since_ns = self._suspects.get(key, now_ns)
                is_break = since_ns + GRACE_NS <= now_ns
                if is_level or is_break:
                    suspects[key] = since_ns
                if is_break:
                    breaks.append(_explained(since_ns, route, ours, theirs))
            yield breaks
        self._suspects = suspects

    def _disagreements(
        self, book: Operator, sessions: dict[str, str]
    ) -> Iterator[list[tuple[Hashable, Live | None, Live | None, str]]]:
        unmatched, first = dict.fromkeys(reversed(self._live)), 0  # The oldest is popped first.
        page: list[tuple[Hashable, Live | None, Live | None, str]]
        while first < book.day.book.high_water:
            page = []
            for route, is_carried, ours in live_orders(book.day, first, PAGE_ORDERS):
                order_id = ours.order_id or self._by_cl_ord_id.get((ours.symbol, ours.cl_ord_id))
                name = ours.symbol, order_id or ""
                theirs = self._live.get(name)
                unmatched.pop(name, None)
                if theirs and _agree(ours, theirs):
                    continue
                # Drop copy begins each day empty, and need not restate a good-till order.
                if theirs or not is_carried or self._ledger.has_seen(_ended(*name)):
                    page.append(((route, ours, theirs), ours, theirs, book.core.routes[route].name))
            first += PAGE_ORDERS
            yield page
        homes = book.openings.homes()
        while unmatched:
            page, names = (
                [],
                [unmatched.popitem()[0] for _ in range(min(len(unmatched), PAGE_ORDERS))],
            )
            for theirs in filter(None, map(self._live.get, names)):
                owner = sessions.get(theirs.session)
                if not theirs.session:
                    owner = min(homes.routes_of(theirs.account), default=None)
                if owner:
                    page.append(((theirs.symbol, theirs.order_id), None, theirs, owner))
            yield page


def _ended(symbol: str, order_id: str) -> str:
    return f"ended\x01{symbol}\x01{order_id}"


def _agree(ours: Live, theirs: Live) -> bool:
    return (
        (ours.is_buy, ours.leaves) == (theirs.is_buy, theirs.leaves)
        and (ours.price == theirs.price or ours.price is None or theirs.price is None)
        and (not theirs.account or ours.account.lstrip("0") == theirs.account.lstrip("0"))
    )


def _told(order: Live) -> str:
    open_terms = terms(order.is_buy, order.leaves, order.price)
    return f"order {order.cl_ord_id or order.order_id} open to {open_terms}"


def _explained(since_ns: int, route: str, ours: Live | None, theirs: Live | None) -> Break:
    order = ours or theirs
    assert order
    place = since_ns, route, order.account, order.symbol, order.order_id, ""
    if ours and theirs:
        what = (
            f"The gateway has {_told(ours)} for account {ours.account}, "
            f"and drop copy has {_told(theirs)} for account {theirs.account}"
        )
        return Break(Kind.ORDER_DIFFERS, *place, what, "Have the desk cancel the order")
    if theirs:
        what = f"Drop copy has {_told(order)}, and the gateway does not count it"
        cure = "Have the desk or the broker cancel the order: a kill cannot reach it"
        return Break(Kind.ORDER_MISSING, *place, what, cure)
    what = f"The gateway counts {_told(order)}, and drop copy does not have it live"
    forget = command(
        "forget", "--route", route, "--order", order.cl_ord_id, "--symbol", order.symbol
    )
    return Break(Kind.ORDER_NOT_COPIED, *place, what, "If B3 does not have it, forget it", forget)
