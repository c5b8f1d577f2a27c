"""What crosses from one session to the other: bodies, resends, held messages and rejects."""

import pytest

from tests.support import wire
from tests.support.rig import NOON_NS, Rig

AWKWARD = [(5149, "ação"), (354, 14), (355, "\x0110=123\x018=FIX\xc3"), (50001, "x")]


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path).log_on()
    yield rig
    rig.close()


def as_text(body):
    return [(tag, str(value)) for tag, value in body]


def pick(message, *tags):
    return tuple(message[tag] for tag in tags)


def net(rig):
    return sum(row["net"] for row in rig.command("positions")["positions"])


def fill(sent, exec_id, filled):
    return wire.report(sent, exec_id, "F", 1, 10 - filled, filled, {32: 1, 31: "13.5"})


def test_a_read_may_end_at_any_byte(rig):
    for cut in range(1, 270):
        body = wire.bid(f"N{cut}") + AWKWARD
        data = rig.client.encode("D", body)
        rig.client.session.feed(data[:cut])
        rig.exchange.send("0")  # The two sessions share a parser.
        rig.client.session.feed(data[cut:])
        assert rig.exchange.one().body == as_text(body)
    assert len(data) <= cut + 1


def test_a_read_may_hold_more_than_the_inbox(rig):
    rig.client.session.feed(b"".join(rig.client.encode("D", wire.bid(n)) for n in range(600)))
    assert [message[11] for message in rig.exchange.receive()] == [str(n) for n in range(600)]


def test_the_largest_message_is_forwarded_and_resent(rig):
    spare = 16_384 - int(wire.decode(rig.client.encode("D", wire.bid("A"), {34: 2}))[0][0][9])
    body = wire.bid("A", {58: "x" * (spare - 4)})
    assert rig.submit("D", body).body == as_text(body)
    rig.exchange.send("2", [(7, 2), (16, 2)])
    assert rig.exchange.one().body == as_text(body)
    assert rig.submit("D", wire.bid("B", {58: "x" * (spare - 3)})).type == "5"


def test_header_fields_that_are_not_the_sessions_own_are_carried(rig):
    rig.client.send("D", wire.bid("A"), {50: "TRADER", 97: "Y", 369: 1})
    assert pick(rig.exchange.one(), 50, 97, 369) == ("TRADER", "Y", None)


def test_an_order_resent_by_the_application_is_not_placed_twice(rig):
    rig.submit("D", wire.bid("A"))
    rig.client.send("D", wire.bid("A"), {97: "Y"})
    assert not rig.exchange.receive()


@pytest.mark.parametrize(
    ("type", "changes", "wanted"),
    [
        ("D", {55: None}, ("3", "55", "1")),
        ("D", {44: "13,5"}, ("3", "44", "6")),
        ("D", {38: "1e1"}, ("3", "38", "6")),
        ("D", {54: 7}, ("3", "54", "5")),
        ("D", {453: 2}, ("3", "453", "16")),
        ("D", {554: "password"}, ("3", None, "2")),
        ("*", {}, ("3", "35", "11")),
        ("AB", {}, ("j", None, None)),
    ],
)
def test_a_flawed_or_unsupported_request_goes_no_further(rig, type, changes, wanted):
    answer = rig.submit(type, wire.bid("A", changes))
    assert (pick(answer, 35, 371, 373), pick(answer, 45, 372)) == (wanted, ("2", type))
    assert rig.submit("D", wire.bid("A")).type == "D"


@pytest.mark.parametrize("flaw", [[(58, "")], [(55, "DI1F27")], [(95, 2), (96, "pw")]])
def test_a_flawed_report_is_rejected_and_still_counts(rig, flaw):
    rig.exchange.send("8", fill(rig.submit("D", wire.bid("A")), "E1", 1) + flaw)
    assert rig.exchange.one().type == "3"
    assert (pick(rig.client.one(), 17, 95, 96), net(rig)) == (("E1", None, None), 1)


