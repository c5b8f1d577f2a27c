"""The market data session of a real gateway process, over sockets."""

import os
import re
import signal
import zlib
from contextlib import closing
from decimal import Decimal

import pytest

from tests.support import wire
from tests.support.feed import ROLL, SocketFeed, market_data_table
from tests.support.gateway import BUSY, Gateway, listener, wait_for
from tests.support.stack import running_stack

IDS = {"WSPH26": 3, "WSPM26": 4}
BURST = 1000
BOTH = pytest.mark.parametrize("compression", ["zlib", "none"])


@pytest.fixture
def server():
    with listener() as sock:
        yield sock


@pytest.fixture
def engine():
    return ""


@pytest.fixture
def gateway(tmp_path, server, compression, engine):
    with Gateway(tmp_path, engine=engine) as gateway:
        table = market_data_table(server, compression)
        gateway.config.write_text(gateway.config.read_text() + table)
        yield gateway.start().log_on()


def trade(price, id):
    return [(268, 1), (279, 0), (269, 2), (48, IDS["WSPH26"]), (270, price), (1003, id)]


def ask(gateway):
    """Sends a roll that is too dear, since its refusal quotes the short leg's price."""
    gateway.client.send("D", wire.order("R", ROLL, 1, 1, 900))


def refusal(gateway):
    ask(gateway)
    return gateway.client.expect("8")[58]


@BOTH
def test_it_reconnects_and_subscribes_again(gateway, server, compression):
    for price in ("7010.25", "7020.50"):
        with closing(SocketFeed(server, compression)) as feed:
            assert refusal(gateway).startswith("MARKET_DATA_STALE")
            feed.subscribe(IDS).send("X", trade(price, 1))
            feed.synchronise()
            assert f"last trade {price}" in refusal(gateway)


@BOTH
@pytest.mark.parametrize("engine", ["", BUSY])
def test_an_order_is_answered_in_the_midst_of_a_burst(gateway, server, compression):
    with closing(SocketFeed(server, compression).subscribe(IDS)) as feed:
        feed.send("X", trade(7000, 0))
        feed.synchronise()
        burst = b"".join(feed.encode("X", trade(7000 + n, n)) for n in range(1, BURST + 1))
        # While the gateway is stopped, the whole burst gets in ahead of the order.
        gateway.process.send_signal(signal.SIGSTOP)
        os.waitpid(gateway.process.pid, os.WUNTRACED)
        feed.write(burst)
        ask(gateway)
        gateway.process.send_signal(signal.SIGCONT)
        last = re.search(r"last trade (\d+)", gateway.client.expect("8")[58])[1]
        assert int(last) - 7000 < BURST / 4
        feed.synchronise()
        assert f"last trade {7000 + BURST}" in refusal(gateway)


@pytest.mark.parametrize(("compression", "sent"), [("zlib", "none"), ("none", "zlib")])
def test_the_log_names_the_cure_for_a_wrong_compression(gateway, server, sent):
    with closing(SocketFeed(server, sent)):
        wait_for(lambda: f'try compression = \\"{sent}\\"' in gateway.log.read_text())


def test_a_roll_under_a_collar_trades_on_the_simulators_feed(tmp_path):
    with running_stack(tmp_path, lambda text: f"{text}\n[[limit]]\ncollar_bps = 300\n") as stack:
        stack.wait_for("the roll's snapshot", lambda: stack.buy(1, ROLL, Decimal(50))[150] == "0")


@pytest.mark.parametrize("compression", ["zlib"])
def test_a_long_list_is_read_whole_and_an_ended_stream_is_given_up(gateway, server):
    with closing(SocketFeed(server).subscribe(IDS)) as feed:
        listings = [field for n in range(100, 5100) for field in ((55, f"FUT{n}"), (48, n))]
        feed.write(feed.encode("y", [(146, 5000), *listings]) + feed.encode("X", trade(7010, 1)))
        feed.synchronise()
        assert "last trade 7010.00" in refusal(gateway)
        with feed.writing:
            feed.sock.sendall(feed.stream.flush(zlib.Z_FINISH))
            feed.stream = None
        wait_for(lambda: "zlib stream has ended" in gateway.log.read_text())
        assert refusal(gateway).startswith("MARKET_DATA_STALE")
