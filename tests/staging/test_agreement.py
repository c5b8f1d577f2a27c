"""Seeded days, with calls: the gateway's core and the simulator must judge orders alike."""

from collections import Counter
from dataclasses import replace
from datetime import date
from decimal import Decimal
from random import Random
from unittest.mock import patch

import pytest

from gateway.b3.bands import load_bands
from gateway.config import load_config
from gateway.core.commands import parse
from gateway.core.counters import Counters
from gateway.core.restore import Capacities
from gateway.process.trade_dates import open_day
from gateway.staging.wire import Framer, decode, encode, timestamp
from gateway.tables.build import build_tables
from tests.support.configs import route, write_config
from tests.support.following import ask
from tests.support.simulator import BUY, PARTIES, SELL, Exchange, pairs

TRADE_DATE = date(2021, 4, 23)
REFERENCE = """date,symbol,settlement,low,high
2021-04-22,DI1N21,3.102,,
2021-04-22,DI1F22,4.630,,
2021-04-22,DI1F27,8.420,,
2021-04-22,OC1F22,4.630,,
2021-04-22,DAPQ22,1.50,,
2021-04-23,DAPQ22,,1.40,1.60
2021-04-22,WSPM21,4127.75,,
2021-04-22,WSPU21,4117.25,,
"""
CONFIG = f"""trade_date = {TRADE_DATE}
[market_data]
connect = "127.0.0.1:9882"
sender_comp_id = "FIRM1MD"
target_comp_id = "UMDF"
{route()}"""

# B3's code for each of the gateway's band and call rules.
CODES = {
    "PRICE_ABOVE_LIMIT": "2137",
    "PRICE_BELOW_LIMIT": "2137",
    "PRICE_OFF_TICK": "992014",
    "ROLL_LEG_OUT_OF_BAND": "7010",
    "CANCEL_ONLY": "7031",
    "CALL_REPLACE_LOCKED": "7044",
    "CALL_CANCEL_LOCKED": "7045",
}
AT_PRICE = "left to B3"


def code_of(answer):
    return answer.get(103) or answer.get(102)


