"""Everything that the simulator sends is valid under B3's dictionaries, by QuickFIX."""

import re
from dataclasses import replace
from decimal import Decimal
from random import Random

import pytest

from gateway.staging.simulator.session import Link
from gateway.staging.wire import decode, encode
from tests.support.quickfix_engine import ENTRYPOINT, UMDF, faults
from tests.support.simulator import BANDS, BUY, PARTIES, SELL, Exchange, Peer

ODDITIES = [
    *({"_59": value} for value in "1346A"),
    *({"_40": value, "_99": "8.03"} for value in "14KW"),
    *({"_38": value} for value in ("0", "-1", "1.5", "x")),
    *({"_44": value} for value in (None, "", "99", "8.001", ".5")),
    {"_59": 6, "_432": "20210501"},
    {"_59": 6, "_432": "99999999"},
    {"_55": "NOPE"},
    {"_1": None},
    {"_5149": "memo"},
]


def busy_day():
    random = Random(1)
    exchange = Exchange(moving=True, call_at=100, throttle=6)
    desk, feed = exchange.desk(_35002=3, _108=30), exchange.feed()
    for filters in ([(167, "FUT")], [(167, "MLEG")], [(167, "OPT")], []):
        feed.ask("x", [(320, "list"), (263, 1), *filters])
    feed.ask("V", [(262, "none"), (263, 1)])
    orders = []
    for second in range(1000):
        symbol, price = random.choice([("DI1N21", 8), ("DAPK21", 4), ("WS1M21U21", -10)])
        price += Decimal(random.randint(-2, 2)) / 20
        odd = random.choice(ODDITIES) if random.random() < 0.4 else {}
        replies = desk.new(symbol, random.choice((BUY, SELL)), 5, price, **odd)
        orders += [reply for reply in replies if reply.get(150) == "0"]
        if orders and second % 3 == 0:
            random.choice((desk.cancel, desk.replace))(random.choice(orders[-5:]), **odd)
        if second % 150 == 50:
            sides = [[(54, side), (11, side), *PARTIES, (38, 5)] for side in (BUY, SELL)]
            terms = [(55, symbol), (60, "20210423-13:00:00"), (40, 2), (44, price)]
            desk.ask("s", [(548, "X"), (552, 2), *sides[0], *sides[1], *terms])
            for filters in ([(1373, 3), (54, BUY)], [(1373, 4)], [(1373, 3), (55, "NOPE")]) * 3:
                desk.ask("CA", [(11, "all"), *filters])
            late = Peer(exchange.simulator.market_data, f"LATE{second}")
            late.log_on(_141="Y")
            late.ask("V", [(262, "late"), (263, 1), (167, "FUT")])
            late.ask("5", [])
        exchange.wait(1)
    desk.new("DI1F25", BUY, 5, "7.00")
    exchange.simulator.change_limits([replace(BANDS[3], low=Decimal("7.5"))])
    desk.new("DI1F25", BUY, 5, "7.50")
    desk.link.close()
    desk.seq += 1
    desk.log_on(_108=1)
    desk.ask("2", [(7, 1), (16, 0)])
    for msg_type in ("D", "AL", "??"):
        feed.ask(msg_type, [])
    feed.ask("V", [])
    feed.ask("2", [(7, 1), (16, 0)])
    exchange.wait(5)


@pytest.fixture(scope="module")
def sent():
    frames = {ENTRYPOINT: [], UMDF: []}

    def record(link, frame):
        frames[UMDF if link._acceptor.compressed else ENTRYPOINT].append(frame)
        write(link, frame)

    write = Link.write
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Link, "write", record)
        busy_day()
    return frames


def seen(frames, tag):
    return set(re.findall(f"\x01{tag}=([^\x01]*)", b"".join(frames).decode("latin-1")))


def test_order_entry(shared, sent):
    frames = sent[ENTRYPOINT]
    assert faults(shared / ENTRYPOINT, frames) == []
    assert seen(frames, 35) == {"A", "0", "1", "2", "3", "4", "5", "8", "9", "j", "BZ"}
    assert seen(frames, 150) == set("0458CF")
    assert seen(frames, 442) == {"2", "3"}
    assert seen(frames, 378) == {"8", "100", "202"}


def test_market_data(shared, sent):
    frames = sent[UMDF]
    assert faults(shared / UMDF, frames) == []
    assert seen(frames, 35) == {"A", "3", "4", "5", "y", "W", "X", "Y", "f", "B", "j"}
    assert seen(frames, 269) == set("01246Acg")


@pytest.mark.parametrize(("tag", "value"), [(39, "?"), (37, None), (9999, "x")])
def test_quickfix_would_notice_a_fault(shared, sent, tag, value):
    report = next(decode(frame) for frame in sent[ENTRYPOINT] if b"\x0135=8\x01" in frame)
    fields = [field for field in report.fields[3:-1] if field[0] != tag]
    assert faults(shared / ENTRYPOINT, [encode("8", [*fields, (tag, value)])])
