from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from gateway.b3.band import Band
from gateway.config import load_config
from gateway.errors import InputError
from gateway.tables.build import build_tables
from gateway.tables.units import price_text
from tests.support.configs import route, write_config

DAY = date(2022, 3, 15)
ROUTES = route(keys='accounts = ["1", "3"]') + route("desk2", 9890, keys='accounts = ["2", "3"]')


def tables(folder, text, bands=()):
    config = load_config(write_config(folder, text))
    return build_tables(config, DAY, {band.symbol: band for band in bands}, ())


def positions(folder, text, encoding="utf-8", routes=ROUTES):
    (folder / "open.csv").write_bytes(text.encode(encoding))
    built = tables(folder, f'positions = "open.csv"\n{routes}')
    return [tuple(row.values()) for row in built["positions"]], built["positions_dated"]


def test_amounts_become_millionths_and_a_zero_limit_is_kept(tmp_path):
    text = "[[limit]]\nmax_long = 0\nmax_dv01 = 5000\ncollar_bps = 2.5\ncollar_points = 0.07"
    [limit] = tables(tmp_path, text)["limits"]
    assert limit == {
        "name": "limit 1",
        "max_long": 0,
        "max_dv01": 5_000_000_000,
        "collar_bps": 2_500_000,
        "collar_points": 70_000,
    }


def test_a_band_is_never_widened(tmp_path):
    band = Band("X", "banded", Decimal("-1.0000019"), Decimal("1.0000019"))
    [row] = tables(tmp_path, "", [band])["instruments"]
    assert (row["low"], row["high"]) == (-1_000_001, 1_000_001)


def test_the_tables_end_at_midnight_in_sao_paulo_unless_pinned(tmp_path):
    end = datetime(2022, 3, 16, 3, tzinfo=UTC).timestamp()
    assert tables(tmp_path, "")["valid_until_ns"] == int(end) * 10**9
    assert tables(tmp_path, f"trade_date = {DAY}")["valid_until_ns"] == 0


def test_too_many_symbols_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"2 symbols: engine\.max_instruments allows 1"):
        tables(tmp_path, "[engine]\nmax_instruments = 1", [Band("A", "open"), Band("B", "open")])


def test_prices_print_plainly():
    assert list(map(price_text, (4_100_000_000, -50_000, 0, 1))) == [
        "4100",
        "-0.05",
        "0",
        "0.000001",
    ]


def test_a_position_goes_to_the_only_route_that_can_hold_it(tmp_path):
    text = "account,symbol,quantity,route\n1,DI1F25,10,\n2,DI1F25,-5,\n3,WSPM22,7,desk2"
    assert positions(tmp_path, text) == (
        [("desk1", "1", "DI1F25", 10), ("desk2", "2", "DI1F25", -5), ("desk2", "3", "WSPM22", 7)],
        False,
    )


def test_an_account_that_lost_its_leading_zeros_stays_on_its_route(tmp_path):
    text, padded = "account,symbol,quantity\n1111,DI1F25,10", route(keys='accounts = ["001111"]')
    assert positions(tmp_path, text, routes=padded) == ([("desk1", "001111", "DI1F25", 10)], False)
    with pytest.raises(InputError, match="account 1111 could trade on desk1 or desk2"):
        positions(tmp_path, text, routes=padded + route("desk2", 9890))


def test_an_account_spelt_in_two_ways_does_not_double_its_position(tmp_path):
    text = "account,symbol,quantity\n001111,DI1F25,10\n1111,DI1F25,10"
    with pytest.raises(InputError, match="line 3: line 2 has this account and symbol too"):
        positions(tmp_path, text, routes=route())


@pytest.mark.parametrize("encoding", ["latin-1", "utf-16"])
def test_only_the_trade_dates_rows_apply(tmp_path, encoding):
    text = "Posições\n\nData;Conta;Ativo;Quantidade\n14/03/2022;1;DI1F25;9\n"
    assert positions(tmp_path, text, encoding) == ([], False)
    text += "15/03/2022;1;di1f25;-1500\n"
    assert positions(tmp_path, text, encoding) == ([("desk1", "1", "DI1F25", -1500)], True)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("3,DI1F25,1,", "line 2: account 3 could trade on desk1 or desk2"),
        ("4,DI1F25,1,", "line 2: no route allows account 4"),
        ("1,DI1F25,1,desk2", "line 2: no route named 'desk2' allows account 1"),
        ("1,DI1F25,1,\n1,di1f25,2,", "line 3: line 2 has this account and symbol too"),
        ("1,DI1F25,,", "line 2: give a quantity"),
        ("1,DI1F25,1.5,", "line 2: quantity is '1.5'"),
        ("1,DI1F25,1.000,", "line 2: quantity 1.000 is ambiguous"),
        (",DI1F25,1,", "line 2: give the account"),
        ("1.0,DI1F25,1,", "line 2: give the account"),
        ("1,WS1M22U22,1,", "line 2: a roll holds no position. Give its legs, WSPM22 and WSPU22"),
    ],
)
def test_a_bad_position_is_named(tmp_path, rows, message):
    with pytest.raises(InputError) as raised:
        positions(tmp_path, f"account,symbol,quantity,route\n{rows}")
    assert f"open.csv, {message}" in str(raised.value)


@pytest.mark.parametrize("heading", ["Side", "C/V", "Natureza"])
def test_a_short_position_is_never_read_as_long(tmp_path, heading):
    with pytest.raises(InputError, match="line 2: remove the side column"):
        positions(tmp_path, f"conta;ativo;quantidade;{heading}\n1;DI1F25;10;V")


def test_rates_and_expiries_are_marked(tmp_path):
    bands = [Band("FRCF25", "open", expiry=date(2025, 1, 2)), Band("WSPM22", "open")]
    rate, index = tables(tmp_path, "", bands)["instruments"]
    assert (rate["is_rate"], rate["expiry"]) == (True, "2025-01-02")
    assert "is_rate" not in index
