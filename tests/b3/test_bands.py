from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from gateway.b3.bands import load_bands
from gateway.errors import InputError

FULL = "date,symbol,settlement,low,high,expiry"
EXAMPLE = Path(__file__).parents[2] / "config" / "rules.example.toml"


def edges(band):
    return float(band.low), float(band.high)


def test_no_files_give_no_bands():
    assert load_bands([], date(2026, 1, 13)) == {}


def test_a_day_without_a_session_names_the_next():
    with pytest.raises(
        InputError, match=r"no session on 2026-01-10\. The next one is on 2026-01-12"
    ):
        load_bands([], date(2026, 1, 10))


def test_published_limits_win_and_the_computed_are_kept(bands_of):
    rows = "2022-03-14,DI1F25,12.345", "2022-03-15,DI1F25,,11,14"
    band = bands_of("2022-03-15", *rows, header=FULL)["DI1F25"]
    assert (edges(band), band.basis) == ((11, 14), "published")
    assert band.computed == (Decimal("11.345"), Decimal("13.655"))
    assert band.differs


def test_yesterdays_limits_are_never_used(bands_of):
    rows = "2022-03-14,DI1F25,12.345,11,14", "2022-03-14,DI1F26,,11,14", "2022-03-14,WINJ22,,1,2"
    bands = bands_of("2022-03-15", *rows, header=FULL)
    assert edges(bands["DI1F25"]) == (11.345, 13.655)
    assert bands["DI1F26"].status == bands["WINJ22"].status == "no_band"


@pytest.mark.parametrize("day", ["2022-03-11", "2022-03-15", "2022-03-16"])
def test_only_the_previous_sessions_settlement_is_a_reference(bands_of, day):
    band = bands_of("2022-03-15", f"{day},DI1F25,12.345")["DI1F25"]
    assert (band.status, band.reference) == ("no_band", None)
    assert "no settlement of 2022-03-14" in band.source


def test_a_stale_file_does_not_open_a_last_session(bands_of):
    assert bands_of("2021-12-30", "2021-12-01,DI1F22,9")["DI1F22"].status == "no_band"


def test_wsp_and_its_rolls(bands_of):
    rows = (f"2021-06-17,WSP{code},4134.5" for code in ("M21", "U21", "Z21"))
    bands = bands_of("2021-06-18", *rows)  # WSPM21 trades on the day that it expires.
    assert edges(bands["WSPM21"]) == (3845.25, 4423.75)
    assert {s: b.legs for s, b in bands.items() if b.status == "open"} == {
        "WS1M21U21": ("WSPM21", "WSPU21"),
        "WS1M21Z21": ("WSPM21", "WSPZ21"),
        "WS1U21Z21": ("WSPU21", "WSPZ21"),
    }
    assert bands["WS1M21U21"].tick == Decimal("0.05")


def test_a_files_expiry_wins_and_ends_the_roll(bands_of):
    rows = "2021-06-17,WSPM21,4134.5,,,2021-06-17", "2021-06-17,WSPU21,4132"
    bands = bands_of("2021-06-18", *rows, header=FULL)
    assert bands["WSPM21"].status == bands["WS1M21U21"].status == "expired"


def test_a_roll_with_bad_legs_is_not_let_in_by_its_limits(bands_of):
    assert bands_of("2021-06-18", "2021-06-18,WS1U21M21,,-9,9", header=FULL) == {}


def test_a_share_spelt_like_an_old_future_has_not_expired(bands_of):
    bands = bands_of("2022-03-15", "2022-03-15,KLBN11,,20,30", "2022-03-14,HGLG11,160", header=FULL)
    assert (bands["KLBN11"].status, bands["HGLG11"].status) == ("banded", "no_band")


def test_dv01_is_the_slope_of_the_unit_price(bands_of):
    rows = "2025-01-02,DI1F26,10,,", "2025-01-03,OC1F26,,9,11"
    bands = bands_of("2025-01-03", *rows, header=FULL)
    years = 251 / 252  # 2025 has 252 business days.
    slope = 100_000 * years / 1.1 ** (years + 1) / 10_000
    assert float(bands["DI1F26"].dv01) == pytest.approx(slope, rel=2e-4)
    assert bands["OC1F26"].dv01 == bands["DI1F26"].dv01


def test_daps_published_limits_bind_and_its_computed_ones_are_advisory(bands_of):
    rows = "2026-03-09,DAPJ26,8.097", "2026-03-10,DAPH26,,-0.46,11.53"
    bands = bands_of("2026-03-10", *rows, header=FULL)
    assert (edges(bands["DAPJ26"]), bands["DAPJ26"].expiry) == ((3.6, 12.595), date(2026, 4, 15))
    assert (edges(bands["DAPH26"]), bands["DAPH26"].tick) == ((-0.46, 11.53), Decimal("0.005"))
    assert (bands["DAPJ26"].advisory, bands["DAPH26"].advisory) == (True, False)


CURVE = ("DI1G26,14.9", "DI1H26,14.87", "DOLG26,5400", "DOLH26,5430", "FRCH26,4.8")
COUPONS = ("DDIG26,5.6", "DDIH26,5.2", "SCCH26,5.2", "SC3H26,5.2")


def test_dollar_coupons_need_ptax_and_the_swaps_are_unconfirmed(bands_of):
    rows = [f"2026-01-12,{row}" for row in CURVE + COUPONS]
    assert "PTAX" in bands_of("2026-01-13", *rows)["SCCH26"].source
    bands = bands_of("2026-01-13", *rows, ptax=Decimal("5.376"))
    for swap in ("SCCH26", "SC3H26"):
        assert edges(bands[swap]) == edges(bands["DDIH26"])
        assert "unconfirmed" in bands[swap].source
    with pytest.raises(InputError, match="reais per dollar"):
        bands_of("2026-01-13", *rows, ptax=Decimal("53.76"))


