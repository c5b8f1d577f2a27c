"""Every figure of circulars 156/2021 and 111/2007, at both edges of its bucket."""

import re
from decimal import Decimal

import pytest

from gateway.b3.contracts import Contract


def symbol(product, year, month, months_later):
    index = year * 12 + month - 1 + months_later
    return Contract(product, index // 12, index % 12 + 1).symbol


def widths_bps(band):
    return (band.low - band.reference) * 100, (band.high - band.reference) * 100


def months(words):
    counts = re.findall(r"(\d+) (ano|m)", words)
    return sum(int(count) * (12 if unit == "ano" else 1) for count, unit in counts)


@pytest.fixture
def circular_rows(shared):
    """First month, last month and four figures, read from the circular's own text."""
    text = (shared / "b3" / "circulars" / "156-2021-di1-oc1-limits.txt").read_text()
    rows, first = [], 1
    for interval, figures in re.findall(r"^((?:Até|Entre|Acima)[^\t\n]*)\t(.*)$", text, re.M):
        # An interval names both its ends, so their sum less the lower is the upper.
        last = 360 if interval.startswith("Acima") else months(interval) - (first - 1)
        rows.append((first, last, [int(figure) for figure in figures.split()]))
        first = last + 1
    assert len(rows) == 30
    assert [row[1] for row in rows[-4:]] == [57, 72, 90, 360]
    return rows


@pytest.mark.parametrize("product", ["DI1", "OC1"])
@pytest.mark.parametrize(
    ("previous", "trade_date", "columns"),
    [("2021-12-02", "2021-12-03", slice(0, 2)), ("2021-12-03", "2021-12-06", slice(2, 4))],
)
def test_circular_156(circular_rows, bands_of, product, previous, trade_date, columns):
    expected = {
        symbol(product, 2021, 12, edge): tuple(figures[columns])
        for first, last, figures in circular_rows
        for edge in (first, last)
    }
    bands = bands_of(trade_date, *(f"{previous},{name},10" for name in expected))
    assert {name: widths_bps(band) for name, band in bands.items()} == expected
    assert all("circular 156/2021" in band.source for band in bands.values())


@pytest.mark.parametrize("product", ["DI1", "OC1"])
def test_no_limits_in_the_last_session(bands_of, product):
    def status(previous, trade_date):
        return bands_of(trade_date, f"{previous},{product}F22,9.15")[f"{product}F22"].status

    assert status("2021-12-28", "2021-12-29") == "banded"
    assert status("2021-12-29", "2021-12-30") == "open"  # B3 is closed on the 31st.
    assert status("2021-12-30", "2022-01-03") == "expired"


def test_the_refresh_moves_maturities_up_a_bucket(bands_of):
    def widths(previous, trade_date):
        bands = bands_of(trade_date, *(f"{previous},DI1{m}22,10" for m in "JKM"))
        return [widths_bps(band)[1] for band in bands.values()]

    assert widths("2022-03-23", "2022-03-24") == [41, 51, 62]
    assert widths("2022-03-24", "2022-03-25") == [41, 41, 51]


def test_circular_111_gives_di1_150_bps_from_its_first_day(bands_of):
    bands = bands_of("2008-01-04", "2008-01-03,DI1G08,11.2", "2008-01-03,DI1F22,12.9")
    assert [widths_bps(band) for band in bands.values()] == [(-150, 150)] * 2
    assert bands_of("2008-01-03", "2008-01-02,DI1G08,11.2")["DI1G08"].status == "no_band"


@pytest.mark.parametrize("settlement", ["", "11.525"])
def test_circular_111_takes_the_reference_from_the_unit_price(bands_of, settlement):
    row = f"2010-01-11,DI1V11,{settlement},82843.82"  # B3 published 11.520 for this price.
    band = bands_of("2010-01-12", row, header="date,symbol,settlement,unit_price")["DI1V11"]
    assert (band.reference, band.low, band.high) == tuple(map(Decimal, ("11.52", "10.02", "13.02")))
    assert "circular 111/2007" in band.source


def test_circular_111_ranks_frc(bands_of):
    rows = (
        f"2008-01-03,FRC{code},4.5"
        for code in ["H08", "J08", "N08", "V08", "F09", "J09", "N09", "F20"]
    )
    bands = bands_of("2008-01-04", *rows)
    assert [widths_bps(band) for band in bands.values()] == [(-250, 250)] * 5 + [(-200, 200)] * 3


def test_a_rank_is_not_guessed_from_part_of_the_curve(bands_of):
    band = bands_of("2026-01-13", "2026-01-12,FRCF30,5.03")["FRCF30"]
    assert band.status == "no_band"
    assert "every open FRC" in band.source
