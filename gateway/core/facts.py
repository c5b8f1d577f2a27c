"""What a follower tells its observers, in the order of the journal.

`offset` is the fact's place in the day's journal, and `time_ns` is when it was written. Prices are
millionths. A client chose the names in a refusal, so they may hold any character.
"""

from typing import NamedTuple

from gateway.core.commands import Command


class Applied(NamedTuple):
    offset: int
    time_ns: int
    command: Command


class SessionEvent(NamedTuple):
    offset: int
    time_ns: int
    event: int  # An Event.
    route: str  # Empty unless the session belongs to a route.
    peer: str
    detail: str


class Refusal(NamedTuple):
    offset: int
    time_ns: int
    route: str
    account: str
    symbol: str
    cl_ord_id: str
    reason: int  # A Reason.
    text: str  # As the client was told.
    trader: str = ""


class Fill(NamedTuple):
    """A report changed a position. A bust only takes out, and a correction takes out and puts in.

    Sales are negative. A strategy's trade comes once on its own symbol, and again on each leg.
    """

    offset: int
    time_ns: int
    route: str
    account: str
    symbol: str
    is_leg: bool
    quantity: int
    price: int | None
    quantity_out: int
    price_out: int | None
    message: bytes = b""  # The report, with its body as B3 sent it.
    trader: str = ""
    last: int | None = None  # The symbol's last trade on the feed, or else its last fill.


class Trade(NamedTuple):
    """The feed gave a symbol a new last price."""

    offset: int
    time_ns: int
    symbol: str
    price: int


Fact = Applied | SessionEvent | Refusal | Fill | Trade
