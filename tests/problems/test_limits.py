"""A limit that can match nothing is named, and one that can is not."""

from contextlib import closing

import pytest

from gateway.offline.cover import describe_cover
from gateway.offline.scratch import scratch_core
from gateway.problems.book import problems_of
from gateway.problems.symbols import nearest
from tests.support import wire
from tests.support.rig import Rig, micros, route, tables

ROUTES = [route(accounts=["1111", "002222"], pass_symbols=["WIN*", "DAI*"])]


def faults(selectors, **changes):
    limits = [{"name": "size", "max_order_qty": 500} | selectors]
    found = problems_of(scratch_core(tables(routes=ROUTES, limits=limits) | changes))
    return [each.what for each in found if each.kind == "limit_selects_nothing"]


@pytest.mark.parametrize(
    ("selectors", "ending"),
    [
        ({"product": "DL1"}, 'product = "DL1" (perhaps DI1)'),
        ({"symbol": "DI1"}, '(perhaps product = "DI1")'),
        ({"symbol": "WIN"}, '(perhaps product = "WIN")'),
        ({"symbol": "DI1F72"}, "(perhaps DI1F27)"),
        ({"symbol": "DL1*"}, "(perhaps DI1)"),
        ({"product": "DI1", "symbol": "WIN*"}, 'product = "DI1" and symbol = "WIN*"'),
        ({"product": "DOL"}, "no reference file or pass_symbols has that product"),
        ({"account": "111"}, 'no route allows account "111" (perhaps 1111)'),
    ],
)
def test_a_typing_error_is_named_with_what_was_probably_meant(selectors, ending):
    (fault,) = faults(selectors)
    assert fault.endswith(ending)


@pytest.mark.parametrize(
    "selectors",
    [
        *({"product": product} for product in ("D", "DI1", "DI1F", "WIN", "WS1", "DAP")),
        *({"symbol": symbol} for symbol in ("*F27", "DI1F2?", "WINJ26", "W?N*")),
        {"account": "2222"},
    ],
)
def test_a_limit_that_can_match_is_left_alone(selectors):
    assert faults(selectors) == []


def test_before_the_days_files_only_what_is_misspelt_is_named():
    assert faults({"product": "DOL"}, instruments=[]) == []
    assert len(faults({"product": "DL1"}, instruments=[])) == 1


def test_the_check_says_what_covers_each_account_and_product():
    limits = [
        {"name": "rates", "product": "DI1", "account": "1111", "max_long": 5},
        {"name": "front", "symbol": "DI1F27", "max_dv01": 5},
        {"name": "index", "product": "WSP", "max_order_qty": 5, "max_dv01": 5},
        {"name": "trial", "product": "WIN", "max_long": 5, "warn_only": True},
    ]
    routes = [route(pass_symbols=["WIN*", "DIIF27F29", "PETR4"])]
    assert list(describe_cover(tables(routes=routes, limits=limits))) == [
        "Route desk1, account 1111:",
        "  DI1: rates, front (some symbols); NO SHORT LIMIT on the rest",
        "  DIIF27F29: rates, front; NO SHORT LIMIT",
        "  PETR4: NO LIMIT",
        "  WIN: trial (warns only); NO LIMIT",
        "  WS1, WSP: index; NO POSITION LIMIT",
        "Route desk1, any other account:",
        "  DI1: front (some symbols); NO LIMIT on the rest",
        "  DIIF27F29: front; NO POSITION LIMIT",
        "  PETR4: NO LIMIT",
        "  WIN: trial (warns only); NO LIMIT",
        "  WS1, WSP: index; NO POSITION LIMIT",
    ]


SPREAD, BOTH = "DIIF27F29", {"max_long": 50, "max_short": 50}


