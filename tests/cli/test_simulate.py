import signal
import socket
import zlib
from contextlib import closing
from datetime import date
from decimal import Decimal

import pytest

from gateway.staging.demo.desk import Desk, Ticket
from gateway.staging.demo.processes import fetch, free_addresses, gateway, simulator
from gateway.staging.sample import write_sample
from gateway.staging.wire import Framer, encode
from tests.support.quickfix_engine import ENTRYPOINT, UMDF, QuickFix
from tests.support.simulator import BUY, PARTIES, SELL, values
from tests.support.stack import invoke, run


def order(name, side, price):
    terms = [(55, "WSPH26"), (54, side), (60, "20260113-13:00:00"), (38, 5), (40, 2), (44, price)]
    return "D", [(11, name), (1, 1111), *PARTIES, *terms]


def until(engine, tag, value):
    while value not in (message := engine.receive()).every(tag):
        pass
    return message


def test_quickfix_trades_and_follows_the_market(shared, tmp_path):
    at = free_addresses()
    config = write_sample(tmp_path, date(2026, 1, 13), at)
    with (
        simulator(tmp_path, "--config", config, "--still", "--compression=none") as child,
        QuickFix(tmp_path, shared / ENTRYPOINT, at.exchange.port, "FIRM1", "OE101") as desk,
        QuickFix(tmp_path, shared / UMDF, at.market_data.port, "FIRM1MD", "UMDF") as feed,
    ):
        feed.send("V", [(262, "all"), (263, 1), (1021, 1), (167, "FUT")])
        until(feed, 893, "Y")
        desk.send(*order("buy", BUY, "6030.25"))
        desk.send(*order("sell", SELL, "6030.00"))
        assert until(desk, 150, "F")[31] == until(feed, 269, "2")[270] == "6030.25"
        desk.send(*order("far", BUY, "7000"))
        assert until(desk, 11, "far")[103] == "2137"

        with (tmp_path / "settlements.csv").open("a") as file:
            file.write("2026-01-13,WSPH26,,5000,7000\n")
        child.process.send_signal(signal.SIGHUP)
        assert until(feed, 269, "g")[1149] == "7000"
        desk.send(*order("near", BUY, "7000"))
        assert until(desk, 11, "near")[150] == "0"

        child.process.send_signal(signal.SIGUSR1)
        assert values(until(feed, 35, "f"), 1151, 625) == ("DI1", "2")  # B3's pause.
        child.process.terminate()
        assert until(desk, 35, "5")[58] == "The simulator is stopping"
        assert child.process.wait(30) == 0


def test_with_no_files_it_streams_a_moving_market_through_zlib(tmp_path):
    at = free_addresses()
    ports = ("--orders", at.exchange, "--market-data", at.market_data)
    with (
        simulator(tmp_path, *ports, "--speed", 20),
        socket.create_connection(at.market_data, timeout=30) as feed,
    ):
        feed.sendall(encode("A", [(49, "A"), (56, "B"), (34, 1), (98, 0), (108, 30)]))
        feed.sendall(encode("V", [(49, "A"), (56, "B"), (34, 2), (262, 1), (263, 1), (167, "FUT")]))
        stream, framer, traded = zlib.decompressobj(), Framer(), set()
        while len(traded) < 5:
            data = feed.recv(65536)
            assert data
            messages = framer.feed(stream.decompress(data))
            traded |= {m[48] for m in messages if values(m, 35, 269) == ("X", "2")}
        assert framer.garbled == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--orders 9881", "HOST:PORT"),
        ("--orders {taken}", "cannot listen on {taken}"),
        ("--password-env NO_SUCH_VARIABLE", "NO_SUCH_VARIABLE holds no password"),
        ("{folder}/settlements.csv --date 2026-01-15", "give no band for 2026-01-15"),
    ],
)
def test_bad_input_is_explained(tmp_path, arguments, message):
    write_sample(tmp_path, date(2026, 1, 13), free_addresses())
    with socket.create_server(("127.0.0.1", 0)) as taken:
        names = {"taken": f"127.0.0.1:{taken.getsockname()[1]}", "folder": tmp_path}
        arguments = ["simulate", *arguments.format(**names).split()]
        if "listen" in message:  # It gets as far as signal handlers, so it needs a process.
            result = run(*arguments, "--market-data", free_addresses().market_data)
            status, output = result.returncode, result.stderr
        else:
            status, output = invoke(*arguments)
    assert status == 2 and message.format(**names) in output


def test_a_running_gateway_carries_on_with_a_restarted_simulator(tmp_path):
    at = free_addresses()
    config = write_sample(tmp_path, date(2026, 1, 13), at)
    ticket = Ticket("buy", 1, "DI1F27", Decimal("13.400"))
    with (
        simulator(tmp_path, "--config", config) as first,
        gateway(config, at.http) as running,
        closing(Desk(at.client, "DESK1", "GATEWAY")) as desk,
    ):
        before = desk.new(ticket)
        first.process.kill()
        running.wait_for("the loss", lambda: fetch(at.http, "/readyz") is None)
        with simulator(tmp_path, "--config", config):
            running.wait_for("the new session", lambda: fetch(at.http, "/readyz"))
            after = desk.new(ticket)
    assert (before[150], after[150]) == ("0", "0") and before[37] != after[37]
