"""The session layer, with the gateway as acceptor (the client's peer) and as initiator."""

import pytest

from gateway.journal.codes import Kind
from gateway.journal.files import journals
from gateway.journal.reader import Reader
from tests.support import wire
from tests.support.rig import NOON_NS, Rig

NOW = wire.timestamp(NOON_NS)
DUPLICATE = {43: "Y", 122: NOW}


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path)
    yield rig
    rig.close()


@pytest.fixture(params=["client", "exchange"])
def away(rig, request):
    """Connected, with the gateway's own Logon, if it sends one first, already read."""
    peer = getattr(rig, request.param)
    connect(peer)
    return peer


@pytest.fixture
def peer(away):
    """Logged on. Both sides have used sequence number 1."""
    away.send("A", wire.LOGON)
    away.receive()
    return away


def connect(peer):
    assert peer.session.connect()
    return peer.receive()


def types(peer):
    return "".join(message.type for message in peer.receive())


def pick(message, *tags):
    return tuple(message[tag] for tag in tags)


def assert_in_step(peer):
    peer.send("1", [(112, "PING")])
    assert pick(peer.one(), 35, 112) == ("0", "PING")


def assert_logged_out(peer, why):
    logout = peer.receive()[-1]
    assert (logout.type, peer.session.state) == ("5", 0)
    assert why in logout[58]


def events(rig):
    units = Reader(journals(rig.state_dir)[-1]).units([Kind.EVENT])
    return [unit.first(Kind.EVENT).data.decode() for unit in units]


def test_a_logon_is_answered_with_the_clients_interval(rig):
    connect(rig.client)
    rig.client.send("A", [(98, 0), (108, 7)])
    assert pick(rig.client.one(), 35, 34, 49, 56, 108) == ("A", "1", "GATEWAY", "DESK", "7")


def test_a_logon_too_high_is_accepted_and_the_gap_asked_for(away):
    away.send("A", wire.LOGON, {34: 5})
    assert pick(away.receive()[-1], 35, 7, 16) == ("2", "1", "0")
    away.send("4", [(123, "Y"), (36, 6)], {34: 1, 43: "Y"})
    away.next_seq = 6
    assert_in_step(away)


def test_a_peer_need_not_fill_over_the_logon_that_showed_the_gap(away):
    away.send("A", wire.LOGON, {34: 5})
    away.send("4", [(123, "Y"), (36, 5)], {34: 1, 43: "Y"})
    away.receive()
    away.next_seq = 6
    assert_in_step(away)


def test_a_logon_too_low_is_logged_out(peer):
    peer.drop()
    connect(peer)
    peer.send("A", wire.LOGON, {34: 1})
    assert_logged_out(peer, "too low")


@pytest.mark.parametrize("fault", ["sender", "target", "version", "heartbeat", "garbled"])
def test_a_stranger_gets_no_answer(away, fault):
    header = {"sender": {49: "OTHER"}, "target": {56: "OTHER"}}.get(fault)
    data = away.encode("0" if fault == "heartbeat" else "A", wire.LOGON, header)
    if fault == "version":
        data = wire.frame(wire.decode(data)[0][0].fields[2:], "FIX.4.2")
    away.session.feed(b"GET / HTTP/1.1\r\n" if fault == "garbled" else data)
    assert (away.receive(), away.session.state, away.session.next_in) == ([], 0, 1)


@pytest.mark.parametrize(
    ("body", "header", "why"),
    [
        ([(98, 1), (108, 30)], {}, "EncryptMethod"),
        ([(98, 0)], {}, "HeartBtInt"),
        ([(98, 0), (108, -1)], {}, "HeartBtInt"),
        ([*wire.LOGON, (108, 30)], {}, "more than once"),
        (wire.LOGON, {52: "20260113-12:00:00.000"}, "SendingTime"),
        ([*wire.LOGON, (141, "Y")], {34: 2}, "needs MsgSeqNum 1"),
    ],
)
def test_a_bad_logon_is_told_why(away, body, header, why):
    away.send("A", body, header)
    assert_logged_out(away, why)


@pytest.mark.parametrize("given", [None, "secre", "secret!", "Secret"])
def test_a_wrong_password_changes_nothing(rig, given):
    rig.client.session.configure("GATEWAY", "DESK", "secret")
    rig.client.log_on([(554, "secret")])
    rig.client.drop()
    password = [(95, len(given)), (96, given)] if given else []
    (logout,) = rig.client.log_on([(141, "Y"), *password], {34: 1})
    assert (logout[58], rig.client.session.next_in) == ("wrong password", 2)