@pytest.mark.parametrize("last", [0, 7, 999_999])
@pytest.mark.parametrize("side", ["client", "exchange"])
def test_a_resend_repeats_bodies_and_fills_over_the_rest(rig, side, last):
    peer, originals = getattr(rig, side), []
    for id in "AB":
        body = wire.bid(id, {44: "99" if side == "client" else "13.5"})
        originals.append(rig.submit("D", body + AWKWARD))
        for _ in range(2):
            peer.send("1", [(112, "T")])
            peer.receive()
    rig.advance(1)
    for _ in range(2):
        peer.send("2", [(7, 1), (16, last)])
        resent = peer.receive()
        wanted = [("1", "2"), ("2", None), ("3", "5"), ("5", None), ("6", "8")]
        assert [pick(message, 34, 36) for message in resent] == wanted
        for again, original in zip(resent[1::2], originals, strict=True):
            assert (again.body, again[122], again[43]) == (original.body, original[52], "Y")
            assert again[52] == wire.timestamp(NOON_NS + 10**9)
            tags = [tag for tag, _ in again.fields]
            assert [tags.count(tag) for tag in (34, 43, 52, 122, 10)] == [1, 1, 1, 1, 0]


def test_a_long_resend_keeps_its_order_and_new_reports_wait_for_it(rig):
    sent = rig.submit("D", wire.bid("A"))
    for n in range(4000):
        rig.exchange.send("8", wire.report(sent, n, "D", 0, 10))
        rig.client.session.take()
    rig.client.send("2", [(7, 2), (16, 0)])
    rig.exchange.send("8", wire.report(sent, 4000, "D", 0, 10))
    received = []
    while batch := rig.client.receive():
        received += batch
        rig.work()
    assert [pick(m, 34, 17) for m in received] == [(str(n + 2), str(n)) for n in range(4001)]


def test_a_report_ahead_of_its_turn_counts_once_when_it_is_fetched_again(rig):
    sent = rig.submit("D", wire.bid("A"))
    duplicate = {43: "Y", 122: wire.timestamp(NOON_NS)}
    rig.exchange.send("8", fill(sent, "E2", 2), {34: 3})
    assert (rig.exchange.one().type, rig.client.receive()) == ("2", [])
    for seq in (2, 3, 2, 3):
        rig.exchange.send("8", fill(sent, f"E{seq - 1}", seq - 1), {34: seq} | duplicate)
    assert [pick(m, 17, 43) for m in rig.client.receive()] == [("E1", None), ("E2", None)]
    assert net(rig) == 2


@pytest.mark.parametrize("then", [None, {}, {"trade_date": "2026-01-14"}])
def test_reports_wait_for_an_absent_client_even_through_a_reset(rig, then):
    sent = rig.submit("D", wire.bid("A"))
    rig.client.drop()
    for n in (1, 2, 3):
        rig.exchange.send("8", fill(sent, n, n))
    if then is not None:
        rig.restart(**then)
    rig.client.next_seq = 1
    _, *reports = rig.client.log_on([(141, "Y")])
    if then:  # Seven lots were still open, and B3's expiry was never heard.
        assert "ended with its trade date" in reports.pop()[58]
    assert [pick(m, 34, 17, 43) for m in reports] == [(str(n + 1), str(n), None) for n in (1, 2, 3)]
    rig.restart()
    assert len(rig.client.log_on()) == 1


@pytest.mark.parametrize("cause", ["age", "age and a clock step", "reconnection", "restart"])
def test_a_stale_order_is_filled_over_and_its_client_told_while_a_cancel_is_resent(rig, cause):
    rig.submit("D", wire.bid("A"))
    rig.submit("F", wire.bid("C", {41: "OLD"}))
    if cause == "age":
        rig.advance(2.1)
    elif cause == "age and a clock step":
        rig.advance(2.1)
        rig.advance(-2)
    elif cause == "restart":
        rig.restart()
        rig.log_on()
    else:
        rig.exchange.drop()
        rig.exchange.log_on()
    for _ in range(2):
        rig.exchange.send("2", [(7, 2), (16, 3)])
        assert [pick(m, 35, 34) for m in rig.exchange.receive()] == [("4", "2"), ("F", "3")]
    told = rig.client.one()
    assert (told[11], told[150], told.reason) == ("A", "8", "EXCHANGE_UNAVAILABLE")
    rig.restart()
    assert rig.command("orders")["total"] == 0


