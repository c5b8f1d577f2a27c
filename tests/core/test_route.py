"""An order's way through the core and back."""

import pytest

from tests.support import wire
from tests.support.rig import Rig, micros


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path).log_on()
    yield rig
    rig.close()


def test_a_good_order_reaches_the_exchange_with_its_body_untouched(rig):
    body = wire.order("A", "DI1F27", 1, 10, "14.6")
    sent = rig.submit("D", body)
    assert (sent.type, sent[49], sent[56], sent[34]) == ("D", "FIRM", "B3", "2")
    assert sent[52] == "20260113-15:00:00.000"
    assert sent.body == [(tag, str(value)) for tag, value in body]


def test_a_refusal_gives_the_reason_and_the_figures(rig):
    refusal = rig.submit("D", wire.order("A", "DI1F27", 1, 10, "14.605"))
    assert (refusal.type, refusal[150], refusal[39], refusal[11]) == ("8", "8", "8", "A")
    assert refusal[58] == "PRICE_ABOVE_LIMIT: DI1F27 14.605 is above 14.600"


def test_orders_fills_and_halts_outlast_a_restart_and_a_new_day(rig):
    sent = rig.submit("D", wire.order("A", "DI1F27", 1, 10, "13.5", {59: 1}))
    rig.exchange.send("8", wire.report(sent, "E1", "F", 1, 6, 4, {32: 4, 31: "13.5"}))
    assert rig.client.one()[32] == "4"
    rig.command("kill", account="1111")
    assert (rig.exchange.one().type, rig.command("status")["halts"][0]["open_orders"]) == ("F", 1)
    for changes in ({}, {"trade_date": "2026-01-14"}, {}):
        rig.restart(**changes)
        (position,) = rig.command("positions")["positions"]
        (order,) = rig.command("orders")["orders"]
        assert (position["net"], position["open_buy"]) == (4, 6)
        assert (order["order_id"], order["price"]) == ("O-A", micros("13.5"))
        assert rig.command("status")["halts"] == [{"account": "1111", "open_orders": 1}]
