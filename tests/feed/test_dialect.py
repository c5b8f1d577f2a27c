"""The shapes that B3's specification gives its feed, a feed that fails, and one that is large."""

import pytest

from tests.support.feed import IDS, ROLL, Market
from tests.support.rig import SMALL, Rig, micros

STALE = "MARKET_DATA_STALE"
YESTERDAY, TODAY = 20260112, 20260113


@pytest.fixture
def market(tmp_path):
    rig = Rig(tmp_path, SMALL._replace(instruments=2048), market_data="required").log_on()
    yield Market(rig)
    rig.close()


def phase(market, symbol="DI1F27"):
    return market.rig.command("bands", symbol=symbol)["bands"][0]["phase"]


def group(market, code, name="DI"):
    market.feed.send("f", [(1151, name), (625, code)])


def passes(market, *prices):
    return [market.order("DI1F27", price).type == "D" for price in prices]


@pytest.mark.parametrize("answers", [True, False])
def test_a_silent_feed_is_probed_and_is_stale_in_six_seconds_unless_it_answers(market, answers):
    market.connect().rig.advance(0)
    market.feed.send("y", [(560, 2)])
    market.feed.receive()
    market.rig.advance(2.95)
    assert market.feed.receive() == []
    market.rig.advance(0.1)
    probe = market.feed.one()
    market.rig.advance(2.95)
    if answers:
        market.feed.send("0", [(112, probe[112])])
    market.rig.advance(0.1)
    assert (probe.type, market.order(ROLL, 50).reason) == ("1", "" if answers else STALE)


@pytest.mark.parametrize("reset", [[(36, 99)], [(36, 1)], [(123, "Y"), (36, 99)]])
def test_a_sequence_reset_brings_new_snapshots(market, reset):
    market.connect().feed.send("4", reset)
    assert (market.feed.session.state, market.order(ROLL, 50).reason) == (0, STALE)
    market.feed.session.take()
    assert market.connect().order(ROLL, 50).type == "D"


def test_a_phase_does_not_outlast_its_connection(market):
    market.connect().auction("13.5")
    market.feed.drop()
    market.connect(snapshots=[]).snapshot("DI1F27", ("c", {625: 17}))
    assert phase(market) == "open"


@pytest.mark.parametrize(("date", "counts"), [(YESTERDAY, False), (TODAY, True)])
def test_limits_in_a_snapshot_without_75_go_by_their_own_date(market, date, counts):
    limits = {272: date, 6939: 1, 1306: 0, 1148: "13.0", 1149: "15.0"}
    market.connect(snapshots=[]).snapshot("DI1F27", ("g", limits))
    assert passes(market, "12.9", "15.0") == [not counts, counts]


def test_old_limits_are_no_better_for_being_in_the_security_list_too(market):
    market.connect(more=[[(55, "DI1F27"), (48, 1), (1148, 13), (1149, 15)]], snapshots=[])
    market.snapshot("DI1F27", ("g", {272: YESTERDAY, 1148: 13, 1149: 15}))
    assert passes(market, "12.9", "15.0") == [True, False]


def test_an_old_deletion_leaves_todays_limits(market):
    market.connect().update("DI1F27", (0, "g", {272: TODAY, 1148: 13, 1149: 15}))
    market.update("DI1F27", (2, "g", {272: YESTERDAY}))
    market.update("DI1F27", (2, "g", {}), trade_date=YESTERDAY)
    assert passes(market, "15.0") == [True]


@pytest.mark.parametrize(
    ("more", "in_update", "in_snapshot"),
    [
        ({277: "U", 37016: 20251218}, False, False),
        ({277: "U", 37016: TODAY}, True, True),
        ({277: "U"}, False, True),
        ({1500: "E"}, True, True),
        *[({1500: stream}, False, False) for stream in "XTO"],
    ],
)
def test_only_todays_trades_on_the_screen_count(market, more, in_update, in_snapshot):
    trade = {270: 7010, 272: TODAY, 273: "12:00:00.000", 1003: 1} | more
    market.connect().update("WSPH26", (0, 2, trade))
    assert market.last() == (micros(7010) if in_update else None)
    market.snapshot("WSPH26", (2, trade))
    assert market.last() == (micros(7010) if in_snapshot else None)


