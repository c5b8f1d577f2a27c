"""What the market data session makes of B3's feed, seen in the verdicts on orders."""

import pytest

from tests.support import wire
from tests.support.feed import IDS, ROLL, Market
from tests.support.rig import Rig, micros


@pytest.fixture
def market(tmp_path):
    rig = Rig(tmp_path, market_data="required").log_on()
    yield Market(rig)
    rig.close()


def test_a_roll_is_priced_on_the_short_legs_last_trade(market):
    assert market.connect().order(ROLL, "543.50").type == "D"
    market.trade("7010.25", 1)
    assert market.order(ROLL, "533.25").type == "D"
    assert market.order(ROLL, "533.30")[58] == (
        "ROLL_LEG_OUT_OF_BAND: WS1H26M26 533.30 plus the short leg's last trade 7010.25 "
        "is 7543.55, above the long leg's 7543.50"
    )


def test_trades_are_ordered_by_time_and_id_and_can_be_deleted(market):
    market.connect().trade(7002, 20, "12:00:01.000")
    market.trade(7001, 10, "12:00:00.999")
    market.trade(7000, 19, "12:00:01.000")
    market.trade(7100, 30, "12:00:02.000", condition="L 1")  # A leg's trade.
    market.trade(7002, 20, "12:00:01.000", condition="U")
    lasts = [market.last()]
    for id in (20, 19, 10):
        market.trade(None, id, action=2)
        lasts.append(market.last())
    assert lasts == [micros(7002), micros(7000), micros(7001), None]


def test_only_orders_that_need_a_feed_that_is_down_are_refused(market):
    assert market.order(ROLL, 50).reason == "MARKET_DATA_STALE"
    market.connect().trade(7010, 1)
    assert market.order(ROLL, 50).type == "D"
    market.feed.drop()
    assert market.order(ROLL, 50).reason == "MARKET_DATA_STALE"
    assert market.order("DI1F27", "13.5").type == "D"
    market.rig.load(market_data="fallback")
    assert "last trade 7010.00" in market.order(ROLL, 540)[58]
    market.rig.load(market_data="required")
    assert "settlement 7000.00" in market.connect().order(ROLL, 550)[58]


def test_a_quote_is_not_live_again_on_any_later_connection(market):
    market.connect()
    for _ in range(300):
        market.feed.drop()
        market.log_on()
        assert market.order(ROLL, 50).reason == "MARKET_DATA_STALE"
    market.feed.drop()
    assert market.connect().order(ROLL, 50).type == "D"


