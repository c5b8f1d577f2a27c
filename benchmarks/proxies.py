"""Each contender, started and connected between the driver's two sockets."""

import itertools
import os
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

from benchmarks import workload
from benchmarks.cores import DRIVER_CPU, PROXY_CPU, pinned
from benchmarks.feed import Feed, RelayedFeed
from gateway.staging.demo.processes import free_ports
from tests.support.feed import market_data_table
from tests.support.gateway import Gateway, SocketPeer, listener, port_of, wait_for

HERE = Path(__file__).parent
ROOT = HERE.parent
SO_TIMESTAMPNS = 35
LARGE_ROUTES = 100
NOTHING, SLEEPING, SPINNING = "no proxy", "C relay, sleeping", "C relay, spinning"
HAPROXY, QUICKFIX, SIMPLEFIX = "HAProxy", "QuickFIX proxy", "simplefix proxy"
HAPROXY_CONFIG = """\
global
    nbthread 1
    maxconn 256
listen fix
    mode tcp
    timeout connect 5s
    timeout client 1h
    timeout server 1h
    bind 127.0.0.1:{here}
    server exchange 127.0.0.1:{there}
"""


@dataclass
class Wiring:
    desks: list[socket.socket]
    exchanges: list[socket.socket]
    sessions: list[workload.Session]
    process: subprocess.Popen | None
    gateway: Gateway | None = None
    feed: Feed | RelayedFeed | None = None
    next_route: int = 0

    def __post_init__(self) -> None:
        for sock in (*self.desks, *self.exchanges):
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            sock.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self.signal(signal.SIGSTOP)

    def signal(self, number: int) -> None:
        if self.process:
            self.process.send_signal(number)

    @contextmanager
    def turn(self) -> Iterator["Wiring"]:
        """The contenders share one core, so each is stopped between its turns."""
        self.signal(signal.SIGCONT)
        try:
            yield self
        finally:
            self.signal(signal.SIGSTOP)

    @contextmanager
    def without_control(self) -> Iterator[None]:
        """Stops a gateway's control process, which would take the driver's core from it."""
        pid = self.process.pid
        (control,) = map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())
        os.kill(control, signal.SIGSTOP)
        try:
            yield
        finally:
            os.kill(control, signal.SIGCONT)


def _connect(port: int) -> socket.socket | None:
    with suppress(ConnectionRefusedError):
        return socket.create_connection(("127.0.0.1", port))
    return None


@contextmanager
def _running(*command: object) -> Iterator[subprocess.Popen]:
    with pinned(PROXY_CPU):
        process = subprocess.Popen(list(map(str, command)))
    with process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def peer(name: str, folder: Path, routes: int = 1, feed: bool = False) -> Iterator[Wiring]:
    """A proxy that keeps no session, or none at all. `folder` has the compiled relay."""
    routes += feed
    with ExitStack() as stack:
        server = stack.enter_context(listener())
        (here,), there = free_ports(1), port_of(server)
        (folder / "haproxy.cfg").write_text(HAPROXY_CONFIG.format(here=here, there=there))
        command = {
            NOTHING: None,
            SLEEPING: [folder / "relay", here, there, "sleep", routes],
            SPINNING: [folder / "relay", here, there, "spin", routes],
            HAPROXY: ["haproxy", "-q", "-db", "-f", folder / "haproxy.cfg"],
            SIMPLEFIX: [sys.executable, HERE / "simplefix_proxy.py", here, there],
        }[name]
        process = command and stack.enter_context(_running(*command))
        desks, exchanges, port = [], [], here if command else there
        for _ in range(routes):
            desks.append(stack.enter_context(wait_for(lambda: _connect(port), name)))
            exchanges.append(stack.enter_context(server.accept()[0]))
        if name == HAPROXY:  # As for the gateway, the first order is not the first message.
            for sender, receiver in itertools.permutations((desks[0], exchanges[0])):
                sender.sendall(logon := workload.frame("35=A|34=1|98=0|108=3600|"))
                receiver.recv(len(logon), socket.MSG_WAITALL)
        trades = RelayedFeed(desks.pop(), exchanges.pop()) if feed else None
        yield Wiring(desks, exchanges, [workload.Session() for _ in desks], process, feed=trades)


