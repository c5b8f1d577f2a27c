"""What B3's dictionary lets a feed send, and the simulator never does."""

import pytest

from tests.support.feed import IDS, ROLL, Market
from tests.support.quickfix_engine import UMDF, faults
from tests.support.rig import Rig, micros

STALE = "MARKET_DATA_STALE"
FUTURES = [(146, 2), (55, "WSPH26"), (48, 3), (55, "WSPM26"), (48, 4)]
THEORETICAL = {270: "13.5", 271: 10, 286: 5}


@pytest.fixture
def market(tmp_path):
    rig = Rig(tmp_path, market_data="required").log_on()
    yield Market(rig)
    rig.close()


def trade(price, id=1, date=20260113):
    return 2, {270: price, 272: date, 273: "12:00:00.000", 1003: id}


def ask_for_rolls(market):
    """Serves the futures. Returns all that the gateway sent, ending with the request for rolls."""
    sent = [*market.log_on()]
    market.feed.send("y", FUTURES)
    sent.append(market.feed.one())
    market.snapshot("WSPH26", trade(7010))
    market.rig.advance(3)
    sent.append(market.feed.one())
    market.feed.send("0", [(112, sent[-1][112])])
    market.rig.advance(0.05)
    sent.append(market.feed.one())
    assert (sent[-1].type, sent[-1][167]) == ("x", "MLEG")
    return sent


def test_all_that_the_gateway_sends_is_valid_under_b3s_dictionary(market, shared):
    sent = ask_for_rolls(market)
    market.feed.send("y", [(146, 1), (55, ROLL), (48, 5), (167, "MLEG")])
    market.feed.send("1", [(112, "ping")])
    market.feed.session.log_out(b"bye")
    sent += market.feed.receive()
    market.feed.drop()
    market.feed.session.configure("FIRM", "UMDF", "secret", 30, reset_on_logon=True)
    assert market.feed.session.connect()
    sent.append(market.feed.one())
    assert "".join(message.type for message in sent) == "AxV1xV05A"
    assert len({message[320] or message[262] for message in sent if message.type in "xV"}) == 4
    assert faults(shared / UMDF, [message.raw for message in sent]) == []


@pytest.mark.parametrize("first_seq", [1, 500])
def test_a_feed_need_not_echo_the_reset(market, first_seq):
    market.log_on(echo=(), first_seq=first_seq)
    market.feed.send("y", FUTURES)
    market.snapshot("WSPH26", trade(7010))
    market.rig.advance(1)
    assert market.last() == micros(7010)


def test_without_893_the_list_ends_at_its_stated_total(market):
    market.log_on()
    market.feed.send("y", [(560, 7)])
    market.feed.send("y", [(393, 3), *FUTURES])
    assert market.feed.receive() == []
    market.feed.send("y", [(393, 3), (146, 1), (55, "DI1F27"), (48, 1)])
    assert market.feed.one().type == "V"


@pytest.mark.parametrize("answer", [None, [(560, 3)], FUTURES])
def test_a_subscription_that_brings_nothing_ends_the_connection(market, answer):
    market.log_on()
    if answer:
        market.feed.send("y", answer)
    sent = market.feed.receive()
    for _ in range(4):
        market.rig.advance(8)
        market.feed.send("0")
        sent += market.feed.receive()
    logout = sent[-1]
    assert logout.type == "5" and "subscription" in logout[58]
    assert not market.feed.session.state


def test_a_roll_listed_as_mleg_has_its_own_last_trade_and_other_spreads_are_left_out(market):
    market.rig.load(limits=[{"name": "near", "collar_points": micros(5)}])
    request = ask_for_rolls(market)[-1]
    market.feed.send("y", [(320, 1), (146, 1), (55, "DI1F27"), (48, 1)])  # Of the earlier list.
    assert market.feed.receive() == []
    spread = [(55, "XYZF27F29"), (48, 20), (167, "MLEG"), (1148, -5), (1149, 5)]
    market.feed.send("y", [(320, request[320]), (146, 2), (55, ROLL), (48, 5), *spread])
    assert market.feed.one()[167] == "MLEG"
    assert market.order(ROLL, 60).reason == STALE
    market.snapshot(ROLL, trade(60))
    assert [market.order(ROLL, price).reason for price in (65, 65.05)] == ["", "PRICE_COLLAR"]
    assert market.order("XYZF27F29", 1).reason == "UNKNOWN_SYMBOL"


@pytest.mark.parametrize("answer", [None, ("y", [(560, 3)]), ("j", [(372, "x"), (380, 0)])])
def test_futures_go_on_when_rolls_cannot_be_had(market, answer):
    ask_for_rolls(market)
    if answer:
        market.feed.send(*answer)
    market.rig.advance(31)
    assert market.last() == micros(7010)


@pytest.mark.parametrize(
    "legs",
    [
        [(602, 3), (624, 2), (602, 8), (624, 1)],
        [(600, "WSPU26"), (602, 8), (604, 1), (605, "X"), (624, 1), (600, "WSPH26"), (624, 2)],
        [(600, "WSPH26"), (624, 2), (602, 3), (600, "WSPU26"), (624, 1), (602, 8)],
    ],
)
def test_legs_may_be_named_by_symbol_or_id_in_any_order(market, legs):
    market.connect(more=[[(55, "WSPU26"), (48, 8), (1148, 6600), (1149, 7600)]])
    market.feed.send("y", [(146, 1), (55, "WS1H26U26"), (48, 7), (555, 2), *legs])
    verdicts = [market.order("WS1H26U26", price).reason for price in (600, 601)]
    assert verdicts == ["", "ROLL_LEG_OUT_OF_BAND"]


