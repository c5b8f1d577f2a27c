"""etcd, the simulator and two gateways. The leader is killed while a desk trades through it."""

import http.client
import secrets
import shutil
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rich.console import Console

from gateway.control.client import AdminClient, NotDoneError
from gateway.staging.demo import processes
from gateway.staging.demo.desk import Desk, Ticket, is_refusal
from gateway.staging.demo.processes import Child, DemoError
from gateway.staging.demo.roaming import RoamingDesk
from gateway.staging.sample import Addresses, sample_bands, write_sample

NO_ETCD = (
    "a pair needs etcd, which is not on the PATH. Install it with `sudo apt install etcd-server` "
    "on Debian or Ubuntu, or from https://etcd.io"
)
PAUSE_SECONDS = 0.2  # So that the flow can be watched.
SERVE_HOURS = 8
TABLES = """
[etcd]
endpoints = ["{etcd}"]

[pair]
name = "demo"
node = "{name}"
listen = "127.0.0.1:{listen}"
peer = "127.0.0.1:{peer}"
secret_file = "../pair.secret"
timeout_ms = 2000  # This machine may be busy.
"""


@dataclass
class Node:
    name: str
    config: Path
    at: Addresses
    child: Child

    def ask(self, what: str) -> Any:
        return AdminClient(self.config).get(what)

    def wait_until_in_step(self) -> None:
        def is_in_step() -> bool:
            with suppress(NotDoneError):
                if processes.fetch(self.at.http, "/healthz"):
                    return bool(self.ask("status")["pair"]["in_step"])
            return False

        self.child.wait_for(f"node {self.name} to be in step", is_in_step)


def run(trade_date: date, serve: bool, console: Console) -> None:
    if not (etcd := shutil.which("etcd")):
        raise DemoError(NO_ETCD)
    console.print(f"Starting etcd, a simulated B3 and two gateways, for {trade_date}.")
    with TemporaryDirectory(prefix="gateway-demo-") as name, ExitStack() as stack:
        url = stack.enter_context(_etcd(etcd, Path(name)))
        try:
            show = Show(stack, console, trade_date, _start(stack, Path(name), trade_date, url))
            show.lose_the_leader()
            show.bring_it_back()
            if serve:
                show.serve()
        except (OSError, http.client.HTTPException, NotDoneError) as error:
            raise DemoError(f"a connection failed: {error}") from None


