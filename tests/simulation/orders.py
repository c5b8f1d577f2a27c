"""An order and its terms, as the model, the desk and the exchange all see them."""

from dataclasses import dataclass

from tests.simulation.allowances import BUY, SELL, Place

SIDES = {"1": BUY, "2": SELL}
MARKET, LIMIT, STOP, STOP_LIMIT = "1", "2", "3", "4"
MEMO, SECOND_NS = 5149, 10**9
LIFETIME = (59, 432)
TERMS = (38, 40, 44, 99, *LIFETIME)


@dataclass(eq=False)
class Order:
    place: Place
    side: int
    versions: list  # The terms that B3 has, then each replace that it has yet to answer.
    leaves: int
    trader: str
    filled: int = 0
    order_id: str | None = None
    secondary_id: str | None = None
    orphaned: bool = False
    own_cancel: int | None = None  # The number of the gateway's cancel, until it is answered.

    @property
    def open(self):
        if len(self.versions) == 1:
            return self.leaves
        return max([self.leaves] + [terms[38] - self.filled for terms in self.versions[1:]])

    @property
    def good_till(self):
        return self.versions[0].get(59) in ("1", "6")


def terms_in(message):
    return {tag: message[tag] for tag in (*TERMS, 11, MEMO) if tag in message}


def merged(before, message):
    kind = message.get(40, before[40])
    unused = {MARKET: (44, 99), LIMIT: (99,), STOP: (44,), STOP_LIMIT: ()}[kind]
    return {tag: before[tag] for tag in before if tag not in unused} | terms_in(message)


def would_trade(buy, sell):
    if buy[40] in (STOP, STOP_LIMIT) or sell[40] in (STOP, STOP_LIMIT):
        return False
    return MARKET in (buy[40], sell[40]) or buy[44] >= sell[44]


def likeness(order):
    terms = order.versions[0]
    return int(order.place.account), order.place.symbol, order.side, terms.get(44), terms[38]
