"""Unit prices, point values, DV01 and legs, against B3's published figures."""

from datetime import date
from decimal import Decimal

import pytest

from gateway.b3 import contracts, values
from gateway.b3.bands import load_bands
from gateway.b3.products import family_of
from gateway.b3.readers import read_records

DAY = date(2026, 1, 12)
INDICES = "2026-01-09,PTAX,5.3707", "2026-01-09,IPCA,7399.8"


@pytest.fixture
def settled(files):
    return {record.symbol: record for record in read_records(files / "SPRD260112.zip")}


@pytest.fixture
def at_settlement(settled, bands_of):
    """Bands whose references are that same day's settlements, so that B3's unit prices apply."""
    rows = [f"2026-01-09,{symbol},{record.settlement}" for symbol, record in settled.items()]
    return lambda *more: bands_of(str(DAY), *rows, *more)


def test_every_unit_price_is_b3s(settled, at_settlement):
    bands = at_settlement()
    priced = {symbol: record.unit_price for symbol, record in settled.items() if record.unit_price}
    assert len(priced) == 146
    assert {symbol: bands[symbol].unit_price for symbol in priced} == priced


def test_dv01_in_reais(at_settlement):
    bands = at_settlement(*INDICES)
    expected = {"DI1F27": 7.49, "DI1F29": 18.18, "DAPQ30": 55.52, "DDIF28": 44.81}
    assert {symbol: float(round(bands[symbol].dv01, 2)) for symbol in expected} == expected


def test_a_value_that_cannot_be_had_says_what_to_supply(at_settlement, bands_of):
    bands = at_settlement()
    for symbol, name in ("DAPQ30", "IPCA"), ("DDIF28", "PTAX"), ("FRCF28", "PTAX"):
        assert bands[symbol].dv01 is None
        assert f"row for {name}" in bands[symbol].unvalued
    assert not bands["DI1F27"].unvalued
    assert "settlement" in bands_of("2026-01-12", "2026-01-05,DI1F27,13")["DI1F27"].unvalued


@pytest.mark.parametrize(
    ("symbol", "before", "after", "reais"),  # B3's settlements and AdjstdValCtrct on 2021-04-23.
    [("ISPU21", "4132", "4168", "9890.82"), ("WSPM21", "4134.5", "4171.5", "508.27825")],
)
def test_the_price_report_sizes_a_gain_as_b3_does(files, symbol, before, after, reais):
    day = date(2021, 4, 26)
    band = load_bands([files / "PR210423.zip"], day)[symbol]
    gain = values.worth(band, Decimal(after), day) - values.worth(band, Decimal(before), day)
    assert gain == Decimal(reais)


def test_the_price_report_gives_ptax_and_ipca_unless_the_desk_does(files, write):
    report, day = files / "PR210423.zip", date(2021, 4, 26)
    bands = load_bands([report], day)
    assert bands["DDIF23"].point_value * Decimal("497.88") == Decimal("1368.42318")
    assert float(bands["DAPF23"].point_value) == pytest.approx(161.5670311 / 113.78)
    bands = load_bands([report, write("date,symbol,settlement\n2021-04-23,PTAX,5.5")], day)
    assert bands["DDIF23"].point_value == Decimal("2.75")


def test_buying_a_rate_gains_when_the_unit_price_falls(settled, at_settlement):
    band, record = at_settlement()["DI1F27"], settled["DI1F27"]
    assert values.worth(band, record.settlement, DAY) == -record.unit_price
    assert values.worth(band, record.settlement + 1, DAY) > -record.unit_price


def test_the_fixed_point_values(bands_of):
    prices = {"DOLG26": 5400, "WDOG26": 5400, "INDG26": 165_000, "WING26": 165_000}
    bands = bands_of(str(DAY), *(f"2026-01-09,{symbol},{at}" for symbol, at in prices.items()))
    assert [values.worth(bands[s], Decimal(at), DAY) for s, at in prices.items()] == [
        *(270_000, 54_000, 165_000, 33_000)
    ]


