"""A break: one thing on which drop copy and the gateway's book disagree."""

import shlex
from collections import Counter
from dataclasses import dataclass
from enum import StrEnum, auto
from fractions import Fraction

from gateway.fix.codes import SECOND_NS
from gateway.tables.units import price_text

GRACE_NS = 2 * SECOND_NS  # For the second of two messages.
MOST_PRICES = 20  # In one command. Past that, each side is given at its average.


class Kind(StrEnum):
    """Each has a row in the manual. A name is a metric's label, so it keeps its meaning."""

    TRADE_MISSING = auto()
    TRADE_NOT_COPIED = auto()
    TRADE_DIFFERS = auto()
    TRADE_COUNTED_TWICE = auto()
    OTHER_SESSION = auto()
    EARLIER_DAY = auto()
    ORDER_MISSING = auto()
    ORDER_NOT_COPIED = auto()
    ORDER_DIFFERS = auto()


@dataclass(slots=True)
class Break:
    kind: Kind
    since_ns: int
    route: str
    account: str
    symbol: str
    order_id: str
    exec_id: str
    what: str
    cure: str = ""
    command: str | None = None  # What follows `gateway ctl --config FILE`, if one settles it.


def command(*words: object) -> str:
    """A client chose some of the words, and an operator will paste them into a shell."""
    return shlex.join(map(str, words))


def terms(is_buy: bool, quantity: int, price: int | None) -> str:
    text = f"{'buy' if is_buy else 'sell'} {quantity}"
    return text if price is None else f"{text} at {price_text(price)}"


def trade_flags(lots: Counter[int]) -> list[str]:
    """For `ctl adjust`, from quantities by price. If all cancel out, one flag says so."""
    trades = [(n, price) for price, n in lots.items() if n] or [(0, price) for price in lots][:1]
    if len(trades) > MOST_PRICES:
        sides = [t for t in trades if t[0] > 0], [t for t in trades if t[0] < 0]
        sums = ((sum(n for n, _ in side), sum(n * price for n, price in side)) for side in sides)
        trades = [(n, round(Fraction(cost, n))) for n, cost in sums if n]
    return [f"--trade={n}@{price_text(price)}" for n, price in trades]
