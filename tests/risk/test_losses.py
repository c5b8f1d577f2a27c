"""Limits on what a net position cannot show. DI1F27 has a DV01 of 8, and DI1F29 of 18."""

import pytest

from tests.support import wire
from tests.support.rig import INSTRUMENTS, micros, route

DII, ROLL = "DIIF27F29", "WS1H26M26"


@pytest.fixture
def desk(open_desk):
    rows = [INSTRUMENTS[0] | {"unit_price": micros(88_000)}, *INSTRUMENTS[1:]]
    return open_desk(instruments=rows, routes=[route(pass_symbols=["DII*", "WIN*"])])


def by(desk, trader, side=1, quantity=10):
    body = wire.order(f"C{next(desk.ids)}", "DI1F27", side, quantity, "13.7")
    return desk.send("D", [(tag, trader if value == "TRADER" else value) for tag, value in body])


def test_maturities_do_not_offset_in_gross_dv01(desk):
    desk.limit(max_dv01=micros(2000), max_gross_dv01=micros(3600))
    assert desk.buy(105, "1", DII)[58].startswith("DV01_LIMIT: DIIF27F29 could make the gross DV01")
    desk.fill(desk.buy(100, "1", DII), 100, tags={442: 3})
    assert desk.sell(1).verdict == desk.buy(1, symbol="DI1F29").verdict == "DV01_LIMIT"
    desk.limit(max_gross_dv01=micros(100))
    assert desk.sell(100, "1", DII).verdict == "ok"


def test_accounts_offset_within_a_maturity(desk):
    desk.limit(max_gross_dv01=micros(800))
    desk.fill(desk.buy(100), 100)
    desk.fill(desk.sell(100, tags={1: "2222"}), 100)
    assert [desk.buy(each).verdict for each in (101, 100)] == ["DV01_LIMIT", "ok"]


def test_a_bucket_of_months_holds_outrights_and_legs(desk):
    desk.limit(months=[13, 36], max_dv01=micros(180))
    assert desk.buy(500).verdict == "ok"
    assert desk.buy(11, symbol="DI1F29").verdict == desk.buy(15, "1", DII).verdict == "DV01_LIMIT"
    desk.limit(months=[12, 12], max_order_qty=20)
    assert [desk.buy(each, "1", DII).verdict for each in (10, 5)] == ["ORDER_TOO_LARGE", "ok"]


def test_notional_is_of_the_unit_price_or_the_price(desk):
    desk.limit(max_order_notional=micros(880_000))
    assert desk.buy(11)[58].startswith("NOTIONAL_LIMIT: DI1F27 order notional 968000.00 is above")
    assert desk.buy(10).verdict == "ok"
    verdicts = [desk.buy(each, "160000", "WING26").verdict for each in (10**9, 28, 27)]
    assert verdicts == ["NOTIONAL_LIMIT", "NOTIONAL_LIMIT", "ok"]
    assert "notional of WSPM26 is not known" in desk.buy(1, "50", ROLL)[58]


def test_traded_quantity_is_both_sides_and_what_is_open(desk):
    desk.limit(max_traded_qty=100)
    desk.fill(desk.buy(30), 30)
    sale = desk.sell(30)
    desk.fill(sale, 20)
    assert desk.buy(41).verdict == desk.buy(21, "50", ROLL).verdict == "VOLUME_LIMIT"
    desk.report(sale, "H", 1, 10, 0, {32: 20})
    desk.restart()
    assert [desk.buy(each).verdict for each in (61, 60)] == ["VOLUME_LIMIT", "ok"]


@pytest.mark.parametrize(
    ("limit", "reason"),
    [({"max_traded_qty": 4}, "VOLUME_LIMIT"), ({"max_gross_dv01": micros(39)}, "DV01_LIMIT")],
)
def test_a_replace_that_adds_nothing_to_the_counted_leg_passes_a_full_limit(desk, limit, reason):
    """The near leg is 2.25 times the order, up to a lot: five for 1 and 2, and ten for 3."""
    order = desk.ack(desk.buy(1, "1", DII))
    desk.limit(months=[12, 12], **limit)
    assert [desk.replace(order, {38: each}).verdict for each in (3, 2)] == [reason, "ok"]