def test_a_password_may_hold_any_byte(rig):
    rig.client.session.configure("GATEWAY", "DESK", "a\x0110=000\x01")
    assert [m.type for m in rig.client.log_on([(95, 9), (96, "a\x0110=000\x01")])] == ["A"]


def test_a_live_session_takes_no_second_connection_or_logon(peer):
    assert not peer.session.connect()
    assert_in_step(peer)
    peer.send("A", wire.LOGON)
    assert_logged_out(peer, "second Logon")


def test_a_logon_must_come_in_ten_seconds(rig, away):
    rig.advance(9.9)
    assert away.session.state
    rig.advance(0.2)
    assert not away.session.state


def test_a_reset_in_mid_session_is_confirmed_and_outlasts_a_restart(rig, peer):
    assert_in_step(peer)
    peer.next_seq = 1
    peer.send("A", [*wire.LOGON, (141, "Y")])
    assert pick(peer.one(), 35, 34, 141) == ("A", "1", "Y")
    rig.restart()
    assert [pick(message, 35, 34) for message in peer.log_on()] == [("A", "2")]


def test_a_resent_logon_resets_nothing(peer):
    assert_in_step(peer)
    peer.send("A", [*wire.LOGON, (141, "Y")], {34: 1} | DUPLICATE)
    assert_in_step(peer)


def test_a_reset_cannot_revive_a_session_that_is_logging_out(peer):
    peer.session.log_out(b"closing")
    peer.send("A", [*wire.LOGON, (141, "Y")], {34: 1})
    assert not peer.session.state


def test_a_reset_that_was_not_asked_for_is_refused(rig):
    rig.log_on().exchange.drop()
    connect(rig.exchange)
    rig.exchange.send("A", [*wire.LOGON, (141, "Y")], {34: 1})
    assert_logged_out(rig.exchange, "not asked for")


def test_an_initiator_can_ask_for_a_reset(rig):
    rig.log_on().exchange.drop()
    rig.exchange.session.configure("FIRM", "B3", heartbeat_seconds=30, reset_on_logon=True)
    rig.exchange.next_seq = 1
    (logon,) = rig.exchange.log_on([(141, "Y")])
    assert pick(logon, 34, 141) == ("1", "Y")
    assert_in_step(rig.exchange)


def test_a_gap_is_asked_for_once_and_again_if_nothing_comes(rig, peer):
    for seq in (5, 6, 7):
        peer.send("1", [(112, "EARLY")], {34: seq})
    assert pick(peer.one(), 35, 7, 16) == ("2", "2", "0")
    peer.send("4", [(123, "Y"), (36, 4)], {34: 2, 43: "Y"})
    rig.advance(4.9)
    assert not peer.receive()
    rig.advance(0.2)
    assert pick(peer.one(), 35, 7) == ("2", "4")


def test_too_low_is_logged_out(peer):
    peer.send("0", header={34: 1})
    assert_logged_out(peer, "too low, expecting 2 but received 1")


@pytest.mark.parametrize(("type", "body"), [("1", [(112, "OLD")]), ("4", [(123, "Y"), (36, 9)])])
def test_an_old_duplicate_is_ignored(peer, type, body):
    peer.send(type, body, {34: 1} | DUPLICATE)
    assert_in_step(peer)


@pytest.mark.parametrize("header", [{}, {34: 1}], ids=["in turn", "old"])
def test_a_duplicate_needs_an_original_time_that_is_not_later(peer, header):
    peer.send("0", header=header | {43: "Y"})
    assert pick(peer.one(), 35, 371, 373) == ("3", "122", "1")
    assert_in_step(peer)
    peer.send("0", header=header | {43: "Y", 122: "20260113-15:00:00.001"})
    assert [pick(message, 35, 373) for message in peer.receive()] == [("3", "10"), ("5", None)]


@pytest.mark.parametrize("sign", [1, -1])
def test_sending_time_may_be_two_minutes_out(peer, sign):
    peer.send("0", header={52: wire.timestamp(NOON_NS + sign * 120 * 10**9)})
    assert not peer.receive()
    peer.send("0", header={52: wire.timestamp(NOON_NS + sign * 120_001 * 10**6)})
    assert [pick(message, 35, 373) for message in peer.receive()] == [("3", "10"), ("5", None)]
    assert peer.session.next_in == 4


@pytest.mark.parametrize("tag", [49, 56])
def test_a_wrong_comp_id_is_rejected_and_logged_out(peer, tag):
    peer.send("0", header={tag: "OTHER"})
    reject, logout = peer.receive()
    assert (*pick(reject, 45, 371, 373), logout.type) == ("2", str(tag), "9", "5")
    assert (peer.session.state, peer.session.next_in) == (0, 3)


