"""Every answer of B3's is applied, and every request gets a true answer."""

import pytest

from gateway.journal.codes import MIB
from tests.support import wire
from tests.support.rig import SMALL, route

UNKNOWN = [1, 2045, 989001, 992045, 993901]
ADDRESS = {50: "T", 142: "SP", 115: "FUND", 116: "PM", 144: "RJ"}


def lose(desk, request):
    """The exchange comes back without the request, and asks for it."""
    desk.exchange.send("2", [(7, request[34]), (16, 0)])
    assert {each.type for each in desk.exchange.receive()} == {"4"}


@pytest.mark.parametrize("type", ["F", "G"])
def test_an_order_whose_id_b3_does_not_know_ends_whoever_named_it(desk, type):
    for code in [*UNKNOWN, 0, 99, 7045]:
        order = desk.ack(desk.buy())
        request = desk.replace(order, {37: f"O-{order[11]}", 41: "wrong"}, type)
        desk.deliver("9", desk.refusal(request, code))
        assert (order[11] in [row["cl_ord_id"] for row in desk.orders()]) == (code not in UNKNOWN)
    desk.restart()
    assert desk.position() == (0, 30, 0)


def test_a_good_till_order_that_b3_dropped_overnight_ends_when_its_client_cancels(desk):
    order = desk.ack(desk.buy(tags={59: 1}))
    desk.restart(trade_date="2026-01-14")
    desk.deliver("9", desk.refusal(desk.cancel(order), 2045))
    assert desk.orders() == []


def test_a_name_that_b3_may_not_have_had_yet_ends_nothing(desk):
    order = desk.buy()
    early = desk.cancel(order)
    desk.ack(order, {198: "S1"})
    desk.deliver("9", desk.refusal(early, 2045))
    desk.deliver("9", desk.refusal(desk.replace(order, {198: "S1"}, "F"), 2045))
    desk.deliver("9", desk.refusal(desk.cancel(desk.replace(order, {38: 20})), 2045))
    assert desk.position() == (0, 20, 0)


@pytest.mark.parametrize("slip", [{198: "an old one"}, {37: "mistyped"}])
@pytest.mark.parametrize("name", [{}, {37: "O-C1"}])
def test_a_refusal_that_may_be_of_an_earlier_cancel_with_that_id_ends_nothing(desk, slip, name):
    order = desk.ack(desk.buy(10))
    first = desk.replace(order, {11: "X"} | slip, "F")
    desk.replace(order, {11: "X"} | name, "F")
    desk.deliver("9", [(37, "NONE"), (11, "X"), (41, first[41]), (39, 8), (434, 1), (102, 2045)])
    assert desk.position() == (0, 10, 0)
    desk.deliver("9", desk.refusal(desk.cancel(order), 2045))
    assert desk.orders() == []


@pytest.mark.parametrize("flags", [{97: "Y"}, {97: "Y", 43: "Y"}, {43: "Y"}])
@pytest.mark.parametrize("trouble", ["none", "b3 away", "kill", "restart"])
def test_a_repeat_gets_the_state_of_its_order_and_never_a_refusal(desk, flags, trouble):
    header = flags | {122: wire.timestamp(desk.rig.now_ns) if 43 in flags else None}
    pending, working, filled = desk.buy(5), desk.ack(desk.buy(5)), desk.buy(5)
    desk.fill(working, 2)
    desk.fill(filled, 5)
    desk.rig.advance(10)
    if trouble == "b3 away":
        desk.exchange.drop()
    elif trouble == "kill":
        desk.rig.command("kill")
        desk.exchange.receive()
    elif trouble == "restart":
        desk.restart()
    for order in (pending, working, filled):
        desk.client.send("D", order.body, header)
    state = desk.client.one()
    assert [state[tag] for tag in (11, 37, 150, 39, 151, 14, 44)] == [
        *("C2", "O-C2", "I", "1", "3", "2", "13.7")
    ]
    assert (desk.exchange.receive(), desk.position()) == ([], (7, 8, 0))


