"""Real QuickFIX gets back in step with a real gateway, over a wire that loses messages."""

import socket
import threading
from contextlib import closing, suppress

import pytest

from tests.support import quickfix_engine, wire
from tests.support.gateway import Gateway, free_ports, listener, port_of, wait_for
from tests.support.quickfix_engine import ENTRYPOINT, QuickFix


@pytest.fixture(autouse=True)
def with_tag_789(monkeypatch):
    settings = quickfix_engine.SETTINGS + "SendNextExpectedMsgSeqNum=Y\n"
    monkeypatch.setattr(quickfix_engine, "SETTINGS", settings)


class LossyWire:
    """Loses the first copy of each message of the engine's that has 58=LOSE, and every resent
    copy of one that has 58=ONCE, so that only what came early can stand for it.
    """

    def __init__(self, connect):
        self.from_engine, self.from_gateway = [], []
        threading.Thread(target=self.run, args=[connect], daemon=True).start()

    def run(self, connect):
        engine, gateway = connect()
        back = threading.Thread(target=self.carry, args=(gateway, engine, self.from_gateway))
        with engine, gateway:
            back.start()
            self.carry(engine, gateway, self.from_engine)
            back.join()

    def carry(self, source, sink, log):
        rest = b""
        with suppress(OSError):
            while data := source.recv(1 << 16):
                messages, rest = wire.decode(rest + data)
                for message in messages:
                    log.append(message)
                    lost = (message[58], message[43]) in (("LOSE", None), ("ONCE", "Y"))
                    if not (lost and log is self.from_engine):
                        sink.sendall(message.raw)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def wait_for_confirmation(self):
        wait_for(lambda: self.from_gateway[-1].type == "5")
        assert [m.type for m in self.from_gateway[-2:]] == ["2", "5"]


def order(id, changes=None):
    return wire.order(id, "WSPH26", 1, 5, 7000, changes)


def test_as_the_client(tmp_path, shared):
    with Gateway(tmp_path) as gateway, listener() as server:
        client, exchange = gateway.start().log_on().client, gateway.exchange
        client.send("D", order("A"))
        exchange.send("8", wire.report(exchange.expect("D"), "E1", 0, 0, 5))
        client.expect("8")
        client.send("5")
        client.expect("5")
        assert client.receive() is None

        to_gateway = ("127.0.0.1", gateway.ports[0])
        line = LossyWire(lambda: (server.accept()[0], socket.create_connection(to_gateway)))
        with QuickFix(tmp_path, shared / ENTRYPOINT, port_of(server), numbers=(2, 4)) as engine:
            wait_for(lambda: any(m[17] == "E1" for m in line.from_gateway))
            while engine.receive().get(17) != "E1":
                pass
            assert line.from_engine[0][789] == "2"
            for id, text in (("C1", "LOSE"), ("C2", "ONCE")):
                engine.send("F", order(id, {40: None, 44: None, 41: "A", 58: text}))
            assert [exchange.expect("F")[11] for _ in range(2)] == ["C1", "C2"]
            engine.send("F", order("C3", {40: None, 44: None, 41: "A", 58: "LOSE"}))
            engine.send("5", [])
            assert exchange.expect("F")[11] == "C3"
            line.wait_for_confirmation()


def test_as_the_exchange(tmp_path, shared):
    (port,) = free_ports(1)
    dictionary = shared / ENTRYPOINT
    with (
        Gateway(tmp_path) as gateway,
        closing(QuickFix(tmp_path, dictionary, port, "B3", "FIRM1", accepts=True)) as engine,
    ):
        reached = []

        def reach():
            with suppress(OSError):
                reached.append(socket.create_connection(("127.0.0.1", port)))
            return reached

        gateway.start()
        wait_for(reach)
        line = LossyWire(lambda: (reached[0], gateway.listeners[0].accept()[0]))
        engine.wait_for_logon()
        up = 'session_up{peer="exchange",route="desk1"} 1'
        wait_for(lambda: up in gateway.get("/metrics")[1])
        client = gateway.connect()
        client.send("A", wire.LOGON)
        client.expect("A")
        client.send("D", order("A"))
        wait_for(lambda: line.from_gateway[-1].type == "D")
        sent = line.from_gateway[-1]
        for n, text in enumerate(("LOSE", "ONCE", "LOSE"), 1):
            engine.send("8", wire.report(sent, n, "F", 1, 5 - n, n, {32: 1, 31: 7000, 58: text}))
            if n == 2:
                assert [client.expect("8")[17] for _ in range(2)] == ["1", "2"]
        engine.send("5", [])
        assert client.expect("8")[17] == "3"
        line.wait_for_confirmation()