def test_a_wrong_version_is_logged_out(peer):
    peer.session.feed(wire.frame(wire.decode(peer.encode("0"))[0][0].fields[2:], "FIXT.1.1"))
    assert_logged_out(peer, "BeginString")


@pytest.mark.parametrize("seq", [None, "x", "-2", "9" * 19])
def test_no_sequence_number_is_logged_out(peer, seq):
    peer.send("0", header={34: seq})
    assert_logged_out(peer, "MsgSeqNum")


def with_length(data, change):
    length = data.split(b"\x01")[1]
    return data.replace(length, b"9=%d" % (int(length[2:]) + change), 1)


@pytest.mark.parametrize(
    "garble",
    [
        lambda data: with_length(data, -1),
        lambda data: with_length(data, 30),
        lambda data: data[:-4] + b"%03d\x01" % ((int(data[-4:-1]) + 1) % 256),
        lambda data: data[:-2] + b"\x01",
        lambda data: data[10:15] + data[:10] + data[15:],
        lambda data: wire.frame(wire.decode(data)[0][0].fields[:1:-1]),
        lambda data: data[:30],
        lambda data: b"\r\n\x00\xff88=8=FI",
    ],
    ids=["short", "long", "checksum", "two digits", "9 first", "35 last", "cut", "junk"],
)
def test_a_garbled_message_is_skipped_and_takes_no_number(peer, garble):
    peer.session.feed(garble(peer.encode("1", [(112, "LOST88")], {34: 2})))
    assert_in_step(peer)
    assert peer.session.garbled == 1


def test_a_body_length_may_be_padded_but_not_enormous(peer):
    data = peer.encode("1", [(112, "T")])[:-7].replace(b"\x019=", b"\x019=000000", 1)
    peer.session.feed(data + b"10=%03d\x01" % (sum(data) % 256))
    assert types(peer) == "0"
    peer.session.feed(b"8=FIX.4.4\x019=" + b"9" * 30 + b"\x01")
    assert_logged_out(peer, "BodyLength")


@pytest.mark.parametrize(
    ("type", "body", "header", "tag", "reason"),
    [
        ("0", [("x", 1)], {}, None, 0),
        ("0", [(0, 1)], {}, None, 0),
        ("0", [("058", 1)], {}, None, 0),
        ("0", [(-1, 1)], {}, None, 0),
        ("0", [(112, "")], {}, 112, 4),
        ("1", [], {}, 112, 1),
        ("0", [], {52: None}, 52, 1),
        ("0", [], {52: "noon"}, 52, 6),
        ("0", [], {43: "yes"}, 43, 5),
        ("0", [(112, "A"), (112, "B")], {}, 112, 13),
        ("0", [(34, 2)], {}, 34, 13),
        ("0", [(112, "A"), (10, "000")], {}, 10, 13),
        ("0", [(112, "A"), (50, "SUB")], {}, 50, 14),
        ("0", [(453, 2), (448, "A"), (447, "D")], {}, 453, 16),
        ("0", [(453, 1), (448, "A"), (448, "B")], {}, 453, 16),
        ("0", [(453, "two")], {}, 453, 6),
        ("0", [(354, 99), (355, "short")], {}, 354, 5),
        ("0", [(355, "no length")], {}, 354, 1),
        ("0", [(354, 3)], {}, 355, 1),
        ("2", [(7, 0), (16, 0)], {}, 7, 5),
        ("2", [(7, 9), (16, 0)], {}, 7, 5),
        ("2", [(7, 1)], {}, 16, 1),
        ("4", [(123, "Y")], {}, 36, 1),
        ("4", [(123, "Y"), (36, 2)], {}, 36, 5),
        ("4", [(123, "Y"), (36, 1)], {}, 36, 5),
    ],
)
def test_a_flaw_is_rejected_and_takes_its_number(peer, type, body, header, tag, reason):
    peer.send(type, body, header)
    wanted = ("3", "2", tag and str(tag), type, str(reason))
    assert pick(peer.one(), 35, 45, 371, 372, 373) == wanted
    assert_in_step(peer)


def test_a_flawed_reject_is_not_rejected(peer):
    peer.send("3", [(45, 1), (58, "")])
    assert_in_step(peer)


