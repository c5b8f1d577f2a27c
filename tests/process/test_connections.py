"""Connections, passwords and slow readers, through a real process."""

import select
import signal
import socket
import subprocess
import time
from contextlib import ExitStack
from itertools import pairwise

import pytest

from gateway.journal.codes import Kind
from gateway.journal.reader import Reader
from tests.support import wire
from tests.support.gateway import BUSY, PATIENCE, Gateway, SocketPeer, wait_for


def dial(gateway, source="127.0.0.1"):
    peer = SocketPeer("DESK1", "GATEWAY")
    address = ("127.0.0.1", gateway.ports[0])
    peer.attach(socket.create_connection(address, source_address=(source, 0)))
    return peer


def is_quiet(sock, seconds):
    return not select.select([sock], [], [], seconds)[0]


def logged(gateway, text):
    return wait_for(lambda: text in gateway.log.read_text(), text)


def test_passwords_are_checked_and_sent_and_a_refused_one_waits_for_a_reload(tmp_path):
    (tmp_path / "b3.password").write_text("STALE-SECRET\n")
    keys = {"client": 'password_env = "DESK"', "exchange": 'password_file = "b3.password"'}
    with Gateway(tmp_path, **keys).start(DESK="DESK-SECRET") as gateway:
        for _ in range(2):
            gateway.accept()
            gateway.exchange.close()
        assert gateway.accept()[96] == "STALE-SECRET"
        gateway.exchange.send("5", [(58, "invalid password")])
        logged(gateway, "will not be tried again until a reload")
        assert "no answer" not in gateway.log.read_text()

        gateway.connect().send("A", [*wire.LOGON, (554, "WRONG-SECRET")], {34: 1})
        assert (gateway.client.expect("5")[58], gateway.client.receive()) == (
            "wrong password",
            None,
        )
        gateway.connect().send("A", [*wire.LOGON, (95, 11), (96, "DESK-SECRET")])
        assert gateway.client.expect("A")[96] is None
        assert is_quiet(gateway.listeners[0], 1.2)

        (tmp_path / "b3.password").write_text("FRESH-SECRET\n")
        gateway.process.send_signal(signal.SIGHUP)
        assert gateway.accept()[96] == "FRESH-SECRET"
        logged(gateway, "wrong password")
    for path in [gateway.log, *(tmp_path / "state").iterdir()]:
        assert b"-SECRET" not in path.read_bytes(), path


def test_orders_are_refused_while_the_exchange_is_down_and_calls_to_it_back_off(tmp_path):
    with Gateway(tmp_path).start() as gateway:
        gateway.log_on().exchange.close()
        calls = []
        for id in "ABC":
            gateway.exchange.close()
            logon = gateway.accept()
            calls.append(time.monotonic())
            gateway.client.send("D", wire.bid(id))
            assert gateway.client.expect("8").reason == "EXCHANGE_UNAVAILABLE"
        first, second = (later - earlier for earlier, later in pairwise(calls))
        assert first > 0.3 and second > 0.7
        gateway.exchange.send("A", wire.LOGON)
        gateway.exchange.synchronise()
        gateway.client.send("D", wire.bid("D"))
        sent = gateway.exchange.expect("D")
        assert (sent[11], int(sent[34])) == ("D", int(logon[34]) + 2)


def test_strangers_and_idlers_are_turned_away_and_the_session_goes_on(tmp_path):
    with Gateway(tmp_path, client='allow_from = ["127.0.0.1"]') as gateway, ExitStack() as stack:

        def caller(source="127.0.0.1"):
            peer = dial(gateway, source)
            stack.callback(peer.close)
            return peer

        gateway.start().accept()
        gateway.exchange.send("A", wire.LOGON)
        assert caller("127.0.0.2").receive() is None
        logged(gateway, "127.0.0.2, which is not in allow_from")
        junk = caller()
        junk.sock.sendall(b"GET / HTTP/1.1\r\n\r\n")
        assert junk.receive() is None

        idlers = [caller() for _ in range(12)]
        since = time.monotonic()
        idlers[-1].sock.sendall(b"8=FIX.4.4\x019=80\x0135=A\x01")
        assert [idler.receive() for idler in idlers[:4]] == [None] * 4
        assert is_quiet(idlers[4].sock, 0)
        gateway.connect().send("A", wire.LOGON)
        gateway.client.expect("A")

        second = caller()
        second.send("A", [*wire.LOGON, (141, "Y")])
        assert second.receive() is None
        assert idlers[-1].receive() is None
        assert time.monotonic() - since > 9.5
        gateway.client.send("D", wire.bid("A"))
        assert gateway.exchange.expect("D")[34] == "2"


