"""Symbols, bands, rolls and the merged replace. DI1F27's band is 12.900 to 14.600, by 0.005."""

import re
from pathlib import Path

import pytest

from gateway.core.reject_codes import REJECT_CODES
from tests.support import wire
from tests.support.rig import NOON_NS, micros, route

ROLL = "WS1H26M26"


def test_a_band_includes_its_edges_and_binds_both_sides(desk):
    prices = ["12.895", "12.9", "14.6", "14.605"]
    for side in (1, 2):
        verdicts = [desk.order(side, 1, price).verdict for price in prices]
        assert verdicts == ["PRICE_BELOW_LIMIT", "ok", "ok", "PRICE_ABOVE_LIMIT"]


def test_every_tick_passes_and_nothing_between(desk):
    """Many of these, as floats, are not multiples of 0.005."""
    for thousandths in range(12_900, 13_400):
        verdict = desk.buy(1, f"{thousandths // 1000}.{thousandths % 1000:03}").verdict
        assert verdict == ("PRICE_OFF_TICK" if thousandths % 5 else "ok")


def test_only_a_live_symbol_with_a_band_trades(desk):
    expected = {"DI1F26": "EXPIRED_SYMBOL", "DI1F40": "NO_BAND", "PETR4": "UNKNOWN_SYMBOL"}
    expected |= {"WS1M26H26": "ROLL_BAD_LEGS", "WS1H26Z26": "ROLL_BAD_LEGS"}
    assert {symbol: desk.buy(symbol=symbol).verdict for symbol in expected} == expected


def test_a_passed_symbol_needs_no_band_but_keeps_one_that_it_has_and_the_limits(open_desk):
    desk = open_desk(routes=[route(pass_symbols=["WIN*", "DI1*"])])
    desk.limit(max_order_qty=10)
    assert desk.buy(10, "160000", "WING26").verdict == "ok"
    assert desk.buy(11, "160000", "WING26").verdict == "ORDER_TOO_LARGE"
    assert desk.buy(price="15").verdict == "PRICE_ABOVE_LIMIT"
    assert desk.buy(symbol="DI1F26").verdict == "EXPIRED_SYMBOL"


def test_each_type_of_order_needs_its_prices_and_both_are_held_to_the_band(desk):
    for tags, verdict in [
        ({40: 1, 44: None}, "ok"),
        ({40: "K", 44: None}, "ok"),
        ({40: 1, 44: "15"}, "PRICE_ABOVE_LIMIT"),
        ({44: None}, "UNSUPPORTED_ORDER"),
        ({40: 3, 44: None}, "UNSUPPORTED_ORDER"),
        ({40: 3, 44: None, 99: "14.6"}, "ok"),
        ({40: 4, 99: "14.605"}, "PRICE_ABOVE_LIMIT"),
        ({40: 4, 99: "13.701"}, "PRICE_OFF_TICK"),
        ({40: 4, 99: "13.7", 44: None}, "UNSUPPORTED_ORDER"),
        ({40: "P"}, "UNSUPPORTED_ORDER"),
    ]:
        assert desk.buy(tags=tags).verdict == verdict, tags


def test_a_roll_prices_its_long_leg_from_the_short_legs_last_fill_or_else_settlement(desk):
    """WSPH26 settled at 7000, and WSPM26 may trade from 6556.50 to 7543.50."""
    prices = ["-443.55", "-443.5", "0", "0.03", "543.5", "543.55"]
    out = "ROLL_LEG_OUT_OF_BAND"
    verdicts = [desk.buy(1, price, ROLL).verdict for price in prices]
    assert verdicts == [out, "ok", "ok", "PRICE_OFF_TICK", "ok", out]
    assert "settlement 7000.00" in desk.buy(1, "543.55", ROLL)[58]
    desk.fill(desk.buy(1, "7100", "WSPH26"), 1)
    assert desk.buy(1, "443.5", ROLL).verdict == "ok"
    assert "last fill 7100.00" in desk.buy(1, "443.55", ROLL)[58]
    assert desk.buy(1, None, ROLL, {40: 1}).verdict == "UNSUPPORTED_ORDER"


def test_a_roll_at_a_negative_price_reserves_a_positive_quantity(desk):
    assert desk.buy(7, "-12.5", ROLL).verdict == "ok"
    assert (desk.position("WSPH26"), desk.position("WSPM26")) == ((0, 0, 7), (0, 7, 0))


def test_a_replace_is_checked_with_the_price_that_it_leaves_out(desk):
    order = desk.ack(desk.buy(10, "14.5"))
    desk.rig.command("band", symbol="DI1F27", low=micros(13), high=micros(14))
    refusal = desk.replace(order, {38: 20})
    assert (refusal.type, refusal[434], refusal[39], refusal[37]) == ("9", "2", "0", "O-C1")
    assert refusal[58] == "PRICE_ABOVE_LIMIT: DI1F27 14.500 is above 14.000"
    assert desk.position() == (0, 10, 0)
    assert desk.replace(order, {38: 20, 44: "14"}).verdict == "ok"