@pytest.mark.parametrize("seq", [1, 2, 50])
def test_a_sequence_reset_ignores_its_own_number_and_only_goes_forward(rig, peer, seq):
    peer.send("4", [(36, 2)], {34: seq})
    assert (peer.receive(), peer.session.next_in) == ([], 2)
    peer.send("4", [(123, "N"), (36, 10)], {34: seq})
    assert (peer.receive(), peer.session.next_in) == ([], 10)
    assert "skipped messages" in events(rig)[-1]
    peer.send("4", [(36, 9)], {34: seq})
    assert (pick(peer.one(), 371, 373), peer.session.next_in) == (("36", "5"), 10)


def test_a_gap_fill_is_obeyed_only_in_its_turn(peer):
    peer.send("4", [(123, "X"), (36, 20)], {34: 5})
    assert pick(peer.one(), 371, 373) == ("123", "5")
    peer.send("4", [(123, "Y"), (36, 20)], {34: 5})
    assert (types(peer), peer.session.next_in) == ("2", 2)
    peer.send("4", [(123, "Y"), (36, 20)], {34: 2})
    assert (types(peer), peer.session.next_in) == ("", 20)
    peer.send("4", [(123, "Y"), (36, 30)], {34: 5})
    assert_logged_out(peer, "too low")


def test_a_resend_that_was_cut_short_is_asked_for_again(peer):
    peer.send("0", header={34: 30})
    peer.send("0", header=DUPLICATE)
    peer.send("4", [(123, "Y"), (36, 31), (35033, "Y")], {43: "Y"})
    assert [pick(message, 35, 7) for message in peer.receive()] == [("2", "2"), ("2", "3")]


def test_silence_brings_a_heartbeat_a_test_request_and_a_logout(rig, peer):
    heard = []
    for second in range(100):
        rig.advance(1 if second else 0)
        heard += [(second, message.type) for message in peer.receive()]
    assert heard == [(30, "0"), (37, "1"), (68, "0"), (74, "5")]  # Each to within a tick.


def test_after_a_jump_of_the_clock_the_peer_still_has_time_to_answer(rig, peer):
    rig.advance(0)
    rig.advance(3600)
    rig.advance(1)
    peer.send("0", [(112, peer.one()[112])])
    assert_in_step(peer)


def test_a_logout_is_confirmed(peer):
    peer.send("5")
    assert (types(peer), peer.session.state) == ("5", 0)


@pytest.mark.parametrize("answered", [True, False])
def test_the_gateways_logout_waits_two_seconds_and_serves_a_resend(rig, peer, answered):
    peer.session.log_out(b"closing")
    rig.advance(1.9)
    peer.send("2", [(7, 1), (16, 0)])
    assert types(peer) == "54"
    peer.send("5") if answered else rig.advance(0.2)
    assert (types(peer), peer.session.state) == ("", 0)


def test_both_sides_asking_at_once_ends(peer):
    peer.send("2", [(7, 1), (16, 0)], {34: 4})
    request, fill = peer.receive()
    assert (pick(request, 35, 7), pick(fill, 35, 34, 43, 36)) == (("2", "2"), ("4", "1", "Y", "2"))
    peer.send("2", [(7, 1), (16, 0)], {34: 5})
    assert types(peer) == "4"
    peer.send("4", [(123, "Y"), (36, 6)], {34: 2, 43: "Y"})
    peer.next_seq = 6
    assert_in_step(peer)


def test_a_peer_that_asks_and_never_reads_is_dropped(peer):
    for _ in range(200):
        peer.session.feed(peer.encode("1", [(112, "x" * 8000)]))
    assert not peer.session.state
    assert len(peer.session.take()) <= 1 << 20


@pytest.mark.parametrize("refusal", ["5", "3"])
def test_a_refusal_of_the_logon_takes_no_number(rig, refusal):
    rig.log_on().exchange.drop()
    connect(rig.exchange)
    rig.exchange.send(refusal, [(58, "already logged on")], {34: 2})
    assert not rig.exchange.session.state
    # The exchange keeps a fill as 2, and answers the next Logon with 3.
    assert pick(rig.exchange.log_on(header={34: 3})[-1], 35, 7) == ("2", "2")


def test_a_reject_bears_the_return_address(peer):
    address = {50: "T", 57: "G", 142: "SP", 115: "FUND", 116: "PM", 144: "NY", 128: "B3"}
    peer.send("1", header=address)
    reject = peer.one()
    back = {57: "T", 50: "G", 143: "SP", 128: "FUND", 129: "PM", 145: "NY", 115: "B3"}
    assert dict(reject.body[:7]) == back
    peer.send("2", [(7, 2), (16, 0)])
    assert peer.one().body == reject.body
