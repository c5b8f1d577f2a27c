import socket

from gateway.staging.demo.processes import free_addresses, simulator
from tests.support import wire
from tests.support.gateway import SocketPeer
from tests.support.quickfix_engine import ENTRYPOINT, QuickFix


def ack_only(folder, at, *options):
    ports = "--orders", at.exchange, "--market-data", at.market_data
    return simulator(folder, "--ack-only", *ports, *options)


def test_its_answers_are_valid_under_the_dictionary(shared, tmp_path):
    at = free_addresses()
    with (
        ack_only(tmp_path, at),
        QuickFix(tmp_path, shared / ENTRYPOINT, at.exchange.port, "FIRM1", "OE101") as desk,
    ):

        def ask(type, name, quantity, changes=None):
            desk.send(type, wire.order(name, "DI1F27", 1, quantity, "13.5", changes))
            while (answer := desk.receive()).get(11) != name:
                pass
            return answer

        placed, replaced = ask("D", "a", 5), ask("G", "b", 7, {41: "a"})
        cancelled = ask("F", "c", 7, {41: "b", 40: None, 44: None})
        assert [(each[150], each[151], each[37]) for each in (placed, replaced, cancelled)] == [
            (status, leaves, placed[37]) for status, leaves in ("05", "57", "40")
        ]
        assert ask("F", "d", 7, {41: "b", 40: None, 44: None})[35] == "9"


def test_a_session_lasts_across_connections(tmp_path, monkeypatch):
    monkeypatch.setenv("SIMULATED_PASSWORD", "right")
    at, peer = free_addresses(), SocketPeer("FIRM1", "OE101")

    def log_on(password):
        peer.attach(socket.create_connection(at.exchange))
        peer.send("A", [(98, 0), (108, 30), (95, 5), (96, password)])
        return peer.receive()

    with ack_only(tmp_path, at, "--password-env", "SIMULATED_PASSWORD"):
        assert log_on("wrong")[58] == "Invalid password"
        peer.next_seq = 1
        assert log_on("right")[34] == "1"
        peer.synchronise()
        peer.send("AL", [])
        assert peer.expect("j")[372] == "AL"
        peer.send("5")
        assert peer.expect("5")[34] == "4" and peer.receive() is None
        assert log_on("right")[34] == "5"
        peer.send("2", [(7, 2), (16, 0)])
        gap_fill = peer.expect("4")
        assert (gap_fill[34], gap_fill[123], gap_fill[36]) == ("2", "Y", "6")
        peer.close()
