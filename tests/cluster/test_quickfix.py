"""Real QuickFIX, given both nodes' addresses as the guide says, trades across a take-over."""

import pytest

from tests.support import wire
from tests.support.pair import Pair
from tests.support.quickfix_engine import ENTRYPOINT, QuickFix
from tests.support.simulator import PARTIES

pytestmark = pytest.mark.soak


def order(id, more):
    terms = [(55, "DI1F27"), (54, 1), (60, "20260113-13:00:00"), (38, 10)]
    return [(11, id), (1, 1111), *PARTIES, *terms, *more]


def report(request, exec_id, kind, status, leaves, filled, more=()):
    """With all that B3's dictionary demands."""
    fields = [(37, "O1"), (11, request[11]), (17, exec_id), (150, kind), (39, status), (1, 1111)]
    fields += [(55, "DI1F27"), (54, 1), (38, 10), (40, 2), (44, "13.75"), (151, leaves)]
    return [*fields, (14, filled), (6, 0), (60, wire.timestamp(0)), *more, *PARTIES]


def next_report(desk):
    """QuickFIX spends a number on each call that is refused, and is then asked to fill the gap."""
    while (message := desk.receive())[35] in ("2", "4"):
        pass
    return message


@pytest.fixture
def nodes(tmp_path):
    """The leader, which is logged on to the exchange, and the standby."""
    with Pair(tmp_path, 10_000) as pair:
        leader, standby = pair.start().in_step()
        leader.accept()
        pair.exchange.send("A", wire.LOGON)
        pair.exchange.synchronise()
        yield leader, standby


def desk_of(first, second, shared, **options):
    other = f"SocketConnectHost1=127.0.0.1\nSocketConnectPort1={second.ports[0]}\n"
    return QuickFix(first.folder, shared / ENTRYPOINT, first.ports[0], more=other, **options)


def place(desk, exchange):
    """An order, as the exchange got it and acknowledged it."""
    desk.send("D", order("A", [(40, 2), (44, "13.75")]))
    exchange.send("8", report(new := exchange.expect("D"), "1", 0, 0, 10, 0))
    assert next_report(desk)[150] == "0"
    return new


def test_it_finds_the_new_leader_and_gets_the_fill_made_meanwhile(nodes, shared):
    (leader, standby), exchange = nodes, nodes[0].exchange
    with desk_of(standby, leader, shared) as desk:
        new = place(desk, exchange)
        leader.kill()
        fill = report(new, "2", "F", 1, 6, 4, [(32, 4), (31, "13.75")])
        lost_seq, exchange.next_seq = exchange.next_seq, exchange.next_seq + 1
        assert int(standby.accept()[34]) == int(new[34]) + 1
        exchange.send("A", wire.LOGON)
        assert int(exchange.expect("2")[7]) == lost_seq
        exchange.send("8", fill, {34: lost_seq, 43: "Y", 122: wire.timestamp(0)})
        desk.wait_for_logon()
        assert next_report(desk)[32] == "4"

        desk.send("F", order("B", [(41, "A")]))
        exchange.send("8", report(exchange.expect("F"), "3", 4, 4, 0, 4, [(41, "A")]))
        assert next_report(desk)[150] == "4"
    (row,) = standby.call("positions")[1]["positions"]
    assert (row["net"], row["open_buy"]) == (4, 0)


def test_its_threaded_initiator_follows_a_hand_over(nodes, shared):
    """The plain one of 1.16 never calls again after a Logout, whoever sends it."""
    (leader, standby), exchange = nodes, nodes[0].exchange
    with desk_of(leader, standby, shared, threaded=True) as desk:
        with leader.calling("handover", {}) as answer:
            exchange.expect("5")
            exchange.send("5")
            assert answer.result()[0] == 200
        standby.accept()
        exchange.send("A", wire.LOGON)
        desk.wait_for_logon()
        place(desk, exchange)
