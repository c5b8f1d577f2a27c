"""An order's age by its SendingTime, against the usual skew of its client's clock."""

import pytest

from tests.support import wire
from tests.support.rig import route

SECOND_NS = 10**9


@pytest.fixture
def desk(open_desk):
    return open_desk(routes=[route(max_order_age_ns=5 * SECOND_NS)])


def stamp(desk, seconds_ago):
    return {52: wire.timestamp(desk.rig.now_ns - int(seconds_ago * SECOND_NS))}


def buy(desk, seconds_ago):
    body = wire.order(f"C{next(desk.ids)}", "DI1F27", 1, 1, "13.7")
    return desk.send("D", body, stamp(desk, seconds_ago)).verdict


def wait(desk, seconds, skew=0):
    for _ in range(seconds // 10):
        desk.rig.advance(10)
        desk.client.send("0", header=stamp(desk, skew))
        desk.exchange.send("0")
        desk.client.receive()
        desk.exchange.receive()


@pytest.mark.parametrize("skew", [0, 60, -60])
def test_a_steady_skew_trades_and_what_is_older_does_not(desk, skew):
    desk.client.drop()
    desk.client.log_on(header=stamp(desk, skew))
    assert [buy(desk, skew + age) for age in (0, 5, 5.001, 50, 0)] == [
        *("ok", "ok", "STALE_ORDER", "STALE_ORDER", "ok")
    ]


def test_an_old_replace_is_refused_and_an_old_cancel_passes(desk):
    body = wire.order("B", "DI1F27", 1, 1, "13.7", {41: desk.buy()[11]})
    assert [desk.send(type, body, stamp(desk, 100)).verdict for type in "GF"] == [
        *("STALE_ORDER", "ok")
    ]


def test_old_orders_teach_nothing_while_heartbeats_come_on_time(desk):
    for _ in range(3):
        assert buy(desk, 100) == "STALE_ORDER"
        wait(desk, 40)


def test_a_client_whose_clock_is_set_back_trades_again_within_a_minute(desk):
    assert buy(desk, 20) == "STALE_ORDER"
    wait(desk, 60, skew=20)
    assert [buy(desk, 20), buy(desk, 26)] == ["ok", "STALE_ORDER"]


def test_one_stamp_from_the_future_does_not_age_the_rest(desk):
    assert [buy(desk, -60), buy(desk, 0)] == ["ok", "ok"]


def test_a_step_of_the_gateways_own_clock_ages_nothing(desk):
    day = desk.rig.core.day
    day.set_clocks(desk.rig.now_ns + 60 * SECOND_NS, day.journal.steady_ns)
    assert buy(desk, 0) == "ok"


def test_zero_turns_it_off(open_desk):
    assert buy(open_desk(routes=[route(max_order_age_ns=0)]), 100) == "ok"


def test_a_clock_that_is_set_back_does_not_prolong_a_pushed_fact(desk):
    desk.rig.command("market", symbol="DI1F27", phase="cancel-only", lifetime_ns=2 * SECOND_NS)
    desk.rig.advance(1)
    desk.rig.advance(-60)
    desk.client.drop()
    desk.client.log_on()
    assert desk.buy().verdict == "CANCEL_ONLY"
    desk.rig.advance(1)
    assert desk.buy().verdict == "ok"
