"""The kill switch, and cancel on disconnect."""

import pytest

from tests.support import wire
from tests.support.rig import micros, route


def cancelled(desk):
    return sorted(each[41] for each in desk.exchange.receive() if each.type == "F")


def open_under_halts(desk):
    return [halt["open_orders"] for halt in desk.rig.command("status")["halts"]]


@pytest.mark.parametrize(
    ("scope", "expected"),
    [
        ({}, ["C1", "C2", "C3", "C4"]),
        ({"route": "desk2"}, []),
        ({"account": "2222"}, ["C2"]),
        ({"symbol": "DI1*"}, ["C1", "C2", "C3"]),
        ({"symbol": "WSPH26"}, ["C4"]),
        ({"route": "desk1", "account": "1111", "symbol": "DI1F27"}, ["C1"]),
    ],
)
def test_a_kill_cancels_and_blocks_its_scope_and_nothing_else(open_desk, scope, expected):
    desk = open_desk(routes=[route(), route("desk2")])
    kinds = [{}, {1: "2222", 59: 1}, {55: "DI1F29"}, {55: "WS1H26M26"}]
    orders = [desk.buy(tags=tags) for tags in kinds]
    assert desk.rig.command("kill", **scope)["open_orders"] == len(expected)
    assert cancelled(desk) == expected
    for order, tags in zip(orders, kinds, strict=True):
        verdict = "KILLED" if order[11] in expected else "ok"
        assert desk.buy(tags=tags).verdict == desk.replace(order, {38: 20}).verdict == verdict
        assert desk.cancel(order).verdict == "ok"


def test_a_kill_counts_down_as_cancels_are_confirmed_and_lasts_until_resume(desk):
    orders = [desk.ack(desk.buy()) for _ in range(2)]
    desk.rig.command("kill")
    first, _ = desk.exchange.receive()
    assert (first[37], first[1], first[448]) == ("O-C1", "1111", "TRADER")
    desk.report(first, 4, 4, 0, tags={37: first[37]})
    assert open_under_halts(desk) == [1]
    assert [each[41] for each in desk.restart()] == [orders[1][11]]
    desk.fill(orders[1], 10)
    assert (open_under_halts(desk), desk.buy().verdict) == ([0], "KILLED")
    desk.rig.command("resume", account="1111")
    assert desk.buy().verdict == "KILLED"
    desk.rig.command("resume")
    desk.restart()
    assert desk.buy().verdict == "ok"


def test_a_cancel_is_sent_again_if_refused_unanswered_or_lost(desk):
    desk.ack(desk.buy())
    desk.rig.command("kill")
    desk.exchange.send("9", desk.refusal(desk.exchange.one()))
    for seconds, expected in [(0.5, []), (0.5, ["C1"]), (14, []), (1, ["C1"])]:
        desk.rig.advance(seconds)
        assert cancelled(desk) == expected
    desk.exchange.drop()
    desk.rig.advance(1)
    assert [each.type for each in desk.exchange.log_on()] == ["A", "F"]
    assert desk.client.receive() == []


def test_a_cancel_that_a_call_refused_waits_for_the_call_to_end(desk):
    desk.ack(desk.buy())
    call = {"symbol": "DI1F27", "lifetime_ns": 10**12}
    desk.rig.command("market", phase="auction", theoretical=micros(13), **call)
    desk.rig.command("kill")
    desk.exchange.send("9", desk.refusal(desk.exchange.one(), 7045))
    desk.rig.advance(5)
    assert cancelled(desk) == []
    desk.rig.command("market", phase="open", **call)
    desk.rig.advance(1)
    assert cancelled(desk) == ["C1"]


def test_an_order_that_comes_to_light_under_a_kill_is_cancelled(desk):
    desk.rig.command("kill")
    desk.fill_unseen()
    desk.rig.advance(1)
    assert cancelled(desk) == ["A"]


def test_an_order_whose_37_the_exchange_does_not_know_is_forgotten(desk):
    desk.ack(desk.buy())
    desk.rig.command("kill")
    desk.deliver("9", desk.refusal(desk.exchange.one(), 2045))
    desk.restart()
    assert open_under_halts(desk) == [0]


def test_a_live_order_is_not_forgotten_because_its_replace_is_unknown(desk):
    order = desk.buy()
    desk.replace(order, {38: 20})
    desk.rig.command("kill")
    cancel = desk.exchange.one()
    desk.ack(order)
    desk.exchange.send("9", desk.refusal(cancel, 2045))
    desk.rig.advance(1)
    assert (open_under_halts(desk), desk.exchange.one()[37]) == ([1], "O-C1")


def test_a_route_may_cancel_its_day_orders_when_its_client_drops(open_desk):
    desk = open_desk(routes=[route(cancel_on_disconnect=True), route("desk2")])
    other = desk.on("desk2")
    order, _, _ = desk.buy(), desk.buy(tags={59: 1}), other.buy()
    for each in (desk, other):
        each.client.drop()
    assert (cancelled(desk), cancelled(other)) == (["C1"], [])
    desk.exchange.send("8", wire.report(order, "E", 4, 4, 0))
    assert desk.client.log_on()[1][150] == "4"
    later = desk.buy()
    desk.rig.advance(20)
    assert cancelled(desk) == []
    assert [each[41] for each in desk.restart()] == [later[11]]


def test_a_client_may_ask_for_that_in_its_logon_with_a_grace_time(desk):
    desk.buy()
    desk.client.drop()
    for away, expected in [(4.9, []), (5, ["C1"])]:
        desk.client.log_on([(35002, 1), (35003, 5000)])
        desk.rig.advance(1)
        desk.client.drop()
        desk.rig.advance(away)
        assert cancelled(desk) == expected
