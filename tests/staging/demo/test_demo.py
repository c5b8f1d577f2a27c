import io
import re
import signal
import socket
import subprocess
import sys
from datetime import date

import pytest
from rich.console import Console

from gateway.config import Address
from gateway.staging.demo import pair
from gateway.staging.demo import run as demo
from gateway.staging.demo.processes import DemoError, fetch
from tests.support.stack import program


def test_it_shows_each_verdict_then_serves_until_it_is_stopped(tmp_path):
    command = [sys.executable, "-m", "gateway", "demo", "--serve"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            shown = ""
            while "Ctrl-C" not in shown:
                line = process.stdout.readline()
                assert line, shown
                shown += line
            address = Address("127.0.0.1", int(re.search(r":(\d+)/metrics", shown)[1]))
            assert 'reason="CALL_CANCEL_LOCKED"' in fetch(address, "/metrics")
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
    for expected in ("PRICE_ABOVE_LIMIT", "ROLL_LEG_OUT_OF_BAND", "is filled, 10", "50% within"):
        assert expected in shown
    assert re.search(r"a loss of 2\d{4}\.\d\d reais is above max_loss\s+20000", shown)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(address)
    assert list(tmp_path.iterdir()) == []


def test_a_pair_says_how_to_install_etcd(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(DemoError, match="apt install etcd-server"):
        pair.run(date(2026, 1, 13), False, Console(file=io.StringIO()))


@pytest.mark.soak
def test_a_pair_loses_its_leader_and_nothing_else():
    program("etcd")
    command = [sys.executable, "-m", "gateway", "demo", "--pair"]
    shown = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    assert re.search("(?s)by node b.*SIGKILL.*is filled, 5.*by node a.*handover.*by node b", shown)


@pytest.mark.soak
@pytest.mark.parametrize(
    "trade_date",
    ["2026-11-30", "2026-12-18", "2026-12-30", "2027-01-04", "2027-02-10", "2035-06-15"],
)
def test_it_works_on_last_sessions_and_expiry_days(trade_date):
    output = io.StringIO()
    demo.run(date.fromisoformat(trade_date), False, Console(file=output))
    assert "is filled, 10" in output.getvalue()
