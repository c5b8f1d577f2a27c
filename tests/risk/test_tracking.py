"""Orders and positions after each kind of report. A position is (net, open buys, open sells)."""

import pytest

from tests.support import wire
from tests.support.rig import micros, route

ROLL = "WS1H26M26"


def test_fills_move_quantity_from_open_to_net(desk):
    order = desk.sell(10)
    assert desk.position() == (0, 0, 10)
    desk.fill(order, 4)
    assert desk.position() == (-4, 0, 6)
    desk.fill(order, 6, before=4)
    assert (desk.position(), desk.orders()) == ((-10, 0, 0), [])


def test_whatever_ends_an_order_frees_its_quantity_its_replaces_and_its_id(desk):
    for ending in "4C83":
        order = desk.buy(tags={11: "A"})
        assert desk.replace(order, {11: "B", 38: 50}).verdict == "ok"
        desk.report(order, ending, ending, 0, tags={37: f"O{ending}"})
        assert (desk.position(), desk.rig.core.day.book.used) == ((0, 0, 0), 0)


def test_a_mass_cancel_leaks_nothing(desk):
    desk.limit(max_open_orders=20, max_long=200, max_dv01=micros(1600), prevent_self_trade=True)
    for _ in range(3):
        orders = [desk.buy() for _ in range(20)]
        assert [desk.ack(order).verdict for order in orders] == ["ok"] * 20
        desk.send("CA", [(11, "ALL"), (1373, 3)])
        for order in orders:
            desk.report(order, 4, 4, 0, tags={11: None, 378: 202})
    assert desk.sell(1, "13").verdict == "ok"


def test_a_fill_counts_once_however_it_is_sent_again(desk):
    fill = desk.fill(desk.buy(10), 4)
    desk.exchange.send("8", fill, {34: 2, 43: "Y", 122: wire.timestamp(desk.rig.now_ns)})
    desk.deliver("8", fill)
    desk.restart()
    desk.deliver("8", fill)
    assert desk.position() == (4, 6, 0)


def test_an_exec_id_may_recur_in_another_instrument_or_on_the_other_side(desk):
    for order in (desk.buy(), desk.buy(symbol="DI1F29"), desk.sell(tags={1: "2222"})):
        desk.fill(order, 10, tags={17: "same"})
    assert desk.position(account="1111") == desk.position("DI1F29") == (10, 0, 0)
    assert desk.position(account="2222") == (-10, 0, 0)


def test_a_bust_takes_back_the_fill_and_reopens_nothing(desk):
    order = desk.buy(10)
    desk.fill(order, 4)
    desk.deliver("8", desk.report(order, "H", 1, 6, 0, {32: 4}))
    assert desk.position() == (0, 6, 0)
    desk.report(order, "F", 2, 0, 6, {32: 6})
    desk.report(order, "H", "Z", 0, 0, {32: 6})
    assert (desk.position(), desk.orders()) == ((0, 0, 0), [])


@pytest.mark.parametrize("sequence", ["RSL", "SLR", "SRL", "R", "SL"])
def test_a_roll_fill_counts_once_on_each_leg_whichever_reports_come(desk, sequence):
    order = desk.ack(desk.buy(10, "50", ROLL))
    tags = {"R": {442: 3}, "S": {442: 2, 55: "WSPH26", 54: 2}, "L": {442: 2, 55: "WSPM26"}}
    for each in sequence:
        desk.fill(order, 4, tags=tags[each])
    assert [desk.position(symbol)[0] for symbol in ("WSPH26", "WSPM26", ROLL)] == [-4, 4, 0]
    assert len(desk.orders()) == 1


def test_a_leg_with_no_account_belongs_to_its_own_routes_roll(open_desk):
    desk = open_desk(routes=[route(), route("desk2")])
    order, other = desk.buy(10, "50", ROLL), desk.on("desk2")
    desk.fill(order, 10, tags={442: 3})
    other.fill(other.buy(tags={1: "2222"}), 10)
    desk.fill(order, 10, tags={442: 2, 55: "WSPM26", 1: None})
    assert desk.position("WSPM26") == (10, 0, 0)


def test_a_restatement_sets_the_quantity_and_the_secondary_id(desk):
    order = desk.ack(desk.buy(10), {198: "S1"})
    desk.report(order, "D", 0, 7, tags={38: 7, 198: "S2"})
    assert desk.position() == (0, 7, 0)
    assert [desk.replace(order, {198: s}).verdict for s in ("S1", "S2")] == ["UNKNOWN_ORDER", "ok"]


def test_a_refused_replace_or_cancel_leaves_the_order_as_it_was(desk):
    order = desk.ack(desk.buy(10))
    before = desk.orders()
    desk.deliver("9", desk.refusal(desk.replace(order, {38: 50, 44: "13"})))
    desk.deliver("9", desk.refusal(desk.cancel(order)))
    desk.report(desk.replace(order, {38: 50}), 8, 8, 0, tags={37: "NONE"})
    desk.report(order, 8, 8, 0, tags={37: "NONE"})
    assert desk.orders() == before


def test_a_fill_may_race_a_replace(desk):
    order = desk.ack(desk.buy(10))
    replace = desk.replace(order, {38: 20})
    desk.fill(order, 6)
    assert desk.position() == (6, 14, 0)
    desk.confirm(replace, order, filled=6)
    assert desk.position() == (6, 14, 0)
    desk.report(desk.replace(replace, {38: 5}), 4, 4, 0, 6, {37: "O-C1"})
    assert desk.position() == (6, 0, 0)


