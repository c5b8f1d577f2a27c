"""When a FIX session with B3 should be up. B3 sets each session's hours, and restarts it daily."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from typing import Self

from gateway.b3.calendar import SAO_PAULO, is_session


def local_time(now_ns: int) -> datetime:
    return datetime.fromtimestamp(now_ns // 10**9, SAO_PAULO)


@dataclass(frozen=True)
class Hours:
    """In minutes since midnight in São Paulo. The end is not included."""

    start: int
    end: int

    @classmethod
    def parse(cls, text: object) -> Self:
        if match := re.fullmatch(r"([0-9]{2}):([0-5][0-9])-([0-9]{2}):([0-5][0-9])", str(text)):
            start, end = 60 * int(match[1]) + int(match[2]), 60 * int(match[3]) + int(match[4])
            if start < end <= 24 * 60:
                return cls(start, end)
        raise ValueError('write it as "08:00-20:30", in São Paulo time and within one day')

    def __str__(self) -> str:
        return "-".join(
            f"{minutes // 60:02}:{minutes % 60:02}" for minutes in (self.start, self.end)
        )

    def __contains__(self, moment: datetime) -> bool:
        return self.start <= 60 * moment.hour + moment.minute < self.end


TRADING = Hours.parse("09:00-18:00")  # DI1's. Every order session is open then.


@dataclass(frozen=True)
class Schedule:
    """The calendar as one trade date sees it."""

    trade_date: date
    pinned: bool = False
    rehearsal: date | None = None
    closures: frozenset[date] = frozenset()

    def is_trading_day(self, day: date) -> bool:
        if self.rehearsal:
            return day == self.rehearsal
        if day < self.trade_date and not self.pinned:
            return False
        return day == self.trade_date or is_session(day, self.closures)

    def is_open(self, hours: Hours | None, now_ns: int) -> bool:
        """Whether a session with these hours should be up. Without any, it always should."""
        now = local_time(now_ns)
        if hours is None:
            return not self.rehearsal or now.date() == self.rehearsal
        return self.is_trading_day(now.date()) and now in hours

    def session_day(self, now_ns: int) -> date:
        """The day whose sequence numbers are in use. A weekend's days share one trade date."""
        return self.trade_date if self.pinned else min(local_time(now_ns).date(), self.trade_date)