def test_a_later_list_does_not_undo_an_intraday_limit(market):
    market.connect().update("DI1F27", (0, "g", {6939: 1, 1148: 12, 1149: 15}))
    market.update("DI1F27", (0, "g", {6939: 1, 1149: 16}))
    market.feed.send("y", [(146, 1), (55, "DI1F27"), (48, 1), (980, "M"), (1148, 13), (1149, 14)])
    assert [market.order("DI1F27", price).reason for price in (12, 16)] == ["", ""]
    assert market.feed.receive() == []


def test_limits_of_zero_are_no_limits(market):
    market.connect(more=[[(55, "DI1F29"), (48, 2), (1148, 0), (1149, 0)]])
    assert market.order("DI1F29", 13).type == "D"


def test_an_id_that_passes_to_another_symbol_brings_no_prices_to_the_first(market):
    market.connect().feed.send("y", [(146, 1), (55, "WSPU26"), (48, IDS["WSPH26"])])
    assert market.order(ROLL, 50).reason == STALE


def test_an_entry_without_48_goes_by_its_symbol_or_by_the_entry_before(market):
    entries = [(279, 0), (269, 0), (48, 3), (270, 7000), (279, 0), (269, 2), (270, 7001), (1003, 1)]
    market.connect().feed.send("X", [(268, 2), *entries, (75, 20260113)])
    assert market.last() == micros(7001)
    market.feed.send("X", [(268, 1), (279, 0), (1003, 2), (270, 7002), (55, "WSPH26"), (269, 2)])
    assert market.last() == micros(7002)


def test_a_state_without_48_ends_a_lock(market):
    sent = market.connect().resting(1, "13.6")
    market.auction("13.5")
    market.feed.send("f", [(55, "DI1F27"), (1151, "DI"), (326, 17)])
    assert market.cancel(sent).type == "F"


def test_a_snapshot_counts_only_once_it_is_whole(market):
    market.connect(snapshots=[]).snapshot("WSPH26", (0, {270: 7000}), head=[(893, "N")])
    assert market.order(ROLL, 50).reason == STALE
    market.snapshot("WSPH26", trade(7010), head=[(893, "N")])
    market.snapshot("DI1F27", head=[(893, "N")])
    assert market.last() == micros(7010)


def test_a_trade_that_overtakes_its_snapshot_is_kept(market):
    market.connect(snapshots=[]).trade(7020, 2)
    assert market.order(ROLL, 50).reason == STALE
    market.snapshot("WSPH26", trade(7010, 1))
    assert market.last() == micros(7020)


@pytest.mark.parametrize("overtaken_by", [None, "the open", "another price"])
def test_a_snapshot_locks_unless_an_earlier_update_contradicts_it(market, overtaken_by):
    sent = market.connect(snapshots=[]).resting(1, "13.6")
    if overtaken_by == "the open":
        market.feed.send("f", [(1151, "DI"), (625, 17)])
    elif overtaken_by:
        market.auction("13.7")
    market.snapshot("DI1F27", (4, THEORETICAL), ("c", {326: 21}), ("b", {625: 18}))
    assert market.cancel(sent).reason == ("" if overtaken_by else "CALL_CANCEL_LOCKED")
    assert market.order("DI1F27", "13.5").type == "D"


@pytest.mark.parametrize("doubt", ["from the last call", "no quantity", "not in a new snapshot"])
def test_a_doubtful_theoretical_price_locks_nothing(market, doubt):
    sent = market.connect().resting(1, "13.6")
    if doubt == "from the last call":
        market.update("DI1F27", (0, 4, THEORETICAL))
        market.feed.send("f", [(1151, "DI"), (625, 21)])
    elif doubt == "no quantity":
        market.auction("13.5")
        market.update("DI1F27", (0, 4, THEORETICAL | {271: 0}))
    else:
        market.auction("13.5")
        market.snapshot("DI1F27", ("c", {326: 21}))
    assert market.cancel(sent).type == "F"


def test_an_earlier_days_trade_is_not_the_last_trade(market):
    market.connect(snapshots=[]).snapshot("WSPH26", trade(6900, date=20260112))
    assert "settlement 7000.00" in market.order(ROLL, 550)[58]


def test_a_feed_still_on_an_earlier_day_gives_neither_prices_nor_limits(market):
    market.connect(more=[[(55, "WSPH26"), (48, 3), (1148, 6000), (1149, 6900)]], snapshots=[ROLL])
    market.snapshot("WSPH26", trade(6800, date=20260112), head=[(75, 20260112)])
    market.end_snapshots()
    assert market.order(ROLL, 50).reason == STALE
    assert market.order("WSPH26", 7000).type == "D"


def test_silence_alone_does_not_make_an_instrument_quiet(market):
    market.connect(snapshots=["DI1F27"])
    for _ in range(4):
        market.rig.advance(5)
    assert market.order(ROLL, 50).reason == STALE


def test_a_trade_from_before_a_reconnection_is_not_taken_for_live(market):
    market.connect().trade(7010, 1)
    market.feed.drop()
    market.connect(snapshots=["DI1F27"]).end_snapshots()
    assert market.order(ROLL, 50).reason == STALE
    market.feed.send("y", [(560, 2)])
    market.trade(7020, 2)
    assert market.last() == micros(7020)


def test_a_gap_that_is_filled_with_nothing_still_ends_the_connection(market):
    feed = market.connect().feed
    missing = feed.next_seq
    feed.send("0", header={34: missing + 1})
    feed.send("4", [(123, "Y"), (36, missing + 2)], {34: missing})
    market.rig.advance(0.05)
    assert market.order(ROLL, 50).reason == STALE


def test_news_with_raw_data_is_not_rejected(market):
    market.connect().feed.send("B", [(148, "A call"), (95, 3), (96, "a\x01b")])
    assert market.feed.receive() == []
