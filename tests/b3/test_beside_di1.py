"""The bands of IND, WIN, WDO and DAP, and the days on which products stop."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

import pytest

from gateway.b3 import calendar, contracts
from gateway.b3.bands import load_bands
from gateway.errors import InputError

FULL = "date,symbol,settlement,low,high,expiry"


def published(row):
    return Decimal(row["min_limit"]), Decimal(row["max_limit"])


def by_day(rows, *products):
    days = defaultdict(list)
    for row in rows:
        if row["ticker"].startswith(products):
            days[row["trade_date"]].append(row)
    return days


def eve(day):
    return calendar.previous_session(date.fromisoformat(day))


def test_ind_and_win_give_every_published_limit(cases, bands_of):
    count = 0
    for day, rows in by_day(cases("win_ind_wdo_limits.csv"), "IND", "WIN").items():
        bands = bands_of(
            day, *(f"{eve(day)},{r['ticker']},{r['previous_settlement']}" for r in rows)
        )
        for row in rows:
            band = bands[row["ticker"]]
            assert (band.low, band.high, band.advisory) == (*published(row), False)
            assert "inferred" in band.source
            count += 1
    assert count == 63


def test_wdo_takes_the_limits_that_b3_published_for_dol(cases, files, write):
    rows = by_day(cases("win_ind_wdo_limits.csv"), "WDO")["2021-04-23"]
    plain = "date,symbol,settlement\n" + "".join(
        f"2021-04-22,{row['ticker']},{row['previous_settlement']}\n" for row in rows
    )
    bands = load_bands([files / "PR210423.zip", write(plain)], date(2021, 4, 23))
    assert len(rows) == 13
    for row in rows:
        band = bands[row["ticker"]]
        assert (band.low, band.high, band.advisory) == (*published(row), False)


def test_the_first_wdo_needs_no_dol_and_the_expiring_one_is_over(bands_of):
    rows = "WDOG25,5830.1", "WDOH25,5872.103", "WDOJ25,5904.912"
    bands = bands_of("2025-02-03", *(f"2025-01-31,{row}" for row in rows))
    assert [band.status for band in bands.values()] == ["expired", "banded", "no_band"]
    assert (bands["WDOH25"].low, bands["WDOH25"].high) == (5520, 6224)


def test_a_wdo_band_is_advisory_if_dols_may_not_be_b3s(files, write):
    rows = "2026-01-12,WDOG26,5400", "2026-01-12,WDOH26,5430", "2026-01-12,WDOJ26,5460"
    plain = write("\n".join([FULL, *rows, "2026-01-13,DOLJ26,,5450,5470"]))
    bands = load_bands([files / "SPRD260112.zip", plain], date(2026, 1, 13))
    assert [bands[f"WDO{month}26"].advisory for month in "GHJ"] == [False, True, True]
    assert bands["DOLH26"].approximate and not bands["DOLH26"].advisory


def test_dap_widths_are_b3s_but_just_before_one_expiry(cases, bands_of):
    count, misses = 0, []
    days = by_day(cases("published_limits.csv"), "DAP")
    del days["2015-01-02"]  # Before the first table.
    for day, rows in days.items():
        bands = bands_of(day, *(f"{eve(day)},{row['ticker']},5" for row in rows))
        for row in rows:
            band, (low, high) = bands[row["ticker"]], published(row)
            count += 1
            if abs(band.high - band.low - (high - low)) > Decimal("0.01"):
                misses.append((day, band.symbol))
    assert count == 122
    assert misses == [("2026-01-12", symbol) for symbol in ("DAPG26", "DAPH26", "DAPQ26")]


def test_dap_limits_from_the_previous_settlements(cases, bands_of):
    days = by_day(cases("published_limits.csv"), "DAP")
    rows = (f"2026-03-09,{row['ticker']},{row['settlement_rate']}" for row in days["2026-03-09"])
    bands = bands_of("2026-03-10", *rows)
    misses = [
        row["ticker"]
        for row in days["2026-03-10"]
        if (bands[row["ticker"]].low, bands[row["ticker"]].high) != published(row)
    ]
    assert misses == ["DAPH26"]  # B3's low is -0.46, as if on a tick of 0.01.


def test_a_desks_older_table_still_wins_and_binds(bands_of):
    rules = """
        [[table]]
        name = "ours"
        products = ["WIN"]
        from = 2019-01-02
        basis = "inferred"
        approximate = true
        percent = 2
    """
    band = bands_of("2026-03-10", "2026-03-09,WINJ26,100000", rules=rules)["WINJ26"]
    assert (band.low, band.high, band.advisory) == (98_000, 102_000, False)


def test_a_settlement_in_another_unit_gives_no_band_and_stops_nothing(bands_of):
    band = bands_of("2026-03-10", "2026-03-09,WINJ26,183.4")["WINJ26"]
    assert (band.status, "another unit" in band.source) == ("no_band", True)


@pytest.mark.parametrize(
    ("symbol", "last"),  # TradgEndDt in B3's instruments file.
    [("FRCF25", "2024-11-27"), ("FRCF26", "2025-11-26"), ("FRCJ28", "2028-02-23")],
)
def test_an_frc_stops_a_month_before_it_expires(bands_of, symbol, last):
    following = calendar.next_session(date.fromisoformat(last))
    assert bands_of(last, f"{eve(last)},{symbol},5")[symbol].status == "banded"
    assert bands_of(str(following), f"{last},{symbol},5")[symbol].status == "expired"


def test_an_frc_that_has_stopped_still_gives_the_next_dols_limits(bands_of):
    rows = "DI1Z24,11", "DI1F25,11.3", "DOLZ24,5800", "DOLF25,5820", "FRCF25,6"
    bands = bands_of("2024-11-28", *(f"2024-11-27,{row}" for row in rows))
    assert (bands["FRCF25"].status, bands["DOLF25"].status) == ("expired", "banded")


@pytest.mark.parametrize(
    ("symbol", "expiry"),
    [
        ("WINJ22", "2022-04-13"),
        ("WING26", "2026-02-18"),
        ("INDV22", "2022-10-13"),  # The Wednesday is a holiday.
        ("WSPM27", "2027-06-17"),
        ("DIIF30F33", "2030-01-02"),
        ("DAIQ28Q30", "2028-08-15"),
        ("DR1U24V24", "2024-09-02"),
        ("D11J22C001200", "2022-04-30"),
        ("BGIV24", "2024-10-31"),
    ],
)
def test_expiry_by_rule(symbol, expiry):
    assert contracts.expiry_of(symbol, date(2022, 3, 15)) == date.fromisoformat(expiry)


def test_an_expiry_that_was_typed_as_a_month_is_refused(bands_of):
    with pytest.raises(InputError, match="2026-03-01 is far from the usual 2026-03-20"):
        bands_of("2026-03-05", "2026-03-04,WSPH26,6800,,,2026-03-01", header=FULL)
    bands = bands_of("2026-03-05", "2026-03-04,WSPH26,6800,,,2026-03-19", header=FULL)
    assert bands["WSPH26"].expiry == date(2026, 3, 19)


def test_shares_and_funds_are_not_futures(bands_of):
    rows = "DOLX11;;", "BEEF11;;", "NFLX34;;", "BGIV26;330,5;"
    header = "RptDt;TckrSymb;AdjstdQt;AdjstdQtTax"
    assert list(bands_of("2026-03-05", *(f"2026-03-04;{r}" for r in rows), header=header)) == [
        "BGIV26"
    ]
    fund = bands_of("2026-03-05", "2026-03-05,DOLX11,,45,55", header=FULL)["DOLX11"]
    assert (fund.status, fund.expiry, fund.point_value) == ("banded", None, None)


def test_a_rate_with_three_decimals_shows_the_decimal_mark(bands_of):
    rows = "05/03/2026;DI1F27;;13,325;13,525", "05/03/2026;BITH26;;365.000;400.000"
    bands = bands_of("2026-03-05", *rows, header=FULL.replace(",", ";"))
    assert bands["BITH26"].low == 365_000
    bands = bands_of("2026-03-05", "04/03/2026\tDI1F27\t13,425", header="data\tativo\ttaxa")
    assert bands["DI1F27"].reference == Decimal("13.425")