# Busy polling tries two routes' sockets in turn, and leaves four routes' to epoll.
@pytest.mark.parametrize(("engine", "routes"), [("", 2), (BUSY, 2), (BUSY, 4)])
def test_a_slow_reader_stalls_nobody_and_loses_nothing(tmp_path, engine, routes):
    with Gateway(tmp_path, routes, engine=engine).start() as gateway:
        gateway.log_on().client.send("D", wire.bid("A"))
        sent = gateway.exchange.expect("D")
        for number in range(1500):  # More than the outbox and both sockets hold.
            gateway.exchange.send("8", wire.report(sent, number, "D", 0, 10, 0, {58: "x" * 10_000}))
        gateway.exchange.synchronise()
        gateway.clients[1].send("D", wire.bid("B"))
        assert gateway.exchanges[1].expect("D")[11] == "B"
        gateway.client.send("F", wire.bid("C", {41: "A"}))
        assert gateway.exchange.expect("F")[41] == "A"
        reports = [gateway.client.expect("8") for _ in range(1500)]
        assert [(m[34], m[17]) for m in reports] == [(str(n + 2), str(n)) for n in range(1500)]
    assert list(Reader(tmp_path / "state/2026-01-13.journal").units([Kind.HELD]))


def test_a_lost_client_has_its_day_orders_cancelled_even_if_the_gateway_was_killed(tmp_path):
    keys = {"route": "cancel_on_disconnect = true", "exchange": "cancel_on_disconnect = true"}
    with Gateway(tmp_path, **keys).start() as gateway:
        gateway.log_on().client.send("D", wire.bid("GOOD-TILL", {59: 1}))
        gateway.client.send("D", wire.bid("DAY"))
        _, sent = gateway.exchange.expect("D"), gateway.exchange.expect("D")
        gateway.client.close()
        assert gateway.exchange.expect("F")[41] == "DAY"
        gateway.exchange.send("8", wire.report(sent, "E1", 4, 4, 0))
        gateway.exchange.synchronise()
        gateway.connect().send("A", wire.LOGON)
        assert (gateway.client.expect("A").type, gateway.client.expect("8")[150]) == ("A", "4")
        gateway.client.send("D", wire.bid("LATER"))
        gateway.exchange.expect("D")
        gateway.kill()
        assert gateway.start().accept()[35002] == "3"
        gateway.exchange.send("A", wire.LOGON)
        assert gateway.exchange.expect("F")[41] == "LATER"
        gateway.exchange.synchronise()


@pytest.mark.parametrize("engine", ["", BUSY])
def test_sigterm_logs_out_the_exchange_first_and_one_gateway_owns_a_state_dir(tmp_path, engine):
    with Gateway(tmp_path, engine=engine).start() as gateway:
        gateway.log_on().client.send("D", wire.bid("A"))
        sent = gateway.exchange.expect("D")
        rival = subprocess.run(gateway.process.args, capture_output=True, timeout=PATIENCE)
        assert rival.returncode == 2
        assert b"in use by another gateway" in rival.stderr

        gateway.process.terminate()
        gateway.exchange.expect("5")
        gateway.exchange.send("8", wire.report(sent, "LAST", "F", 2, 0, 10, {32: 10}))
        gateway.exchange.send("5")
        assert gateway.client.expect("8")[17] == "LAST"
        gateway.client.expect("5")
        gateway.client.send("5")
        assert gateway.process.wait(PATIENCE) == 0
    assert "Traceback" not in gateway.log.read_text()
