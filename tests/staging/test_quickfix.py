"""Real QuickFIX, validating with B3's dictionary, trades through the gateway on B3's own files."""

import csv
import re
from contextlib import contextmanager
from datetime import date
from decimal import Decimal

import pytest

from gateway.b3.bands import load_bands
from gateway.control.client import AdminClient
from gateway.staging.demo import processes
from gateway.staging.sample import write_sample
from tests.support.quickfix_engine import ENTRYPOINT, QuickFix
from tests.support.simulator import BUY, PARTIES, SELL, values

ROLL_TICK = Decimal("0.05")


class Trader:
    def __init__(self, engine):
        self.engine = engine
        self.sent = 0

    def ask(self, msg_type, symbol, side, fields):
        self.sent += 1
        order = [(55, symbol), (54, side), (60, "20260113-13:00:00"), (38, 1)]
        self.engine.send(msg_type, [(11, self.sent), (1, 1111), *PARTIES, *order, *fields])
        answer = self.engine.receive()
        assert answer[11] == str(self.sent)
        return answer

    def new(self, symbol, side, price):
        return self.ask("D", symbol, side, [(40, 2), (44, price)])

    def try_edge(self, symbol, edge, beyond, reason):
        for side in (BUY, SELL):
            refused = self.new(symbol, side, beyond)
            assert values(refused, 150, 39) == ("8", "8") and refused[58].startswith(reason)
            accepted = self.new(symbol, side, edge)
            assert accepted[150] == "0", accepted
            refused = self.ask("G", symbol, side, [(41, accepted[11]), (40, 2), (44, beyond)])
            assert refused[35] == "9" and refused[58].startswith(reason)
            assert self.ask("F", symbol, side, [(41, accepted[11])])[150] == "4"


@contextmanager
def trading(folder, shared, file, trade_date, with_feed=False):
    at = processes.free_addresses()
    config = write_sample(folder, trade_date, at)
    text = config.read_text().replace('["settlements.csv"]', f'["{file}"]')
    config.write_text(text if with_feed else re.sub(r"(?s)\[market_data\].*?\n\n", "", text))
    ports = ("--market-data", at.market_data)
    with (
        processes.simulator(folder, "--config", config, "--still", *ports),
        processes.gateway(config, at.http) as gateway,
        QuickFix(folder, shared / ENTRYPOINT, at.client.port) as engine,
    ):
        if with_feed:
            admin = AdminClient(config)

            def has_snapshots():
                views = admin.get("bands")["bands"]
                return all(v["phase"] == "open" for v in views if v["symbol"][:3] == "WSP")

            gateway.wait_for("the snapshots", has_snapshots)
        yield Trader(engine)


@pytest.mark.parametrize(
    ("name", "trade_date", "with_feed"),
    [("SPRD260112.zip", date(2026, 1, 13), False), ("PR210423.zip", date(2021, 4, 23), True)],
)
def test_each_edge_passes_and_one_tick_beyond_is_refused(
    shared, tmp_path, name, trade_date, with_feed
):
    file = shared / "b3/files" / name
    bands = load_bands([file], trade_date)
    rates = [b for b in bands.values() if b.symbol[:3] in ("DI1", "OC1") and b.status == "banded"]
    rolls = [band for band in bands.values() if band.legs and band.status != "expired"]
    assert len(rates) >= 37 and rolls
    with (shared / "b3/cases/di1_oc1_limits.csv").open() as cases:
        for row in csv.DictReader(cases):  # B3's own edges, on the dates for which they are known.
            if row["trade_date"] == str(trade_date):
                band = bands[row["symbol"]]
                assert (band.low, band.high) == (Decimal(row["low"]), Decimal(row["high"]))
    with trading(tmp_path, shared, file, trade_date, with_feed) as trader:
        for band in rates:
            trader.try_edge(band.symbol, band.low, band.low - band.tick, "PRICE_BELOW_LIMIT:")
            trader.try_edge(band.symbol, band.high, band.high + band.tick, "PRICE_ABOVE_LIMIT:")
        for roll in rolls:
            short, long = (bands[leg] for leg in roll.legs)
            for limit, step in ((long.low, -ROLL_TICK), (long.high, ROLL_TICK)):
                edge = limit - short.reference
                trader.try_edge(roll.symbol, edge, edge + step, "ROLL_LEG_OUT_OF_BAND:")

        trader.new(rolls[0].symbol, SELL, "-1.05")
        trader.new(rolls[0].symbol, BUY, "0")
        assert [trader.engine.receive()[442] for _ in range(6)] == list("322322")
        assert trader.new("NOPE", BUY, 1)[58].startswith("UNKNOWN_SYMBOL:")
