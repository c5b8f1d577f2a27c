"""What an operator does to sessions, through a real process."""

import json
import select
import socket
from contextlib import ExitStack, closing

import pytest

from gateway.staging.demo.processes import free_ports
from tests.support import configs, wire
from tests.support.gateway import BUSY, Gateway, SocketPeer, listener, port_of, wait_for
from tests.support.quickfix_engine import ENTRYPOINT, QuickFix
from tests.support.stack import invoke


def order(id, side=1):
    return wire.order(id, "DI1F27", side, 10, "13.5")


def ctl(gateway, *arguments):
    return invoke("ctl", "--config", gateway.config, *arguments)


def done(gateway, *arguments):
    code, text = ctl(gateway, "--json", *arguments)
    assert code == 0, text
    return json.loads(text)


def problem(gateway, words):
    """The failed Logon that status lists with these words, and its cure."""

    def find():
        listed = done(gateway, "status")["problem_details"]
        texts = [f"{p['what']}. {p['cure']}" for p in listed if p["kind"] == "logon_failed"]
        return next((text for text in texts if words in text), None)

    wait_for(lambda: gateway.get("/healthz")[0] == 200)
    return wait_for(find, words)


def restart(gateway):
    """The killed gateway's control process answers for a moment longer, so the log must tell."""
    before = gateway.log.read_text().count("console is up")
    gateway.start()
    wait_for(lambda: gateway.log.read_text().count("console is up") > before)
    return gateway


def edit(gateway, old, new):
    assert old in gateway.config.read_text()
    gateway.config.write_text(gateway.config.read_text().replace(old, new))


def test_a_wrong_password_stays_short_of_the_lock_through_crashes_and_reloads(tmp_path):
    password = tmp_path / "b3.password"
    password.write_text("WRONG-SECRET\n")
    with Gateway(tmp_path, exchange='password_file = "b3.password"').start() as gateway:
        assert gateway.accept()[58].split()[0] == "b3-risk-gateway"
        gateway.kill()  # B3 may have counted that one.
        gateway.start().accept()
        gateway.exchange.send("5", [(58, "Invalid password")], {34: 1})
        problem(gateway, "will not be tried again until a reload")
        done(gateway, "reload")
        assert gateway.accept()[34] == "1"
        gateway.exchange.send("5", [(58, "Invalid password")], {34: 1})
        problem(gateway, "will not be tried again until a reload")
        done(gateway, "reload")  # The fourth try is kept for another password.
        assert not select.select(gateway.listeners, [], [], 0.5)[0]

        password.write_text("WRONG-SECRET-TOO\n")
        done(gateway, "reload")
        assert gateway.accept()[96] == "WRONG-SECRET-TOO"
        gateway.exchange.close()
        problem(gateway, "only after `ctl session desk1 exchange logon`")
        gateway.kill()
        password.write_text("RIGHT-SECRET\n")
        problem(restart(gateway), "only after")
        done(gateway, "reload")
        assert not select.select(gateway.listeners, [], [], 0.5)[0]
        done(gateway, "session", "desk1", "exchange", "logon")
        gateway.log_on()

        # Now that it has worked, a lingering connection is waited out, also after a crash.
        wait_for(lambda: not done(gateway, "status")["failed_logons"])
        gateway.kill()
        gateway.start()
        for _ in range(5):
            gateway.accept()
            gateway.exchange.close()
        gateway.accept()
    for path in [gateway.log, *(tmp_path / "state").iterdir()]:
        assert b"-SECRET" not in path.read_bytes(), path


