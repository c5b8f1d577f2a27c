"""`gateway send`, between a real gateway and a scripted exchange."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support import wire
from tests.support.gateway import Gateway, wait_for
from tests.support.stack import invoke


@pytest.fixture
def gateway(tmp_path):
    with Gateway(tmp_path) as gateway:
        yield gateway


def send(gateway, price, *flags):
    return invoke("send", "WSPH26", "buy", 2, price, "--config", gateway.config, *flags)


def log_out(gateway):
    gateway.client.send("5")
    return int(gateway.client.expect("5")[34])


def test_it_proves_a_route_and_the_client_loses_nothing(gateway):
    client, exchange = gateway.start().log_on().client, gateway.exchange
    wait_for(lambda: "client of desk1 is connected" in send(gateway, 7000)[1])
    last = log_out(gateway)

    wait_for(lambda: send(gateway, 99_000)[0] != 3)
    status, text = send(gateway, 99_000)
    assert status == 1 and "refused: PRICE_ABOVE_LIMIT" in text

    with ThreadPoolExecutor() as pool:
        result = pool.submit(send, gateway, 7000, "--account", 1111, "--trader", "T1", "--cancel")
        sent = exchange.expect("D")
        assert (sent[1], sent[448], sent[38], sent[44]) == ("1111", "T1", "2", "7000")
        exchange.send("8", wire.report(sent, "E1", 0, 0, 2))
        exchange.send("8", wire.report(sent, "E2", "F", 1, 1, 1, {32: 1, 31: 7000}))
        cancel = exchange.expect("F")
        exchange.send("8", wire.report(cancel, "E3", 4, 4, 0, 1, {37: f"O-{sent[11]}"}))
        status, text = result.result()
    assert status == 0 and "filled 1 WSPH26 at 7000" in text and "cancelled" in text

    gateway.connect().send("A", wire.LOGON)
    assert int(client.expect("A")[34]) == last + 1
    client.send("D", wire.order("A", "WSPH26", 1, 1, 7000))
    sent = exchange.expect("D")
    last = log_out(gateway)
    exchange.send("8", wire.report(sent, "E4", "F", 2, 0, 1, {32: 1, 31: 7000}))
    wait_for(lambda: 'gateway_held_reports{route="desk1"} 1' in gateway.get("/metrics")[1])
    status, text = send(gateway, 99_000)
    assert status == 3 and "1 held reports" in text

    status, text = send(gateway, 99_000, "--force")
    assert status == 1 and "17=E4" in text
    gateway.connect().send("A", wire.LOGON)
    assert int(client.expect("A")[34]) > last + 1
    client.send("2", [(7, last + 1), (16, 0)])
    assert (client.expect("4")[36], client.expect("8")[17]) == (str(last + 2), "E4")


@pytest.mark.parametrize(
    ("price", "flags", "status", "why"),
    [
        ("13,5", (), 2, "PRICE cannot be"),
        ("13.5", ("--account", "1\x0144=1"), 2, "--account cannot be"),
        ("13.5", ("--route", "other"), 2, "routes: desk1"),
        ("-1.25", (), 3, "no gateway has run"),
    ],
)
def test_what_cannot_be_sent_is_explained(gateway, price, flags, status, why):
    code, text = send(gateway, price, *flags)
    assert code == status and why in text