@contextmanager
def _etcd(program: str, folder: Path) -> Iterator[str]:
    url, peer = (f"http://127.0.0.1:{port}" for port in processes.free_ports(2))
    command = [program, "--data-dir", str(folder / "etcd"), "--initial-cluster", f"default={peer}"]
    command += ["--listen-client-urls", url, "--advertise-client-urls", url]
    command += ["--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer]
    with processes.started(folder, "etcd", command):
        yield url


def _start(stack: ExitStack, folder: Path, trade_date: date, etcd: str) -> list[Node]:
    """The leader first."""
    (folder / "pair.secret").write_text(secrets.token_hex(32))
    b3, ports = processes.free_addresses(), processes.free_ports(2)
    nodes: list[Node] = []
    for name, listen, peer in zip("ab", ports, reversed(ports), strict=True):
        at = processes.free_addresses()._replace(exchange=b3.exchange, market_data=b3.market_data)
        config = write_sample(folder / name, trade_date, at)
        with config.open("a") as file:
            file.write(TABLES.format(etcd=etcd, name=name, listen=listen, peer=peer))
        if not nodes:
            stack.enter_context(processes.simulator(folder, "--config", config, "--still"))
        nodes.append(Node(name, config, at, _run(stack, config)))
    for node in nodes:
        node.wait_until_in_step()
    return sorted(nodes, key=lambda node: node.ask("status")["pair"]["role"] != "leader")


def _run(stack: ExitStack, config: Path) -> Child:
    return stack.enter_context(processes.running(config.parent, "run", "--config", config))


class Show:
    def __init__(self, stack: ExitStack, console: Console, day: date, nodes: list[Node]) -> None:
        self._stack, self._console, self._nodes = stack, console, nodes
        leader = nodes[0]
        leader.child.wait_for("the leader", lambda: processes.fetch(leader.at.http, "/readyz"))
        desk = RoamingDesk({node.name: node.at.client for node in nodes}, "DESK1", "GATEWAY")
        self._desk = stack.enter_context(closing(desk))
        stranger = Desk(leader.at.exchange, "FIRM2", "OE101", heartbeat=0)
        self._stranger = stack.enter_context(closing(stranger))
        band = [band for symbol, band in sample_bands(day).items() if "DI1F" in symbol][2]
        assert band.low is not None and band.reference is not None
        self._bid = Ticket("buy", 5, band.symbol, band.reference)
        self._far_bid = Ticket("buy", 1, band.symbol, band.low)
        self._accepted = 0

    def lose_the_leader(self) -> None:
        leader, standby = self._nodes
        self._title(f"Node {leader.name} leads, and node {standby.name} holds its journal")
        self._note("Each time is the desk's whole round trip, which includes the simulator's work.")
        self._send(self._bid)
        self._flow()
        self._title(f"SIGKILL to {leader.name}. The first buy trades, and the desk sends another")
        leader.child.process.kill()
        leader.child.process.wait()
        self._stranger.new(replace(self._bid, side="sell"))
        self._send(self._far_bid)
        self._note(f"That time includes the desk's move to node {standby.name}, which took over.")
        standby.child.wait_for("the new leader", lambda: standby.ask("status")["ready"])
        self._flow()
        self._check(standby)

    def bring_it_back(self) -> None:
        old, new = self._nodes
        self._title(f"Node {old.name} is started again, and catches up as the standby")
        old.child = _run(self._stack, old.config)
        for node in self._nodes:
            node.wait_until_in_step()
        self._check(old)
        self._title(f"`gateway ctl handover` on {new.name}, as before an upgrade")
        with ThreadPoolExecutor(1) as operator:
            handed_over = operator.submit(AdminClient(new.config).post, "handover")
            while not handed_over.done():
                self._send(self._far_bid)
                time.sleep(PAUSE_SECONDS)
        handed_over.result()
        self._flow()
        self._check(old)

    def serve(self) -> None:
        for node in self._nodes:
            self._title(f"Node {node.name}: process {node.child.process.pid}")
            self._console.print(f"Console  http://{node.at.http}/")
            self._console.print(f"Control  gateway ctl --config {node.config}", soft_wrap=True)
        self._console.print(f"\nThe desk keeps trading for {SERVE_HOURS} hours. Ctrl-C stops it.")
        deadline = time.monotonic() + SERVE_HOURS * 3600
        while time.monotonic() < deadline:
            if not is_refusal(answer := self._desk.new(self._far_bid)):
                self._desk.cancel(answer, self._far_bid)
            time.sleep(PAUSE_SECONDS)

    def _title(self, text: str) -> None:
        self._console.print(f"\n{text}", style="bold")

    def _note(self, text: str) -> None:
        self._console.print(text, style="dim")

    def _flow(self) -> None:
        for _ in range(3):
            time.sleep(PAUSE_SECONDS)
            self._send(self._far_bid)

    def _send(self, ticket: Ticket) -> None:
        start, fills = time.monotonic(), len(self._desk.fills)
        answer = self._desk.new(ticket)
        took = f"by node {self._desk.node} in {(time.monotonic() - start) * 1000:.0f} ms"
        for fill in self._desk.fills[fills:]:
            self._console.print(f"  The first buy is filled, {fill[32]} at {fill[31]}.")
        if is_refusal(answer):
            self._console.print(f"  {ticket}: refused {took}\n    {answer[58]}", style="red")
        else:
            self._accepted += 1
            self._console.print(f"  {ticket}: accepted {took}", style="green")

    def _check(self, node: Node) -> None:
        """Against what the desk itself was told."""
        filled = sum(int(fill[32]) for fill in self._desk.fills)
        expected = self._accepted - 1, self._bid.quantity
        net = sum(row["net"] for row in node.ask("positions")["positions"])
        if (live := node.ask("orders")["total"], net) != expected or filled != net:
            raise DemoError(f"node {node.name} has {live} orders and {net:+}, and not {expected}")
        self._console.print(
            f"Node {node.name} has {live} live orders and a position of {net:+}, as the desk has."
        )
