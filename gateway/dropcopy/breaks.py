"""A break: one thing on which drop copy and the gateway's book disagree."""

import shlex
from dataclasses import dataclass
from enum import StrEnum, auto

from gateway.fix.codes import SECOND_NS
from gateway.risk.tables import MICROS

GRACE_NS = 2 * SECOND_NS  # For the second of two messages.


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
    if price is None:
        return text
    units, millionths = divmod(abs(price), MICROS)
    return f"{text} at {'-' * (price < 0)}{units}.{millionths:06}".rstrip("0").rstrip(".")