def test_an_order_is_resent_for_two_seconds_whatever_the_wall_clock_does(rig):
    for number in range(100):
        rig.submit("D", wire.bid(f"A{number}"))
        rig.advance(0.04)
    rig.advance(-30)
    rig.exchange.send("2", [(7, 2), (16, 0)])
    resent = [each[11] for each in rig.exchange.receive() if each.type == "D"]
    assert resent == [f"A{number}" for number in range(50, 100)]


def test_an_order_that_the_exchange_has_is_not_called_lost(rig):
    sent = rig.submit("D", wire.bid("A"))
    rig.exchange.drop()
    rig.exchange.log_on(header={34: 3})
    rig.exchange.send("2", [(7, 1), (16, 0)], {34: 4})
    rig.exchange.send("8", wire.report(sent, "E1", 0, 0, 10), {43: "Y", 122: sent[52]})
    rig.exchange.send("4", [(123, "Y"), (36, 5)], {43: "Y"})
    rig.advance(1)
    assert (rig.client.one()[150], rig.command("orders")["total"]) == ("0", 1)


def test_an_order_that_the_client_resends_from_an_earlier_connection_is_refused(rig):
    rig.client.drop()
    rig.advance(0.5)
    rig.client.log_on(header={34: 3})
    rig.client.send("D", wire.bid("A"), {43: "Y", 122: wire.timestamp(NOON_NS)})
    assert (rig.client.one().reason, rig.exchange.receive()) == ("STALE_ORDER", [])


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("type", ["3", "j"])
def test_tag_45_is_translated_both_ways(rig, type, restart):
    for _ in range(3):
        rig.client.send("1", [(112, "T")])
    rig.client.receive()
    first, second = rig.submit("D", wire.bid("A")), rig.submit("D", wire.bid("B"))
    rig.exchange.send("8", wire.report(first, "E1", 0, 0, 10))
    assert (second[34], rig.client.one()[34]) == ("3", "5")
    if restart:
        rig.restart()
        rig.log_on()
    rig.exchange.send(type, [(45, 3), (372, "D"), (58, "throttled")])
    assert pick(rig.client.one(), 35, 45, 58) == (type, "6", "throttled")
    assert [row["cl_ord_id"] for row in rig.command("orders")["orders"]] == ["A"]
    rig.client.send(type, [(45, 5), (372, "8")])
    assert pick(rig.exchange.one(), 35, 45) == (type, "2")


@pytest.mark.parametrize("seq", [1, 99, "x"])
def test_a_reject_of_the_gateways_own_message_stops_there(rig, seq):
    for peer in (rig.client, rig.exchange):
        peer.send("3", [(45, seq)])
    assert rig.client.receive() + rig.exchange.receive() == []


def test_an_exchange_that_does_not_read_gets_only_cancels_and_is_then_dropped(rig):
    for id in range(40):
        rig.client.send("D", wire.bid(id, {58: "x" * 15_000}))
    assert {message.reason for message in rig.client.receive()} == {"EXCHANGE_UNAVAILABLE"}
    rig.client.send("F", wire.bid("C", {41: 0}))
    rig.advance(9.9)
    assert rig.exchange.session.state
    rig.advance(0.2)
    assert not rig.exchange.session.state
    assert rig.exchange.receive()[-1].type == "F"


@pytest.mark.parametrize("when", [0, 1, 2, 3])
@pytest.mark.parametrize("leaving", ["drop", "logout", "drop and return"])
def test_a_client_can_ask_for_cancel_on_disconnect_with_a_grace(rig, when, leaving):
    rig.client.drop()
    rig.client.log_on([(35002, when), (35003, 1000)])
    rig.submit("D", wire.bid("DAY"))
    rig.submit("D", wire.bid("GOOD-TILL", {59: 1}))
    rig.client.send("5") if leaving == "logout" else rig.client.drop()
    rig.advance(0.9)
    assert not rig.exchange.receive()
    if leaving == "drop and return":
        rig.client.log_on()
    rig.advance(0.2)
    cancelled = when in {"drop": (1, 3), "logout": (2, 3)}.get(leaving, ())
    assert [message[41] for message in rig.exchange.receive()] == ["DAY"] * cancelled