@pytest.mark.parametrize(
    ("limits", "symbol", "gap"),
    [
        ([{"product": "DI1"} | BOTH], "DI1F27", ""),
        ([{"product": "DI1", "max_long": 50}], "DI1F27", "SHORT"),
        ([{"product": "DI1", "max_short": 50}], "DI1F27", "LONG"),
        ([{"product": "DI1"} | BOTH], SPREAD, ""),
        ([{"product": "DI1", "max_dv01": micros(5000)}], SPREAD, ""),
        ([{"product": "DI1", "max_long": 50}], SPREAD, "POSITION"),
        ([{"symbol": "DI1F27"} | BOTH], SPREAD, "POSITION"),
        ([{"symbol": "DI1F27"} | BOTH, {"symbol": "DI1F29", "max_long": 50}], SPREAD, "SHORT"),
        ([{"product": "DII"} | BOTH], SPREAD, ""),
        ([{"product": "DII", "max_short": 50}], SPREAD, "LONG"),
        ([{"product": "DI1"} | BOTH], "D11F27C001300", "POSITION"),
        ([{"product": "D11"} | BOTH], "D11F27C001300", ""),
    ],
)
def test_the_check_names_the_sides_that_require_limit_refuses(tmp_path, limits, symbol, gap):
    routes = [route(accounts=["1111"], pass_symbols=[symbol], require_limit=True)]
    limits = [{"name": f"limit{number}"} | each for number, each in enumerate(limits)]
    (line,) = (x for x in describe_cover(tables(routes=routes, limits=limits)) if symbol[:3] in x)
    assert line.partition("; ")[2] == (gap and f"NO {gap} LIMIT")
    with closing(Rig(tmp_path, routes=routes, limits=limits).log_on()) as rig:
        for side, name in (1, "LONG"), (2, "SHORT"):
            answer = rig.submit("D", wire.order(name, symbol, side, 5, "13.5"))
            assert answer.reason == ("NO_LIMIT" if gap in (name, "POSITION") else "")


ANYTHING = [route(pass_symbols=["*"])]
HELD = [{"route": "desk1", "account": "1111", "symbol": "DI1F27", "quantity": 5}]


@pytest.mark.parametrize(
    ("selectors", "meant"),
    [
        ({"product": "DL1"}, "DI1"),
        ({"product": "di1"}, "DI1"),
        ({"product": "WNI"}, "WIN"),
        ({"symbol": "DL1*"}, "DI1"),
        ({"symbol": "DIF27"}, "DI1F27"),
        ({"symbol": "DI1F2027"}, "DI1F27"),
        ({"symbol": "DI1F2"}, 'product = "DI1"'),
        ({"account": "111"}, "no limit names 1111"),
    ],
)
def test_a_slip_is_named_though_anything_may_trade(selectors, meant):
    (fault,) = faults(selectors, routes=ANYTHING, positions=HELD)
    assert f"(perhaps {meant}" in fault or fault.endswith(meant)


@pytest.mark.parametrize(
    "selectors",
    [
        *({"product": product} for product in ("BGI", "DOL", "DI", "DI1F", "PETR", "JAP")),
        *({"symbol": symbol} for symbol in ("DI1F40", "PETR4", "DOLH26C*", "DIIF27F3?")),
        *({"account": account} for account in ("1111", "2222")),
    ],
)
def test_what_may_yet_trade_is_no_slip(selectors):
    assert faults(selectors, routes=ANYTHING, positions=HELD) == []


def test_naming_a_product_in_pass_symbols_confirms_it():
    assert faults({"product": "DAX"}, routes=ANYTHING)
    assert not faults({"product": "DAX"}, routes=[route(pass_symbols=["*", "DAX*"])])


def test_months_that_no_contract_has_are_named():
    routes = [route()]
    assert faults({"months": [360, 600]}, routes=routes)[0].endswith("has months = [360, 600]")
    (fault,) = faults({"product": "DI1", "months": [360, 600]}, routes=routes)
    assert fault.endswith('product = "DI1" and months = [360, 600]')
    assert faults({"months": [12, 36]}, routes=routes) == []
    assert faults({"months": [360, 600]}, routes=ANYTHING) == []


def test_a_limit_on_the_dv01_of_what_has_none_is_named():
    def found(**keys):
        return faults({}, limits=[{"name": "risk", "max_dv01": 5} | keys])

    assert found(product="WIN") == ['The limit "risk" bounds the DV01 of WIN, which has none']
    assert found(symbol="WS1*") == ['The limit "risk" bounds the DV01 of WS1, which has none']
    assert found(product="WIN", max_long=5) == found(product="DI1") == found() == []


def test_the_guess_is_the_name_that_looks_the_same():
    assert nearest("DL1", ["DI1", "DR1"]) == "DI1"
    assert nearest("D0L", ["DOL", "DXL"]) == "DOL"


def test_the_check_knows_that_a_limit_on_di1_covers_each_of_its_options():
    limits = [{"name": "rates", "product": "DI1", "max_dv01": 5}]
    routes = [route(pass_symbols=["D12*", "D14*", "IDI*"])]
    lines = list(describe_cover(tables(routes=routes, limits=limits)))
    assert "  D12, D14, DI1: rates" in lines
    assert any("IDI" in line and line.endswith("NO LIMIT") for line in lines)
