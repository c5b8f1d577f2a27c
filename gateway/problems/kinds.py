"""Every kind of problem. A name is a metric's label, so it keeps its meaning for ever."""

from collections.abc import Iterable
from enum import StrEnum, auto
from typing import NamedTuple

MOST_NAMED = 5


class Kind(StrEnum):
    """Each has a row in the manual's table of problems."""

    # The gateway is not ready while one of these lasts.
    ORDER_PROCESS_STALLED = auto()
    TRADE_DATE_ENDED = auto()
    NO_BANDS = auto()
    EXCHANGE_DOWN = auto()
    PAIR_NO_LEADER = auto()
    PAIR_CUT_OFF = auto()

    # The processes and their files.
    BOOK_BEHIND = auto()
    JOURNAL_FULL = auto()
    JOURNAL_GONE = auto()
    MARKET_DATA_DOWN = auto()
    FILES_NOT_LOADED = auto()
    RELOAD_REFUSED = auto()
    BANDS_DIFFER = auto()
    REFERENCE_MISSING = auto()
    TRADE_DATE_AHEAD = auto()

    # A pair.
    PAIR_OUT_OF_STEP = auto()
    PAIR_FILES_DIFFER = auto()
    PAIR_ONE_WAY = auto()
    ETCD_DOWN = auto()

    # The sessions.
    LOGON_FAILED = auto()
    SESSION_KEPT_DOWN = auto()
    OPEN_ON_CLOSED_DAY = auto()
    REHEARSAL_OVER = auto()

    # The book and the tables.
    NOT_TRACKED = auto()
    CANNOT_BE_VALUED = auto()
    LIMIT_SELECTS_NOTHING = auto()
    LIMIT_AMBIGUOUS = auto()
    UNKNOWN_FILL = auto()
    UNCLEAR_REPORT = auto()
    POSITION_IN_DOUBT = auto()
    POSITIONS_NOT_FOR_TODAY = auto()
    POSITION_OF_UNKNOWN_SYMBOL = auto()
    ORDERS_UNRECONCILED = auto()
    ROUTE_GONE = auto()

    # Losses, fills and refusals.
    LIMIT_BREACHED = auto()
    LIMIT_WOULD_HALT = auto()
    LOSS_NOT_KNOWN = auto()
    LOSS_NOT_MARKED = auto()
    NOT_WATCHED = auto()

    # The firm.
    FIRM_OUT_OF_TOUCH = auto()
    FIRM_UNCONFIRMED = auto()
    FIRM_MEMBER_TWICE = auto()
    FIRM_NO_SHARE = auto()
    FIRM_SHARE_WAITING = auto()
    FIRM_SHARE_EXCEEDED = auto()
    FIRM_SHARES_LOST = auto()
    FIRM_LIMITS_DIFFER = auto()

    # Drop copy.
    DROP_COPY_DOWN = auto()
    DROP_COPY_BREAKS = auto()
    DROP_COPY_INCOMPLETE = auto()


class Problem(NamedTuple):
    kind: Kind
    what: str  # What is wrong, as a sentence without its full stop.
    cure: str  # What the operator should do, likewise.

    def __str__(self) -> str:
        return f"{self.what}. {self.cure}"


def some(names: Iterable[str]) -> str:
    """The first few, so that a problem stays one line however large the book is."""
    listed = list(names)
    more = f" and {len(listed) - MOST_NAMED} more" if len(listed) > MOST_NAMED else ""
    return ", ".join(listed[:MOST_NAMED]) + more
