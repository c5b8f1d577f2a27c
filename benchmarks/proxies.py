"""Each contender, started and connected between the driver's two sockets."""

import signal
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from benchmarks import workload
from benchmarks.cores import PROXY_CPU, pinned
from gateway.staging.demo.processes import free_ports
from tests.support.gateway import Gateway, listener, port_of, wait_for

HERE = Path(__file__).parent
SO_TIMESTAMPNS = 35
LARGE_ROUTES = 100
WIDE = f"HAProxy, {LARGE_ROUTES} routes"  # What that many sockets cost a proxy with no tables.
ROUTE = "max_order_age_seconds = 120"  # Orders are made long before they are sent.
HAPROXY = """\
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


def _connect(port: int) -> socket.socket | None:
    with suppress(ConnectionRefusedError):
        return socket.create_connection(("127.0.0.1", port))
    return None


@contextmanager
def peer(name: str, folder: Path) -> Iterator[Wiring]:
    """A proxy that keeps no session, or none at all. `folder` has the compiled relay."""
    with ExitStack() as stack:
        server = stack.enter_context(listener())
        (here,), there = free_ports(1), port_of(server)
        (folder / "haproxy.cfg").write_text(HAPROXY.format(here=here, there=there))
        command = {
            "no proxy": None,
            "C relay, sleeping": [folder / "relay", here, there, "sleep"],
            "C relay, spinning": [folder / "relay", here, there, "spin"],
            "HAProxy": ["haproxy", "-q", "-db", "-f", folder / "haproxy.cfg"],
            "simplefix proxy": [sys.executable, HERE / "simplefix_proxy.py", here, there],
        }["HAProxy" if name == WIDE else name]
        process = None
        if command:
            with pinned(PROXY_CPU):
                process = stack.enter_context(subprocess.Popen(list(map(str, command))))
            stack.callback(process.kill)
        desks, exchanges, port = [], [], here if command else there
        for _ in range(LARGE_ROUTES if name == WIDE else 1):
            desks.append(stack.enter_context(wait_for(lambda: _connect(port), name)))
            exchanges.append(stack.enter_context(server.accept()[0]))
        yield Wiring(desks, exchanges, [workload.Session() for _ in desks], process)


@contextmanager
def gateway(
    folder: Path,
    busy_poll: bool = False,
    large: bool = False,
    routes: int = 1,
    client_heartbeat: int = 3600,
    more: str = "",
) -> Iterator[Wiring]:
    """`gateway run` with every check on. Large is 100 routes, 10,000 symbols and 1,000 limits."""
    folder.mkdir()
    routes, limits = LARGE_ROUTES if large else routes, workload.LIMIT
    listed = [f"SYM{number:04}" for number in range(10_000 - len(workload.CURVE)) if large]
    sessions = [
        workload.Session(number + 1, workload.CURVE + listed[number::routes])
        for number in range(routes)
    ]
    if large:
        # A ring of 100,000 times for each of 10,000 symbols would be beyond the throttles' room.
        limits = f'[[limit]]\nproduct = "DI1"\nper = "symbol"{workload.EVERY_CHECK}'
        for number in range(999):
            limits += f'[[limit]]\nroute = "desk{number % 100 + 1}"\nsymbol = "SYM{number // 100}*"'
            limits += workload.EVERY_CHECK.replace("second = 100000", "second = 2000")
    engine = f"cpu = {PROXY_CPU}\nbusy_poll = {str(busy_poll).lower()}"
    with Gateway(
        folder, routes, engine=engine, route=ROUTE, exchange="heartbeat_seconds = 3600"
    ) as process:
        text = process.config.read_text().replace("max_live_orders = 65536\n", "")
        process.config.write_text(text + limits + more)
        (folder / "reference.csv").write_text(workload.reference_csv(listed))
        process.start()
        logon = [(98, 0), (108, 3600)]
        for index, exchange in enumerate(process.exchanges):
            process.accept(index)
            exchange.send("A", logon)
            process.connect(index).send("A", [(98, 0), (108, client_heartbeat)])
            process.clients[index].expect("A")
        wait_for(lambda: process.get("/readyz")[0] == 200, "the gateway")
        desks = [each.sock for each in process.clients]
        exchanges = [each.sock for each in process.exchanges]
        wiring = Wiring(desks, exchanges, sessions, process.process, process)
        try:
            yield wiring
        finally:
            wiring.signal(signal.SIGCONT)