def test_a_reset_by_b3_is_named_and_accepted_without_losing_a_fill(tmp_path):
    with Gateway(tmp_path) as gateway, closing(listener()) as backup:
        dead, first = free_ports(1)[0], port_of(gateway.listeners[0])
        addresses = [f"127.0.0.1:{dead}", f"127.0.0.1:{first}", f"localhost:{port_of(backup)}"]
        edit(gateway, f'"127.0.0.1:{first}"', json.dumps(addresses))
        gateway.start().log_on().client.send("D", order("A"))
        sent = gateway.exchange.expect("D")
        gateway.exchange.send("8", wire.report(sent, "E1", 0, 0, 10))
        gateway.client.expect("8")
        assert "logout` first" in ctl(gateway, "sequence", "desk1", "exchange", "--incoming", 1)[1]

        gateway.listeners[0].close()
        gateway.listeners[0] = backup
        gateway.exchange.close()
        gateway.accept()
        gateway.exchange.send("A", wire.LOGON, {34: 2})
        text = problem(gateway, "too low")
        for fact in (addresses[2], "49=FIRM1 56=B3", "expected 34=4", "received 34=2"):
            assert fact in text and fact in gateway.log.read_text()
        assert "ctl sequence desk1 exchange --incoming 1 --outgoing 1" in text
        # Another call would get 34=4, which is expected, and so pass over the fill numbered 1.
        assert "only after `ctl sequence`" in text
        done(gateway, "reload")
        done(gateway, "session", "desk1", "exchange", "logon")
        assert not select.select([backup], [], [], 0.6)[0]

        assert done(gateway, "session", "desk1", "exchange", "logout")["state"] == "logged_out"
        done(gateway, "sequence", "desk1", "exchange", "--incoming", 1, "--outgoing", 1)
        gateway.kill()
        restart(gateway)
        shown = done(gateway, "sequence", "desk1", "exchange")
        assert (shown["state"], shown["incoming"], shown["outgoing"]) == ("logged_out", 1, 1)
        done(gateway, "session", "desk1", "exchange", "logon")
        assert gateway.accept()[34] == "1"
        gateway.exchange.send("A", wire.LOGON, {34: 2})
        assert gateway.exchange.expect("2")[7] == "1"
        again = {34: 1, 43: "Y", 122: "20260113-12:00:00.000"}
        gateway.exchange.send(
            "8", wire.report(sent, "E2", "F", 2, 0, 10, {32: 10, 31: 13.5}), again
        )
        gateway.connect().send("A", wire.LOGON)
        assert (gateway.client.expect("A").type, gateway.client.expect("8")[17]) == ("A", "E2")


def test_a_clients_failures_are_explained_to_the_operator_alone(tmp_path):
    with Gateway(tmp_path).start() as gateway:
        gateway.accept()
        gateway.connect().send("A", wire.LOGON, {49: "DSEK1", 34: 7})
        assert gateway.client.receive() is None
        text = problem(gateway, "DSEK1")
        for fact in ("127.0.0.1", "49=DESK1 56=GATEWAY", "expected 34=1", "received 34=7"):
            assert fact in text and fact in gateway.log.read_text()

        done(gateway, "session", "desk1", "client", "logout")
        gateway.connect().send("A", wire.LOGON, {34: 1})
        assert gateway.client.receive() is None
        problem(gateway, "ctl session desk1 client logon")
        done(gateway, "session", "desk1", "client", "logon")
        gateway.connect().send("A", wire.LOGON)
        gateway.client.expect("A")
        wait_for(lambda: not done(gateway, "status")["failed_logons"])
        assert ctl(gateway, "session", "nobody", "client", "logon")[0] == 2
        assert ctl(gateway, "sequence", "desk1", "client", "--outgoing", 0)[0] == 2