def test_a_repeat_is_ordered_by_when_its_trade_was_made(market):
    market.connect(snapshots=[]).trade(7020, 2, "12:00:01.000")
    made = {37016: TODAY, 37017: "12:00:00.000", 272: TODAY, 273: "12:00:02.000"}
    market.snapshot("WSPH26", (2, {270: 7010, 277: "U", 1003: 1} | made))
    assert market.last() == micros(7020)


@pytest.mark.parametrize(("state", "then"), [({326: 21}, "auction"), ({625: 21}, "open")])
def test_a_state_with_326_alone_has_left_its_group(market, state, then):
    market.connect(snapshots=[]).snapshot("DI1F27", ("c", state))
    assert phase(market) == "auction"
    group(market, 17)
    assert phase(market) == then


def test_an_instrument_rejoins_its_group_in_the_phase_that_it_states(market):
    market.connect().auction("13.5")
    market.feed.send("f", [(48, 1), (326, 21), (1174, 101)])
    market.feed.send("f", [(48, 1), (326, 17), (1174, 102)])
    assert phase(market) == "open"
    group(market, 4)
    assert phase(market) == "closed"


def test_phase_18_is_not_said_to_take_cancels(market):
    group(market.connect(), 18)
    assert (phase(market), market.order("DI1F27", "13.5").reason) == ("closed", "")


@pytest.mark.parametrize(("flag", "locked"), [(0, True), (5, False), (None, False)])
def test_deleting_the_opening_price_leaves_the_theoretical_one(market, flag, locked):
    sent = market.connect().resting(1, "13.6")
    market.auction("13.5")
    market.update("DI1F27", (2, 4, {286: flag}))
    assert market.cancel(sent).reason == ("CALL_CANCEL_LOCKED" if locked else "")


@pytest.mark.parametrize("symbol", ["DI1F27", "DI1F40"], ids=["last in its group", "first"])
def test_an_instrument_that_changes_its_group_follows_the_new_one(market, symbol):
    market.connect().update("DI1F40", (0, "g", {1148: 12, 1149: 15}))
    (other,) = {"DI1F27", "DI1F40"} - {symbol}
    group(market, 21, "D2")
    market.feed.send("y", [(146, 1), (55, symbol), (48, IDS[symbol]), (980, "M"), (1151, "D2")])
    group(market, 2)
    assert (phase(market, symbol), phase(market, other)) == ("auction", "cancel-only")
    group(market, 17, "D2")
    assert (phase(market, symbol), phase(market, other)) == ("open", "cancel-only")


def test_every_long_job_is_done_in_slices_and_in_order(market):
    rig, feed, count = market.rig, market.feed, 1000

    def slices(data=b""):
        """How many times the orders got a turn."""
        feed.session.feed(data)
        turns = 0
        while rig.core.work():
            turns += 1
        return turns

    def phases():
        return {row["phase"] for row in rig.command("bands", symbol="FU")["bands"]}

    market.log_on()
    rows = [
        [(55, f"FUT{n}"), (48, n + 10), (1151, "F"), (1148, 1), (1149, 2)] for n in range(count)
    ]
    listings = [field for row in [*rows, [(55, "WSPH26"), (48, 3)]] for field in row]
    least = count // 64 - 1
    assert slices(feed.encode("y", [(146, count + 1), *listings])) >= least
    assert feed.one().type == "V"

    book = [(269, 0), (270, 7000)] * count
    snapshot = feed.encode("W", [(48, 3), (268, count + 1), *book, (269, 2), (270, 7010)])
    assert (slices(snapshot) >= least, market.last()) == (True, micros(7010))

    rig.advance(3)
    feed.send("0", [(112, feed.one()[112])])
    rig.core.tick()  # Finds that the others are quiet.
    assert slices() >= least

    statuses = [feed.encode("f", [(1151, "F"), (625, code)]) for code in (17, 21)]
    assert (slices(b"".join(statuses)) >= 2 * least, phases()) == (True, {"auction"})

    trades = [f for n in range(count) for f in [(279, 0), (269, 2), (48, 3), (270, n), (1003, n)]]
    assert slices(feed.encode("X", [(268, count), *trades])) >= least
    assert market.last() == micros(count - 1)

    feed.session.feed(feed.encode("f", [(1151, "F"), (625, 17)]))
    feed.drop()
    assert phases() == {"unknown"}