def test_a_chain_that_keeps_its_cl_ord_id_is_answered_in_order(desk):
    order = desk.ack(desk.buy(10))
    chain = [desk.replace(order, {11: "C1", 38: quantity}) for quantity in (50, 30, 20)]
    desk.deliver("9", desk.refusal(chain[0]))
    assert desk.position() == (0, 30, 0)
    desk.confirm(chain[1], order)
    assert desk.position() == (0, 30, 0)
    desk.confirm(chain[2], order)
    assert (desk.position(), desk.orders()[0]["state"]) == ((0, 20, 0), "working")


@pytest.mark.parametrize("cl_ord_id", ["C1", "another"])
@pytest.mark.parametrize("stop", [{}, {40: 4, 99: "13.7"}])
def test_a_late_report_does_not_undo_a_replace(desk, cl_ord_id, stop):
    order = desk.buy(10, tags=stop)
    ack = desk.report(order, 0, 0, 10, tags={198: "S1"})
    replace = desk.replace(order, {11: cl_ord_id, 38: 50, 44: "13.5"})
    desk.confirm(replace, order, filled=4, tags={198: "S2"})
    desk.fill(order, 4, tags={198: "S1"})
    desk.deliver("8", ack)
    (row,) = desk.orders()
    assert (row["quantity"], row["price"], desk.position()) == (50, micros("13.5"), (4, 46, 0))
    assert desk.replace(replace, {198: "S2"}).verdict == "ok"


def test_a_late_fill_counts_but_neither_revives_its_order_nor_touches_a_namesake(desk):
    old = desk.ack(desk.buy(10, tags={11: "A"}))
    desk.report(old, 4, 4, 0, 4)
    desk.buy(30, tags={11: "A"})
    desk.fill(old, 4)
    assert desk.position() == (4, 30, 0)
    assert desk.orders()[0]["state"] == "pending"


def test_a_repeated_cancel_does_not_end_a_namesake(desk):
    cancel = desk.cancel(desk.ack(desk.buy(10, tags={11: "A"})))
    report = desk.report(cancel, 4, 4, 0, tags={37: "O-A"})
    desk.buy(30, tags={11: "A"})
    desk.deliver("8", report)
    assert desk.position() == (0, 30, 0)


def test_an_order_that_the_gateway_never_saw_counts_from_its_first_report(desk):
    desk.buy(30, tags={11: "A"})
    unseen = desk.fill_unseen()
    assert desk.position() == (-4, 30, 6)
    desk.report(unseen, 4, 4, 0, 4)
    assert desk.position() == (-4, 30, 0)


@pytest.mark.parametrize("type", ["j", "3"])
def test_a_reject_frees_the_request_that_it_names_in_the_clients_numbers(desk, type):
    desk.buy(price="99")  # So that the two sessions' numbers differ.
    order, other = desk.ack(desk.buy(10)), desk.buy(5)
    for request, left in [(desk.replace(order, {38: 50}), 15), (other, 10)]:
        desk.exchange.send(type, [(45, request[34]), (372, request.type), (380, 8)])
        assert int(desk.client.one()[45]) == int(request[34]) + 1
        assert desk.position() == (0, left, 0)
    desk.restart()
    assert desk.position() == (0, 10, 0)


def test_a_business_reject_may_name_its_order_by_379_alone(desk):
    desk.exchange.send("j", [(372, "D"), (379, desk.buy()[11]), (380, 8)])
    assert (desk.client.one()[379], desk.orders()) == ("C1", [])


def test_a_fill_with_a_flaw_is_rejected_but_counted_and_delivered(desk):
    fill = wire.report(desk.buy(), "E", "F", 2, 0, 10, {32: 10, 58: ""})
    desk.exchange.send("8", fill)
    assert (desk.exchange.one().type, desk.client.one()[32]) == ("3", "10")
    assert desk.position() == (10, 0, 0)


def test_an_order_lost_with_a_connection_is_not_resent_and_its_client_is_told(desk):
    order = desk.buy()
    desk.exchange.drop()
    desk.exchange.log_on()
    desk.exchange.send("2", [(7, order[34]), (16, 0)])
    assert {each.type for each in desk.exchange.receive()} == {"4"}
    refusal = desk.client.one()
    assert (refusal[11], refusal[150], refusal.reason) == ("C1", "8", "EXCHANGE_UNAVAILABLE")
    assert desk.orders() == []


@pytest.mark.parametrize("cl_ord_id", ["C1", "another"])
def test_a_lost_replace_is_refused_though_a_later_one_is_confirmed_first(desk, cl_ord_id):
    order = desk.ack(desk.buy(10))
    lost = desk.replace(order, {11: "C1", 38: 50, 5149: "lost"})
    desk.exchange.drop()
    desk.exchange.log_on()
    later = desk.replace(order, {11: cl_ord_id, 38: 20})
    missing = desk.exchange.encode("0")  # While there is a gap, the refusal waits.
    desk.exchange.send("2", [(7, lost[34]), (16, 0)])
    desk.exchange.session.feed(missing)
    desk.confirm(later, order)
    desk.rig.advance(1)
    assert (desk.client.one()[5149], desk.position()) == ("lost", (0, 20, 0))