def test_a_repeated_replace_is_neither_forwarded_nor_called_refused(desk):
    order = desk.ack(desk.buy(10))
    replace = desk.replace(order, {38: 20})
    desk.client.send("G", replace.body, {97: "Y"})
    assert desk.client.receive() + desk.exchange.receive() == []
    desk.confirm(replace, order)
    state = desk.send("G", replace.body, {97: "Y"})
    assert (state[150], state[38]) == ("I", "20")


@pytest.mark.parametrize("restarts", [False, True])
def test_a_lost_replace_is_answered_once_though_its_order_was_filled_meanwhile(desk, restarts):
    order = desk.ack(desk.buy(10))
    replace = desk.replace(order, {38: 20})
    desk.exchange.drop()
    desk.exchange.log_on()
    desk.fill(order, 10)
    if restarts:
        desk.restart()
    lose(desk, replace)
    answer = desk.client.one()
    assert (answer.type, answer[11], answer[434], answer[39]) == ("9", replace[11], "2", "2")
    desk.restart()
    lose(desk, replace)
    assert desk.client.receive() == []


def test_a_lost_message_that_is_no_order_is_answered_too(open_desk):
    desk = open_desk(routes=[route(allow_messages=["R"])])
    desk.buy(price="99")  # So that the two sessions' numbers differ.
    request = desk.send("R", [(131, "Q1")])
    desk.restart()
    lose(desk, request)
    answer = desk.client.one()
    assert (answer.type, answer[45], answer.reason) == ("j", "3", "EXCHANGE_UNAVAILABLE")


@pytest.mark.parametrize(
    ("type", "body", "answer"),
    [
        ("D", wire.order("A", "DI1F27", 1, 1, "99"), "8"),
        ("G", wire.order("A", "DI1F27", 1, 1, "13.7", {41: "B"}), "9"),
        ("CA", [(11, "A"), (1373, 2)], "BZ"),
        ("R", [(131, "Q1")], "j"),
    ],
)
def test_a_refusal_has_its_return_address(desk, type, body, answer):
    refusal = desk.send(type, body, ADDRESS | {57: "RISK"})
    assert refusal.type == answer
    assert dict(refusal.body[:6]) == {
        **{57: "T", 143: "SP", 128: "FUND", 129: "PM", 145: "RJ", 50: "RISK"}
    }


def test_a_replace_may_not_take_the_account_away(desk):
    order = desk.ack(desk.buy())
    verdicts = [desk.replace(order, {581: kind}).verdict for kind in (38, "038", 39)]
    assert verdicts == ["UNSUPPORTED_ORDER", "UNSUPPORTED_ORDER", "ok"]


@pytest.mark.parametrize("changes", [{549: 4}, {549: 4, 35115: 5}, {35115: 5}])
def test_a_cross_may_not_trade_against_the_book(desk, changes):
    assert desk.send("s", wire.changed(desk.cross_body(), changes)).verdict == "UNSUPPORTED_ORDER"


def test_a_client_that_floods_refusals_is_dropped_while_the_others_still_trade(open_desk):
    desk = open_desk(SMALL._replace(journal_bytes=64 * MIB), routes=[route(), route("desk2")])
    order, bad = desk.buy(), wire.order("X", "DI1F27", 1, 1, "99", {58: "x" * 15_000})
    for _ in range(2000):
        desk.client.send("D", bad)
        if (last := desk.client.receive()[-1]).type == "5":
            break
    assert "share of the journal" in last[58]
    assert desk.on("desk2").buy().verdict == "ok"
    desk.restart()
    assert (desk.cancel(order).verdict, desk.buy().verdict) == ("ok", "ok")
    desk.client.send("D", bad)
    assert [each.type for each in desk.client.receive()] == ["8", "5"]
