"""B3 was closed for Carnival on Monday 16 and Tuesday 17 February 2026."""

from datetime import date, datetime
from types import SimpleNamespace

import pytest

from gateway.b3.hours import Hours
from gateway.control.trading_hours import next_rest


def at(text):
    return datetime.fromisoformat(f"2026-02-{text}-03:00").timestamp()


def rest(now, hours=("08:00-20:30",), closures=(), trade_date=None, rehearsal=None):
    sessions = [SimpleNamespace(hours=text and Hours.parse(text)) for text in hours]
    routes = [SimpleNamespace(exchange=session) for session in sessions]
    config = SimpleNamespace(routes=routes, trade_date=trade_date, rehearsal=rehearsal)
    now_ns = int(at(now)) * 10**9
    found = next_rest(config, closures, now_ns)
    return found, not found.covers(now_ns)


@pytest.mark.parametrize(
    ("now", "keys", "start", "end", "is_trading"),
    [
        ("12 07:59", {}, "11 20:30", "12 08:00", False),
        ("12 08:00", {}, "12 20:30", "13 08:00", True),
        ("12 20:29", {}, "12 20:30", "13 08:00", True),
        ("12 20:30", {}, "12 20:30", "13 08:00", False),
        ("13 12:00", {}, "13 20:30", "18 08:00", True),
        ("16 12:00", {}, "13 20:30", "18 08:00", False),
        ("12 12:00", {"closures": {date(2026, 2, 12)}}, "11 20:30", "13 08:00", False),
        ("12 12:00", {"hours": [None]}, "12 18:30", "13 08:45", True),
        ("12 19:00", {"hours": [None, "09:00-20:00"]}, "12 20:00", "13 08:45", True),
        ("14 12:00", {"rehearsal": date(2026, 2, 14)}, "14 20:30", "18 08:00", True),
        ("18 12:00", {"rehearsal": date(2026, 2, 14)}, "18 20:30", "19 08:00", True),
    ],
)
def test_the_rest_follows_the_calendar_and_the_hours(now, keys, start, end, is_trading):
    assert rest(now, **keys) == ((at(start), at(end)), is_trading)


def test_a_pinned_date_without_hours_never_rests():
    assert rest("15 03:00", hours=[None], trade_date=date(2026, 1, 13))[1]