def test_an_frc_sells_its_base_in_the_ratio_of_b3s_unit_prices(settled, at_settlement):
    bands = at_settlement(*INDICES)
    forwards = [symbol for symbol in settled if symbol.startswith("FRC")]
    assert len(forwards) == 41
    for symbol in forwards:
        base, far = values.legs_of(symbol, DAY, bands)
        assert (base.symbol, far.symbol, far.ratio) == ("DDIG26", f"DDI{symbol[3:]}", 1)
        ratio = settled[far.symbol].unit_price / settled["DDIG26"].unit_price
        assert float(base.ratio) == pytest.approx(-float(ratio), rel=1e-4)
        net = bands[far.symbol].dv01 + base.ratio * bands[base.symbol].dv01
        assert float(bands[symbol].dv01) == pytest.approx(float(net), rel=0.01)


@pytest.mark.parametrize(
    ("symbol", "legs"),
    [
        ("DIIF27F29", {"DI1F27": -2.43, "DI1F29": 1}),
        ("DIFF27F29", {"DI1F27": -0.79, "DI1F29": 1}),
        ("DITF27", {"DI1F27": 1}),
        ("WI1G26J26", {"WING26": -1, "WINJ26": 1}),
        ("D12N26P001025", {}),
        ("FRIO3", {}),
    ],
)
def test_legs(at_settlement, symbol, legs):
    found = values.legs_of(symbol, DAY, at_settlement())
    assert {leg.symbol: float(round(leg.ratio, 2)) for leg in found} == legs


def test_a_spread_of_frcs_comes_to_three_ddis_with_little_net_dv01(at_settlement):
    bands = at_settlement(*INDICES)
    legs = values.legs_of("FRIF27F29", DAY, bands)
    assert [leg.symbol for leg in legs] == ["DDIG26", "DDIF27", "DDIF29"]
    assert abs(sum(leg.ratio * bands[leg.symbol].dv01 for leg in legs)) < bands["DDIF29"].dv01 / 100


@pytest.mark.parametrize(("symbol", "cure"), [("DIIF29F27", "near leg"), ("DIIF27F49", "DI1F49")])
def test_legs_that_cannot_be_weighed(at_settlement, symbol, cure):
    with pytest.raises(values.NoValueError, match=cure):
        values.legs_of(symbol, DAY, at_settlement())


def test_the_rules_give_the_legs_in_b3s_instruments_file(shared):
    path = shared / "b3" / "strategies" / "InstrumentsConsolidatedFile_20240823.csv"
    listed = {record.symbol: record.legs for record in read_records(path) if record.legs}
    assert len(listed) == 12
    assert {s: contracts.leg_symbols(s, date(2024, 8, 23)) for s in listed} == listed
    assert [family_of(symbol).lot for symbol in ("DAFQ26Q28", "FRIF25F26", "DR1U24V24")] == [
        5,
        10,
        1,
    ]


def test_legs_in_a_file_win(bands_of):
    header = "RptDt;TckrSymb;XprtnDt;SdTpCd1;UndrlygTckrSymb1;SdTpCd2;UndrlygTckrSymb2"
    rows = (
        "2026-01-12;IR1G26J26;;SELL;INDJ26;BUYI;INDG26",
        "2026-01-12;WI1G26J26;;SELL;WING26;BUYI;WINJ26",
    )
    bands = bands_of(str(DAY), *rows, header=header)
    assert list(bands) == ["IR1G26J26"]
    legs = values.legs_of("IR1G26J26", DAY, bands)
    assert {leg.symbol: leg.ratio for leg in legs} == {"INDJ26": -1, "INDG26": 1}


def test_an_options_underlying():
    symbols = "D11F23C001300", "D13N25P001025", "DOLZ24C005500", "D14F23C001300", "IDIV26P546000"
    assert list(map(contracts.underlying_of, symbols)) == ["DI1J23", "DI1N26", "DOLZ24", None, None]
