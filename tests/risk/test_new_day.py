"""What a restart keeps, and what the next trade date keeps."""

from tests.support import wire
from tests.support.rig import INSTRUMENTS, micros

TOMORROW, LATER = "2026-01-14", "2026-01-15"


def opening(quantity):
    return [{"route": "desk1", "account": "1111", "symbol": "DI1F27", "quantity": quantity}]


def test_a_restart_keeps_orders_with_their_pending_replaces(desk):
    desk.limit(max_long=50, prevent_self_trade=True)
    order = desk.ack(desk.buy(10), {198: "S1"})
    desk.fill(order, 4)
    replace, before = desk.replace(order, {198: "S1", 38: 50}), desk.orders()
    desk.restart()
    assert desk.orders() == before
    assert [desk.buy(1).verdict, desk.sell(1, "13.7").verdict] == ["POSITION_LIMIT", "SELF_TRADE"]
    desk.deliver("9", desk.refusal(replace))
    assert desk.position() == (4, 6, 0)


def test_an_override_outlasts_a_restart_and_a_reload_but_not_the_day(desk):
    desk.rig.command("band", symbol="DI1F27", low=micros(14), high=micros(15))
    desk.restart()
    desk.limit(max_order_qty=10)
    assert [desk.buy().verdict, desk.buy(price="15").verdict] == ["PRICE_BELOW_LIMIT", "ok"]
    desk.restart(trade_date=TOMORROW)
    assert [desk.buy().verdict, desk.buy(price="15").verdict] == ["ok", "PRICE_ABOVE_LIMIT"]


def test_only_good_till_orders_are_carried_and_only_until_their_date(desk):
    lifetimes = [{}, {59: 0}, {59: 6, 432: 20260113}, {59: 6, 432: 20260114}, {59: 1}]
    orders = [desk.ack(desk.buy(tags={11: f"A{n}"} | tags)) for n, tags in enumerate(lifetimes)]
    desk.report(orders[4], 3, 3, 10)
    desk.restart(trade_date=TOMORROW)
    assert sorted(row["cl_ord_id"] for row in desk.orders()) == ["A3", "A4"]
    desk.restart(trade_date=LATER)
    desk.fill(orders[4], 4)
    assert desk.position() == (4, 6, 0)
    assert desk.replace(orders[4], {37: "O-A4", 38: 20}).verdict == "ok"


def test_a_refused_replace_does_not_pass_its_lifetime_to_the_next(desk):
    order = desk.ack(desk.buy(tags={59: 1}))
    refused = desk.replace(order, {59: 0})
    accepted = desk.replace(refused, {37: "O-C1", 38: 20})
    desk.deliver("9", desk.refusal(refused))
    desk.confirm(accepted, order)
    desk.restart(trade_date=TOMORROW)
    assert desk.position() == (0, 20, 0)


def test_a_kill_clears_a_good_till_order_that_never_arrived_the_day_before(desk):
    desk.buy(tags={59: 1})
    desk.restart(trade_date=TOMORROW)
    assert desk.rig.command("kill")["open_orders"] == 1
    desk.exchange.send("9", desk.refusal(desk.exchange.one(), 2045))
    assert (desk.client.one()[150], desk.orders()) == ("8", [])
    desk.restart()
    assert desk.orders() == []


def test_a_carried_roll_counts_on_its_legs(desk):
    desk.ack(desk.buy(7, "50", "WS1H26M26", {59: 1}))
    desk.restart(trade_date=TOMORROW)
    desk.limit(symbol="WSPH26", max_short=7)
    assert desk.sell(1, "7000", "WSPH26").verdict == "POSITION_LIMIT"


def test_positions_and_orders_are_carried_until_their_contract_expires(open_desk):
    desk = open_desk(instruments=[INSTRUMENTS[0] | {"expiry": TOMORROW}])
    desk.fill(desk.buy(tags={59: 1}), 4)
    desk.restart(trade_date=TOMORROW)
    assert desk.position() == (4, 6, 0)
    desk.restart(trade_date=LATER)
    assert desk.position() == (0, 0, 0)


def test_a_positions_file_replaces_what_was_carried_unless_it_is_yesterdays(open_desk):
    desk = open_desk(positions=opening(100))
    desk.fill(desk.buy(), 10)
    desk.restart(trade_date=TOMORROW)
    assert desk.position() == (110, 0, 0)
    desk.fill(desk.buy(), 10)
    desk.rig.load(positions=opening(-4), positions_dated=True)
    assert desk.position() == (6, 0, 0)
    desk.restart(trade_date=LATER)
    assert desk.position() == (-4, 0, 0)


def test_a_positions_file_that_lost_its_leading_zeros_does_not_double_a_position(desk):
    desk.fill(desk.buy(tags={1: "001111"}), 10)
    desk.restart(trade_date=TOMORROW, positions=opening(10))
    assert desk.position() == (10, 0, 0)


def test_a_fill_that_came_while_the_client_was_away_reaches_it_the_next_day(desk):
    order = desk.buy()
    desk.client.drop()
    desk.exchange.send("8", wire.report(order, "E", "F", 2, 0, 10, {32: 10}))
    desk.rig.restart(trade_date=TOMORROW)
    desk.client.next_seq = 1
    _, fill = desk.client.log_on()
    assert (fill[34], fill[32], desk.position()) == ("2", "10", (10, 0, 0))
