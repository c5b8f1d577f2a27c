"""When the gateway should be trading, which is when an alert may wake someone."""

from collections.abc import Collection, Iterator
from datetime import date
from itertools import count
from typing import NamedTuple

from gateway.b3.calendar import DAY, is_session
from gateway.b3.hours import Hours, local_time
from gateway.config import Config
from gateway.tables.units import start_of

USUAL = Hours.parse("08:45-18:30")  # For a route without hours: DI1's day, and a margin.


class Rest(NamedTuple):
    """From the end of one day's hours to the start of the next's, in seconds since 1970.

    Whoever was told it can still tell night from day after the gateway has died.
    """

    start: float
    end: float

    def covers(self, now_ns: int) -> bool:
        return self.start <= now_ns / 1e9 < self.end


def next_rest(config: Config, closures: Collection[date], now_ns: int) -> Rest:
    """The one under way, or else the next. It goes by the clock, since the book may be wrong."""
    given = [route.exchange.hours for route in config.routes]
    if config.trade_date and not any(given):  # Staging, which has no night.
        return Rest(0, 0)
    opens = 60 * min((hours or USUAL).start for hours in given)
    closes = 60 * max((hours or USUAL).end for hours in given)

    def midnights(first: date, step: int) -> Iterator[float]:
        for day in (first + days * DAY for days in count(0, step)):
            if is_session(day, closures) or day in (config.rehearsal, config.trade_date):
                yield start_of(day)

    today = local_time(now_ns).date()
    last = today if now_ns / 1e9 >= start_of(today) + opens else today - DAY
    return Rest(next(midnights(last, -1)) + closes, next(midnights(last + DAY, 1)) + opens)