def test_repeats_are_counted_for_a_second_and_through_a_reload(desk):
    limit = {"max_repeats_per_second": 2}
    desk.limit(limit)
    assert [desk.buy(tags={1: each}).verdict for each in ("1111", "01111")] == ["ok", "ok"]
    others = [desk.buy(11), desk.buy(price="13.6"), desk.sell(10, "13.7"), desk.buy(tags={1: "2"})]
    assert {each.verdict for each in others} == {"ok"}
    desk.rig.advance(0.999)
    desk.limit({"max_order_qty": 99}, limit)
    assert desk.buy().verdict == "REPEATED_ORDER"
    desk.rig.advance(0.001)
    assert desk.buy().verdict == "ok"


def test_repeats_are_counted_over_any_second(desk):
    desk.limit({"max_repeats_per_second": 3})
    sent = []
    for tenth in range(60):
        is_allowed = sum(tenth - each < 10 for each in sent) < 3
        desk.buy(11 + tenth)
        if tenth % 7 % 2:
            assert desk.buy().verdict == ("ok" if is_allowed else "REPEATED_ORDER")
            sent += [tenth] * is_allowed
        desk.rig.advance(0.1)


def test_each_trader_has_an_allowance_and_the_account_one_position(desk):
    desk.fill(by(desk, "ANA"), 10)
    by(desk, "BIA", quantity=5)
    desk.limit({"per": ["trader"], "max_long": 10}, {"trader": "CAIO", "max_order_qty": 1})
    verdicts = [by(desk, name, quantity=5).verdict for name in ("ANA", "BIA", "CAIO")]
    assert verdicts == ["POSITION_LIMIT", "ok", "ORDER_TOO_LARGE"]
    assert len(desk.rig.command("positions")["positions"]) == 1
    assert (desk.position(), desk.position(trader="ANA")) == ((10, 10, 0), (10, 0, 0))
    assert desk.rig.command("kill", trader="ANA")["open_orders"] == 0
    assert [by(desk, name, 2).verdict for name in ("ANA", "BIA")] == ["KILLED", "ok"]


def test_a_reduce_only_halt_lets_a_position_close_and_no_more(desk):
    desk.fill(desk.buy(100), 100)
    resting = desk.ack(desk.buy(10))
    desk.rig.command("kill", product="DI1", reduce_only=True)
    desk.rig.advance(1)
    assert not desk.exchange.receive()
    assert desk.buy(1).verdict == desk.sell(1, symbol="DI1F29").verdict == "REDUCE_ONLY"
    first = desk.ack(desk.sell(60))
    assert [desk.sell(each, tags={1: "01111"}).verdict for each in (41, 40)] == [
        "REDUCE_ONLY",
        "ok",
    ]
    assert desk.replace(first, {38: 61}).verdict == desk.buy(5, "1", DII).verdict == "REDUCE_ONLY"
    assert desk.replace(first, {44: "13.75"}).verdict == "ok"
    assert desk.replace(resting, {44: "13.705"}).verdict == "REDUCE_ONLY"
    assert desk.replace(resting, {38: 5}).verdict == desk.buy(1, "7000", "WSPH26").verdict == "ok"
    desk.restart()
    assert desk.buy(1).verdict == "REDUCE_ONLY"
    desk.rig.command("resume", product="DI1")
    assert desk.buy(1).verdict == "ok"


def test_a_reduce_only_halt_does_not_soften_a_kill(desk):
    desk.fill(desk.buy(100), 100)
    desk.rig.command("kill", months=[12, 12])
    desk.rig.command("kill", months=[12, 12], reduce_only=True)
    assert (desk.sell(1).verdict, desk.buy(1, symbol="DI1F29").verdict) == ("KILLED", "ok")
