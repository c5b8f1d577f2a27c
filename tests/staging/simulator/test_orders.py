import csv
from dataclasses import replace
from decimal import Decimal

import pytest

from gateway.staging.simulator.checks import Refusal
from tests.support.simulator import BANDS, BUY, PARTIES, SELL, Exchange, values


@pytest.fixture
def exchange():
    return Exchange()


@pytest.fixture
def desk(exchange):
    return exchange.desk()


@pytest.fixture
def other(exchange):
    return exchange.desk("OTHER")


def test_every_reject_code_is_one_of_b3s(shared):
    with (shared / "fix/dictionaries/EntryPointErrorCodes.csv").open(encoding="latin-1") as file:
        codes = {row[0].lstrip("0") for row in csv.reader(file, delimiter=";") if row}
    assert {str(refusal.code) for refusal in Refusal} <= codes


def test_orders_trade_by_price_then_time_at_the_resting_price(desk, other):
    for name, price in (("worse", "8.02"), ("older", "8.01"), ("newer", "8.01")):
        desk.rest("DI1F25", SELL, 5, price, _11=name)
    taken = other.new("DI1F25", BUY, 12, "8.05")
    assert [values(report, 150, 39, 31, 32, 14, 151) for report in taken] == [
        ("0", "0", None, None, "0", "12"),
        ("F", "1", "8.01", "5", "5", "7"),
        ("F", "1", "8.01", "5", "10", "2"),
        ("F", "2", "8.02", "2", "12", "0"),
    ]
    assert [values(report, 11, 151, 1057) for report in desk.read()] == [
        ("older", "0", "N"),
        ("newer", "0", "N"),
        ("worse", "3", "N"),
    ]


@pytest.mark.parametrize(
    ("change", "first"),
    [({"_38": 3}, "changed"), ({}, "changed"), ({"_38": 6}, "second")],
)
def test_a_replace_keeps_its_place_unless_it_grows(desk, other, change, first):
    order = desk.rest("DI1F25", BUY, 5, "8.00")
    desk.rest("DI1F25", BUY, 5, "8.00", _11="second")
    (report,) = desk.replace(order, _11="changed", **change)
    assert values(report, 150, 39, 41, 44, 37) == ("5", "5", order[11], "8.00", order[37])
    assert report[198] != order[198]
    other.new("DI1F25", SELL, 1, "8.00")
    assert desk.read()[0][11] == first


def test_a_replace_down_to_the_filled_quantity_cancels(desk, other):
    order = desk.rest("DI1F25", BUY, 5, "8.00")
    other.new("DI1F25", SELL, 3, "8.00")
    assert values(desk.replace(order, _38=3)[-1], 150, 14, 151) == ("4", "3", "0")


@pytest.mark.parametrize("tag", [37, 198])
def test_an_order_id_outranks_the_original_cl_ord_id(desk, other, tag):
    named, found = (desk.rest("DI1F25", BUY, 5, "8.00") for _ in range(2))
    assert other.cancel(named, **{f"_{tag}": found[tag]})[0][102] == "989001"
    (report,) = desk.cancel(named, **{f"_{tag}": found[tag]})
    assert values(report, 150, 37, 41) == ("4", found[37], found[11])


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"_44": "7.00"}, None),
        ({"_44": "9.00"}, None),
        ({"_44": "6.99"}, "2137"),
        ({"_44": "9.01"}, "2137"),
        ({"_44": "8.005"}, "992014"),
        ({"_44": None}, "1010"),
        ({"_55": "DI1J21"}, "7009"),
        ({"_55": "NOPE"}, "2047"),
        ({"_38": 0}, "2115"),
        ({"_38": "1.5"}, "2138"),
        ({"_40": "K"}, "2013"),
        ({"_40": "W"}, "2311"),
        ({"_40": 4, "_99": "9.01"}, "2137"),
        ({"_59": "A"}, "7036"),
        ({"_59": 6, "_432": "20210422"}, "2019"),
    ],
)
@pytest.mark.parametrize("side", [BUY, SELL])
def test_a_bad_order_gets_b3s_code(desk, side, change, code):
    (report,) = desk.new("DI1F25", side, 5, "8.00", **change)
    assert values(report, 150, 39, 103) == (("8", "8", code) if code else ("0", "0", None))


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"_44": "9.01"}, "2137"),
        ({"_1": "2222"}, "2104"),
        ({"_54": SELL}, "7015"),
        ({"_11": "taken"}, "7039"),
    ],
)
def test_a_refused_replace_leaves_the_order(desk, change, code):
    order = desk.rest("DI1F25", BUY, 5, "8.00")
    desk.rest("DI1F25", BUY, 5, "8.00", _11="taken")
    assert values(desk.replace(order, **change)[0], 35, 434, 39, 102) == ("9", "2", "0", code)
    assert values(desk.cancel(order)[0], 150, 44) == ("4", "8.00")
    assert values(desk.cancel(order)[0], 35, 434, 39, 102) == ("9", "1", "8", "989001")


@pytest.mark.parametrize(
    ("change", "tag", "reason"),
    [
        ({"_38": None}, "38", "1"),
        ({"_44": ""}, "44", "4"),
        ({"_54": 9}, "54", "5"),
        ({"_44": "8e0"}, "44", "6"),
        ({"_1": "ACC"}, "1", "6"),
        ({"_044": "9"}, "44", "13"),
    ],
)
def test_a_malformed_order_gets_a_session_reject(desk, change, tag, reason):
    (reject,) = desk.new("DI1F25", BUY, 5, "8.00", **change)
    assert values(reject, 35, 45, 371, 373) == ("3", "2", tag, reason)


