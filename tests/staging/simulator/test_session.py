from datetime import date

import pytest

from gateway.b3.hours import Hours
from tests.support.simulator import BUY, SELL, START_NS, Desk, Exchange, values


def test_sessions_share_a_port_and_are_answered_in_mirror():
    exchange = Exchange()
    for name in ("A", "B"):
        (logon,) = Desk(exchange.simulator.orders, name).log_on(_108=20)
        assert values(logon, 35, 49, 56, 34, 108) == ("A", "B3", name, "1", "20")


def test_a_report_made_while_away_is_resent_between_gap_fills():
    exchange = Exchange()
    desk = exchange.desk()
    ack = desk.rest("DI1F25", BUY, 5, "8.00")
    desk.ask("1", [(112, "ping")])
    desk.link.close()
    exchange.desk("OTHER").new("DI1F25", SELL, 5, "8.00")
    exchange.wait(1)
    assert values(desk.log_on()[0], 35, 34) == ("A", "5")
    resent = desk.ask("2", [(7, 1), (16, 0)])
    assert [values(message, 35, 34, 43, 36, 150) for message in resent] == [
        ("4", "1", "Y", "2", None),
        ("8", "2", "Y", None, "0"),
        ("4", "3", "Y", "4", None),
        ("8", "4", "Y", None, "F"),
        ("4", "5", "Y", "6", None),
    ]
    assert resent[1][122] == ack[52] != resent[1][52]
    assert resent[1].fields[9:-1] == ack.fields[7:-1]


def test_a_gap_is_asked_for_once_and_nothing_past_it_is_acted_on():
    desk = Exchange().desk()
    desk.seq = 4
    (request,) = desk.new("DI1F25", BUY, 5, "8.00")
    assert values(request, 35, 7, 16) == ("2", "2", "0")
    assert desk.new("DI1F25", BUY, 5, "8.00") == []
    desk.seq = 2
    assert desk.ask("4", [(43, "Y"), (123, "Y"), (36, 4)]) == []
    desk.seq = 4
    assert desk.new("DI1F25", BUY, 5, "8.00", _43="Y")[0][150] == "0"
    desk.seq = 4
    assert desk.new("DI1F25", BUY, 5, "8.00", _43="Y") == []


def test_too_low_a_number_ends_the_session_until_it_is_reset():
    desk = Exchange().desk()
    desk.seq = 1
    assert values(desk.ask("0", [])[0], 35, 58) == (
        "5",
        "MsgSeqNum too low, expecting 2 but received 1",
    )
    desk.seq = 1
    assert desk.log_on()[0][35] == "5" and desk.link.closed
    desk.seq = 1
    assert values(desk.log_on(_141="Y")[0], 35, 34, 141) == ("A", "1", "Y")


@pytest.mark.parametrize(
    ("offered", "reply"),
    [({}, "5"), ({"_95": 3, "_96": "bad"}, "5"), ({"_95": 4, "_96": "a\x01=b"}, "A")],
)
def test_the_password_is_read_from_raw_data(offered, reply):
    desk = Desk(Exchange(password=b"a\x01=b").simulator.orders, "FIRM1")
    assert desk.log_on(**offered)[0][35] == reply


def test_a_second_connection_leaves_the_first_alone():
    exchange = Exchange()
    first, second = exchange.desk(), Desk(exchange.simulator.orders, "FIRM1")
    assert second.log_on(_141="Y")[0][35] == "5"
    assert first.rest("DI1F25", BUY, 5, "8.00")[34] == "2"


def test_a_wrong_checksum_or_length_is_skipped_and_any_split_is_read():
    desk = Exchange().desk()
    frame = desk.frame("1", [(112, "ping")])
    wrong_sum = frame.replace(b"ping", b"pong")
    length = frame.split(b"\x01")[1]
    wrong_length = frame.replace(length, b"9=" + length[:1:-1])  # The same CheckSum.
    assert wrong_length != frame
    for byte in wrong_sum + b"junk" + wrong_length + b"-" * 100 + frame:
        desk.link.receive(bytes([byte]))
    assert [values(message, 35, 112) for message in desk.read()] == [("0", "ping")]


def test_silence_earns_a_heartbeat_a_test_request_and_a_logout():
    exchange = Exchange()
    desk, stranger = exchange.desk(_108=10), exchange.simulator.orders.connect()
    exchange.wait(31)
    assert [message[35] for message in desk.read()] == ["0", "1", "0", "5"]
    assert desk.link.closed and stranger.closed


def test_a_restarted_simulator_takes_up_the_session_and_repeats_no_id():
    desk = Exchange().desk()
    before = [desk.rest("DI1F25", BUY, 5, "8.00") for _ in range(100)]
    desk.acceptor = Exchange(now_ns=START_NS + 10**8).simulator.orders
    (logon,) = desk.log_on()
    assert int(logon[34]) > 101
    (gap_fill,) = desk.ask("2", [(7, 102), (16, 0)])
    assert values(gap_fill, 34, 36) == ("102", str(int(logon[34]) + 1))
    after = [desk.rest("DI1F25", BUY, 5, "8.00") for _ in range(100)]
    for tag in (37, 17):
        assert len({report[tag] for report in before + after}) == 200


def call(exchange, seq=1, password="right"):
    """The refusal's text, or None. An accepted session is closed again."""
    desk = Desk(exchange.simulator.orders, "FIRM1")
    desk.seq = seq
    answer = desk.log_on(_95=len(password), _96=password)[0]
    desk.link.close()
    return answer.get(58)


@pytest.mark.parametrize("rehearsals", [(), [date(2021, 4, 24)]])
def test_a_day_ends_with_expiries_and_no_logout_and_the_next_begins_at_one(rehearsals):
    exchange = Exchange(hours=Hours.parse("09:00-11:00"), rehearsals=rehearsals)  # A Friday.
    desk = exchange.desk()
    day = desk.rest("DI1F25", BUY, 5, "8.00")
    desk.rest("DI1F25", BUY, 5, "8.00", _59=1)
    exchange.wait(3600, step=3600)
    assert [values(message, 11, 150) for message in desk.read()] == [(day[11], "C")]
    assert desk.link.closed and call(exchange) == "Outside session time"
    exchange.wait(23 * 3600, step=3600)
    assert call(exchange) == (None if rehearsals else "Outside session time")
    exchange.wait(48 * 3600, step=3600)
    assert call(exchange, seq=4) == "MsgSeqNum too high, expecting 1 but received 4"
    assert Desk(exchange.simulator.orders, "FIRM1").log_on()[0][34] == "1"


def test_a_wrong_password_locks_for_three_minutes_and_five_lock_for_good():
    exchange = Exchange(password=b"right")
    for _ in range(4):
        assert call(exchange, password="wrong") == "Invalid password"
    exchange.wait(179, step=179)
    assert call(exchange) == "Session locked for three minutes"
    exchange.wait(1)
    assert call(exchange) is None
    for _ in range(5):
        assert call(exchange, 2, "wrong") == "Invalid password"
    exchange.wait(3600, step=3600)
    assert call(exchange, 2) == "Session locked: call support"