def test_a_reload_adds_changes_and_removes_a_route_while_another_trades(tmp_path):
    """The fourth route is one more than busy polling can try in turn."""
    with Gateway(tmp_path, 3, engine=BUSY).start() as gateway, ExitStack() as stack:
        gateway.log_on()
        upstream, taken = stack.enter_context(listener()), stack.enter_context(listener())
        client, exchange = SocketPeer("DESK9", "GATEWAY"), SocketPeer("OE101", "FIRM9")
        stack.callback(client.close)
        stack.callback(exchange.close)
        before, (port, moved), ids = gateway.config.read_text(), free_ports(2), iter("ABCDEFG")

        def reload(text=""):
            gateway.config.write_text(before + text)
            wait_for(lambda: gateway.get("/healthz")[0] == 200)
            outcome = ctl(gateway, "reload")
            gateway.client.send("D", order(id := next(ids)))
            assert gateway.exchange.expect("D")[11] == id
            return outcome

        def log_on_client(port):
            client.attach(socket.create_connection(("127.0.0.1", port)))
            client.send("A", wire.LOGON)
            client.expect("A")

        code, text = reload(configs.route("desk9", port_of(taken), port_of(upstream)))
        assert code == 1
        assert text.strip().endswith(
            f"listen on 127.0.0.1:{port_of(taken)}: Address already in use"
        )
        assert reload(configs.route("desk9", port, port_of(upstream)))[0] == 0
        exchange.attach(upstream.accept()[0])
        exchange.expect("A")
        exchange.send("A", wire.LOGON)
        exchange.synchronise()
        log_on_client(port)
        client.send("D", order("BUY"))
        sent = exchange.expect("D")
        assert "desk9 has 1 live orders" in reload()[1]
        exchange.send("8", wire.report(sent, "E1", "F", 2, 0, 10, {32: 10, 31: 13.5}))
        client.expect("8")
        assert "desk9 has a position of 10 DI1F27" in reload()[1]

        assert reload(configs.route("desk9", moved, port_of(upstream)))[0] == 0
        client.expect("5")
        client.send("5")
        assert client.receive() is None
        log_on_client(moved)
        client.send("D", order("SELL", side=2))
        exchange.send(
            "8", wire.report(exchange.expect("D"), "E2", "F", 2, 0, 10, {32: 10, 31: 13.5})
        )
        client.expect("8")
        assert reload()[0] == 0
        assert (exchange.expect("5").type, client.expect("5").type) == ("5", "5")
        for closed in (port, moved):
            with pytest.raises(ConnectionRefusedError):
                socket.create_connection(("127.0.0.1", closed))
        assert len(done(gateway, "status")["routes"]) == 3


def test_a_cut_over_in_mid_day_between_two_quickfix_engines(shared, tmp_path):
    """Each has been talking to the other all morning, and neither is reset."""
    with Gateway(tmp_path) as gateway:
        (port,) = free_ports(1)
        edit(gateway, f':{port_of(gateway.listeners[0])}"', f':{port}"')
        dictionary = shared / ENTRYPOINT
        b3 = QuickFix(tmp_path, dictionary, port, "B3", "FIRM1", accepts=True, numbers=(500, 300))
        with closing(b3):
            text = problem(gateway.start(), "MsgSeqNum too low, expecting 500 but received 1")
            assert "sent 34=1" in text and "`ctl sequence desk1 exchange --outgoing N`" in text
            for peer, incoming, outgoing in (("exchange", 300, 500), ("client", 500, 300)):
                done(gateway, "session", "desk1", peer, "logout")
                done(
                    gateway,
                    "sequence",
                    "desk1",
                    peer,
                    "--incoming",
                    incoming,
                    "--outgoing",
                    outgoing,
                )
                done(gateway, "session", "desk1", peer, "logon")
            b3.wait_for_logon()
            wait_for(lambda: done(gateway, "status")["ready"])
            with QuickFix(tmp_path, dictionary, gateway.ports[0], numbers=(300, 500)) as desk:
                desk.send("D", order("A"))
                while (sent := b3.receive())[35] != "D":
                    pass
                assert sent[11] == "A" and int(sent[34]) > 500
                request = {tag: sent.get(tag) for tag in (1, 11, 38, 40, 41, 44, 54, 55)}
                b3.send("8", wire.report(request, "E1", 0, 0, 10))
                report = desk.receive()
                assert (report[17], report[34]) == ("E1", "301")