@pytest.mark.parametrize("is_cut", [False, True])
def test_a_long_message_is_indexed_in_slices_between_which_orders_are_decided(market, is_cut):
    market.connect().trade(7000, 1)
    trade = [(279, 0), (269, 2), (48, IDS["WSPH26"]), (270, 7010)]
    trade += [(272, 20260113), (273, "12:00:01.000")]
    bids = [(279, 0), (269, 0), (48, IDS["WSPH26"]), (270, 7000)] * 8000
    message = market.feed.encode("X", [(268, 8001), *trade, (1003, 2), *bids])
    market.feed.session.feed(message)
    steps = 0
    while market.last() == micros(7000) and not (is_cut and steps == 5):
        assert market.rig.core.work()
        steps += 1
    if is_cut:
        market.feed.drop()
        market.connect().trade(7020, 3)
        assert market.last() == micros(7020)
    else:
        assert (steps, market.last()) == (len(message) // 16_384, micros(7010))


def test_a_quiet_instrument_on_a_live_feed_is_not_stale(market):
    market.connect(snapshots=["DI1F27"])
    assert market.order(ROLL, 50).reason == "MARKET_DATA_STALE"
    market.end_snapshots()
    assert market.order(ROLL, 50).type == "D"


def test_a_collar_follows_the_last_trade(market):
    market.rig.load(limits=[{"name": "near", "collar_points": micros(10)}])
    assert market.order("WSPH26", 7000).reason == "MARKET_DATA_STALE"
    market.connect().trade(7100, 1)
    verdicts = [market.order("WSPH26", price).reason for price in (7089.75, 7090, 7110, 7110.25)]
    assert verdicts == ["PRICE_COLLAR", "", "", "PRICE_COLLAR"]


def test_published_hard_limits_win_and_outlast_a_restart(market):
    def limits(high, band_type=1, limit_type=0):
        return 0, "g", {6939: band_type, 1306: limit_type, 1148: 12, 1149: high}

    market.connect().update("DI1F27", limits(15))
    market.update("DI1F27", limits(13, band_type=3), limits(13, limit_type=2))
    market.update("DI1F27", limits(13), trade_date=20260112)
    market.update("DI1F40", limits(14))
    for _ in range(2):
        assert [market.order("DI1F27", price).reason for price in (15, 15.005)] == [
            "",
            "PRICE_ABOVE_LIMIT",
        ]
        assert market.order("DI1F40", 14).type == "D"
        market.rig.restart()
        market.rig.log_on()
    market.rig.command("band", symbol="DI1F27", low=micros(13), high=micros(14))
    assert market.order("DI1F27", 15).reason == "PRICE_ABOVE_LIMIT"


def test_a_spread_counts_on_the_legs_and_the_ratio_that_the_list_gives(market):
    def spread(symbol, id, ratio):
        legs = [(600, "DI1F29"), (623, 1), (624, 1), (600, "DI1F27"), (623, ratio), (624, 2)]
        return [(55, symbol), (48, id), (1148, -5), (1149, 5), (555, 2), *legs]

    def sold():
        return market.rig.command("positions", symbol="DI1F27")["positions"][0]["open_sell"]

    market.connect(more=[spread("DIIF27F29", 20, 1), spread("XYZF27F29", 21, 3)])
    market.rig.submit("D", wire.order("A", "DIIF27F29", 1, 100, 1))
    assert sold() == 225  # The DV01s are 18 and 8.
    market.feed.send("y", [(146, 1), *spread("DIIF27F29", 20, "2.51")])
    market.rig.submit("D", wire.order("B", "XYZF27F29", 1, 10, 1))
    assert sold() == 255 + 30
    market.rig.restart()
    assert sold() == 255 + 30


def test_the_security_list_gives_legs_ticks_and_expiries(market):
    legs = [(555, 2), (600, "WSPU26"), (624, 1), (600, "WSPH26"), (624, 2)]
    market.connect(
        more=[
            [(55, "WS1H26U26"), (48, 7), (969, "0.05"), *legs],
            [(55, "WSPU26"), (48, 8), (969, "0.25"), (1148, 6600), (1149, 7600)],
            [(55, "WSPZ25"), (48, 9), (541, 20251219)],
        ]
    )
    verdicts = [market.order("WS1H26U26", price).reason for price in ("600", "600.05", "0.01")]
    assert verdicts == ["", "ROLL_LEG_OUT_OF_BAND", "PRICE_OFF_TICK"]
    assert market.order("WSPZ25", 7000).reason == "EXPIRED_SYMBOL"
    contradiction = wire.order("X", "WSPH26", 1, 1, 7000, {48: IDS["WSPM26"]})
    assert market.rig.submit("D", contradiction).reason == "UNSUPPORTED_ORDER"


@pytest.mark.parametrize(
    ("side", "price", "surplus", "locked"),
    [
        *[(1, "13.505", "P", True), (1, "13.495", "Q", False)],
        *[(2, "13.495", "Q", True), (2, "13.505", "P", False)],
        *[(1, "13.5", "Q", True), (1, "13.5", None, True), (1, "13.5", "P", False)],
        *[(2, "13.5", "P", True), (2, "13.5", None, True), (2, "13.5", "Q", False)],
    ],
)
def test_an_order_in_the_theoretical_price_cannot_be_cancelled(
    market, side, price, surplus, locked
):
    sent = market.connect().resting(side, price)
    market.auction("13.5", surplus)
    assert market.cancel(sent).reason == ("CALL_CANCEL_LOCKED" if locked else "")


@pytest.mark.parametrize(
    ("quantity", "price", "passes"),
    [(11, "13.6", True), (10, "13.7", True), (9, "13.7", False), (11, "13.595", False)],
)
def test_an_order_in_the_theoretical_price_can_only_grow_or_improve(
    market, quantity, price, passes
):
    sent = market.connect().resting(1, "13.6")
    market.auction("13.5")
    assert market.replace(sent, quantity, price).reason == ("" if passes else "CALL_REPLACE_LOCKED")


@pytest.mark.parametrize("ending", ["opens", "leaves its group", "feed drops", "warn only"])
def test_a_lock_ends(market, ending):
    sent = market.connect().resting(1, "13.6")
    market.auction("13.5")
    assert market.cancel(sent).type == "9"
    if ending == "opens":
        market.feed.send("f", [(1151, "DI"), (625, 17)])
        market.feed.send("f", [(1151, "DI"), (625, 21)])  # The next call has no price yet.
    elif ending == "leaves its group":
        market.feed.send("f", [(48, IDS["DI1F27"]), (326, 17), (1174, 101)])
        market.feed.send("f", [(1151, "DI"), (625, 18)])
        assert market.order("DI1F27", "13.5").type == "D"
    elif ending == "feed drops":
        market.feed.drop()
    else:
        market.rig.load(calls_warn_only=True)
    assert market.cancel(sent).type == "F"


def test_the_cancel_only_phase_takes_only_cancels(market):
    sent = market.connect().resting(1, "13.6")
    market.feed.send("f", [(1151, "DI"), (625, "02")])
    assert market.order("DI1F27", "13.5").reason == "CANCEL_ONLY"
    assert market.replace(sent, 5, "13.6").reason == "CANCEL_ONLY"
    assert market.cancel(sent).type == "F"
    assert market.order("WSPH26", 7000).type == "D"


def test_the_kill_switch_cancels_in_a_call_and_again_when_it_ends(market):
    rig, sent = market.rig, market.connect().resting(1, "13.6")
    market.auction("13.5")
    rig.command("kill")
    cancel = rig.exchange.one()
    rig.exchange.send("9", [(37, cancel[37]), (11, cancel[11]), (39, 0), (434, 1), (102, 7045)])
    rig.advance(5)
    assert rig.exchange.receive() == rig.client.receive() == []
    market.feed.send("f", [(1151, "DI"), (625, 17)])
    rig.advance(1)
    assert (rig.exchange.one()[41], cancel[41]) == (sent[11], sent[11])


def test_pushed_facts_stand_in_for_the_feed_while_they_last(market):
    rig, sent, lifetime = market.rig, market.resting(1, "13.6"), {"lifetime_ns": 10 * 10**9}
    rig.command("market", symbol="WSPH26", last=micros(7010), **lifetime)
    rig.command("market", symbol="DI1F27", phase="auction", theoretical=micros(13), **lifetime)
    rig.advance(9.9)
    assert "last trade 7010.00" in market.order(ROLL, 540)[58]
    assert market.cancel(sent).reason == "CALL_CANCEL_LOCKED"
    rig.advance(0.2)
    assert market.order(ROLL, 540).reason == "MARKET_DATA_STALE"
    assert market.cancel(sent).type == "F"


def test_a_refused_subscription_ends_the_connection(market):
    market.connect(snapshots=[]).feed.send("Y", [(262, 1), (281, 0), (58, "no")])
    assert market.feed.one().type == "5"
    assert market.order(ROLL, 50).reason == "MARKET_DATA_STALE"
