"""The gateway follows each cancel of its own to its end, and does not pester B3."""

import pytest

from tests.support import wire


def cancels(desk):
    return [each for each in desk.exchange.receive() if each.type == "F"]


def refuse_for(desk, seconds):
    """Refuses every cancel, as in a closed market. Returns the second at which each came."""
    times = []
    for second in range(seconds):
        for cancel in cancels(desk):
            desk.exchange.send("9", desk.refusal(cancel, 1003))
            times.append(second)
        for peer in (desk.client, desk.exchange):
            peer.send("0")
        desk.client.receive()
        desk.rig.advance(1)
    return times


def kill(desk, count=1):
    for _ in range(count):
        desk.ack(desk.buy())
    desk.rig.command("kill")


@pytest.mark.parametrize("code", [1, 2045, 989001, 992045, 993901])
def test_every_code_for_an_unknown_order_ends_it(desk, code):
    kill(desk)
    desk.deliver("9", desk.refusal(desk.exchange.one(), code))
    assert desk.orders() == []


def test_a_clock_that_is_set_back_does_not_delay_a_retry(desk):
    kill(desk)
    desk.exchange.send("9", desk.refusal(desk.exchange.one()))
    desk.rig.advance(-60)
    assert not cancels(desk)
    desk.rig.advance(1)
    assert len(cancels(desk)) == 1


def test_a_cancel_is_followed_to_its_end_after_a_resume_and_a_restart(desk):
    kill(desk)
    desk.exchange.receive()
    desk.rig.command("resume")
    desk.rig.advance(15)
    assert (len(cancels(desk)), desk.orders()[0]["state"]) == (1, "cancelling")
    (again,) = desk.restart()
    desk.exchange.send("9", desk.refusal(again))
    assert desk.orders()[0]["state"] == "working"
    assert (desk.restart(), desk.orders()[0]["state"]) == ([], "working")


def test_refused_cancels_slow_down_and_all_go_soon_after_the_market_opens(desk):
    kill(desk, 20)
    times = refuse_for(desk, 100)
    assert sum(second < 12 for second in times) < 90
    assert sum(second >= 70 for second in times) <= 20 + 6
    confirmed = 0
    for _ in range(7):
        for cancel in cancels(desk):
            desk.report(cancel, 4, 4, 0, tags={37: cancel[37]})
            confirmed += 1
        desk.rig.advance(1)
    assert confirmed == 20


def test_a_market_known_to_be_closed_is_left_alone_until_it_opens(desk):
    kill(desk)
    desk.rig.command("market", symbol="DI1F27", phase="closed", lifetime_ns=10**12)
    assert refuse_for(desk, 70) == [0, 1, 3, 7, 15, 31, 61]
    desk.rig.command("market", symbol="DI1F27", phase="open", lifetime_ns=10**12)
    desk.rig.advance(0.25)
    assert len(cancels(desk)) == 1


def test_a_cancel_that_the_throttle_refused_goes_again_each_second(desk):
    kill(desk)
    for _ in range(6):
        (cancel,) = cancels(desk)
        desk.exchange.send("j", [(45, cancel[34]), (372, "F"), (380, 8)])
        desk.rig.advance(1)


def test_a_cancel_leaves_out_the_roles_that_it_may_not_hold(desk):
    order = {11: "A", 1: "1111", 55: "DI1F27", 54: 2, 38: 10, 40: 2, 44: "13.8", 41: None}
    fill = wire.report(order, "E", "F", 1, 6, 4, {32: 4, 453: 4})
    at = fill.index((452, 36)) + 1
    desk.deliver("8", [*fill[:at], (448, "85"), (447, "D"), (452, 17), *fill[at:]])
    desk.rig.command("kill")
    parties = [field for field in desk.exchange.one().body if field[0] in (453, 448, 447, 452)]
    assert parties == [(tag, str(value)) for tag, value in wire.PARTIES]


@pytest.mark.parametrize("returns", [False, True])
def test_a_request_to_cancel_on_disconnect_outlasts_a_crash(desk, returns):
    desk.client.drop()
    desk.client.log_on([(35002, 1), (35003, 5000)])
    desk.ack(desk.buy())
    desk.rig.restart()
    desk.exchange.log_on()
    desk.rig.advance(4)
    assert not cancels(desk)
    if returns:
        desk.client.log_on()
    desk.rig.advance(1)
    assert len(cancels(desk)) == (not returns)


def test_orders_orphaned_while_b3_is_away_are_cancelled_after_a_restart(desk):
    desk.client.drop()
    desk.client.log_on([(35002, 1)])
    desk.ack(desk.buy())
    desk.exchange.drop()
    desk.client.drop()
    assert [each.type for each in desk.restart()] == ["F"]


def test_a_logout_ends_a_request_that_was_only_for_a_lost_connection(desk):
    desk.client.drop()
    desk.client.log_on([(35002, 1)])
    desk.ack(desk.buy())
    desk.client.send("5")
    assert desk.restart() == []