def test_ptax_in_a_file_serves_the_next_session_only(bands_of):
    rows = [f"2026-01-12,{row}" for row in CURVE + COUPONS]
    bands = bands_of("2026-01-13", *rows, "2026-01-09,PTAX,5.371", "2026-01-12,ptax,5.376")
    assert bands == bands_of("2026-01-13", *rows, ptax=Decimal("5.376"))
    assert "PTAX 5.376" in bands["DDIG26"].source
    stale = bands_of("2026-01-13", *rows, "2026-01-09,PTAX,5.371")
    assert stale["DDIG26"].status == stale["DDIH26"].status == "no_band"
    assert "PTAX" not in stale


@pytest.mark.parametrize("ptax", ["0", "-5", "5376", "nan"])
def test_an_absurd_ptax_is_refused(ptax):
    with pytest.raises(InputError, match="reais per dollar"):
        load_bands([], date(2026, 1, 13), ptax=Decimal(ptax))


def test_a_roll_says_when_its_long_leg_has_no_band(bands_of):
    bands = bands_of("2021-04-23", "2021-04-22,WSPM21,4134.5", "2021-04-20,WSPU21,4132")
    assert bands["WS1M21U21"].source.endswith("WSPU21 (circular 015/2018), which no file gives")


@pytest.mark.parametrize(
    ("previous", "trade_date", "january", "march"),
    [
        ("2026-12-18", "2026-12-21", "month 1", "month 3"),
        ("2026-12-21", "2026-12-22", "month 1", "month 3"),  # The refresh is at its close.
        ("2026-12-22", "2026-12-23", "month 1", "month 2"),
        ("2026-12-23", "2026-12-28", "month 1", "month 2"),
        ("2026-12-29", "2026-12-30", "open", "month 2"),
        ("2026-12-30", "2027-01-04", "expired", "month 2"),
    ],
)
def test_the_turn_of_the_year(bands_of, previous, trade_date, january, march):
    bands = bands_of(trade_date, f"{previous},DI1F27,13.6", f"{previous},DI1H27,13.7")
    assert [band.bucket or band.status for band in bands.values()] == [january, march]


def test_di1s_last_session_does_not_cost_the_dollar_its_bands(bands_of):
    rows = [f"2026-01-29,{row}" for row in CURVE + COUPONS]
    bands = bands_of("2026-01-30", *rows, ptax=Decimal("5.376"))
    assert bands["DI1G26"].status == "open"
    assert bands["DOLH26"].low < 5430 < bands["DOLH26"].high
    assert "unconfirmed" in bands["DDIH26"].source


def test_a_table_says_when_it_was_last_confirmed(bands_of):
    band = bands_of("2027-01-05", "2027-01-04,DI1F30,13")["DI1F30"]
    assert band.source == "inferred_2025 (inferred, last confirmed 2026-11-06)"


def test_the_example_rules(bands_of):
    figures = ("DI1F91,10", "DAPG90,6", "DAPH90,6", "DAPK95,6", "WING90,100003")
    rows = (f"2090-01-24,{figure}" for figure in figures)
    bands = bands_of("2090-01-26", *rows, rules=EXAMPLE.read_text())  # The 25th is closed.
    assert {symbol: edges(band) for symbol, band in bands.items()} == {
        "DI1F91": (9.2, 10.9),
        "DAPG90": (0, 12),
        "DAPH90": (1.5, 10.5),
        "DAPK95": (3, 9),
        "WING90": (90005, 110000),
    }
    assert bands["DI1F91"].source == "di1_2090 (circular 000/2090)"


TABLE = '[[table]]\nname = "mine"\nproducts = ["DI1"]\nfrom = 2021-12-06\nbasis = "inferred"\n'
FLAT = "by_tenor = [[inf, 10, 20]]\n"


def test_a_users_rule_beats_ours_of_the_same_date(bands_of):
    band = bands_of("2022-03-15", "2022-03-14,DI1F25,12", rules=TABLE + FLAT)["DI1F25"]
    assert (edges(band), band.source) == ((11.9, 12.2), "mine (inferred)")


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (TABLE, "table #1: give exactly one of"),
        (TABLE + "percent = 5", "basis points"),
        (TABLE + "by_tenor = [[12, 10, 20]]", "the last start with inf"),
        (TABLE + "by_tenor = [[2, 9, 9], [1, 9, 9], [inf, 9, 9]]", "must rise"),
        (TABLE + "by_tenor = [[inf, -41, 41]]", "by_tenor #1 #2"),
        (TABLE + "by_tenor = [[inf, 0.41, 0.41]]", "greater than or equal to 1"),
        (TABLE + FLAT + "untill = 3", "untill: unknown key"),
        (TABLE.replace('basis = "inferred"', "") + FLAT, "basis: Field required"),
        (TABLE.replace("inferred", "circular") + FLAT, "name the circular"),
        (TABLE.replace("2021-12-06", '"06/12/2021"') + FLAT, "without quotes"),
        ((TABLE + FLAT) * 2, "two .* for DI1 start on 2021-12-06"),
        ("[[table", "not valid TOML"),
        pytest.param("a = " + "9" * 5000, "not valid TOML", id="long number"),
        pytest.param("a = " + "[" * 5000, "not valid TOML", id="deep list"),
    ],
)
def test_a_bad_rule_file_is_explained(bands_of, rules, message):
    with pytest.raises(InputError, match=f"rules.toml.*{message}"):
        bands_of("2022-03-15", "2022-03-14,DI1F25,12", rules=rules)
