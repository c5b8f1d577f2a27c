"""Brazil's business days, which price the contracts, and B3's sessions, which are fewer.

`closures` are the user's own, from `gateway.b3.rules.load_rules(paths).closures`.
"""

from collections.abc import Collection
from datetime import date, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from dateutil.easter import easter

SAO_PAULO = ZoneInfo("America/Sao_Paulo")
DAY = timedelta(days=1)

_FIXED_HOLIDAYS = ((1, 1), (4, 21), (5, 1), (9, 7), (10, 12), (11, 2), (11, 15), (12, 25))
_DAYS_FROM_EASTER = (-48, -47, -2, 60)  # Carnival, Good Friday and Corpus Christi.
_NOVEMBER_20_KNOWN_FROM = date(2023, 12, 26)  # When B3's prices began to count the new holiday.
_SAO_PAULO_CLOSURES = frozenset(
    [date(year, *day) for year in (2018, 2019) for day in ((1, 25), (7, 9), (11, 20))]
    + [date(2021, 1, 25), date(2021, 7, 9)]
)


def national_holidays(year: int, known_on: date = date.max) -> frozenset[date]:
    return _holidays(year, year >= 2024 and known_on >= _NOVEMBER_20_KNOWN_FROM)


@cache
def _holidays(year: int, with_november_20: bool) -> frozenset[date]:
    days = [date(year, *day) for day in _FIXED_HOLIDAYS]
    days += [easter(year) + offset * DAY for offset in _DAYS_FROM_EASTER]
    return frozenset([*days, date(year, 11, 20)] if with_november_20 else days)


def is_business_day(day: date) -> bool:
    return day.weekday() < 5 and day not in national_holidays(day.year)


def business_day_from(day: date) -> date:
    """This day, or the next business day."""
    while not is_business_day(day):
        day += DAY
    return day


def business_days(start: date, end: date) -> int:
    """From `start` inclusive to `end` exclusive, by the calendar as it was known on `start`."""
    weeks, rest = divmod(max((end - start).days, 0), 7)
    weekdays = weeks * 5 + sum((start.weekday() + offset) % 7 < 5 for offset in range(rest))
    return weekdays - sum(
        start <= holiday < end and holiday.weekday() < 5
        for year in range(start.year, end.year + 1)
        for holiday in national_holidays(year, known_on=start)
    )


def is_session(day: date, closures: Collection[date] = ()) -> bool:
    if not is_business_day(day) or day in closures or day in _SAO_PAULO_CLOSURES:
        return False
    # B3 also closes on Christmas Eve and on the year's last business day.
    return day.month < 12 or (day.day != 24 and business_day_from(day + DAY).year == day.year)


def previous_session(day: date, closures: Collection[date] = ()) -> date:
    day -= DAY
    while not is_session(day, closures):
        day -= DAY
    return day


def next_session(day: date, closures: Collection[date] = ()) -> date:
    day += DAY
    while not is_session(day, closures):
        day += DAY
    return day


def trade_date_at(now: datetime, closures: Collection[date] = ()) -> date:
    """Today's session in São Paulo, or the next one."""
    today = now.astimezone(SAO_PAULO).date()
    return today if is_session(today, closures) else next_session(today, closures)


def is_after_monthly_refresh(day: date, closures: Collection[date] = ()) -> bool:
    """B3 moves maturities up a bucket at the close of the fifth session before the month's end."""
    refresh = (day.replace(day=1) + 31 * DAY).replace(day=1) - DAY
    for _ in range(5):
        refresh = previous_session(refresh, closures)
    return day > refresh