def test_a_replace_finds_its_order_by_37_then_198_then_41(desk):
    high, low = desk.ack(desk.buy(10, "14.5"), {198: "S1"}), desk.ack(desk.buy(), {198: "S2"})
    desk.rig.command("band", symbol="DI1F27", low=micros(13), high=micros(14))
    for order, tags, verdict in [
        (low, {37: "O-C1", 198: "S2"}, "PRICE_ABOVE_LIMIT"),
        (low, {198: "S1"}, "PRICE_ABOVE_LIMIT"),
        (high, {37: "NONE"}, "PRICE_ABOVE_LIMIT"),
        (high, {37: "O-C2", 198: "S1"}, "ok"),
        (low, {37: "O-C9"}, "UNKNOWN_ORDER"),
        (low, {198: "S9"}, "UNKNOWN_ORDER"),
        (low, {41: "C99"}, "UNKNOWN_ORDER"),
        (low, {37: "O-C2", 55: "DI1F29"}, "UNKNOWN_ORDER"),
        (low, {54: 2}, "UNSUPPORTED_ORDER"),
        (low, {1: "2222"}, "UNSUPPORTED_ORDER"),
    ]:
        assert desk.replace(order, tags).verdict == verdict, tags


def test_a_cl_ord_id_is_unique_among_the_live_orders_of_a_route_and_symbol(open_desk):
    desk = open_desk(routes=[route(), route("desk2")])
    order, other = desk.buy(tags={11: "A"}), desk.buy()
    assert desk.sell(tags={11: "A"}).verdict == "DUPLICATE_ORDER_ID"
    assert desk.replace(other, {11: "A"}).verdict == "DUPLICATE_ORDER_ID"
    assert desk.buy(symbol="DI1F29", tags={11: "A"}).verdict == "ok"
    assert desk.on("desk2").buy(tags={11: "A"}).verdict == "ok"
    desk.fill(order, 10)
    again = wire.order("A", "DI1F27", 1, 10, "13.7")
    desk.client.send("D", again, {97: "Y"})
    assert desk.client.receive() + desk.exchange.receive() == []
    assert desk.send("D", again).verdict == "ok"


def test_a_cross_is_checked_and_counted_on_both_sides(open_desk):
    desk = open_desk(routes=[route(accounts=["1111", "2222"])])
    assert desk.cross(price="15").verdict == "PRICE_ABOVE_LIMIT"
    desk.client.send("s", desk.cross_body(seller="3333"))
    refusals = [(each[54], each.reason) for each in desk.client.receive()]
    assert refusals == [("1", "ACCOUNT_NOT_ALLOWED"), ("2", "ACCOUNT_NOT_ALLOWED")]
    assert desk.cross().verdict == "ok"
    assert desk.position(account="1111") == (0, 10, 0)
    assert desk.position(account="2222") == (0, 0, 10)


def test_cancels_pass_and_other_messages_need_the_routes_permission(desk):
    assert desk.send("F", [(11, "A"), (41, "unknown"), (55, "DI1F26")]).verdict == "ok"
    assert desk.send("CA", [(11, "B"), (1373, 3)]).verdict == "ok"
    assert desk.send("CA", [(11, "C"), (1373, 2)]).verdict == "UNSUPPORTED_ORDER"
    assert desk.send("AL", [(710, "D")]).verdict == "UNSUPPORTED_ORDER"
    desk.rig.load(routes=[route(allow_messages=["AL"])])
    assert desk.send("AL", [(710, "D")]).verdict == "ok"
    desk.rig.command("kill", account="1111")
    assert desk.send("AL", [(710, "D")]).verdict == "KILLED"


def test_an_order_is_never_queued_for_an_exchange_that_is_away(desk):
    desk.exchange.drop()
    assert desk.buy().verdict == "EXCHANGE_UNAVAILABLE"
    assert [each.type for each in desk.exchange.log_on()] == ["A"]
    assert desk.position() == (0, 0, 0)


def test_an_order_that_the_client_resends_passes_only_while_it_is_fresh(desk):
    first = {43: "Y", 122: wire.timestamp(desk.rig.now_ns)}
    desk.rig.advance(2)
    assert desk.send("D", wire.order("A", "DI1F27", 1, 1, "13.7"), first).verdict == "ok"
    desk.rig.advance(0.001)
    assert desk.send("D", wire.order("B", "DI1F27", 1, 1, "13.7"), first).verdict == "STALE_ORDER"
    assert desk.send("F", [(11, "C"), (41, "A")], first).verdict == "ok"


def test_bands_end_with_their_trade_date(open_desk):
    desk = open_desk(valid_until_ns=NOON_NS + 10**9)
    order = desk.buy()
    desk.rig.advance(1)
    assert (order.verdict, desk.buy().verdict, desk.cancel(order).verdict) == (
        "ok",
        "NO_BAND",
        "ok",
    )


@pytest.mark.parametrize(("mode", "new", "replace"), [("fix", "3", "99"), ("b3", "2137", "2137")])
def test_a_route_chooses_its_reject_codes(open_desk, mode, new, replace):
    desk = open_desk(routes=[route(reject_codes=mode)])
    assert desk.buy(price="15")[103] == new
    assert desk.replace(desk.buy(), {44: "15"})[102] == replace


def test_the_manual_lists_every_reason_with_its_codes():
    text = (Path(__file__).parents[2] / "docs/reference/reasons.md").read_text()
    rows = re.findall(r"^\| `([A-Z0-9_]+)` \|.* (\d+) \| (\d+) \| (\d+) \|$", text, re.MULTILINE)
    reasons = {reason.name: codes for reason, codes in REJECT_CODES.items()}
    del reasons["UNCHECKED"], reasons["ACCEPT"]
    assert {name: tuple(map(int, codes)) for name, *codes in rows} == reasons
