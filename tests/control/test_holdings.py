"""Worked by hand: DI1F27 and OC1F27 have a DV01 of 8 reais, DI1F29 of 18 and DAPK29 of 40."""

from gateway.control import holdings
from gateway.core.families import CURVES

DI1, DAP, M = CURVES.index("DI1"), CURVES.index("DAP"), 10**6
DV01S = {
    "DI1F27": (DI1, 8 * M),
    "OC1F27": (DI1, 8 * M),
    "DI1F29": (DI1, 18 * M),
    "DAPK29": (DAP, 40 * M),
    "DI1F40": (DI1, 0),
}


def held(symbol, net, account="1111", open_buy=0, open_sell=0):
    names = {"route": "desk1", "account": account, "symbol": symbol}
    return names | {"net": net, "open_buy": open_buy, "open_sell": open_sell}


ROWS = [
    held("DI1F29", -100, open_sell=10),
    held("DI1F27", 50, open_buy=20, open_sell=5),
    held("OC1F27", -10, account="2222"),
    held("DAPK29", 1),
    held("DI1F40", 7),
    held("WSPH26", 900),
]


def test_the_ladder_nets_a_maturity_within_its_curve_and_names_what_it_cannot_draw():
    found = holdings.ladders(ROWS, DV01S)
    di1, dap = found["ladders"]
    assert di1["rungs"] == [
        {"maturity": "F27", "net": 320, "low": 280, "high": 480},
        {"maturity": "F29", "net": -1800, "low": -1980, "high": -1800},
    ]
    assert (di1["net"], di1["gross"], dap["name"], dap["net"]) == (-1480, 2120, "DAP", 40)
    assert found["not_laddered"] == ["DI1F40"]


def test_a_closed_position_keeps_its_profit_and_what_is_unknown_comes_first():
    profits = {("desk1", "1111", "DI1F40"): None, ("desk1", "1111", "WINJ26"): -250 * M}
    found = holdings.positions(ROWS, DV01S, profits)
    first, second, *_, last = found["rows"]
    assert (first["symbol"], first["profit"], first["dv01"]) == ("DI1F40", None, None)
    assert (second["symbol"], second["dv01"]) == ("DI1F29", -1800)
    assert (last["symbol"], last["net"], last["profit"]) == ("WINJ26", 0, -250)
    assert (found["total"], found["held"], found["accounts"]) == (7, 6, 2)
    assert holdings.profit(profits) == {"total": -250, "unknown": 1}
