"""The order process is stopped, and continues."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.support import wire
from tests.support.gateway import BUSY, Gateway, wait_for


def stop(gateway):
    gateway.process.send_signal(signal.SIGSTOP)
    stat = Path(f"/proc/{gateway.process.pid}/stat")
    wait_for(lambda: stat.read_text().rpartition(")")[2].split()[0] == "T", "the stop")


def has_unread_command(gateway):
    sockets = subprocess.run(["ss", "-xpH"], capture_output=True, text=True, check=True).stdout
    ours = [line for line in sockets.splitlines() if f"pid={gateway.process.pid}," in line]
    return any(int(line.split()[2]) for line in ours)


@pytest.mark.parametrize("engine", ["", BUSY])
def test_a_stall_releases_no_old_order_and_lets_a_kill_go_first(tmp_path, engine):
    with Gateway(tmp_path, engine=engine, route="max_order_age_seconds = 2") as gateway:
        client, exchange = gateway.start().log_on().client, gateway.exchange
        stop(gateway)
        # Its SendingTime is a lie, so only its arrival shows how old it is.
        client.send("D", wire.bid("OLD"), {52: wire.timestamp(time.time_ns() + 100 * 10**9)})
        client.send("F", wire.bid("CANCEL", {41: "OTHER"}))
        time.sleep(2.2)
        gateway.process.send_signal(signal.SIGCONT)
        assert client.expect("8").reason == "STALE_ORDER"
        assert exchange.expect("F")[11] == "CANCEL"
        client.send("D", wire.bid("NEW"))
        assert exchange.expect("D")[11] == "NEW"

        wait_for(lambda: gateway.get("/healthz")[0] == 200)
        stop(gateway)
        command = [sys.executable, "-m", "gateway", "ctl", "--config", gateway.config, "kill"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL):
            try:
                time.sleep(0.3)  # However quick the command is, the stop must count as a stall.
                wait_for(lambda: has_unread_command(gateway), "the kill")
                client.send("D", wire.bid("LATE"))
            finally:
                gateway.process.send_signal(signal.SIGCONT)
        assert client.expect("8").reason == "KILLED"
        assert exchange.expect("F")[41] == "NEW"