class Day:
    """A desk, the gateway and the simulator, joined by bytes, with nothing left in flight."""

    def __init__(self, folder, seed):
        (folder / "reference.csv").write_text(REFERENCE)
        self.bands = load_bands([folder / "reference.csv"], TRADE_DATE)
        self.random = Random(seed)
        self.exchange = Exchange(
            self.bands.values(), TRADE_DATE, moving=True, seed=seed, call_at=150, compressed=False
        )
        self.simulator = self.exchange.simulator
        capacities = Capacities(orders=4096, instruments=64, journal_bytes=2**28)
        self.operator = open_day(folder, TRADE_DATE, self.exchange.now_ns, Counters(), capacities)
        tables = build_tables(load_config(write_config(folder, CONFIG)), TRADE_DATE, self.bands, ())
        assert "error" not in self.operator.execute(
            parse({"op": "load", "tables": tables, "by": "start"})
        )

        gateway, feed = self.operator.route("desk1"), self.operator.core.feed.session
        self.client, self.framer, self.seq = gateway.client, Framer(), 0
        self.client.configure("GATEWAY", "DESK1")
        gateway.exchange.configure("FIRM1", "OE101", heartbeat_seconds=30)
        feed.configure("FIRM1MD", "UMDF", heartbeat_seconds=30)
        self.wires = [
            (gateway.exchange, self.simulator.orders.connect()),
            (feed, self.simulator.market_data.connect()),
        ]
        for session in (gateway.exchange, feed, self.client):
            assert session.connect()
        self.live, self.net, self.outcomes = {}, Counter(), Counter()
        self.send("A", [(98, 0), (108, 3600)])

    def send(self, msg_type, fields):
        self.seq += 1
        now = timestamp(self.exchange.now_ns)
        self.sent = encode(
            msg_type, [(49, "DESK1"), (56, "GATEWAY"), (34, self.seq), (52, now), *fields]
        )
        self.client.feed(self.sent)
        return self.settle()

    def settle(self):
        busy = True
        while busy:
            busy = self.operator.core.work()
            for session, link in self.wires:
                link.receive(up := session.take())
                session.feed(down := link.take())
                busy = busy or up or down
                assert not link.closed
        messages = list(self.framer.feed(self.client.take()))
        for report in messages:
            assert report[35] in "A089", report
            if report[35] == "8":
                self.note(report)
        return messages

    def note(self, report):
        if report[150] == "F" and report.get(442) != "3":
            self.net[report[55]] += int(report[32]) * (1 if report[54] == BUY else -1)
        if report.get(442) != "2":
            self.live[report[37]] = report
            if report[151] == "0":
                del self.live[report[37]]

    def pass_second(self):
        self.exchange.wait(1)
        self.operator.day.set_time(self.exchange.now_ns)
        self.operator.core.tick()
        if self.random.random() < 0.02:
            band = self.random.choice([band for band in self.bands.values() if band.low])
            shift = self.random.randint(-5, 5) * band.tick
            self.simulator.change_limits(
                [replace(band, low=band.low + shift, high=band.high + shift)]
            )
        self.settle()

    def some_price(self, instrument):
        """Near the market, or near an edge of what is allowed."""
        if instrument.legs:
            short, long = instrument.legs
            prices = [price - short.reference for price in (long.reference, long.low, long.high)]
        else:
            prices = [instrument.reference, instrument.low, instrument.high]
        near = self.random.choices(prices, [6, 1, 1])[0]
        ticks = self.random.randint(-2, 2) + (Decimal("0.5") if self.random.random() < 0.03 else 0)
        return near + ticks * instrument.tick

    def request(self):
        random, instruments = self.random, self.simulator.instruments
        called = [symbol for symbol, each in instruments.items() if each.phase.name == "AUCTION"]
        symbol = random.choice(called if called and random.random() < 0.7 else list(instruments))
        instrument = instruments[symbol]
        orders = [report for report in self.live.values() if report[55] == symbol]
        tags = {"_11": f"c{self.seq}", "_1": 1111, "_55": symbol, "_60": "20210423-13:00:00"}
        if not orders or random.random() < 0.4:
            tags |= {"_54": random.choice((BUY, SELL)), "_38": 5 * random.randint(1, 8)}
            tags |= {"_40": 2, "_44": self.some_price(instrument), "_59": random.choice("00013")}
            if not instrument.legs and random.random() < 0.1:
                tags |= {"_40": 4, "_99": self.some_price(instrument)}
            return "D", tags, None
        order = random.choice(orders)
        tags |= {"_41": order[11], "_54": order[54], "_38": order[38]}
        if random.random() < 0.4:
            return "F", tags, order
        nudged = Decimal(order[44]) + random.randint(-1, 1) * instrument.tick
        tags["_44"] = random.choice((None, nudged, nudged, self.some_price(instrument)))
        tags |= {"_38": max(1, int(order[38]) + random.choice((-5, 0, 5))), "_40": order[40]}
        return "G", tags, order

    def compare_one_verdict(self):
        msg_type, tags, order = self.request()
        fixing = self.simulator.instruments[tags["_55"]].fixing
        in_the_queue = (
            order
            and fixing
            and Decimal(order[44]) == fixing.price
            and (fixing.imbalance > 0 if order[54] == BUY else fixing.imbalance < 0)
        )
        answer = next(
            m for m in self.send(msg_type, pairs(tags) + PARTIES) if m.get(11) == tags["_11"]
        )
        reason = (answer.get(58) or "").partition(":")[0]
        if reason.isupper():
            assert reason in CODES, (self.sent, answer)
            assert code_of(self.ask_the_simulator()), (self.sent, answer)
            self.outcomes[reason] += 1
        elif code_of(answer) in CODES.values():
            assert code_of(answer) in ("7044", "7045") and in_the_queue, (self.sent, answer)
            self.outcomes[AT_PRICE] += 1
        elif not code_of(answer):
            self.outcomes[f"{msg_type} accepted{' in a call' if fixing else ''}"] += 1

    def ask_the_simulator(self):
        """Its first answer to what the gateway kept from it. A refusal changes nothing there."""
        session = self.simulator.orders.sessions["FIRM1", "OE101"]
        with patch.object(session, "send") as send:
            self.simulator.orders.application.on_message(session, decode(self.sent))
        return dict(send.call_args_list[0].args[1])


def trade(folder, seed):
    folder.mkdir()
    day = Day(folder, seed)
    try:
        for _ in range(1100):
            day.pass_second()
            day.compare_one_verdict()
        positions = ask(day.operator, "positions")["positions"]
        assert Counter({row["symbol"]: row["net"] for row in positions}) == day.net
        assert ask(day.operator, "orders")["total"] == len(day.live)
    finally:
        day.operator.day.journal.close()
    return day.outcomes


@pytest.mark.parametrize("days", [2, pytest.param(100, marks=pytest.mark.soak)])
def test_the_gateway_refuses_what_the_simulator_would_and_nothing_else(tmp_path, days):
    outcomes = sum((trade(tmp_path / str(seed), seed) for seed in range(days)), Counter())
    print(dict(outcomes))
    accepted = {f"{kind} accepted{when}" for kind in "DFG" for when in ("", " in a call")}
    assert set(outcomes) == {*CODES, AT_PRICE, *accepted}
