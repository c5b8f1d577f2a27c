import pytest

from tests.support.simulator import BUY, SELL, Exchange, Peer, values


def logged_on(exchange):
    feed = Peer(exchange.simulator.market_data, "LATE")
    feed.log_on()
    return feed


@pytest.mark.parametrize("compressed", [True, False])
def test_the_list_joins_ids_to_symbols_with_ticks_and_legs(compressed):
    feed = logged_on(Exchange(compressed=compressed))
    fragments = feed.ask("x", [(320, "f"), (263, 1), (167, "FUT")])
    assert [values(each, 393, 893) for each in fragments] == [("11", "N"), ("11", "Y")]
    futures = {each[55]: each for fragment in fragments for each in fragment.entries(55)}
    assert futures["DI1F25"][969] == "0.01" and "DI1J21" not in futures
    (roll,) = feed.ask("x", [(320, "r"), (263, 1), (167, "MLEG")])
    assert [values(leg, 600, 602, 624) for leg in roll.entries(600)] == [
        ("WSPM21", futures["WSPM21"][48], SELL),
        ("WSPU21", futures["WSPU21"][48], BUY),
    ]


def test_a_request_needs_a_filter():
    feed = logged_on(Exchange())
    assert feed.ask("V", [(262, "all"), (263, 1), (1021, 1)])[0][35] == "Y"
    assert feed.ask("x", [(320, "all"), (263, 1)])[0][560] == "1"


def test_a_late_subscriber_gets_the_whole_state_and_only_its_own_increments():
    exchange = Exchange(call_at=1)
    desk = exchange.desk()
    desk.rest("DI1N21", BUY, 1, "8.20")
    desk.new("DI1N21", SELL, 1, "8.20")
    exchange.wait(181)
    desk.rest("DI1N21", BUY, 7, "8.10")
    desk.rest("DI1N21", SELL, 5, "8.10")
    feed = logged_on(exchange)
    only = [(146, 1), (48, exchange.security_id("DI1N21")), (22, 8), (207, "BVMF")]
    (snapshot,) = feed.ask("V", [(262, "one"), (263, 1), (1021, 1), *only])
    entries = {entry[269]: entry for entry in snapshot.entries(269)}
    assert values(entries["c"], 625, 326, 1174) == (None, "21", None)
    assert values(snapshot, 55, 75) == (None, None) and snapshot.fields[-2][0] == 911
    assert entries["2"][277] == "U" and entries["2"][37016] == entries["2"][272]
    assert values(entries["g"], 6939, 1148, 1149) == ("1", "7.00", "9.00")
    assert values(entries["4"], 270, 271, 286) == ("8.10", "5", "5")
    assert values(entries["A"], 271, 277) == ("2", "P")
    assert (entries["2"][270], entries["6"][270]) == ("8.20", "8.00")
    desk.rest("DI1V21", BUY, 7, "8.10")
    assert feed.read() == []


def test_theoretical_price_and_imbalance_travel_together():
    exchange = Exchange(call_at=1)
    desk, feed = exchange.desk(), exchange.feed()
    exchange.wait(181)
    desk.rest("DI1N21", BUY, 5, "8.00")

    def after(side, quantity):
        feed.read()
        desk.rest("DI1N21", side, quantity, "8.00")
        (message,) = feed.read()
        entries = [entry for entry in message.entries(279) if entry[269] in "4A"]
        return [values(entry, 279, 269, 271, 277) for entry in entries]

    assert after(SELL, 8) == [("0", "4", "5", None), ("0", "A", "3", "Q")]
    assert after(SELL, 1) == [("0", "4", "5", None), ("0", "A", "4", "Q")]
    assert after(BUY, 4) == [("0", "4", "9", None), ("2", "A", None, None)]


def test_the_market_moves_and_a_seed_repeats_it():
    def trades(seed):
        exchange = Exchange(moving=True, seed=seed)
        feed = exchange.feed()
        exchange.wait(100)
        return [values(m, 48, 270, 271) for m in feed.read() if m.get(269) == "2"]

    assert trades(1) == trades(1) != trades(2)
    assert len({price for _, price, _ in trades(1)}) > 10