@contextmanager
def quickfix(folder: Path) -> Iterator[Wiring]:
    """The proxy of quickfix_proxy.cpp, with its file store in `folder`."""
    source, program = HERE / "quickfix_proxy.cpp", ROOT / "build/quickfix_proxy"
    if not program.exists() or program.stat().st_mtime < source.stat().st_mtime:
        flags = "-O2", "-std=c++14", "-Wno-deprecated", "-pthread"
        subprocess.run(["c++", *flags, source, "-lquickfix", "-o", program], check=True)
    with ExitStack() as stack:
        servers = [stack.enter_context(listener()) for _ in range(2)]
        process = stack.enter_context(_running(program, *map(port_of, servers), folder))
        peers = SocketPeer("DESK1", "GATEWAY"), SocketPeer("B3", "FIRM1")
        for each, server in zip(peers, servers, strict=True):
            each.attach(stack.enter_context(server.accept()[0]))
            each.expect("A")
            each.send("A", [(98, 0), (108, 3600)])
            each.synchronise()
        session = workload.Session(desk_seq=peers[0].next_seq, exchange_seq=peers[1].next_seq)
        yield Wiring([peers[0].sock], [peers[1].sock], [session], process)


def _large_limits() -> str:
    # A ring of 100,000 times for each of 10,000 symbols would be beyond the throttles' room.
    checks = workload.UNVALUED_CHECKS.replace("second = 100000", "second = 2000")
    return f'[[limit]]\nproduct = "DI1"\nper = "symbol"{workload.EVERY_CHECK}' + "".join(
        f'[[limit]]\nroute = "desk{number % 100 + 1}"\nsymbol = "SYM{number // 100}*"{checks}'
        for number in range(1000)
    )


@contextmanager
def gateway(
    folder: Path,
    busy_poll: bool = False,
    large: bool = False,
    routes: int = 1,
    client_heartbeat: int = 3600,
    more: str = "",
    feed: bool = False,
    own_core: bool = True,
    release: Path | None = None,
) -> Iterator[Wiring]:
    """`gateway run` with every check on. Large is 100 routes, 10,000 symbols and 1,001 limits.

    Without `own_core` it is held to the same core, but is not told so.
    `release` is a build of the last release, to be run in its place with the checks that it has.
    """
    folder.mkdir()
    routes, limits = (LARGE_ROUTES, _large_limits()) if large else (routes, workload.LIMIT)
    route, environment = workload.ROUTE, {}
    if release:
        route, limits = workload.RELEASED_ROUTE, workload.RELEASED_LIMIT
        environment = {"PYTHONPATH": str(release)}
    listed = [f"SYM{number:04}" for number in range(10_000 - len(workload.CURVE)) if large]
    sessions = [
        workload.Session(number + 1, workload.CURVE + listed[number::routes])
        for number in range(routes)
    ]
    engine = f"cpu = {PROXY_CPU}\n" * own_core + f"busy_poll = {str(busy_poll).lower()}"
    with ExitStack() as stack:
        process = stack.enter_context(
            Gateway(folder, routes, engine=engine, route=route, exchange="heartbeat_seconds = 3600")
        )
        if feed:
            feed_server = stack.enter_context(listener())
            more += market_data_table(feed_server)
        text = process.config.read_text().replace("max_live_orders = 65536\n", "")
        process.config.write_text(text + limits + more)
        (folder / "reference.csv").write_text(workload.reference_csv(listed))
        with nullcontext() if own_core else pinned(DRIVER_CPU):
            process.start(**environment)
        logon = [(98, 0), (108, 3600)]
        for index, exchange in enumerate(process.exchanges):
            process.accept(index)
            exchange.send("A", logon)
        # Only now, since the gateway calls all its exchanges at once and soon gives up on them.
        for index in range(routes):
            process.connect(index).send("A", [(98, 0), (108, client_heartbeat)])
            process.clients[index].expect("A")
        trades = stack.enter_context(closing(Feed(feed_server, workload.CURVE))) if feed else None
        wait_for(lambda: process.get("/readyz")[0] == 200, "the gateway")
        os.sched_setaffinity(process.process.pid, {PROXY_CPU})
        desks = [each.sock for each in process.clients]
        exchanges = [each.sock for each in process.exchanges]
        wiring = Wiring(desks, exchanges, sessions, process.process, process, trades)
        stack.callback(wiring.signal, signal.SIGCONT)
        yield wiring


def check_feed(name: str, wiring: Wiring) -> None:
    """A gateway that had dropped its feed would have had an easier time."""
    wanted = "\ngateway_market_data_up 1.0"
    wait_for(lambda: wanted in wiring.gateway.get("/metrics")[1], f"the feed of {name}")
