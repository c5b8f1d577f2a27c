"""deploy/pair, run with its own addresses, which a network namespace gives to its loopback."""

import os
import signal
import subprocess
from contextlib import ExitStack
from datetime import date
from pathlib import Path

import pytest

from gateway.config import load_config
from gateway.control.client import AdminClient, NotDoneError
from gateway.staging.demo import processes
from gateway.staging.sample import settlements
from tests.support.gateway import wait_for
from tests.support.network import private_network
from tests.support.pair import SECRET
from tests.support.stack import program

EXAMPLE = Path(__file__).parents[2] / "deploy/pair"


def test_the_two_nodes_mirror_each_other():
    a, b = (load_config(EXAMPLE / f"{name}.toml") for name in "ab")
    assert (a.pair.listen, a.pair.peer) == (b.pair.peer, b.pair.listen)
    assert (a.limits, a.routes[0].exchange) == (b.limits, b.routes[0].exchange)


def start_etcd(stack, folder, number):
    lines = [x for x in (EXAMPLE / "etcd.env").read_text().splitlines() if x.startswith("ETCD_")]
    own = [x.replace("2.1:", f"2.{number}:").replace("etcd1", f"etcd{number}") for x in lines[:5]]
    command = ["env", *own, *lines[5:], f"ETCD_DATA_DIR={folder}/etcd{number}", program("etcd")]
    return stack.enter_context(processes.started(folder, f"etcd{number}", command)).process


def write_node(folder, name):
    folder.mkdir()
    text = (EXAMPLE / f"{name}.toml").read_text().replace("/var/lib/gateway", "state")
    (folder / "gateway.toml").write_text(
        "trade_date = 2026-01-13\n" + text.replace("b3/*.zip", "x")
    )
    (folder / "x").write_text(settlements(date(2026, 1, 13)))
    (folder / "pair.secret").write_text(SECRET)
    return folder / "gateway.toml"


def pair_of(config):
    try:
        return AdminClient(config).get("status")["pair"]
    except NotDoneError:
        return {}


@pytest.mark.soak
@pytest.mark.timeout(400)
def test_it_outlives_a_machine_that_has_both_the_leader_and_a_member_of_etcd(tmp_path, monkeypatch):
    monkeypatch.setenv("B3_PASSWORD", "a password")
    with private_network(), ExitStack() as stack:
        subprocess.run([program("ip"), "address", "add", "192.0.2.1/24", "dev", "lo"], check=True)
        members = [start_etcd(stack, tmp_path, number) for number in (1, 2, 3)]
        a, b = (write_node(tmp_path / name, name) for name in "ab")
        for config in (a, b):
            node = stack.enter_context(processes.running(config.parent, "run", "--config", config))
        for config in (a, b):
            wait_for(lambda config=config: (config.parent / "state/admin.token").exists())
            wait_for(lambda config=config: pair_of(config).get("in_step"), "the pair")
        assert pair_of(a)["leader"] == "b"
        for process in (members[1], node.process):
            stack.callback(process.kill)
            os.kill(process.pid, signal.SIGSTOP)
        wait_for(lambda: pair_of(a).get("role") == "leader", "the take-over")
