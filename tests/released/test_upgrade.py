"""An upgrade in mid-day, from the state that a killed release left. `midday.py` made each."""

import json
import re

import pytest

from gateway.control.client import AdminClient
from tests.released.midday import NEWLY_REFUSED, restore, stage
from tests.support import wire
from tests.support.gateway import wait_for
from tests.support.stack import invoke


@pytest.fixture
def gateway(tmp_path, version):
    restore(tmp_path, version)
    with stage(tmp_path) as gateway:
        yield gateway


@pytest.mark.parametrize("version", ["0.1.0"])
def test_replay_names_each_order_that_is_newly_refused_and_changes_nothing(gateway):
    (journal,) = (gateway.folder / "state").iterdir()
    before = journal.stat()
    status, output = invoke("replay", "--config", gateway.config, "--format", "jsonl")
    rows = [json.loads(line) for line in output.splitlines() if line.startswith("{")]
    assert status == 1 and {row["was"] for row in rows} == {"accepted"}
    assert {row["cl_ord_id"]: row["now"] for row in rows} == {
        "spread": "POSITION_LIMIT",
        "forward": "DV01_LIMIT",
        "dap": "DV01_LIMIT",
        "frc": "DV01_LIMIT",
        "option": "DV01_LIMIT",
        "room": "POSITION_LIMIT",
        "unvalued": "DV01_LIMIT",
        "backwards": "ROLL_BAD_LEGS",
        "roll": "ROLL_LEG_OUT_OF_BAND",
    }
    assert (journal.stat().st_mtime_ns, journal.stat().st_size) == (
        before.st_mtime_ns,
        before.st_size,
    )


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_the_day_opens_whole_and_trades_on(gateway, version):
    client, exchange = gateway.client, gateway.exchange
    is_first = version == "0.1.0"
    more = len(NEWLY_REFUSED) * is_first  # Each had two reports.
    client.next_seq, exchange.next_seq = 5 + more, 8 + 2 * more
    assert int(gateway.start().accept()[34]) == 6 + more
    exchange.send("A", [(98, 0), (108, 30)])
    exchange.synchronise()
    gateway.connect().send("A", [(98, 0), (108, 30)])
    assert int(client.expect("A")[34]) == 6 + 2 * more
    held = client.expect("8")
    assert [held[tag] for tag in (11, 150, 32, 151)] == ["day", "F", "5", "15"]

    def listed(what, *keys):
        _, output = invoke("ctl", "--config", gateway.config, "--json", what)
        return {tuple(row[key] for key in keys) for row in json.loads(output)[what]}

    wait_for(lambda: gateway.get("/readyz")[0] == 200)
    assert listed("orders", "cl_ord_id", "open") == {("day", 15), ("till", 15)}
    assert listed("positions", "account", "symbol", "net") == {
        *[("1111", "DI1F27", 55), ("1111", "DI1F29", 0)],
        *[("3333", "DOLG26P005200", -100), ("4444", "DI1F35", 10)],
        *([] if is_first else [("5555", "DI1F29", 7)]),
    }

    later = [
        ("DI1F29", 1, "13.3", "5555", "REDUCE_ONLY"),
        ("DOLG26", 55, "5400", "6666", "POSITION_LIMIT"),  # Only by the day's lower limit.
    ]
    for symbol, quantity, price, account, reason in (
        *([] if is_first else later),
        ("DI1F27", 1, "13.7", "9999", "KILLED"),
        ("DI1F29", 1, "12.9", "1111", "PRICE_BELOW_LIMIT"),  # Only by the override.
        ("DI1F27", 31, "13.7", "1111", "POSITION_LIMIT"),  # 55 are held and 15 open, of 100.
    ):
        client.send("D", wire.order("no", symbol, 1, quantity, price, {1: account}))
        assert client.expect("8").reason == reason
    client.send("D", wire.order("yes", "DI1F27", 1, 30, "13.7"))
    order = exchange.expect("D")
    client.send("F", wire.order("off", "DI1F29", 2, 15, None, {41: "till", 40: None}))
    assert exchange.expect("F")[41] == "till"
    exchange.send("8", wire.report(order, "new", "F", 2, 0, 30, {32: 30, 31: "13.7"}))
    assert client.expect("8")[11] == "yes"
    assert ("DI1F27", 85) in listed("positions", "symbol", "net")

    client.send("2", [(7, 2), (16, 2)])  # What that release sent can still be sent again.
    assert client.expect("8")[11] == ("spread" if is_first else "day")


def test_the_audit_gives_what_the_new_release_adds_in_its_own_units(tmp_path):
    restore(tmp_path, "0.1.0")
    with stage(tmp_path) as gateway:
        gateway.start().accept()
        output = invoke("audit", "--config", gateway.config, "--commands", "--symbol", "DI1F27")[1]
    assert re.search(r"unit_price 88\d{3}(\.\d\d?)?, point_value 1\b", output), output


def test_ctl_reads_a_gateway_that_has_yet_to_be_upgraded(monkeypatch):
    route = {"route": "desk1", "client": "disconnected", "exchange": "logged_on", "live_orders": 3}
    replies = {  # With the fields that 0.1.0 gives.
        "/v1/status?": {
            "trade_date": "2026-01-13",
            "trade_date_pinned": False,
            "ready": True,
            "problems": ["Market data is down"],
            "market_data": "disconnected",
            "routes": [route | {"accepted": 4, "rejected": 0}],
            "halts": [{"account": "2222", "open_orders": 0}],
            "overrides": [{"symbol": "DI1F31", "low": "12", "high": "15"}],
        },
        "/v1/reload": {"trade_date": "2026-01-13", "instruments": 53, "limits": 1},
    }
    monkeypatch.setattr(AdminClient, "__init__", lambda self, *way: None)
    monkeypatch.setattr(AdminClient, "_request", lambda self, _, target, body: replies[target])
    for name in ("is_exposed", "_reason"):
        monkeypatch.setattr(AdminClient, name, None, raising=False)
    status, output = invoke("ctl", "--config", "gateway.toml", "status")
    assert status == 0
    for line in ("  Market data is down", "Halted: account 2222", "Override: DI1F31 12 to 15"):
        assert line in output
    reloaded = "Reloaded for 2026-01-13. Instruments: 53, limits: 1\n"
    assert invoke("ctl", "--config", "gateway.toml", "reload") == (0, reloaded)
