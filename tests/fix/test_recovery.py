"""Getting back in step: messages ahead of their turn, tag 789, and a Logout in the midst."""

import pytest

from tests.support import wire
from tests.support.rig import NOON_NS, Rig

DUPLICATE = {43: "Y", 122: wire.timestamp(NOON_NS)}
CANCEL = wire.order("C", "DI1F27", 1, 10, None, {41: "A"})


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path).log_on()
    yield rig
    rig.close()


def heard(peer, *tags):
    return [tuple(message[tag] for tag in tags) for message in peer.receive()]


def reports(rig, count):
    """The client is sent this many, from number 2, and reads none."""
    sent = rig.submit("D", wire.bid("A"))
    for n in range(count):
        rig.exchange.send("8", wire.report(sent, n, "D", 0, 10))
        rig.client.session.take()


def test_new_messages_among_resent_ones_do_not_wait(rig):
    rig.client.send("D", wire.bid("B"), {34: 3})
    rig.client.send("D", wire.bid("A"), {34: 2} | DUPLICATE)
    rig.client.send("F", CANCEL, {34: 4})
    assert heard(rig.exchange, 11) == [("A",), ("B",), ("C",)]
    rig.client.send("D", wire.bid("B"), {34: 3} | DUPLICATE)
    assert (heard(rig.client, 35, 7), rig.exchange.receive()) == ([("2", "2")], [])


@pytest.mark.parametrize("skip", [[(123, "Y"), (36, 9)], [(36, 9)]], ids=["gap fill", "reset"])
def test_a_request_that_arrived_whole_is_forwarded_though_the_client_skips_it(rig, skip):
    rig.client.drop()
    rig.client.log_on(header={34: 3})
    rig.client.send("F", CANCEL, {34: 4})
    rig.client.send("D", wire.bid("B"), {34: 6})
    assert rig.exchange.receive() == []
    rig.client.send("4", skip, {34: 2, 43: "Y"})
    assert heard(rig.exchange, 11) == [("C",), ("B",)]
    rig.restart()
    assert rig.client.session.next_in == 9


def test_a_second_gap_is_asked_for_as_soon_as_the_first_closes(rig):
    for seq in (3, 5):
        rig.client.send("0", header={34: seq})
    rig.client.send("0", header={34: 2} | DUPLICATE)
    rig.advance(0.05)
    assert heard(rig.client, 35, 7) == [("2", "2"), ("2", "4")]


def test_early_messages_beyond_the_bound_are_fetched_again_and_none_is_doubled(rig):
    bulky = {58: "x" * 10_000}
    for seq in range(3, 13):
        rig.client.send("D", wire.bid(seq, bulky), {34: seq})
    rig.client.send("0", header={34: 2} | DUPLICATE)
    assert heard(rig.exchange, 11) == [(str(seq),) for seq in range(3, 9)]  # Six fit in 64 KiB.
    for seq in range(3, 13):
        rig.client.send("D", wire.bid(seq, bulky), {34: seq} | DUPLICATE)
    assert heard(rig.exchange, 11) == [(str(seq),) for seq in range(9, 13)]


def test_early_messages_do_not_outlast_a_reset(rig):
    rig.client.send("D", wire.bid("OLD"), {34: 3})
    rig.client.next_seq = 1
    rig.client.send("A", [(98, 0), (108, 30), (141, "Y")])
    rig.client.send("0", header={34: 4})
    rig.client.send("0")
    assert rig.exchange.receive() == []


def test_a_logout_waits_for_the_resend_that_came_before_it(rig):
    reports(rig, 100)
    rig.client.session.feed(rig.client.encode("2", [(7, 2), (16, 0)]) + rig.client.encode("5"))
    rig.advance(3)
    assert heard(rig.client, 17) == [(str(n),) for n in range(100)]
    rig.advance(0.05)
    assert (heard(rig.client, 35), rig.client.session.state) == ([("5",)], 0)


@pytest.mark.parametrize("filled", [True, False])
def test_a_logout_that_shows_a_gap_waits_two_seconds_for_it(rig, filled):
    sent = rig.submit("D", wire.bid("A"))
    rig.exchange.send("5", header={34: 3})
    assert heard(rig.exchange, 35, 7) == [("2", "2")]
    rig.advance(1.9)
    assert rig.submit("D", wire.bid("B")).reason == "EXCHANGE_UNAVAILABLE"
    if filled:
        rig.exchange.send("8", wire.report(sent, "E", "F", 2, 0, 10, {32: 10}), DUPLICATE)
        assert rig.client.one()[17] == "E"
    rig.advance(0.05 if filled else 0.2)
    assert (heard(rig.exchange, 35), rig.exchange.session.state) == ([("5",)], 0)
    assert rig.exchange.session.next_in == (4 if filled else 2)


@pytest.mark.parametrize("waiting", ["resend", "held"])
def test_a_backlog_goes_out_a_few_messages_at_a_time(rig, waiting):
    if waiting == "resend":
        reports(rig, 200)
        rig.client.session.feed(rig.client.encode("2", [(7, 2), (16, 0)]))
    else:
        sent = rig.submit("D", wire.bid("A"))
        rig.client.drop()
        for n in range(200):
            rig.exchange.send("8", wire.report(sent, n, "D", 0, 10))
        rig.client.session.connect()
        rig.client.session.feed(rig.client.encode("A", [(98, 0), (108, 30)]))
        assert rig.client.one().type == "A"
    slices = []
    while rig.core.work():
        slices.append([message[17] for message in rig.client.receive()])
    assert max(map(len, slices)) <= 32
    assert [id for each in slices for id in each] == [str(n) for n in range(200)]


def test_a_long_run_of_heartbeats_is_one_gap_fill_though_it_takes_many_slices(rig):
    for _ in range(100):
        rig.client.send("1", [(112, "T")])
    rig.client.receive()
    rig.client.send("2", [(7, 1), (16, 0)])
    assert heard(rig.client, 35, 34, 36) == [("4", "1", "102")]


@pytest.mark.parametrize(
    ("expected", "resent"),
    [(3, [("8", "3", None), ("4", "4", "5")]), (4, []), (None, [])],
)
def test_tag_789_brings_what_the_client_missed(rig, expected, resent):
    reports(rig, 2)
    rig.client.drop()
    logon, *rest = rig.client.log_on([(789, expected)])
    assert (logon[34], [(m.type, m[34], m[36]) for m in rest]) == ("4", resent)


def test_tag_789_from_the_exchange_brings_a_lost_cancel(rig):
    rig.submit("F", CANCEL)
    rig.exchange.drop()
    assert [(m.type, m[34]) for m in rig.exchange.log_on([(789, 2)])] == [
        *[("A", "3"), ("F", "2"), ("4", "3")]
    ]


@pytest.mark.parametrize(("side", "most"), [("client", 2), ("exchange", 3)])
def test_tag_789_beyond_what_was_sent_is_logged_out(rig, side, most):
    peer = getattr(rig, side)
    peer.drop()
    logout = peer.log_on([(789, most + 1)])[-1]
    assert logout[58].endswith(f"too high, expecting at most {most} but received {most + 1}")
    assert (peer.session.state, peer.session.next_in) == (0, 2)