def test_a_cl_ord_id_is_unique_only_among_live_orders_of_one_instrument(desk):
    order = desk.rest("DI1F25", BUY, 5, "8.00", _11="same")
    desk.rest("DI1F26", BUY, 5, "8.00", _11="same")
    assert desk.new("DI1F25", BUY, 5, "8.00", _11="same")[0][103] == "7039"
    assert desk.replace(order, _11="same")[0][150] == "5"
    desk.cancel(order)
    desk.rest("DI1F25", BUY, 5, "8.00", _11="same")


@pytest.mark.parametrize(
    ("tags", "life", "price"),
    [
        ({"_59": 3}, "0FF4", "8.10"),
        ({"_59": 4}, "04", "8.10"),
        ({"_40": "K", "_44": None}, "0F", "8.00"),
        ({"_40": 1, "_44": None}, "0FF", "8.10"),
    ],
)
def test_immediate_and_market_orders(desk, other, tags, life, price):
    for offer in ("8.00", "8.10", "8.11"):
        other.rest("DI1F25", SELL, 2, offer)
    reports = desk.new("DI1F25", BUY, 5, "8.10", **tags)
    assert "".join(report[150] for report in reports) == life
    assert values(reports[-1], 40, 44) == ("2", price)


def test_a_stop_waits_for_a_trade_at_its_price(desk, other):
    desk.rest("DI1F25", BUY, 5, "8.10", _40=4, _99="8.05")
    other.rest("DI1F25", SELL, 6, "8.05")
    assert desk.read() == []
    other.new("DI1F25", BUY, 1, "8.05")
    assert [values(report, 150, 636, 40) for report in desk.read()] == [
        ("0", "Y", "2"),
        ("F", None, "2"),
    ]


@pytest.mark.parametrize(("price", "life"), [("8.00", "00FF"), ("9.01", "88")])
def test_a_cross_fills_or_fails_on_both_sides(desk, price, life):
    sides = [[(54, side), (11, f"x{side}"), *PARTIES, (1, side), (38, 5)] for side in (BUY, SELL)]
    terms = [(55, "DI1F25"), (60, "20210423-13:00:00"), (40, 2), (44, price)]
    reports = desk.ask(
        "s", [(548, "X"), (549, 1), (550, 0), (552, 2), *sides[0], *sides[1], *terms]
    )
    assert "".join(report[150] for report in reports) == life
    assert {values(report, 11, 1, 548) for report in reports} == {
        ("x1", "1", "X"),
        ("x2", "2", "X"),
    }


def test_a_mass_cancel_takes_only_the_sessions_matching_orders(desk, other):
    wanted = desk.rest("DI1F25", BUY, 5, "8.00")
    desk.rest("DI1F25", SELL, 5, "8.50")
    desk.rest("OC1F22", BUY, 5, "8.00")
    other.rest("DI1F25", BUY, 5, "8.00")
    done, cancel = desk.ask("CA", [(11, "all"), (1373, 3), (6937, "DI1"), (54, BUY)])
    assert values(done, 35, 11, 1375) == ("BZ", "all", "1")
    assert values(cancel, 150, 11, 378) == ("4", wanted[11], "202")
    assert other.read() == []


@pytest.mark.parametrize(
    ("kind", "logs_out", "away_seconds", "reason"),
    [
        (1, False, 6, "100"),
        (1, False, 4, None),
        (1, True, 6, None),
        (2, True, 6, "101"),
        (0, False, 6, None),
    ],
)
def test_cancel_on_disconnect_spares_good_till_orders(
    exchange, kind, logs_out, away_seconds, reason
):
    desk = exchange.desk(_35002=kind, _35003=5000)
    desk.rest("DI1F25", BUY, 5, "8.00", _11="day")
    desk.rest("DI1F25", BUY, 5, "8.00", _59=1)
    desk.ask("5", []) if logs_out else desk.link.close()
    exchange.wait(away_seconds)
    desk.log_on()
    exchange.wait(10)
    cancels = [m for m in desk.ask("2", [(7, 1), (16, 0)]) if m.get(150) == "4"]
    assert [values(m, 11, 378) for m in cancels] == ([("day", reason)] if reason else [])


def test_the_throttle_refuses_the_excess_by_its_sequence_number():
    exchange = Exchange(throttle=2)
    desk = exchange.desk()
    replies = [desk.new("DI1F25", BUY, 5, "8.00")[0] for _ in range(3)]
    assert [values(reply, 35, 45) for reply in replies] == [("8", None), ("8", None), ("j", "4")]
    exchange.wait(1)
    desk.rest("DI1F25", BUY, 5, "8.00")


def test_new_limits_bind_at_once_and_cancel_what_they_leave_outside(exchange, desk):
    desk.rest("DI1F25", BUY, 5, "7.00")
    limits = {"low": Decimal("7.50"), "high": Decimal("9.50")}
    exchange.simulator.change_limits([replace(BANDS[3], **limits)])
    assert values(desk.read()[0], 150, 378) == ("4", "8")
    desk.rest("DI1F25", SELL, 5, "9.50")


def test_a_replace_with_account_type_38_removes_the_account(desk):
    (report,) = desk.replace(desk.rest("DI1F25", BUY, 5, "8.00"), _581=38)
    assert values(report, 150, 1) == ("5", None)


def test_a_cancel_may_hold_fewer_roles_than_an_order(desk):
    order = [(11, "A"), (55, "DI1F25"), (54, BUY), (38, 5), (60, "20210423-13:00:00")]
    order += [(453, 1), (448, "X"), (447, "D"), (452, 40)]
    assert desk.ask("D", [*order, (40, 2), (44, "8.00")])[0][150] == "0"
    assert values(desk.ask("F", [*order, (41, "A")])[0], 35, 371) == ("3", "452")
