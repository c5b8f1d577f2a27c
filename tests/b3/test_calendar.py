from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from gateway.b3 import calendar, contracts

day = date.fromisoformat


@pytest.mark.parametrize(
    ("name", "known_on"),
    [
        ("holidays_before_2023-12-26.txt", "2023-12-22"),
        ("holidays_from_2023-12-26.txt", "2023-12-26"),
    ],
)
def test_holidays_equal_anbimas_lists(shared, name, known_on):
    lines = (shared / "b3" / "cases" / name).read_text().splitlines()
    listed = {datetime.strptime(x, "%d/%m/%Y").date() for x in lines if x and x[0] != "#"}
    ours = {d for y in range(1990, 2100) for d in calendar.national_holidays(y, day(known_on))}
    assert {d for d in ours if d.year > 2000} == {d for d in listed if d.year > 2000}
    # Until 2000 the lists leave out holidays at weekends, and two Good Fridays.
    assert listed <= ours
    assert {d for d in ours - listed if d.weekday() < 5} == {day("1990-04-13"), day("2000-04-21")}


def test_every_published_unit_price(cases):
    rows = cases("di1_unit_prices.csv")
    assert len(rows) > 1000
    for row in rows:
        expiry = contracts.parse_contract(row["symbol"]).expiry
        price = contracts.unit_price(Decimal(row["rate"]), day(row["date"]), expiry)
        assert price == Decimal(row["unit_price"]), row
        assert calendar.is_session(day(row["date"])), row


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("2014-12-30", "2015-01-02"),
        ("2017-12-28", "2018-01-02"),  # The year's last business day was Friday the 29th.
        ("2025-12-23", "2025-12-26"),
        ("2021-07-08", "2021-07-12"),
        ("2019-11-19", "2019-11-21"),
        ("2020-11-19", "2020-11-20"),
        ("2024-11-19", "2024-11-21"),
        ("2026-02-13", "2026-02-18"),  # Carnival.
    ],
)
def test_neighbouring_sessions(before, after):
    assert calendar.next_session(day(before)) == day(after)
    assert calendar.previous_session(day(after)) == day(before)


def test_the_trade_date_is_sao_paulos():
    assert calendar.trade_date_at(datetime(2026, 1, 10, 2, 59, tzinfo=UTC)) == day("2026-01-09")
    saturday = datetime(2026, 1, 10, 3, 0, tzinfo=UTC)
    assert calendar.trade_date_at(saturday) == day("2026-01-12")
    assert calendar.trade_date_at(saturday, {day("2026-01-12")}) == day("2026-01-13")


@pytest.mark.parametrize(
    ("last_before", "first_after"), [("2021-04-23", "2021-04-26"), ("2025-12-22", "2025-12-23")]
)
def test_monthly_refresh(last_before, first_after):
    assert not calendar.is_after_monthly_refresh(day(last_before))
    assert calendar.is_after_monthly_refresh(day(first_after))


def test_expiries_equal_b3s(files):
    from gateway.b3.readers import read_records

    paths = [*files.glob("Derivative*"), *files.glob("Instruments*")]
    records = [r for p in paths for r in read_records(p) if contracts.parse_contract(r.symbol)]
    assert len(records) > 190
    for record in records:
        assert contracts.parse_contract(record.symbol).expiry == record.expiry, record.symbol


def test_wsp_expires_early_on_juneteenth():
    assert contracts.parse_contract("WSPM26").expiry == day("2026-06-18")


@pytest.mark.parametrize("symbol", ["WS1U21M21", "WS1M21M21", "WS1J21U21", "WS1M21", "WS1H22Z21"])
def test_invalid_rolls_have_no_legs(symbol):
    assert contracts.roll_legs(symbol) is None
